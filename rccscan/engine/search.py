"""The bookkeeping of a search for one voltage at each of many points.

Each trial costs a point's avalanches, so the searches bring their own guesses and models, and need
about half the trials of a general root finder.
"""

from collections.abc import Callable

import numpy as np

from rccscan.engine.points import Points
from rccscan.engine.response import bin_centres
from rccscan.physics.arrays import Flags, Floats, Integers, Numbers

MOST_TRIALS = 200  # far more than bisection alone needs
GUESS_SAMPLES, GUESS_HALVINGS = 12, 9  # across the gap, and of the voltage


class Search:
    """For each point: the bounds on its root, and its last three trials of a rising function."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self.low, self.high = low.copy(), high.copy()
        self.x, self.y = np.full((2, 3, len(low)), np.nan)  # the newest first

    def narrow(self, rows: Integers, x: Floats, is_above: Flags) -> None:
        self.high[rows[is_above]], self.low[rows[~is_above]] = x[is_above], x[~is_above]

    def width(self, rows: Integers) -> Floats:
        return self.high[rows] - self.low[rows]

    def remember(self, rows: Integers, x: Floats, y: Floats) -> None:
        for history, new in ((self.x, x), (self.y, y)):
            history[:, rows] = new, history[0, rows], history[1, rows]

    def slope(self, rows: Integers, towards: Floats) -> Floats:
        """From the newest trial to ``towards``, on the parabola through three; NaN after one."""
        x, y = self.x[:, rows], self.y[:, rows]
        with np.errstate(all="ignore"):
            newer, older = np.diff(y, axis=0) / np.diff(x, axis=0)
            bend = (newer - older) / (x[0] - x[2]) * (towards - x[1])
        return newer + np.where(abs(bend) < abs(newer) / 2, bend, 0)

    def inside(self, rows: Integers, x: Floats, bisect: Flags | bool = False) -> Floats:
        """``x`` where it lies between the bounds, and else their middle."""
        low, high = self.low[rows], self.high[rows]
        return np.where((low < x) & (x < high) & ~np.asarray(bisect), x, (low + high) / 2)


def hv_for_gain(points: Points, log_gain: Numbers, start: Numbers = 0.0) -> Floats:
    """Roughly the voltage at which an electron from ``start`` grows so much, without ions."""
    positions = start + (1 - start) * bin_centres(GUESS_SAMPLES)[:, None]

    def is_enough(hv: Floats) -> Flags:
        growth = np.subtract(*points.coefficients(points.at(hv).applied_field(positions)))
        peak = growth.cumsum(axis=0).max(axis=0) * points.gap * (1 - start) / GUESS_SAMPLES
        return peak > log_gain

    return bisected(is_enough, points.highest_hv, GUESS_HALVINGS)


def bisected(holds: Callable[[Floats], Flags], high: Floats, halvings: int) -> Floats:
    """The lowest voltage up to ``high`` at which something ``holds``, from above."""
    step = high.copy()
    for _ in range(halvings):
        step /= 2
        high = np.where(holds(high - step), high - step, high)
    return high
