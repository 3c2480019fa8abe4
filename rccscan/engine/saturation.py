"""A whole table of fluctuating avalanches, from a quarter of them.

Without space charge, an avalanche's charge Q_free and its ions N_free are its first electrons times
gains, which one sum gives for every start. With space charge, write Q = Q_free/(1 + N_free/N_sat).
The N_sat ions at which it saturates change slowly with the start and the first electrons, whereas Q
spans many powers of ten. So only some avalanches are stepped, and N_sat is interpolated.
"""

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from rccscan.engine.gain import FACTOR_NODES
from rccscan.engine.points import Points
from rccscan.engine.stepping import ION, TINY, final_charges, free_log_charges
from rccscan.physics.arrays import Flags, Floats, Integers, Numbers

STEPS_PER_START = 11
FEWEST_STARTS = 10
CROWDING = 1.3  # of the starts towards the cathode, where the large avalanches begin
STEPPED_FACTORS = np.exp([-4.5, -1.4, 0.5, 2.1])
LEAST_LOSS = 1e-7  # of the charge, to space charge; a smaller one tells nothing of N_sat
# Of α − η against the field, over its mean slope. A steeper gas makes N_sat ripple.
STEEPEST_GAS = 1.7


def suits(points: Points) -> Flags:
    """Whether N_sat is smooth enough at each point.

    It is not where electrons must first cross gas that attaches them. Few survive that, each
    stands for thousands, and their ions matter from the first step.
    """
    ends = points.applied_field(np.array([[0.0], [1.0]]))
    grows_at_cathode, grows_at_anode = np.greater(*points.coefficients(ends))
    is_gradual = points.gases.steepness[points.gas] < STEEPEST_GAS
    return (is_gradual & (grows_at_cathode | ~grows_at_anode)) | ~points.space_charge


def n_avalanches(n_steps: Numbers) -> Numbers:
    """How many are stepped for each point."""
    return np.maximum(n_steps // STEPS_PER_START, FEWEST_STARTS) * len(STEPPED_FACTORS)


def stepped_starts(n_steps: int) -> Integers:
    """The steps at which the stepped avalanches begin."""
    count = n_avalanches(n_steps) // len(STEPPED_FACTORS)
    return np.unique(((np.arange(count) / count) ** CROWDING * n_steps).round().astype(int))


def log_gains(points: Points, starts: Integers, survival: Floats) -> Floats:
    """ln(charge / first electrons), as (charge, start, gain factor, point)."""
    n_steps = len(survival) - 1
    free = free_log_charges(points, n_steps)[:, :, None]
    if not points.space_charge.any():
        return free[:, starts]

    few = stepped_starts(n_steps)
    seeds = STEPPED_FACTORS[:, None] / survival[few, None]
    gains = final_charges(points, n_steps, few, seeds, iterations=1) / seeds
    stepped = np.log(np.maximum(gains, TINY))  # attachment can leave no electron at all
    loss = np.maximum(free[:, few] - stepped, LEAST_LOSS)  # ln(Q_free / Q)
    log_saturation = free[ION, few] + np.log(seeds) - loss - np.log(-np.expm1(-loss))
    for row in range(1, len(few)):
        np.copyto(
            log_saturation[:, row], log_saturation[:, row - 1], where=loss[:, row] == LEAST_LOSS
        )

    to_starts, to_factors = _weights(n_steps, tuple(starts))
    log_saturation = to_starts @ (to_factors @ log_saturation).reshape(3, len(few), -1)
    log_ions = free[ION, starts] + np.log(FACTOR_NODES[:, None] / survival[starts, None])
    return free[:, starts] - np.logaddexp(0, log_ions - log_saturation.reshape(3, *log_ions.shape))


@lru_cache(maxsize=64)
def _weights(n_steps: int, starts: tuple[int, ...]) -> tuple[Floats, Floats]:
    """N_sat grows as the area of the ion disks, and so nearly as the distance to the anode."""
    distances = (-np.log(n_steps - np.array(s)) for s in (stepped_starts(n_steps), starts))
    return _spline(*distances), _spline(np.log(STEPPED_FACTORS), np.log(FACTOR_NODES))


def _spline(nodes: Floats, x: Floats) -> Floats:
    """The (x, node) matrix of a cubic spline, which goes on straight beyond its ends."""
    spline, within = CubicSpline(nodes, np.eye(len(nodes))), x.clip(nodes[0], nodes[-1])
    return spline(within) + spline(within, 1) * (x - within)[:, None]
