"""Speed per core against the compiled direct model, and the cost of other grids and physics."""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from distributed import Client
from harness import ROOT, WORK, peak_megabytes, report, seconds

from rccscan import Scan
from rccscan.execution.cluster import local_client
from rccscan.physics.tracks import TRACKS

BASELINE_EVENTS = 40  # at each of its 50 voltages
SHAPES = {
    "400 gaps and radii at one voltage": Scan(
        hv=6000, gap=np.linspace(0.8, 1.2, 20), radius=range(2, 22)
    ),
    "2,000 radii at one voltage": Scan(hv=6000, gap=1, radius=np.linspace(2, 21, 2000)),
    "200 thresholds at 50 voltages": WORK.replace(
        radius=2, polarity="positive", threshold=range(1, 201)
    ),
}


def baseline_seconds_per_event() -> float:
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder) / "baseline", ROOT / "benchmarks" / "baseline.c"
        flags = ["-O3", "-march=native", "-ffast-math"]
        subprocess.run(
            [os.environ.get("CC", "cc"), *flags, source, "-lm", "-o", program], check=True
        )
        gas = ROOT / "rccscan" / "physics" / "data"
        return float(subprocess.check_output([program, gas, str(BASELINE_EVENTS)]).split()[-1])


def time_of(scan: Scan, client: Client) -> float:
    return seconds(partial(scan.compute, client, progress=False))


def warm_up(client: Client) -> None:
    WORK.replace(seed=1).compute(client, progress=False)


def mean_clusters(scan: Scan, client: Client) -> float:
    return scan.replace(hv=0, n_events=2000).events(client).n_clusters.mean().item()


def one_worker(client: Client, baseline: float) -> None:
    idle = max(client.run(peak_megabytes).values())
    warm_up(client)
    default = time_of(WORK, client)
    per_event = default / (WORK.size * WORK.parameters["n_events"])
    report("The benchmark, one worker", f"{default:.2f} s", baseline / per_event, "the C's speed")
    peak = max(client.run(peak_megabytes).values())
    report("That worker's peak memory", f"{peak:.0f} MB", peak / idle, "an idle worker")

    for name, scan in SHAPES.items():
        each = time_of(scan, client) / scan.size
        ratio = each / (default / WORK.size)
        report(name, f"{each * 1000:.3g} ms a point", ratio, "a point of the benchmark")
    lone = seconds(partial(Scan(hv=5800, gap=1, radius=2).compute, client), 21)
    empty = seconds(lambda: client.submit(int, pure=False).result(), 21)
    report("One lone point", f"{lone * 1000:.0f} ms", lone / empty, "an empty dask task")

    changes = [{"fluctuations": True}, {"n_layers": 2}, *({"track": t} for t in TRACKS[1:])]
    for change in changes:
        scan = WORK.replace(**change)
        clusters = mean_clusters(scan, client) / mean_clusters(WORK, client)
        taken = time_of(scan, client)
        ((name, value),) = change.items()
        against = f"the benchmark, with {clusters:.1f} × its clusters"
        report(f"`{name}={value!r}`", f"{taken:.2f} s", taken / default, against)


def two_workers(one: Client, two: Client) -> None:
    """The dask clusters take turns, so that any other load falls on both."""
    larger = WORK.replace(radius=np.linspace(2, 21, 200))
    for name, scan, turns in (("The benchmark", WORK, 15), ("Ten times its radii", larger, 5)):
        runs = [partial(scan.compute, client, progress=False) for client in (one, two)]
        alone, paired = np.median([[seconds(run, 1) for run in runs] for _ in range(turns)], axis=0)
        report(f"{name}, two workers", f"{paired:.2f} s", alone / paired, "one worker's speed")


def main() -> None:
    baseline = baseline_seconds_per_event()
    report("`baseline.c`", f"{baseline * 1000:.2f} ms an event", 1, "the C's speed")
    with local_client(1) as one:
        one_worker(one, baseline)
        with local_client(2) as two:
            warm_up(two)
            two_workers(one, two)


if __name__ == "__main__":
    main()
