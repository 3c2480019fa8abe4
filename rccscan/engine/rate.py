"""The current under a steady flux, and the voltage that it leaves to the gas."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import wrightomega

from rccscan.engine.points import Points
from rccscan.engine.response import (
    Response,
    alike,
    bin_centres,
    mean_charges,
    responses,
    rough_responses,
)
from rccscan.engine.search import MOST_TRIALS, Search, hv_for_gain
from rccscan.engine.stepping import ION
from rccscan.physics.arrays import Floats, batches
from rccscan.physics.rate import current_density, volume_weight

TOLERANCE = 1e-4  # of the drop
ROUGH_TOLERANCE = 0.05
USUAL_STEEPNESS = 10  # d ln(charge) / d ln(voltage), for the first step
FIRST_LOG_GAIN = 35  # at most, of a rough first trial: higher gains need ever more steps
FREE_TRIALS = 8  # after these, every other trial bisects
BATCH_POINTS = 64


class Loaded(NamedTuple):
    """Points under their rate. ``gas_hv`` is infinite where it lies above the gas table."""

    gas_hv: Floats
    current: Floats  # nA/cm²
    responses: list[Response]
    slope: Floats  # of the drop's logarithm, in 1/V


def currents(points: Points, found: Sequence[Response]) -> Floats:
    """The current density in nA/cm² that each point draws with ``hv`` across its gas."""
    electrons = points.clusters_per_mm * points.gap * points.gases.cluster_size[points.gas]
    charge = np.empty(len(points))
    with np.errstate(all="ignore"):  # an overflow shows as an infinite current
        for group in alike(found):
            for batch in batches(group, BATCH_POINTS):
                some, n_bins = points[batch], found[batch[0]].n_bins // 2
                ions = mean_charges([found[i] for i in batch], [ION], n_bins)[..., 0]
                outwards = some.outwards(bin_centres(n_bins)[:, None]) * some.gap
                charge[batch] = (ions * volume_weight(outwards, some.radius, some.gap)).mean(axis=0)
        charge[[response.overflows for response in found]] = np.inf
        return np.where(points.rate > 0, current_density(points.flux, electrons * charge), 0)


def under_rate(points: Points, n_steps: int | None) -> Loaded:
    """Solve hv = gas_hv + drop(gas_hv) for points that can be built."""
    start = np.minimum(points.hv, points.highest_hv)
    slope = USUAL_STEEPNESS / np.maximum(start, 1)
    if (costly := np.flatnonzero(points.fluctuations)).size:
        some = points[costly]
        low = np.minimum(start[costly], hv_for_gain(some, FIRST_LOG_GAIN))
        rough = _solve(
            some, rough_responses, low, USUAL_STEEPNESS / np.maximum(low, 1), ROUGH_TOLERANCE
        )
        start[costly], slope[costly] = np.minimum(rough.gas_hv, start[costly]), rough.slope
    return _solve(points, partial(responses, n_steps=n_steps), start, slope, TOLERANCE)


def _solve(
    points: Points,
    respond: Callable[[Points], list[Response]],
    gas_hv: Floats,
    slope: Floats,
    tolerance: float,
) -> Loaded:
    """Each step takes the drop as exponential in the voltage, and solves that exactly."""
    top, resistance = points.highest_hv, points.drop(1.0)
    search = Search(np.zeros(len(points)), np.nextafter(points.hv, np.inf))
    current, is_capped = np.empty(len(points)), np.zeros(len(points), bool)
    found: dict[int, Response] = {}
    rows = np.arange(len(points))
    for trial in range(MOST_TRIALS):
        hv, tried = points.hv[rows], gas_hv[rows]
        some = points[rows].at(tried)
        found.update(zip(rows.tolist(), latest := respond(some), strict=True))
        current[rows] = currents(some, latest)
        with np.errstate(all="ignore"):
            drop = np.where(resistance[rows] > 0, current[rows] * resistance[rows], 0)
            excess = tried + drop - hv
            search.narrow(rows, tried, ~(excess < 0))
            is_capped[rows] = np.where(excess < 0, is_capped[rows], np.isinf(drop))
            search.remember(rows, tried, np.log(drop))
            proposal = tried
            for _ in range(2):
                measured = search.slope(rows, proposal)
                b = slope[rows] = np.where((measured > 0) & (measured < 1e3), measured, slope[rows])
                proposal = hv - wrightomega(np.log(b * drop) + b * (hv - tried)) / b

        # The bounds alone close in where a change in the number of steps makes the drop jump.
        width = search.width(rows)
        allowed = tolerance * np.minimum(hv - tried, 0.01 * hv) + 1e-12 * hv
        solved = (abs(excess) <= allowed) | (width <= allowed / 1000)
        is_capped[rows] &= ~(abs(excess) <= allowed)
        too_high = (tried >= top[rows]) & (excess < 0) & ~solved
        bisect = trial >= FREE_TRIALS and trial % 2 == 1
        proposal = np.minimum(search.inside(rows, proposal, bisect), top[rows])
        gas_hv[rows] = np.where(solved, tried, np.where(too_high, np.inf, proposal))
        if not (rows := rows[~solved & ~too_high]).size:
            break
    # What is left of the tolerance goes into the current, so that Ohm's law holds to the digit.
    drop = points.hv - gas_hv
    np.divide(drop, resistance, out=current, where=drop > 1e-7 * points.hv)
    current[is_capped] = np.inf  # the search ended where the charge overflows, and not at a root
    return Loaded(gas_hv, current, [found[i] for i in range(len(points))], slope)
