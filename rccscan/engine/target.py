"""The lowest voltage at which each point reaches its target efficiency."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rccscan.engine import exact, sampled
from rccscan.engine.points import Points
from rccscan.engine.response import Response, bin_centres, responses
from rccscan.engine.search import MOST_TRIALS, Search
from rccscan.engine.settings import Settings
from rccscan.engine.status import Status
from rccscan.engine.tracks import Tracks
from rccscan.physics.arrays import Floats
from rccscan.physics.units import ELECTRON_CHARGE

# The search runs in ln(hv), so these are relative.
TOLERANCE = 1e-4
LARGEST_STEP = 0.2
SAMPLED_BASELINE = 0.003  # counted efficiencies give no slope over less than this
LOWEST_HV = 1.0  # V; reported where any voltage will do, as with a threshold of 0
USUAL_SLOPE = 8  # of ln(−ln(1 − efficiency))
FREE_TRIALS = 6  # after these, every other trial between known bounds bisects
GUESS_SAMPLES = 12
INDUCED_SHARE = 0.05  # of an avalanche's charge, roughly


class Reached(NamedTuple):
    hv: Floats  # across the gas; NaN unless the status is ok
    status: NDArray[np.int8]
    responses: dict[int, Response]


def first_guess(points: Points) -> Floats:
    """The voltage at which, without space charge, enough of the gap gives a signal."""
    clusters = np.array([tracks.mean_clusters for tracks in Tracks.of(points)])
    needed = -np.log1p(-points.target_efficiency) / np.maximum(clusters, 1e-3)
    start = np.minimum(needed, 0.6)
    positions = start + (1 - start) * bin_centres(GUESS_SAMPLES)[:, None]
    gain = points.least_signal[:, 0] / ELECTRON_CHARGE / INDUCED_SHARE

    def is_enough(hv: Floats) -> NDArray[np.bool_]:
        growth = np.subtract(*points.coefficients(points.at(hv).applied_field(positions)))
        peak = growth.cumsum(axis=0).max(axis=0) * points.gap * (1 - start) / GUESS_SAMPLES
        return peak > np.log1p(gain)

    return _bisected(is_enough, points.highest_hv, 9)


def reach_target(points: Points, settings: Settings) -> Reached:
    """Search for points that can be built. No trial leaves the range of the gas table."""
    n = len(points)
    bottom, top = np.log(_lowest_hv(points)), np.log(points.highest_hv)
    search = Search(np.full(n, -np.inf), np.full(n, np.inf))
    x = np.clip(np.log(first_guess(points)), bottom, top)
    slope, least_step = np.full(n, float(USUAL_SLOPE)), np.full(n, TOLERANCE / 100)
    found: dict[int, Response] = {}  # at the lowest voltage that is known to be enough
    status = np.full(n, Status.OK, dtype=np.int8)
    rows = np.arange(n)
    for trial in range(MOST_TRIALS):
        tried, target = x[rows], points.target_efficiency[rows]
        some = points[rows].at(np.exp(tried))
        latest = responses(some, settings.n_steps)
        efficiency = _efficiencies(some, latest, settings)
        enough = efficiency >= target
        found.update((rows[i].item(), latest[i]) for i in np.flatnonzero(enough))
        search.narrow(rows, tried, enough)

        miss = _straightened(efficiency) - _straightened(target)
        baseline = TOLERANCE / 100 if settings.exact else SAMPLED_BASELINE
        apart = ~(abs(tried - search.x[0, rows]) < baseline) & (efficiency > 0) & (efficiency < 1)
        search.remember(rows[apart], tried[apart], miss[apart])
        step = np.zeros(len(rows))
        for _ in range(2):
            measured = search.slope(rows, tried + step)
            slope[rows] = np.where(np.isnan(measured), slope[rows], np.maximum(measured, 1e-9))
            step = np.clip(-miss / slope[rows], -LARGEST_STEP, LARGEST_STEP)

        width = search.high[rows] - search.low[rows]
        tolerance = np.full(len(rows), TOLERANCE)
        if settings.exact:  # on a steep curve, the efficiency is held to the tolerance too
            tolerance /= np.maximum(slope[rows] * (target - 1) * np.log1p(-target), 1)
        solved = width <= tolerance
        if settings.exact:  # on a smooth curve, a slope from nearby tells how far the root is
            nearby = abs(tried - search.x[1, rows]) < 0.05
            solved |= enough & apart & nearby & (-step < 0.75 * tolerance)
        out_of_range = np.where(enough, tried <= bottom[rows], tried >= top[rows])
        status[rows[out_of_range & ~enough]] = Status.TARGET_NOT_REACHED
        status[rows[out_of_range & enough & (tried > np.log(LOWEST_HV))]] = Status.FIELD_BELOW_TABLE

        # Aim a little high, and take ever longer steps until the root is passed.
        least_step[rows] = np.where(np.isinf(width), 1.6 * least_step[rows], tolerance / 8)
        length = np.maximum(abs(step + 0.35 * tolerance), least_step[rows])
        proposal = tried + np.where(enough, -1, 1) * np.minimum(length, LARGEST_STEP)
        bisect = np.isfinite(width) & (trial >= FREE_TRIALS) & (trial % 2 == 1)
        x[rows] = np.clip(search.inside(rows, proposal, bisect), bottom[rows], top[rows])
        if not (rows := rows[~solved & ~out_of_range]).size:
            break
    status[[row for row, one in found.items() if one.overflows]] = Status.TARGET_NOT_REACHED
    return Reached(np.where(status == Status.OK, np.exp(search.high), np.nan), status, found)


def _efficiencies(points: Points, found: list[Response], settings: Settings) -> Floats:
    """A point that overflows counts as efficient, so that the search turns back from it."""
    rows = [row for row, response in enumerate(found) if not response.overflows]
    finite, efficiency = (points[rows], [found[row] for row in rows]), np.ones(len(points))
    efficiency[rows] = (
        exact.efficiencies(*finite) if settings.exact else sampled.efficiencies(*finite, settings)
    )
    return efficiency


def _straightened(efficiency: Floats) -> Floats:
    """The logarithm of the mean number of clusters that give a signal."""
    return np.log(-np.log1p(-np.clip(efficiency, 1e-12, 1 - 1e-12)))


def _lowest_hv(points: Points) -> Floats:
    def is_computed(hv: Floats) -> NDArray[np.bool_]:
        return points.at(hv).screen() != Status.FIELD_BELOW_TABLE

    lowest = np.full(len(points), LOWEST_HV)
    if (is_free := is_computed(lowest)).all():
        return lowest
    return np.where(is_free, lowest, _bisected(is_computed, points.highest_hv, 24))


def _bisected(holds: Callable[[Floats], NDArray[np.bool_]], high: Floats, halvings: int) -> Floats:
    """The lowest voltage up to ``high`` at which something ``holds``, from above."""
    step = high.copy()
    for _ in range(halvings):
        step /= 2
        high = np.where(holds(high - step), high - step, high)
    return high
