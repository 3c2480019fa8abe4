"""What each feature costs, against the same scan without it, on one worker thread."""

import time
from functools import partial
from typing import Any

import numpy as np
from distributed import Client
from engine import baseline_seconds_per_event
from harness import WORK, in_turns, peak_megabytes, report, seconds

from rccscan import Gas, Scan
from rccscan.execution.cluster import local_client

FLUCTUATING = WORK.replace(radius=[2, 6, 11, 16, 21], fluctuations=True)
STACK = Scan(field=np.linspace(80, 130, 500), gap=0.25, threshold=5)
CHAMBERS = {
    "gap": np.linspace(0.8, 1.25, 10),
    "radius": np.linspace(2, 21, 50),
    "polarity": ["positive", "negative"],
}
EXACT = {"method": "exact"}
# What is measured: the scan without the feature, and the feature.
COMPARISONS = {
    "A mixture": (WORK, {"gas": "C2H2F4/iC4H10/SF6 95.2/4.5/0.3"}, "the built-in gas"),
    "A stack of six gaps": (STACK, {"n_gaps": 6}, "one gap, with a sixth of the clusters"),
    "A rate of 1 kHz/cm²": (WORK, {"rate": 1000}, "no rate"),
    "A rate of 100 kHz/cm²": (WORK, {"rate": 1e5}, "no rate"),
    "1 kHz/cm², with fluctuations": (FLUCTUATING, {"rate": 1000}, "no rate"),
    "Timing": (FLUCTUATING, {"timing": True}, "fluctuations without timing"),
    "The exact method": (WORK, EXACT, "sampling"),
    "The exact method, with fluctuations": (FLUCTUATING, EXACT, "sampling"),
    "The exact method, in a beam": (WORK.replace(track="beam"), EXACT, "sampling"),
}


def compare(client: Client, plain: Scan, changed: Scan) -> tuple[float, float]:
    return in_turns(*(partial(scan.compute, client, progress=False) for scan in (plain, changed)))


def features(client: Client) -> None:
    for name, (scan, feature, against) in COMPARISONS.items():
        plain, changed = compare(client, scan, scan.replace(**feature))
        report(name, f"{changed / scan.size * 1000:.2g} ms a point", changed / plain, against)
    made = seconds(partial(Gas.mixture, C2H2F4=64, CO2=30, iC4H10=5, SF6=1), 21)
    copied = seconds(partial(Gas.from_dict, Gas.builtin("co2_30").to_dict()), 21)
    report("Making a mixture", f"{made * 1000:.1f} ms", made / copied, "copying a built-in gas")


def targets(client: Client) -> None:
    swept = Scan(field=np.linspace(50, 70, 50), **CHAMBERS)
    aimed = Scan(target_efficiency=0.95, method="exact", **CHAMBERS)
    plain, changed = compare(client, swept, aimed)
    report(
        "1,000 chambers at 95 %, exact", f"{changed:.1f} s", changed / plain, "50 sampled voltages"
    )
    each = changed / aimed.size
    in_events = each / baseline_seconds_per_event()
    report("One of those chambers", f"{each * 1000:.1f} ms", in_events, "an event of `baseline.c`")


def mixtures(client: Client) -> None:
    """Making the mixtures counts too."""

    def compute(**changes: Any) -> None:
        chamber = {"target_efficiency": 0.95, "gap": 2, "n_layers": 2, "threshold": 100}
        Scan.realistic(**chamber | changes).compute(client, progress=False)

    names = [
        f"C2H2F4/HFO/CO2/iC4H10/SF6 {95 - hfo - co2}/{hfo}/{co2}/4/1"
        for hfo in range(0, 40, 4)
        for co2 in range(0, 40, 2)
    ]
    by_gap, by_gas = in_turns(
        partial(compute, gap=np.linspace(1.8, 2.2, 200)), partial(compute, gas=names)
    )
    report("200 realistic mixtures at 95 %", f"{by_gas:.1f} s", by_gas / by_gap, "200 gaps")


def many_timed_events() -> None:
    """Each in a new worker, so that its peak memory is its own."""
    found = []
    for n_events in (10**6, 10**7):
        scan = Scan(hv=6400, gap=1, radius=2, fluctuations=True, timing=True, n_events=n_events)
        with local_client(1) as client:
            scan.replace(n_events=10).compute(client, progress=False)
            began = time.perf_counter()
            scan.compute(client, progress=False)
            found.append((time.perf_counter() - began, max(client.run(peak_megabytes).values())))
    taken, peak = found[1]
    slower, larger = np.divide(found[1], found[0])
    report("10 million timed events at one point", f"{taken:.0f} s", slower, "1 million")
    report("Its worker's peak memory", f"{peak:.0f} MB", larger, "1 million")


def main() -> None:
    with local_client(1) as client:
        idle = max(client.run(peak_megabytes).values())
        features(client)
        targets(client)
        mixtures(client)
        peak = max(client.run(peak_megabytes).values())
        report("The worker's peak memory in all this", f"{peak:.0f} MB", peak / idle, "an idle one")
    many_timed_events()


if __name__ == "__main__":
    main()
