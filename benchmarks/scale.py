"""How time and memory grow with the grid and with the events. Each case has new processes."""

import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from harness import WORK, peak_megabytes, report, seconds

from rccscan import Scan
from rccscan.execution.cluster import local_client

POINT = Scan(hv=5800, gap=1, radius=2)
DESIGNS = Scan(
    target_efficiency=0.95,
    gap=np.linspace(0.8, 2, 50),
    polarity=["positive", "negative"],
    method="exact",
)
CASES = {
    "1,000,000 points into a store": (
        "100,000 points",
        [WORK.replace(radius=np.linspace(2, 21, n)) for n in (1000, 10_000)],
    ),
    "100,000 chambers at a target efficiency (exact) into a store": (
        "10,000 chambers",
        [DESIGNS.replace(radius=np.linspace(5, 50, n)) for n in (100, 1000)],
    ),
    "10 million events at one point": (
        "1 million",
        [POINT.replace(n_events=n) for n in (10**6, 10**7)],
    ),
    "The same with fluctuations and cosmic tracks": (
        "1 million",
        [POINT.replace(n_events=n, fluctuations=True, track="cosmic") for n in (10**6, 10**7)],
    ),
}


def measure(scan: Scan) -> tuple[float, float, float]:
    """Seconds, and the peak megabytes of the client and of the larger worker."""
    with local_client(2) as client, tempfile.TemporaryDirectory() as folder:
        WORK.compute(client, store=Path(folder) / "warm.zarr", progress=False)
        store = Path(folder) / "study.zarr" if scan.size > 1 else None
        taken = seconds(lambda: scan.compute(client, store=store, progress=False), 1)
        return taken, peak_megabytes(), max(client.run(peak_megabytes).values())


def main(words: str = "") -> None:
    """Runs the cases that have ``words`` in their names."""
    spawn = multiprocessing.get_context("spawn")
    for name, (smaller, scans) in CASES.items():
        if words not in name:
            continue
        with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh:
            small, large = fresh.map(measure, scans)
        report(name, f"{large[0]:.1f} s", large[0] / small[0], smaller)
        for i, whose in enumerate(("client", "worker"), start=1):
            report(f"Its {whose}'s peak memory", f"{large[i]:.0f} MB", large[i] / small[i], smaller)


if __name__ == "__main__":
    main(*sys.argv[1:])
