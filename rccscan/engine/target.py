"""The lowest voltage at which each point reaches its target efficiency.

The search runs in x = ln(hv), on y = ln(−ln(1 − efficiency)). That is the logarithm of the mean
number of clusters that give a signal, and is much straighter than the efficiency.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rccscan.engine.methods import VOLTAGE_TOLERANCE, Method
from rccscan.engine.points import Points
from rccscan.engine.response import Response
from rccscan.engine.search import MOST_TRIALS, Search, bisected, hv_for_gain
from rccscan.engine.status import Status
from rccscan.engine.tracks import Tracks
from rccscan.physics.arrays import Flags, Floats, Integers
from rccscan.physics.units import ELECTRON_CHARGE

LOWEST_HV = 1.0  # V; reported where any voltage will do, as with a threshold of 0
USUAL_SLOPE = 8  # dy/dx, until two trials give it
LARGEST_STEP = 0.2  # in x
NEARBY = 0.05  # in x: a slope over no more than this is the slope at the root
FREE_TRIALS = 6  # after these, every other trial between known bounds bisects
ROUGH_TRIALS = 8
TABLE_FOOT_HALVINGS = 24
# In tolerances: a trial is aimed this far above the root, and accepted up to that far above it.
AIM, ACCEPTED = 0.35, 0.75
STEP_GROWTH = 1.6  # of the shortest step, with each trial that fails to pass the root
SHORTEST_BRACKETED_STEP = 1 / 8  # in tolerances

# The first guess.
DEEPEST_START = 0.6  # of the gap
INDUCED_SHARE = 0.05  # of an avalanche's charge, roughly


class Reached(NamedTuple):
    hv: Floats  # across the gas; NaN unless the status is ok
    status: NDArray[np.int8]
    responses: dict[int, Response]


def reach_target(points: Points, method: Method) -> Reached:
    """Search for points that can be built. No trial leaves the range of the gas table."""
    search = _TargetSearch(points, method, np.log(first_guess(points)))
    if method.rough and (rows := np.flatnonzero(points.fluctuations)).size:
        rough = _TargetSearch(points[rows], method.rough, search.next[rows])
        rough.approach()
        search.start_from(rough, rows)
    return search.run()


def first_guess(points: Points) -> Floats:
    """The voltage at which, without space charge, enough of the gap gives a signal."""
    clusters = np.array([tracks.mean_clusters for tracks in Tracks.of(points)])
    needed = -np.log1p(-points.target_efficiency) / np.maximum(clusters, 1e-3)
    start = np.minimum(needed, DEEPEST_START)
    gain = points.least_signal[:, 0] / ELECTRON_CHARGE / INDUCED_SHARE
    return hv_for_gain(points, np.log1p(gain), start)


class _Trial(NamedTuple):
    """What one more voltage showed, for the ``rows`` that are still searched."""

    rows: Integers
    x: Floats
    is_enough: Flags
    is_remembered: Flags  # it lies far enough from the trial before to give a slope
    step: Floats  # to the root, as the slope has it
    tolerance: Floats


class _TargetSearch(Search):
    def __init__(self, points: Points, method: Method, first: Floats) -> None:
        n = len(points)
        super().__init__(np.full(n, -np.inf), np.full(n, np.inf))
        self.points, self.method = points, method
        self.bottom, self.top = np.log(_lowest_hv(points)), np.log(points.highest_hv)
        self.next = np.clip(first, self.bottom, self.top)
        self.slopes = np.full(n, float(USUAL_SLOPE))
        self.shortest_step = np.full(n, VOLTAGE_TOLERANCE / 100)
        self.found: dict[int, Response] = {}  # at the lowest voltage that is known to be enough
        self.status = np.full(n, Status.OK, dtype=np.int8)

    def run(self) -> Reached:
        rows = np.arange(len(self.points))
        for count in range(MOST_TRIALS):
            trial = self._try(rows)
            is_over = self._is_solved(trial) | self._leaves_table(trial)
            self._choose_next(trial, bisect=count >= FREE_TRIALS and count % 2 == 1)
            if not (rows := rows[~is_over]).size:
                break
        overflowing = [row for row, response in self.found.items() if response.overflows]
        self.status[overflowing] = Status.TARGET_NOT_REACHED
        hv = np.where(self.status == Status.OK, np.exp(self.high), np.nan)
        return Reached(hv, self.status, self.found)

    def approach(self) -> None:
        """Leave ``next`` near the root, from either side, and ``slopes`` at the slope there."""
        rows = np.arange(len(self.points))
        for _ in range(ROUGH_TRIALS):
            trial = self._try(rows)
            is_near = (abs(trial.step) < trial.tolerance) & self._knows_slope(trial)
            self.next[rows] = self._within_bounds(rows, trial.x + trial.step)
            if not (rows := rows[~is_near & ~self._leaves_table(trial)]).size:
                break

    def start_from(self, other: "_TargetSearch", rows: Integers) -> None:
        self.next[rows], self.slopes[rows] = other.next, other.slopes

    def _try(self, rows: Integers) -> _Trial:
        x, target = self.next[rows], self.points.target_efficiency[rows]
        points = self.points[rows].at(np.exp(x))
        found = self.method.responses(points)
        efficiency = _efficiencies(points, found, self.method)
        is_enough = efficiency >= target
        self.found.update((rows[i].item(), found[i]) for i in np.flatnonzero(is_enough))
        self.narrow(rows, x, is_enough)

        miss = _straightened(efficiency) - _straightened(target)
        is_close_to_last = abs(x - self.x[0, rows]) < self.method.slope_baseline
        is_remembered = ~is_close_to_last & (efficiency > 0) & (efficiency < 1)
        self.remember(rows[is_remembered], x[is_remembered], miss[is_remembered])
        step = np.zeros(len(rows))
        for _ in range(2):  # the slope to the root depends on where that is
            slope = self.slope(rows, x + step)
            self.slopes[rows] = np.where(
                np.isnan(slope), self.slopes[rows], np.maximum(slope, 1e-9)
            )
            step = np.clip(-miss / self.slopes[rows], -LARGEST_STEP, LARGEST_STEP)
        steepness = self.slopes[rows] * (target - 1) * np.log1p(-target)
        return _Trial(
            rows, x, is_enough, is_remembered, step, self.method.voltage_tolerance(steepness)
        )

    def _knows_slope(self, trial: _Trial) -> Flags:
        return trial.is_remembered & (abs(trial.x - self.x[1, trial.rows]) < NEARBY)

    def _is_solved(self, trial: _Trial) -> Flags:
        is_bracketed = self.width(trial.rows) <= trial.tolerance
        is_just_above = trial.is_enough & (-trial.step < ACCEPTED * trial.tolerance)
        return is_bracketed | (is_just_above & self._knows_slope(trial) & self.method.is_smooth)

    def _leaves_table(self, trial: _Trial) -> Flags:
        """Whether the root lies beyond an end of the gas table. That sets the point's status."""
        rows, x = trial.rows, trial.x
        is_above = ~trial.is_enough & (x >= self.top[rows])
        is_below = trial.is_enough & (x <= self.bottom[rows])
        self.status[rows[is_above]] = Status.TARGET_NOT_REACHED
        self.status[rows[is_below & (x > np.log(LOWEST_HV))]] = Status.FIELD_BELOW_TABLE
        return is_above | is_below

    def _choose_next(self, trial: _Trial, bisect: bool) -> None:
        """Aim a little high, and take ever longer steps until the root is passed."""
        rows, is_bracketed = trial.rows, np.isfinite(self.width(trial.rows))
        self.shortest_step[rows] = np.where(
            is_bracketed,
            SHORTEST_BRACKETED_STEP * trial.tolerance,
            STEP_GROWTH * self.shortest_step[rows],
        )
        length = np.maximum(abs(trial.step + AIM * trial.tolerance), self.shortest_step[rows])
        x = trial.x + np.where(trial.is_enough, -1, 1) * np.minimum(length, LARGEST_STEP)
        self.next[rows] = self._within_bounds(rows, x, is_bracketed & bisect)

    def _within_bounds(self, rows: Integers, x: Floats, bisect: Flags | bool = False) -> Floats:
        return np.clip(self.inside(rows, x, bisect), self.bottom[rows], self.top[rows])


def _efficiencies(points: Points, found: list[Response], method: Method) -> Floats:
    """A point that overflows counts as efficient, so that the search turns back from it."""
    rows = [row for row, response in enumerate(found) if not response.overflows]
    efficiency = np.ones(len(points))
    efficiency[rows] = method.efficiencies(points[rows], [found[row] for row in rows])
    return efficiency


def _straightened(efficiency: Floats) -> Floats:
    return np.log(-np.log1p(-np.clip(efficiency, 1e-12, 1 - 1e-12)))


def _lowest_hv(points: Points) -> Floats:
    def is_computed(hv: Floats) -> Flags:
        return points.at(hv).screen() != Status.FIELD_BELOW_TABLE

    lowest = np.full(len(points), LOWEST_HV)
    if (is_free := is_computed(lowest)).all():
        return lowest
    return np.where(is_free, lowest, bisected(is_computed, points.highest_hv, TABLE_FOOT_HALVINGS))
