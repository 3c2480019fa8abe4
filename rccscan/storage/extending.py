"""Carrying the points of a store over into the store of a larger scan."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from rccscan.engine.status import Status
from rccscan.grid.describe import spell, with_unit
from rccscan.grid.grid import Grid
from rccscan.grid.variables import OBSERVABLES
from rccscan.physics.arrays import Integers
from rccscan.storage import folder
from rccscan.storage.additions import as_on_disk, copy_files, with_additions
from rccscan.storage.folder import Chunks, Folder
from rccscan.storage.migrations import (
    AT_DEFAULT,
    below_gas_table,
    computed_by,
    releases,
    up_to_date,
    with_optional_variables,
    with_total_current,
)
from rccscan.version import __version__


def with_optional_parameters(grid: Grid, stored: Iterable[str]) -> Grid:
    """The same points, with the optional parameters that the ``stored`` variables need."""
    needed = {OBSERVABLES[name].needs for name in stored}
    given = {name: grid.all_values[name] for name in needed & grid.all_values.keys()}
    return replace(grid, values=grid.values | given)


def places_in(grid: Grid, smaller: Grid) -> dict[str, Integers]:
    """Where the points of ``smaller`` lie along each parameter of ``grid``.

    Raises ValueError, saying why, unless ``grid`` holds every one of them.
    """
    if grid.voltage != smaller.voltage:
        raise ValueError(f"It was declared with {smaller.voltage}, not {grid.voltage}.")
    grid = with_optional_parameters(grid, smaller.variables)
    held = dict(smaller.values)
    for name in smaller.all_values.keys() - held.keys():
        if len(defaults := np.unique(smaller.all_values[name])) == 1:
            held[name] = defaults
    places = {}
    for name in (name for name in grid.values if name in held):
        place_of = {_label(value): i for i, value in enumerate(grid.values[name].tolist())}
        labels = [_label(value) for value in held[name].tolist()]
        if dropped := [label for label in labels if label not in place_of]:
            more = f" and {len(dropped) - 1:,} more values" if len(dropped) > 1 else ""
            raise ValueError(
                f"That would drop its points at {name} = {with_unit(name, spell(dropped[0]))}"
                f"{more}: keep them in the scan, or choose another path."
            )
        places[name] = np.array([place_of[label] for label in labels])
    shared = {name: values[places.get(name, slice(None))] for name, values in grid.values.items()}
    unplaced = [name for name in grid.dims if name not in places]
    unplaced += [name for name in smaller.dims if name not in grid.values]
    if differences := (
        unplaced or replace(grid, values=shared, dims=smaller.dims).differences(smaller)
    ):
        raise ValueError(
            f"Its points were computed with another {' and '.join(differences)}: "
            "keep that as it was, or choose another path."
        )
    return places


def _label(value: Any) -> Any:
    """A gas goes by its name."""
    return getattr(value, "name", value)


def copy_into(
    draft: Path, grid: Grid, chunks: Chunks, attrs: Mapping[str, Any], old: Folder, smaller: Grid
) -> None:
    """Make a store of ``grid`` at ``draft``, in which the finished points of ``old`` are done."""
    grid = with_optional_parameters(grid, old.names)
    # For each dimension, the place in the old store of each new value, or -1.
    origins = {name: np.full(size, -1) for name, size in grid.sizes.items()}
    for name, places in places_in(grid, smaller).items():
        if name in origins:
            origins[name][places] = np.arange(len(places))

    # A variable that the old points lack stays absent, rather than filled for some points only.
    names = [name for name in grid.variables if name in old.names or name in AT_DEFAULT]
    stored = as_on_disk(old)
    template = with_additions(folder.blank(grid, names), old, stored, origins)
    if releases(template) != [__version__]:
        template.attrs |= computed_by(__version__)
    folder.create(draft, template.assign_attrs(attrs), chunks)

    source = _finished_points(old).squeeze([n for n in smaller.dims if n not in grid.dims])
    arrays = folder.open_for_writing(draft, names)
    for _, region in Folder(draft).regions():
        wanted = {name: origins[name][cut] for name, cut in zip(grid.dims, region, strict=True)}
        there = {name: np.flatnonzero(origin >= 0) for name, origin in wanted.items()}
        if all(len(places) for places in there.values()):
            piece = source.isel({n: wanted[n][there[n]] for n in there if n in source.dims})
            part = tuple(c.start + at for c, at in zip(region, there.values(), strict=True))
            sizes = {name: len(places) for name, places in there.items()}
            for name, values in _values(piece, names).items():
                arrays[name].oindex[part] = values.set_dims(sizes).values
    copy_files(old, draft, [*map(str, template.variables)])


def _finished_points(old: Folder) -> xr.Dataset:
    """The old store, in which every point that must be computed again is pending."""
    status = old.survey()[0]
    ds = old.ds.assign(status=old.ds.status.variable.copy(data=status))
    if (wrong := below_gas_table(ds)) is not None:
        status[wrong.transpose(*ds.status.dims).values] = Status.PENDING
    return up_to_date(ds)


def _values(piece: xr.Dataset, names: list[str]) -> dict[str, xr.Variable]:
    """Each variable of a piece of the old store, and its status last."""
    status = piece.status.variable
    piece = with_optional_variables(with_total_current(piece), names)
    is_ok = status == Status.OK.value
    return {name: piece[name].variable.where(is_ok) for name in names} | {"status": status}
