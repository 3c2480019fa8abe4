"""A whole table of fluctuating avalanches, from a quarter of them.

Without space charge, an avalanche's charge is its first electrons times a gain, which one sum gives
for every start. With space charge, write 1/Q = 1/Q_free + 1/Q_sat. The saturation charge Q_sat
changes slowly with the start and the first electrons, whereas Q spans many powers of ten. So only
some avalanches are stepped, and Q_sat is interpolated between them.
"""

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from rccscan.engine.gain import FACTOR_NODES
from rccscan.engine.points import Points
from rccscan.engine.stepping import final_charges, free_log_charges
from rccscan.physics.arrays import Flags, Floats, Integers

STEPS_PER_START = 11
FEWEST_STARTS = 10
CROWDING = 1.3  # of the starts towards the cathode, where the large avalanches begin
STEPPED_FACTORS = np.exp([-4.5, -1.4, 0.5, 2.1])
LEAST_SUPPRESSION = 1e-7  # of the charge by its ions; a smaller one tells nothing of Q_sat
# Of α − η against the field, over its mean slope. A steeper gas makes Q_sat ripple.
STEEPEST_GAS = 1.7


def suits(points: Points) -> Flags:
    """Whether Q_sat is smooth enough at each point."""
    return (points.gases.steepness[points.gas] < STEEPEST_GAS) | ~points.space_charge


def stepped_starts(n_steps: int) -> Integers:
    """The steps at which the stepped avalanches begin."""
    count = max(n_steps // STEPS_PER_START, FEWEST_STARTS)
    return np.unique(((np.arange(count) / count) ** CROWDING * n_steps).round().astype(int))


def log_gains(points: Points, starts: Integers, survival: Floats) -> Floats:
    """ln(charge / first electrons), as (charge, start, gain factor, point)."""
    n_steps = len(survival) - 1
    free = free_log_charges(points, n_steps)[:, :, None]
    if not points.space_charge.any():
        return free[:, starts]

    few = stepped_starts(n_steps)
    seeds = STEPPED_FACTORS[:, None] / survival[few, None]
    stepped = np.log(final_charges(points, n_steps, few, seeds, iterations=1))
    suppression = np.maximum(free[:, few] + np.log(seeds) - stepped, LEAST_SUPPRESSION)
    log_saturation = stepped - np.log(-np.expm1(-suppression))
    for row in range(1, len(few)):
        is_unknown = suppression[:, row] == LEAST_SUPPRESSION
        np.copyto(log_saturation[:, row], log_saturation[:, row - 1], where=is_unknown)

    to_starts, to_factors = _weights(n_steps, tuple(starts))
    log_saturation = to_starts @ (to_factors @ log_saturation).reshape(3, len(few), -1)
    log_free = free[:, starts] + np.log(FACTOR_NODES[:, None] / survival[starts, None])
    return free[:, starts] - np.logaddexp(0, log_free - log_saturation.reshape(log_free.shape))


@lru_cache(maxsize=64)
def _weights(n_steps: int, starts: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Q_sat grows as the area of the ion disks, and so nearly as the distance to the anode."""
    distances = (-np.log(n_steps - np.array(s)) for s in (stepped_starts(n_steps), starts))
    return _spline(*distances), _spline(np.log(STEPPED_FACTORS), np.log(FACTOR_NODES))


def _spline(nodes: Floats, x: Floats) -> Floats:
    """The (x, node) matrix of a cubic spline, which goes on straight beyond its ends."""
    spline, within = CubicSpline(nodes, np.eye(len(nodes))), x.clip(nodes[0], nodes[-1])
    return spline(within) + spline(within, 1) * (x - within)[:, None]
