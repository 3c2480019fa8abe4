"""Scans in this checkout against the same in an earlier commit, each on one worker thread."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from engine import baseline_seconds_per_event
from harness import LEAST_SECONDS, ROOT, report

LAST_RELEASE = "d13264a"
# Computes the scan on each line that it reads, and prints the seconds for a point.
RUNNER = """
import json, sys, time
from distributed import Client
from rccscan import Scan

with Client(processes=True, n_workers=1, threads_per_worker=1, host="127.0.0.1", protocol="tcp://",
            dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False}) as client:
    for line in sys.stdin:
        scan = Scan(**json.loads(line))
        began = time.perf_counter()
        scan.compute(client, progress=False)
        print((time.perf_counter() - began) / scan.size, flush=True)
"""
POLARITIES = ["positive", "negative"]
WORK = {
    "hv": np.linspace(5000, 7000, 50),
    "gap": 1,
    "radius": np.linspace(2, 21, 20),
    "polarity": POLARITIES,
}
FLUCTUATING = WORK | {"fluctuations": True}
FEWER = FLUCTUATING | {"method": "exact", "radius": [2, 11]}
# Scan.realistic, in keywords that every release has: a fifth of the signal must reach 100 fC.
AT_TARGET = {
    "target_efficiency": 0.95,
    "gas_scale": 1,
    "fluctuations": True,
    "method": "exact",
    "threshold": 500,
}
SCANS = {
    "The benchmark": WORK,
    "With fluctuations, sampled": FLUCTUATING,
    "With fluctuations, exact": FLUCTUATING | {"method": "exact"},
    "The same with cosmic tracks": FEWER | {"track": "cosmic"},
    "The same under 1 kHz/cm²": FEWER | {"rate": 1000},
    "The same with timing": FEWER | {"timing": True},
    "1,000 realistic double gaps at 95 %": AT_TARGET
    | {"gap": np.linspace(1, 2, 100), "electrode_thickness": np.linspace(1, 2, 10), "n_layers": 2},
    "1,000 realistic tubes at 95 %": AT_TARGET
    | {"gap": np.linspace(0.8, 1.25, 10), "radius": np.linspace(2, 21, 50), "polarity": POLARITIES},
}


def start(folder: Path | str) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", RUNNER],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def one_run(runner: subprocess.Popen[str], keywords: dict[str, Any]) -> float:
    assert runner.stdin and runner.stdout
    print(json.dumps(keywords, default=np.ndarray.tolist), file=runner.stdin, flush=True)
    return float(runner.stdout.readline())


def compare(runners: list[subprocess.Popen[str]], keywords: dict[str, Any]) -> tuple[float, float]:
    """The least seconds for a point now, and the median ratio to those before."""
    for runner in runners:  # the workers check their engine once
        one_run(runner, {name: np.ravel(v)[0].item() for name, v in keywords.items()})
    turns, began = [], time.perf_counter()
    while len(turns) < 2 or time.perf_counter() - began < LEAST_SECONDS:
        turns.append([one_run(runner, keywords) for runner in runners])
    return min(now for _, now in turns), statistics.median(now / before for before, now in turns)


def main(commit: str = LAST_RELEASE, only: str = "") -> None:
    event = baseline_seconds_per_event()
    with tempfile.TemporaryDirectory() as earlier, ExitStack() as stack:
        archive = subprocess.check_output(["git", "archive", commit, "rccscan"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        runners = [stack.enter_context(start(folder)) for folder in (earlier, ROOT)]
        for name in (name for name in SCANS if only in name):
            each, ratio = compare(runners, SCANS[name])
            measured = f"{each * 1000:.2g} ms a point, or {each / event:.2g} events of the C"
            report(name, measured, ratio, f"commit {commit}")


if __name__ == "__main__":
    main(*sys.argv[1:])
