"""A scan's checked values, and the operating points that they span."""

import difflib
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rccscan.engine.points import POINT_ARRAYS, Points, batched_points
from rccscan.engine.settings import Settings
from rccscan.grid import limits
from rccscan.grid.kinds import rounded
from rccscan.grid.parameters import PARAMETERS, SETTINGS, VOLTAGE_PARAMETERS, check_setting
from rccscan.grid.variables import EVENTS, OBSERVABLES, VOLTAGES, Variable
from rccscan.physics import chamber
from rccscan.physics.arrays import Arrays, Floats, Integers
from rccscan.physics.gas import Gas, agree

Region = tuple[slice, ...]

THRESHOLDS = ("threshold", "tail_threshold")


@dataclass(frozen=True, eq=False)
class Grid:
    """``values`` has a flat array for each parameter, of one entry unless it is among ``dims``."""

    values: dict[str, NDArray[Any]]
    dims: tuple[str, ...]
    settings: Settings

    @classmethod
    def declare(cls, keywords: Mapping[str, Any], trusted: Collection[str] = ()) -> Self:
        """The ``trusted`` parameters come from a scan or a result, and cannot be slips of units."""
        _check_names(keywords)
        given = {
            name: (about.trusting() if name in trusted else about).check(value)
            for name, value in keywords.items()
            if (about := PARAMETERS.get(name)) and (value is not None or about.default is not None)
        }
        if len(given.keys() & VOLTAGE_PARAMETERS) != 1:
            raise ValueError(
                "Give exactly one of hv (in V), field (in kV/cm) and target_efficiency."
            )
        if "gap" not in given:
            raise ValueError("Give the gap, in mm, as in gap=1.0.")
        values = {
            name: np.atleast_1d(given[name] if name in given else about.check(about.default))
            for name, about in PARAMETERS.items()
            if name in given or (about.default is not None and not about.optional)
        }
        settings = {
            name: check_setting(name, keywords.get(name, about.default))
            for name, about in SETTINGS.items()
        }
        grid = cls(values, tuple(name for name in given if given[name].ndim), Settings(**settings))
        limits.check_grid(grid.sizes, grid.size)
        if grid.settings.timing:
            grid.check_drift_velocities()
        return grid

    def check_drift_velocities(self) -> None:
        for gas in self.gases:
            gas.velocity(0)

    @cached_property
    def all_values(self) -> dict[str, NDArray[Any]]:
        """``values``, with the defaults of the optional parameters and of those that follow."""
        absent = {}
        for name, about in PARAMETERS.items():
            if name not in self.values and about.follows:
                leading = self.values[about.follows.leader].tolist()
                absent[name] = np.array([about.follows.default_for(one) for one in leading])
            elif name not in self.values and about.optional:
                absent[name] = about.check([about.default])
        return self.values | absent

    def dim_of(self, name: str) -> str | None:
        """The dimension along which one of ``all_values`` runs, if any."""
        follows = PARAMETERS[name].follows
        dim = follows.leader if follows and name not in self.values else name
        return dim if dim in self.dims else None

    @property
    def sizes(self) -> dict[str, int]:
        return {name: len(self.values[name]) for name in self.dims}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def gases(self) -> list[Gas]:
        return self.values["gas"].tolist()

    @property
    def voltage(self) -> str:
        """Which of hv, field and target_efficiency was declared."""
        return next(name for name in VOLTAGE_PARAMETERS if name in self.values)

    @property
    def variables(self) -> dict[str, Variable]:
        """The observables of this scan's result."""
        return self._present(OBSERVABLES)

    @property
    def event_variables(self) -> dict[str, Variable]:
        return self._present(EVENTS)

    @property
    def solved_voltages(self) -> dict[str, Variable]:
        """Those that follow from a target efficiency or a rate."""
        return self._present(VOLTAGES)

    def _present(self, described: dict[str, Variable]) -> dict[str, Variable]:
        given = {"", *self.values} | ({"timing"} if self.settings.timing else set())
        return {name: about for name, about in described.items() if about.needs in given}

    @property
    def keywords(self) -> dict[str, Any]:
        """What declares this grid again."""
        listed = {name: self.values[name].tolist() for name in self.dims}
        fixed = {name: array.item() for name, array in self.values.items() if name not in listed}
        return listed | fixed | self.setting_values

    @property
    def setting_values(self) -> dict[str, Any]:
        return vars(self.settings) | {"n_steps": self.settings.n_steps or "auto"}

    def differences(self, other: "Grid") -> list[str]:
        """The parameters and settings in which two grids differ."""
        mine, theirs = self.keywords, other.keywords
        for keywords, grid in ((mine, self), (theirs, other)):
            for name in grid.all_values.keys() - keywords.keys():
                if len(defaults := set(grid.all_values[name].tolist())) == 1:
                    keywords[name] = defaults.pop()
        if len(self.gases) == len(other.gases) and all(map(agree, self.gases, other.gases)):
            del mine["gas"], theirs["gas"]
        names = [name for name in mine | theirs if mine.get(name) != theirs.get(name)]
        return names or (["the order of the dimensions"] if self.dims != other.dims else [])

    def __getitem__(self, region: Region) -> Self:
        cut = {name: self.values[name][part] for name, part in zip(self.dims, region, strict=True)}
        return replace(self, values=self.values | cut)

    @property
    def shared(self) -> tuple[str, ...]:
        """The parameters along which points share their voltage, and so their avalanches."""
        return THRESHOLDS[1:] if self.voltage == "target_efficiency" else THRESHOLDS

    @property
    def shared_shape(self) -> tuple[int, ...]:
        """How many thresholds and tail thresholds each operating point serves."""
        return tuple(len(self.values[name]) if name in self.shared else 1 for name in THRESHOLDS)

    @property
    def physics_dims(self) -> list[str]:
        """The dimensions that need avalanches of their own."""
        return [name for name in self.dims if name not in self.shared]

    @property
    def n_physical(self) -> int:
        return math.prod(len(self.values[name]) for name in self.physics_dims)

    def points(self, chosen: Integers | None = None) -> Iterator[tuple[Integers, Points]]:
        """Batches of operating points, with their places among ``chosen``.

        ``chosen`` holds flat indices along ``physics_dims``, and is by default all of them.
        """
        return batched_points(self.gases, self.columns(chosen))

    def columns(self, chosen: Integers | None = None) -> Arrays:
        """The arrays of `Points`, with ``gas`` as an index among ``gases``."""
        flat = np.arange(self.n_physical) if chosen is None else chosen
        sizes = {name: len(self.values[name]) for name in self.physics_dims}
        indices = np.unravel_index(flat, tuple(sizes.values())) if sizes else ()
        along: dict[str | None, Integers] = dict(zip(sizes, indices, strict=True))
        zeros = np.zeros(len(flat), dtype=int)
        columns: Arrays = dict.fromkeys(VOLTAGE_PARAMETERS, np.full(len(flat), np.nan)) | {
            name: values[along.get(self.dim_of(name), zeros)]
            for name, values in (self.all_values | {"gas": np.arange(len(self.gases))}).items()
        }
        if self.voltage == "field":
            columns["hv"] = hv_of(columns["field"], columns["gap"], columns["n_gaps"])
        for name, size in zip(THRESHOLDS, self.shared_shape, strict=True):
            values = self.values[name] if name in self.shared else columns[name][:, None]
            columns[name] = np.broadcast_to(values, (len(flat), size))
        return {name: columns[name] for name in POINT_ARRAYS}

    def arrange(self, flat: NDArray[Any]) -> NDArray[Any]:
        """Broadcast and turn (point, threshold, tail threshold, ...) into (*dims, ...)."""
        names = [*self.physics_dims, *self.shared]
        sizes = [len(self.values[name]) for name in names]
        rest = flat.shape[3:]
        full = np.broadcast_to(flat, (len(flat), *self.shared_shape, *rest))
        ordered = np.moveaxis(
            full.reshape((*sizes, *rest)),
            [names.index(n) for n in self.dims],
            range(len(self.dims)),
        )
        return ordered.reshape(self.shape + rest)


def hv_of(field: Floats, gap: Floats, n_gaps: Integers | int = 1) -> Floats:
    return rounded(np.asarray(chamber.voltage(field, gap, n_gaps)))


def field_of(hv: Floats, gap: Floats, n_gaps: Integers | int = 1) -> Floats:
    return rounded(np.asarray(chamber.mean_field(hv, gap, n_gaps)))


def _check_names(keywords: Mapping[str, Any]) -> None:
    known = [*PARAMETERS, *SETTINGS]
    for name in keywords:
        if name not in known:
            close = difflib.get_close_matches(name.lower(), known, n=1)
            hint = f"Did you mean {close[0]!r}? " if close else ""
            raise TypeError(f"Scan has no parameter {name!r}. {hint}It has: {', '.join(known)}.")
