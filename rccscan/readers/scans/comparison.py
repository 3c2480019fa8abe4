"""Whether two sets of measurements can lie on one efficiency curve."""

import numpy as np
from scipy.special import chdtrc, expit, logit

from rccscan.physics.arrays import Floats
from rccscan.physics.statistics import wilson_error
from rccscan.readers.scans.points import Points

ASSUMED_TRIGGERS = 400  # behind an efficiency that has no error
CHANCE = 1e-4  # that true repeats are taken for different curves
SIGNIFICANT = 4  # standard deviations, which has about that chance
OUTLIER = 7  # standard deviations, where the errors are only assumed
# Between two measured points a curve is known to this share of its rise from one to the other.
INTERPOLATION_ERROR = 0.04
WIDEST_RISE = 0.85  # between two points; across more, the curve is not known at all


def disagree(one: Points, other: Points, fewest: int = 1, n_comparisons: int = 1) -> bool:
    """Whether two curves, each with one point a voltage, differ beyond their errors.

    They must differ at ``fewest`` voltages or more. Where they share no voltages, each must lie to
    one side of the other. ``n_comparisons`` is the number of pairs that are being tried.
    """
    _, here, there = np.intersect1d(one.voltage, other.voltage, return_indices=True)
    difference = one.efficiency[here] - other.efficiency[there]
    pulls = difference / np.hypot(_errors(one)[here], _errors(other)[there])
    if len(pulls) >= fewest:
        if abs(pulls.sum()) > SIGNIFICANT * np.sqrt(len(pulls)):
            return True
        if np.isnan(one.error).all() or np.isnan(other.error).all():
            if abs(pulls).max() > OUTLIER:
                return True
        elif chdtrc(len(pulls), pulls @ pulls) < CHANCE / n_comparisons:
            return True
    above, below = _pulls_between(one, other), -_pulls_between(other, one)
    if min(len(one.voltage), len(other.voltage)) < 3 or not (above.size and below.size):
        return False
    both = np.concatenate([above, below])
    shifted = abs(both.sum()) > SIGNIFICANT * np.sqrt(np.count_nonzero(both))
    return bool(shifted and above.sum() * below.sum() > 0)


def _errors(points: Points) -> Floats:
    """An error of 0, as a binomial one is at 0 and 100 %, becomes the smallest of the others."""
    assumed = wilson_error(points.efficiency * ASSUMED_TRIGGERS, ASSUMED_TRIGGERS)
    stated = points.error > 0
    return np.where(stated, points.error, points.error[stated].min() if stated.any() else assumed)


def _pulls_between(points: Points, curve: Points) -> Floats:
    """How far ``points`` lie above any curve through ``curve``, between that curve's voltages."""
    right = np.searchsorted(curve.voltage, points.voltage)
    inside = (right > 0) & (right < len(curve.voltage)) & ~np.isin(points.voltage, curve.voltage)
    voltage, right = points.voltage[inside], right[inside]
    rise = abs(curve.efficiency[right] - curve.efficiency[right - 1])

    # A real curve lies between a straight line and a sigmoid through the two points, or near them.
    top = max(curve.efficiency.max(), points.efficiency.max()) + 0.005
    straight = np.interp(voltage, curve.voltage, curve.efficiency)
    shape = logit(np.maximum(curve.efficiency, 0.002) / top)
    sigmoid = top * expit(np.interp(voltage, curve.voltage, shape))
    margin = INTERPOLATION_ERROR * rise
    found = points.efficiency[inside]
    nearest = found.clip(
        np.minimum(straight, sigmoid) - margin, np.maximum(straight, sigmoid) + margin
    )
    errors = np.hypot(_errors(points)[inside], np.interp(voltage, curve.voltage, _errors(curve)))
    return ((found - nearest) / errors)[rise < WIDEST_RISE]
