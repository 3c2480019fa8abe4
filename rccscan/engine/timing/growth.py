"""How the induced charge of one point's avalanches builds up in time.

An avalanche of final charge Q that drifts for a time D has induced Q τ exp(shape(τ)) at τ = t/D.
The shape is smooth, and nearly straight while the avalanche grows freely.
"""

from typing import NamedTuple

import numpy as np

from rccscan.engine.gain import CLASS_WEIGHTS
from rccscan.engine.points import Points
from rccscan.engine.response import (
    CAREFUL_ITERATIONS,
    Response,
    bin_centres,
    interpolated,
    seeds_of,
    start_steps,
)
from rccscan.engine.stepping import advance, field_unit
from rccscan.physics.arrays import Floats, Integers, batches
from rccscan.physics.avalanche import drift_time

FEWEST_INTERVALS, MOST_INTERVALS = 64, 256  # of τ
TABLE_CELLS = 2**23
TRACE_CELLS = 2**20
LEAST_FIELD = 0.01  # of the applied one: the ions may slow the front, but never stop it


class Growth(NamedTuple):
    """Tables over (bin of the start, class of the gain factor)."""

    pace: Floats  # ns that the avalanche would take for the whole gap
    shape: Floats  # also along τ, from 0 to 1


def growth_of(point: Points, response: Response, iterations: int = CAREFUL_ITERATIONS) -> Growth:
    """Of one point, whose ``hv`` lies across its gas and is above 0."""
    n_steps, n_factors = response.n_steps, response.logs.shape[1]
    starts = start_steps(n_steps, len(response.logs) - 1)
    n_intervals = min(max(n_steps, FEWEST_INTERVALS), MOST_INTERVALS)
    chances = None if response.survival is None else response.survival[:, None]
    seeds = seeds_of(starts[:-1], chances, 1)

    # An electron that is freed at the anode does not grow.
    pace = np.full((len(starts), n_factors), _paces(point, point.applied_field(1.0), 1.0))
    shape = np.zeros((len(starts), n_factors, n_intervals + 1))
    for rows in batches(np.arange(len(seeds)), TRACE_CELLS // (n_steps * n_factors)):
        times, induced = _trace(point, n_steps, starts[rows], seeds[rows], iterations)
        pace[rows] = times[..., -1] / (1 - starts[rows, None] / n_steps)
        first_step = seeds[rows, :, 0] * point.weighting_field(starts[rows, None] / n_steps)
        shape[rows] = _shapes(times, induced, first_step * point.gap / n_steps, n_intervals)

    n_bins, weights = response.n_bins, np.ones((1, 1))
    if chances is not None:
        n_bins, weights = n_bins // 2, CLASS_WEIGHTS
    while n_bins * len(weights) * n_intervals > TABLE_CELLS:
        n_bins //= 2
    shape = interpolated(shape, n_steps, bin_centres, n_bins).astype(np.float32)
    log_pace = interpolated(np.log(pace), n_steps, bin_centres, n_bins)
    return Growth(np.exp(log_pace @ weights.T), weights.astype(np.float32) @ shape)


def _paces(point: Points, field: Floats, position: Floats | float) -> Floats:
    """The ns that the whole gap would take, for a front that is in ``field`` at ``position``."""
    field = np.maximum(field, LEAST_FIELD * point.applied_field(position))
    reduced = np.minimum(field / point.density, point.gas.field[-1])
    return drift_time(point.gap, point.gas.velocity(reduced))


def _trace(
    point: Points, n_steps: int, starts: Integers, seeds: Floats, iterations: int
) -> tuple[Floats, Floats]:
    """Time and induced charge after each step, as (start, seed, step). Both stop at the anode."""
    fields, induced = np.zeros((2, *seeds.shape[:2], n_steps - starts[0]))
    for step, front in enumerate(advance(point, n_steps, starts, seeds, iterations=iterations)):
        fields[: len(front.field), :, step] = front.field[..., 0]
        induced[: len(front.field), :, step] = front.induced[..., 0]
    position = (starts[:, None, None] + np.arange(fields.shape[-1]) + 0.5) / n_steps
    paces = _paces(point, fields * field_unit(point), np.minimum(position, 1)) * (position < 1)
    return paces.cumsum(axis=-1) / n_steps, np.maximum.accumulate(induced, axis=-1)


def _shapes(times: Floats, induced: Floats, first_step: Floats, n_intervals: int) -> Floats:
    """``first_step`` is what the first step would induce without growth, and gives τ = 0."""
    fractions = times / times[..., -1:]
    currents = np.concatenate([first_step[..., None] / fractions[..., :1], induced / fractions], -1)
    shapes = np.log(currents / induced[..., -1:])
    # Laid end to end, all avalanches are interpolated in one call.
    offsets = 2 * np.arange(first_step.size).reshape(*first_step.shape, 1)
    known = np.insert(fractions, 0, 0, axis=-1) + offsets
    return np.interp(np.linspace(0, 1, n_intervals + 1) + offsets, known.ravel(), shapes.ravel())
