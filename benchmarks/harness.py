"""Timing, memory and reporting for the benchmarks."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rccscan import Scan

ROOT = Path(__file__).parents[1]
LEAST_SECONDS = 25  # for a comparison, so that quick ones outlast a busy spell
WORK = Scan(
    hv=np.linspace(5000, 7000, 50),
    gap=1,
    radius=np.linspace(2, 21, 20),
    polarity=["positive", "negative"],
)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median of several runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def in_turns(
    first: Callable[[], object], second: Callable[[], object], turns: int = 3
) -> tuple[float, float]:
    """The least seconds of each. They take turns, so that any other load falls on both."""
    times: list[tuple[float, float]] = []
    while len(times) < turns or np.sum(times) < LEAST_SECONDS:
        times.append((seconds(first, 1), seconds(second, 1)))
    return min(one for one, _ in times), min(other for _, other in times)


def peak_megabytes() -> float:
    """The most resident memory that this process has had. Linux only."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1000


def report(what: str, measured: str, ratio: float, baseline: str) -> None:
    shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    print(f"| {what} | {measured} | {shown} × {baseline} |", flush=True)
