"""Computing points that lie on no grid, such as an optimiser's candidates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from distributed import Client

from rccscan.errors import collected_warnings
from rccscan.execution import running, tasks
from rccscan.execution.progress import Progress
from rccscan.grid.grid import Grid, Region
from rccscan.grid.parameters import PARAMETERS
from rccscan.physics.arrays import Arrays


class _Scattered(Grid):
    """Every parameter has a value for each point, and runs along the one dimension."""

    @property
    def shared(self) -> tuple[str, ...]:
        return ()

    def dim_of(self, name: str) -> str | None:
        return self.dims[0] if name in self.values else None

    def __getitem__(self, region: Region) -> Self:
        return replace(self, values={name: values[region] for name, values in self.values.items()})


def compute_each(
    grids: Sequence[Grid], client: Client | None = None, progress: Progress = None
) -> Arrays:
    """The observables and the ``status`` of each one-point grid, in batches and without warnings.

    The grids must have the same settings, and declare their voltage in the same way.
    """
    first = grids[0]
    if any((g.size, g.settings, g.voltage) != (1, first.settings, first.voltage) for g in grids):
        raise ValueError("Give single points that have the same settings and kind of voltage.")
    given = {name for grid in grids for name in grid.values}
    values = {
        name: np.concatenate([grid.all_values[name] for grid in grids])
        for name in first.all_values
        if name in given or not PARAMETERS[name].optional
    }
    points = _Scattered(values, ("gap",), first.settings)
    with collected_warnings():
        return running.into_memory(
            points, tasks.observables, points.variables, (), client, progress
        )
