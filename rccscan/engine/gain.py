"""Gain fluctuations: chance acts while an avalanche is small, space charge when it is large.

An electron's avalanche survives with probability p, and then grows like a smooth one begun with
``factor / p`` electrons, where the gain ``factor`` is exponential with mean 1.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from rccscan.engine.points import Points
from rccscan.physics.arrays import Floats

# Rarer survivors would begin with so many electrons that the ions of their first steps, which a
# real avalanche does not have, would matter. The floor keeps the mean gain as it is.
LEAST_SURVIVAL = 1e-4
FACTOR_CLASSES = 64


def _factor_classes() -> tuple[Floats, Floats]:
    """Upper quantile and mean factor of each class. Classes narrow towards both tails."""
    edges = np.sin(np.linspace(0, np.pi / 2, FACTOR_CLASSES + 1)) ** 2
    edges = np.round(edges * 2**16) / 2**16  # whole numbers of 16-bit draws
    above = 1 - edges[:-1]
    partial_means = np.append(above * (1 - np.log(above)), 0)
    return edges[1:], -np.diff(partial_means) / np.diff(edges)


FACTOR_QUANTILES, FACTORS = _factor_classes()
FACTOR_SHARES = np.diff(FACTOR_QUANTILES, prepend=0)
FACTOR_NODES = np.geomspace(FACTORS[0], FACTORS[-1], 8)  # at which avalanches are computed
_FACTOR_SPLINE = CubicSpline(np.log(FACTOR_NODES), np.eye(len(FACTOR_NODES)))


def factor_weights(factors: Floats) -> Floats:
    """The (factor, node) matrix that interpolates logarithms from ``FACTOR_NODES``."""
    return _FACTOR_SPLINE(np.log(np.maximum(factors, FACTOR_NODES[0])))


CLASS_WEIGHTS = factor_weights(FACTORS)
# Exponentials are costly. So they are taken at these factors alone, and the charge over the root of
# the factor, which is as flat in saturation as in free growth, is interpolated to the classes.
_FINE_FACTORS = np.geomspace(FACTORS[0], FACTORS[-1], 13)
TO_FINE_FACTORS = factor_weights(_FINE_FACTORS)
FINE_TO_CLASSES = CubicSpline(np.log(_FINE_FACTORS), np.diag(_FINE_FACTORS**0.5))(np.log(FACTORS))
FINE_TO_CLASSES *= FACTORS[:, None] ** 0.5


def survival(points: Points, n_steps: int) -> Floats:
    """p = 1 / (1 + ∫ η/G dx), up to the peak of the mean gain G, from each step's edge."""
    step = points.gap / n_steps
    middles = (np.arange(n_steps)[:, None] + 0.5) / n_steps
    townsend, attachment = points.coefficients(points.applied_field(middles))
    growth = (townsend - attachment) * step + 1e-300
    in_step = attachment * step * -np.expm1(-growth) / growth
    damping = np.exp(-growth)
    integral = np.zeros((n_steps + 1, len(points)))
    rise = np.zeros(len(points))  # ln G at its peak
    for i in reversed(range(n_steps)):
        rise = np.maximum(rise + growth[i], 0)
        integral[i] = np.where(rise > 0, in_step[i] + damping[i] * integral[i + 1], 0)
    return np.maximum(1 / (1 + integral), LEAST_SURVIVAL)
