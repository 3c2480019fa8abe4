"""Whether two sets of measurements can lie on one efficiency curve."""

import numpy as np
from scipy.optimize import leastsq
from scipy.special import chdtrc, expit, logit

from rccscan.physics.arrays import Floats
from rccscan.physics.statistics import wilson_error
from rccscan.readers.scans.measurements import Measurements

ASSUMED_TRIGGERS = 400  # behind an efficiency that has no error
CHANCE = 1e-4  # that true repeats are taken for different curves
SIGNIFICANT = 4  # standard deviations, which has about that chance
OUTLIER = 7  # standard deviations, where the errors are only assumed
# Between two measured points a curve is known to about this share of its rise between them.
INTERPOLATION_ERROR = 0.03
MOST_FITTED = 50  # pairs of curves; the fits take a millisecond each
SECOND_RISE = 0.2  # in efficiency
WIDEST_RISE = 0.85  # between two points; across more, the curve is not known at all


def disagree(
    one: Measurements, other: Measurements, fewest: int = 1, n_comparisons: int = 1
) -> bool:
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
    if _rises_again(one, other) or _rises_again(other, one):
        return True
    if n_comparisons <= MOST_FITTED and _need_two_sigmoids(one, other, CHANCE / n_comparisons):
        return True
    above, below = _pulls_between(one, other), -_pulls_between(other, one)
    if min(len(one.voltage), len(other.voltage)) < 3 or not (above.size and below.size):
        return False
    both = np.concatenate([above, below])
    shifted = abs(both.sum()) > SIGNIFICANT * np.sqrt(np.count_nonzero(both))
    return bool(shifted and min(np.sign(both.sum()) * pulls.sum() for pulls in (above, below)) > 1)


def _rises_again(one: Measurements, other: Measurements) -> bool:
    """Whether ``other`` turns on after ``one`` has, as it does for a wider gap."""
    start = other.efficiency.argmin()
    reached = one.efficiency[one.voltage < other.voltage[start]].max(initial=0)
    regained = other.efficiency[start:].max()
    noise = SIGNIFICANT * np.hypot(_errors(one).max(), _errors(other).max())
    return bool(min(reached, regained) - other.efficiency[start] > max(SECOND_RISE, noise))


def _need_two_sigmoids(one: Measurements, other: Measurements, chance: float) -> bool:
    """Whether a sigmoid fits each curve well, and no single one fits both."""
    apart = 0.0
    for curve in (one, other):
        share = curve.efficiency / max(curve.efficiency.max(), 0.01)
        if len(share) < 6 or ((share > 0.03) & (share < 0.97)).sum() < 2:
            return False
        apart += _chi2_of_sigmoid(curve)
    fits_apart = apart < 1.5 * (len(one.voltage) + len(other.voltage) - 6)
    return bool(fits_apart and chdtrc(3, max(_chi2_of_sigmoid(one, other) - apart, 0)) < chance)


def _chi2_of_sigmoid(*curves: Measurements) -> float:
    voltage, found, errors = np.hstack([(c.voltage, c.efficiency, _errors(c)) for c in curves])
    middle = voltage[abs(found - found.max() / 2).argmin()]
    along = (voltage - middle) / np.ptp(voltage)

    def pulls(p: Floats) -> Floats:
        return (p[0] * expit(p[1] + p[2] * along) - found) / errors

    best, *_ = leastsq(pulls, [found.max(), 0.1, 12], full_output=True)
    return float((pulls(best) ** 2).sum())


def _errors(points: Measurements) -> Floats:
    """An error of 0, as a binomial one is at 0 and 100 %, becomes the smallest of the others."""
    assumed = wilson_error(points.efficiency * ASSUMED_TRIGGERS, ASSUMED_TRIGGERS)
    stated = points.error > 0
    return np.where(stated, points.error, points.error[stated].min() if stated.any() else assumed)


def _pulls_between(points: Measurements, curve: Measurements) -> Floats:
    """How far ``points`` lie above any curve through ``curve``, between that curve's voltages."""
    right = np.searchsorted(curve.voltage, points.voltage)
    inside = (right > 0) & (right < len(curve.voltage)) & ~np.isin(points.voltage, curve.voltage)
    voltage, found, right = points.voltage[inside], points.efficiency[inside], right[inside]
    ends = np.array([right - 1, right])
    low, high = np.sort(curve.efficiency[ends], axis=0)

    # A real curve may run straight, or leave either end as steeply as a sigmoid does anywhere.
    top = max(curve.efficiency.max(), points.efficiency.max()) + 0.002
    steepest = max(_steepest(one, top) for one in (points, curve))
    shape = _shape(curve, top)[ends] + steepest * (voltage - curve.voltage[ends])
    ways = [np.interp(voltage, curve.voltage, curve.efficiency), *top * expit(shape)]
    lowest, highest = np.sort(ways, axis=0)[[0, -1]].clip(low, high)
    margin = INTERPOLATION_ERROR * (high - low) * (1 + high - low)
    nearest = found.clip(lowest - margin, highest + margin)
    errors = np.hypot(_errors(points)[inside], np.interp(voltage, curve.voltage, _errors(curve)))
    return ((found - nearest) / errors)[high - low < WIDEST_RISE]


def _shape(points: Measurements, top: float) -> Floats:
    """The efficiency on a scale that makes a sigmoid straight."""
    return logit(np.maximum(points.efficiency, 0.001) / top)


def _steepest(points: Measurements, top: float) -> float:
    slopes = np.diff(_shape(points, top)) / np.diff(points.voltage)
    return float(slopes[np.diff(points.efficiency) > 0.1 * top].max(initial=0))
