"""Gain fluctuations: chance acts while an avalanche is small, space charge when it is large.

An electron's avalanche survives with probability p, and then grows like a smooth one begun with
``luck / p`` electrons, where ``luck`` is exponential with mean 1.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from rccscan.engine.points import Points
from rccscan.physics.arrays import Floats

# Rarer survivors would begin with so many electrons that the ions of their first steps, which a
# real avalanche does not have, would matter. The floor keeps the mean gain as it is.
LEAST_SURVIVAL = 1e-4
LUCK_CLASSES = 64


def _luck_classes() -> tuple[Floats, Floats]:
    """Upper quantile and mean luck of each class. Classes narrow towards both tails."""
    edges = np.sin(np.linspace(0, np.pi / 2, LUCK_CLASSES + 1)) ** 2
    edges = np.round(edges * 2**16) / 2**16  # whole numbers of 16-bit draws
    above = 1 - edges[:-1]
    partial_means = np.append(above * (1 - np.log(above)), 0)
    return edges[1:], -np.diff(partial_means) / np.diff(edges)


LUCK_QUANTILES, LUCKS = _luck_classes()
# Avalanches are computed at these lucks, and interpolated to the classes in log.
LUCK_NODES = np.geomspace(LUCKS[0], LUCKS[-1], 8)
LUCK_WEIGHTS = CubicSpline(np.log(LUCK_NODES), np.eye(len(LUCK_NODES)))(np.log(LUCKS))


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
