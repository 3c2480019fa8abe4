"""Dividing a grid into chunks, each the work of one task. Chunks never change a number."""

import math
from itertools import product

import numpy as np

from rccscan.engine.methods import Sampled, method_of
from rccscan.engine.operating import roughly_operating
from rccscan.engine.points import Points
from rccscan.engine.response import n_avalanches, steps_and_intervals
from rccscan.engine.settings import Settings
from rccscan.grid.grid import THRESHOLDS, Grid, Region
from rccscan.grid.parameters import VOLTAGE_PARAMETERS
from rccscan.physics.arrays import Floats

# A chunk spans these first: along them points share their avalanches, or their events.
LOAD = ("rate", "background", "background_ionisation", "resistivity")
SHARING = (*THRESHOLDS, *VOLTAGE_PARAMETERS, "signal_share", *LOAD, "gas_scale")
SHARING_LESS = ("radius", "polarity", "permittivity")
MOST_CHUNK_POINTS = 2**16
# Long enough to outweigh dask's and zarr's overhead, and short enough to cancel or to lose.
SHORTEST_TASK, LONGEST_TASK = 0.2, 0.8  # s
SAMPLED_POINTS = 64
# Rough costs on one core, in seconds.
PER_STEP = 4e-8  # of one avalanche
PER_DISK = 1e-10
PER_TIMED_POINT = 5e-3
TIMING_FACTOR = 12  # over the same events without times
TRIALS = 4  # of a search for a voltage


def task_shape(grid: Grid, n_tasks: int) -> tuple[int, ...]:
    """Chunks for about ``n_tasks`` tasks, unless they would be too short or too long."""
    if grid.n_physical == 1:
        return chunk_shape(grid, 1)
    for_events, for_avalanches = _costs(grid)
    cost = for_events + for_avalanches
    is_shared = for_events > for_avalanches and not grid.settings.timing
    fewest = method_of(grid.settings).fewest_points if is_shared else 1
    share = np.clip(math.ceil(grid.n_physical / n_tasks), SHORTEST_TASK / cost, LONGEST_TASK / cost)
    return chunk_shape(grid, max(int(share), fewest))


def chunk_shape(grid: Grid, n_physical: int) -> tuple[int, ...]:
    """A shape that needs at most ``n_physical`` avalanche calculations."""
    room, chunk = MOST_CHUNK_POINTS, {}
    sharing = [name for name in (*SHARING, *SHARING_LESS) if name in grid.dims]
    for name in dict.fromkeys([*sharing, *grid.dims]):
        size = grid.sizes[name]
        most = room if name in grid.shared else min(room, n_physical)
        chunk[name] = math.ceil(size / math.ceil(size / most))
        room //= chunk[name]
        n_physical //= 1 if name in grid.shared else chunk[name]
    return tuple(chunk[name] for name in grid.dims)


def regions(grid: Grid, shape: tuple[int, ...]) -> list[Region]:
    cuts = (
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(grid.shape, shape, strict=True)
    )
    return list(product(*cuts))


def _costs(grid: Grid) -> tuple[float, float]:
    """Seconds for the events and for the avalanches of one of the grid's harder points."""
    sample = np.random.default_rng(0).integers(grid.n_physical, size=SAMPLED_POINTS)
    events, avalanches = [0.0], [PER_STEP * 1000]
    for _, points in grid.points(sample):
        points = roughly_operating(points)
        steps, intervals = steps_and_intervals(points, grid.settings.n_steps)
        count = np.maximum(n_avalanches(points, steps, intervals, grid.settings.n_steps) / 2, 2)
        is_target = ~np.isnan(points.target_efficiency)
        trials = np.where(is_target | (points.rate > 0), TRIALS, 1)
        avalanches += list(trials * count * steps * (PER_STEP + PER_DISK * steps))
        events += list(_event_costs(points, grid.settings) * np.where(is_target, TRIALS / 2, 1))
    return float(np.quantile(events, 0.9)), float(np.quantile(avalanches, 0.9))


def _event_costs(points: Points, settings: Settings) -> Floats:
    costs = method_of(settings).seconds(points)
    if settings.timing:
        timed = Sampled(settings).seconds(points) * points.threshold.shape[1]
        costs += PER_TIMED_POINT + TIMING_FACTOR * timed
    return costs
