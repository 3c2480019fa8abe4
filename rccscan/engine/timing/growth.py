"""How the induced charge of avalanches builds up in time.

An avalanche of final charge Q that drifts for a time D has induced Q τ exp(shape(τ)) at τ = t/D.
The shape is smooth, and nearly straight while the avalanche grows freely.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rccscan.engine.gain import CLASS_WEIGHTS
from rccscan.engine.points import Points
from rccscan.engine.response import (
    Response,
    alike,
    bin_centres,
    interpolated,
    iterations_for,
    seeds_of,
    start_steps,
)
from rccscan.engine.stepping import advance, field_unit
from rccscan.physics.arrays import Floats, Integers, batches, groups
from rccscan.physics.avalanche import drift_time
from rccscan.physics.density import reduced_field

FEWEST_INTERVALS, MOST_INTERVALS = 48, 256  # of τ
FEWEST_STARTS = 17  # with fluctuations, every other start of a response is otherwise enough
TABLE_CELLS = 2**23
TRACE_CELLS = 2**19
LEAST_FIELD = 0.01  # of the applied one: the ions may slow the front, but never stop it


class Growth(NamedTuple):
    """Tables over (bin of the start, class of the gain factor)."""

    pace: Floats  # ns that the avalanche would take for the whole gap
    shape: Floats  # also along τ, from 0 to 1


def growths(
    points: Points, found: Sequence[Response], n_steps: int | None
) -> Iterator[tuple[int, Growth]]:
    """Each point's row and growth, in any order. Their avalanches advance together."""
    iterations = iterations_for(n_steps)
    for row in np.flatnonzero(points.hv == 0).tolist():
        yield row, Growth(np.ones((1, 1)), np.zeros((1, 1, 2)))  # nothing drifts
    for group in alike(found):
        first = found[group[0]]
        most = TRACE_CELLS // (first.n_steps * first.logs[..., 0].size)
        if (moving := group[points.hv[group] > 0]).size:
            for rows in batches(moving, most):
                paces, shapes = _at_starts(points[rows], [found[i] for i in rows], iterations)
                for row, pace, shape in zip(rows, paces, shapes, strict=True):
                    yield row, _in_bins(found[row], pace, shape)


def _at_starts(points: Points, found: Sequence[Response], iterations: int) -> tuple[Floats, Floats]:
    """Pace and shape as (point, start, gain factor), for the avalanches of the responses."""
    n_steps, n_starts, n_factors, _ = found[0].layout
    if n_factors > 1:
        n_starts = max((n_starts + 1) // 2, min(n_starts, FEWEST_STARTS))
    starts = start_steps(n_steps, n_starts - 1)
    n_intervals = min(max(2 * n_steps // 3, FEWEST_INTERVALS), MOST_INTERVALS)
    chances = None if found[0].survival is None else np.array([one.survival for one in found]).T
    seeds = seeds_of(starts[:-1], chances, len(points))

    # An electron that is freed at the anode does not grow.
    pace = np.ones((n_starts, n_factors, 1)) * _paces(points, points.applied_field(1.0), 1.0)
    shape = np.zeros((*pace.shape, n_intervals + 1))
    for rows in batches(np.arange(len(seeds)), TRACE_CELLS // (n_steps * seeds[0].size)):
        times, induced = _trace(points, n_steps, starts[rows], seeds[rows], iterations)
        begins = starts[rows, None, None] / n_steps
        pace[rows] = times[..., -1] / (1 - begins)
        first_step = seeds[rows] * points.weighting_field(begins) * points.gap / n_steps
        shape[rows] = _shapes(times, induced, first_step, n_intervals)
    return np.moveaxis(pace, 2, 0), np.moveaxis(shape, 2, 0)


def _in_bins(response: Response, pace: Floats, shape: Floats) -> Growth:
    n_steps, n_intervals = response.n_steps, shape.shape[-1] - 1
    n_bins, weights = response.n_bins, np.ones((1, 1))
    if response.survival is not None:
        n_bins, weights = n_bins // 2, CLASS_WEIGHTS
    while n_bins * len(weights) * n_intervals > TABLE_CELLS:
        n_bins //= 2
    shape = interpolated(shape, n_steps, bin_centres, n_bins)
    log_pace = interpolated(np.log(pace), n_steps, bin_centres, n_bins)
    return Growth(np.exp(log_pace @ weights.T), weights @ shape)


def _paces(points: Points, field: Floats, position: Floats | float) -> Floats:
    """The ns that the whole gap would take, for a front that is in ``field`` at ``position``."""
    field = np.maximum(field, LEAST_FIELD * points.applied_field(position))
    reduced = np.minimum(reduced_field(field, points.density), points.gases.field[-1])
    velocity = np.empty_like(reduced)
    for same in groups(points.gas):
        velocity[..., same] = points.gases[points.gas[same[0]]].velocity(reduced[..., same])
    return drift_time(points.gap, velocity)


def _trace(
    points: Points, n_steps: int, starts: Integers, seeds: Floats, iterations: int
) -> tuple[Floats, Floats]:
    """Time and induced charge as (start, seed, point, step), which both stop at the anode."""
    paces, induced = np.zeros((2, n_steps - starts[0], *seeds.shape))
    for step, front in enumerate(advance(points, n_steps, starts, seeds, iterations=iterations)):
        paces[step, : len(front.field)] = front.field
        induced[step, : len(front.field)] = front.induced
    position = (starts + np.arange(len(paces))[:, None] + 0.5) / n_steps
    in_gap = position < 1
    fields = paces[in_gap] * field_unit(points)
    paces[in_gap] = _paces(points, fields, position[in_gap][:, None, None]) / n_steps
    for step in range(1, len(paces)):
        paces[step] += paces[step - 1]
        np.maximum(induced[step], induced[step - 1], out=induced[step])
    return np.moveaxis(paces, 0, -1), np.moveaxis(induced, 0, -1)


def _shapes(times: Floats, induced: Floats, first_step: Floats, n_intervals: int) -> Floats:
    """``first_step`` is what the first step would induce without growth, and gives τ = 0."""
    fractions = times / times[..., -1:]
    currents = np.concatenate([first_step[..., None] / fractions[..., :1], induced / fractions], -1)
    shapes = np.log(currents / induced[..., -1:])
    # Laid end to end, all avalanches are interpolated in one call.
    offsets = 2 * np.arange(first_step.size).reshape(*first_step.shape, 1)
    known = np.insert(fractions, 0, 0, axis=-1) + offsets
    return np.interp(np.linspace(0, 1, n_intervals + 1) + offsets, known.ravel(), shapes.ravel())
