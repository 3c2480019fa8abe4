"""The benchmark in this checkout against an earlier commit, by default the first release."""

import os
import statistics
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from harness import ROOT, report

FIRST_RELEASE = "ac07aa9"
TURNS = 30
# Computes the benchmark once for each line that it reads, and prints the seconds.
RUNNER = """
import sys, time
import numpy as np
from distributed import Client
from rccscan import Scan

scan = Scan(hv=np.linspace(5000, 7000, 50), gap=1, radius=np.linspace(2, 21, 20),
            polarity=["positive", "negative"])
with Client(processes=True, n_workers=1, threads_per_worker=1, host="127.0.0.1", protocol="tcp://",
            dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False}) as client:
    for _ in sys.stdin:
        began = time.perf_counter()
        scan.compute(client, progress=False)
        print(time.perf_counter() - began, flush=True)
"""


def start(folder: Path | str) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", RUNNER],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def one_run(runner: subprocess.Popen[str]) -> float:
    assert runner.stdin and runner.stdout
    print(file=runner.stdin, flush=True)
    return float(runner.stdout.readline())


def main(commit: str = FIRST_RELEASE) -> None:
    with tempfile.TemporaryDirectory() as earlier, ExitStack() as stack:
        archive = subprocess.check_output(["git", "archive", commit, "rccscan"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        runners = [stack.enter_context(start(folder)) for folder in (earlier, ROOT)]
        turns = [[one_run(runner) for runner in runners] for _ in range(TURNS + 1)][1:]
    ratio = statistics.median(now / before for before, now in turns)
    report("The benchmark", f"{min(now for _, now in turns):.2f} s", ratio, f"commit {commit}")


if __name__ == "__main__":
    main(*sys.argv[1:])
