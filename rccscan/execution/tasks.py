"""What a worker does with one chunk of a grid. Each task returns arrays shaped like its chunk."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rccscan.engine.events import simulate
from rccscan.engine.observables import observe
from rccscan.engine.profile import POSITIONS, profiles
from rccscan.engine.response import responses
from rccscan.engine.status import Status
from rccscan.grid.grid import THRESHOLDS, Grid
from rccscan.grid.variables import CHARGES, EVENTS, OBSERVABLES, PROFILE
from rccscan.physics.arrays import Floats

Arrays = dict[str, NDArray[Any]]


def blank(names: Iterable[str], shape: tuple[int, ...], status: Status, *rest: int) -> Arrays:
    """Arrays of NaN, with one status for all their points."""
    arrays: Arrays = {name: np.full((*shape, *rest), np.nan) for name in names}
    return arrays | {"status": np.full(shape, status, dtype=np.int8)}


def observables(grid: Grid) -> Arrays:
    thresholds, tails = (grid.values[name] for name in THRESHOLDS)
    found = blank(OBSERVABLES, (grid.n_physical, len(thresholds), len(tails)), Status.PENDING)
    for rows, points in grid.points():
        status, batches = simulate(points, grid.settings)
        found["status"][rows] = status[:, None, None]
        for batch in batches:
            for name, values in observe(batch, thresholds, tails).items():
                found[name][rows[batch.indices]] = values
    return _arranged(grid, found)


def events(grid: Grid) -> Arrays:
    found = blank(EVENTS, (grid.n_physical, 1, 1), Status.PENDING, grid.settings.n_events)
    for rows, points in grid.points():
        found["status"][rows, 0, 0], batches = simulate(points, grid.settings)
        for batch in batches:
            done = 0
            for block, total, induced in batch.charges:
                where = rows[batch.indices], 0, 0, slice(done, done := done + total.shape[1])
                found["total_charge"][where] = total * batch.unit[:, None]
                found["induced_charge"][where] = induced * batch.unit[:, None]
                found["n_clusters"][where] = np.diff(block.clusters.indptr)
                found["path_length"][where] = block.path_length
    return _arranged(grid, found)


def response(grid: Grid, starts: Floats) -> Arrays:
    found = blank(CHARGES, (grid.n_physical, 1, 1), Status.PENDING, len(starts))
    for rows, points in grid.points():
        points.fluctuations[:] = False
        found["status"][rows, 0, 0] = status = points.screen()
        valid = status == Status.OK
        for row, one in zip(
            rows[valid], responses(points[valid], grid.settings.n_steps), strict=True
        ):
            if one.overflows:
                found["status"][row] = Status.OVERFLOW
            else:
                found["total_charge"][row], found["induced_charge"][row] = one.charges(starts).T
    return _arranged(grid, found)


def avalanche(grid: Grid, starts: Floats) -> Arrays:
    found = blank(PROFILE, (grid.n_physical, 1, 1), Status.PENDING, len(starts), len(POSITIONS))
    for rows, points in grid.points():
        found["status"][rows, 0, 0] = status = points.screen()
        valid = status == Status.OK
        for number, start in enumerate(starts):
            for name, values in profiles(points[valid], start, grid.settings.n_steps).items():
                found[name][rows[valid], 0, 0, number] = values
    overflows = ~np.isfinite(found["ion_density"]).all(axis=(3, 4)) & (found["status"] == Status.OK)
    for name in found:
        found[name][overflows] = Status.OVERFLOW if name == "status" else np.nan
    return _arranged(grid, found)


def _arranged(grid: Grid, found: Arrays) -> Arrays:
    return {name: grid.arrange(values) for name, values in found.items()}
