"""What a worker does with one chunk of a grid. Each task returns arrays shaped like its chunk."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from rccscan.engine.events import sample
from rccscan.engine.operating import Operating, operate
from rccscan.engine.profile import POSITIONS, profiles
from rccscan.engine.response import responses
from rccscan.engine.simulation import simulate
from rccscan.engine.status import Status
from rccscan.engine.timing import SAMPLES, timers
from rccscan.grid.grid import Grid
from rccscan.grid.variables import CHARGES, PROFILE, SIGNAL, VOLTAGES
from rccscan.physics.arrays import Arrays, Floats, Integers

__all__ = ["Arrays", "avalanche", "blank", "events", "observables", "response", "signal"]


def blank(names: Iterable[str], shape: tuple[int, ...], status: Status, *rest: int) -> Arrays:
    """Arrays of NaN, with one status for all their points. A voltage has no ``rest``."""
    arrays: Arrays = {
        name: np.full(shape if name in VOLTAGES else (*shape, *rest), np.nan) for name in names
    }
    return arrays | {"status": np.full(shape, status, dtype=np.int8)}


def observables(grid: Grid) -> Arrays:
    found = blank(grid.variables, (grid.n_physical, *grid.shared_shape), Status.PENDING)
    for rows, points in grid.points():
        for name, values in simulate(points, grid.settings).items():
            if name in found:
                found[name][rows] = values
    return _arranged(grid, found)


def events(grid: Grid) -> Arrays:
    n_events = grid.settings.n_events
    found = _blank_details(grid, grid.event_variables, n_events)
    if grid.settings.timing:
        found["time"] = found["time"].repeat(grid.shared_shape[0], axis=1)
    for rows, at in _operating(grid, found):
        for batch in sample(at.points, at.responses, grid.settings):
            done = 0
            for block in batch.blocks:
                span = slice(done, done := done + len(block.path_length))
                where = rows[batch.indices], 0, 0, span
                for name, charge in zip(CHARGES, batch.tables.charges(block), strict=True):
                    found[name][where] = charge * batch.tables.unit[:, None]
                found["n_clusters"][where] = np.diff(block.clusters.indptr)
                found["path_length"][where] = block.path_length
        if grid.settings.timing:
            for i, timer in timers(at.points, at.responses, grid.settings):
                found["time"][rows[i], :, 0] = np.hstack([times for _, times in timer.times()])
    return _arranged(grid, found)


def signal(grid: Grid, n_events: int) -> Arrays:
    """``time`` is the same for every event."""
    found = _blank_details(grid, [*SIGNAL, "time"], n_events, SAMPLES)
    for rows, at in _operating(grid, found):
        for i, timer in timers(at.points, at.responses, grid.settings):
            for name, values in zip(["time", *SIGNAL], timer.signals(n_events), strict=True):
                found[name][rows[i]] = values
    return _arranged(grid, found)


def response(grid: Grid, starts: Floats) -> Arrays:
    found = _blank_details(grid, CHARGES, len(starts))
    for rows, at in _operating(_smooth_unless_solved(grid), found):
        smooth = at.responses
        if at.points.fluctuations.any():
            points = replace(at.points, fluctuations=np.zeros(len(rows), bool))
            smooth = responses(points, grid.settings.n_steps)
        for row, one in zip(rows, smooth, strict=True):
            for name, values in zip(CHARGES, one.charges(starts).T, strict=True):
                found[name][row] = values
    return _arranged(grid, found)


def avalanche(grid: Grid, starts: Floats) -> Arrays:
    found = _blank_details(grid, PROFILE, len(starts), len(POSITIONS))
    if grid.solved_voltages:
        each = [(rows, at.points) for rows, at in _operating(grid, found)]
    else:  # the response is not needed, and may overflow where a later start does not
        each = []
        for rows, points in grid.points():
            found["status"][rows, 0, 0] = status = points.screen()
            each.append((rows[status == Status.OK], points[status == Status.OK]))
    for rows, points in each:
        for number, start in enumerate(starts):
            for name, values in profiles(points, start, grid.settings.n_steps).items():
                found[name][rows, 0, 0, number] = values
    overflows = ~np.isfinite(found["ion_density"]).all(axis=(3, 4)) & (found["status"] == Status.OK)
    for name in found:
        found[name][overflows] = Status.OVERFLOW if name == "status" else np.nan
    return _arranged(grid, found)


def _blank_details(grid: Grid, names: Iterable[str], *rest: int) -> Arrays:
    return blank([*names, *grid.solved_voltages], (grid.n_physical, 1, 1), Status.PENDING, *rest)


def _operating(grid: Grid, found: Arrays) -> Iterator[tuple[Integers, Operating]]:
    """For each gas, the points that can be computed. Status and voltages go into ``found``."""
    for rows, points in grid.points():
        at = operate(points, grid.settings)
        found["status"][rows, 0, 0] = at.status
        for name in grid.solved_voltages:
            found[name][rows[at.rows], 0, 0] = at.voltages[name]
        yield rows[at.rows], at


def _smooth_unless_solved(grid: Grid) -> Grid:
    """Fluctuations are costly, and change a smooth avalanche only through a solved voltage."""
    if grid.solved_voltages:
        return grid
    return replace(grid, values=grid.values | {"fluctuations": grid.values["fluctuations"] & False})


def _arranged(grid: Grid, found: Arrays) -> Arrays:
    return {name: grid.arrange(values) for name, values in found.items()}
