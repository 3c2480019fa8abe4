"""What reusing freed memory saves, in CPU time: in a dask worker, and in the user's own process."""

import os
import subprocess
import sys

from harness import ROOT, report

# Dask starts its worker processes with this setting.
AS_A_WORKER = {"MALLOC_TRIM_THRESHOLD_": "65536"}
RUNNER = """
import time
from harness import WORK
from rccscan.execution import worker
from rccscan.execution.cluster import local_client

{setup}
scans = [WORK, WORK.replace(fluctuations=True, method="exact", radius=[2, 5])]
with local_client() as client:
    for scan in scans:
        times = []
        for _ in range(4):
            began = time.process_time()
            scan.compute(client, progress=False)
            times.append(time.process_time() - began)
        print(min(times))
"""
UNTOUCHED = "worker._free_a_large_array = lambda: None"
TUNED = "worker.keep_freed_memory()"


def cpu_seconds(setup: str, environment: dict[str, str]) -> list[float]:
    printed = subprocess.check_output(
        [sys.executable, "-c", RUNNER.format(setup=setup)],
        cwd=ROOT / "benchmarks",
        env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
    )
    return [float(line) for line in printed.split()]


def compare(where: str, ours: list[float], others: dict[str, list[float]]) -> None:
    for baseline, theirs in others.items():
        for what, now, other in zip(("The benchmark", "Fluctuations"), ours, theirs, strict=True):
            report(f"{what}, {where}", f"{now:.2f} s", now / other, baseline)


if __name__ == "__main__":
    as_dask_sets_it = {"dask's own setting": cpu_seconds(UNTOUCHED, AS_A_WORKER)}
    compare("in a worker", cpu_seconds(TUNED, AS_A_WORKER), as_dask_sets_it)
    others = {"no large array": cpu_seconds(UNTOUCHED, {}), "mallopt": cpu_seconds(TUNED, {})}
    compare("in the user's process", cpu_seconds("", {}), others)
