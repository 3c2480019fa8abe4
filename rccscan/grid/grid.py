"""A scan's checked values, and the operating points that they span."""

import difflib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rccscan.engine.events import Settings
from rccscan.engine.points import POINT_ARRAYS, Points
from rccscan.grid import limits
from rccscan.grid.parameters import PARAMETERS, SETTINGS, check_setting, rounded
from rccscan.physics.arrays import Floats, Integers
from rccscan.physics.gas import Gas, agree
from rccscan.physics.units import VOLTS_PER_MM

Region = tuple[slice, ...]

THRESHOLDS = ("threshold", "tail_threshold")


@dataclass(frozen=True, eq=False)
class Grid:
    """``values`` has a flat array for each parameter, of one entry unless it is among ``dims``."""

    values: dict[str, NDArray[Any]]
    dims: tuple[str, ...]
    settings: Settings

    @classmethod
    def declare(cls, keywords: Mapping[str, Any]) -> Self:
        _check_names(keywords)
        given = {
            name: PARAMETERS[name].check(value)
            for name, value in keywords.items()
            if name in PARAMETERS and (value is not None or PARAMETERS[name].default is not None)
        }
        if ("hv" in given) == ("field" in given):
            raise ValueError("Give exactly one of hv (in V) and field (in kV/cm).")
        if "gap" not in given:
            raise ValueError("Give the gap, in mm, as in gap=1.0.")
        values = {
            name: np.atleast_1d(given[name] if name in given else about.check(about.default))
            for name, about in PARAMETERS.items()
            if name in given or about.default is not None
        }
        settings: dict[str, Any] = {
            name: check_setting(name, keywords.get(name, about.default))
            for name, about in SETTINGS.items()
        }
        grid = cls(values, tuple(name for name in given if given[name].ndim), Settings(**settings))
        limits.check_grid(grid.sizes, grid.size)
        return grid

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
        """Which of hv and field was declared."""
        return "hv" if "hv" in self.values else "field"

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
            if len(scales := {gas.scale for gas in grid.gases}) == 1:
                keywords.setdefault("gas_scale", scales.pop())
        if len(self.gases) == len(other.gases) and all(map(agree, self.gases, other.gases)):
            del mine["gas"], theirs["gas"]
        names = [name for name in mine | theirs if mine.get(name) != theirs.get(name)]
        return names or (["the order of the dimensions"] if self.dims != other.dims else [])

    def __getitem__(self, region: Region) -> Self:
        cut = {name: self.values[name][part] for name, part in zip(self.dims, region, strict=True)}
        return replace(self, values=self.values | cut)

    @property
    def physics_dims(self) -> list[str]:
        """The dimensions that need avalanches of their own."""
        return [name for name in self.dims if name not in THRESHOLDS]

    @property
    def n_physical(self) -> int:
        return math.prod(len(self.values[name]) for name in self.physics_dims)

    def points(self, chosen: Integers | None = None) -> Iterator[tuple[Integers, Points]]:
        """For each gas, its operating points and their places among ``chosen``.

        ``chosen`` holds flat indices along ``physics_dims``, and is by default all of them.
        """
        flat = np.arange(self.n_physical) if chosen is None else chosen
        sizes = {name: len(self.values[name]) for name in self.physics_dims}
        indices = np.unravel_index(flat, tuple(sizes.values())) if sizes else ()
        along = dict(zip(sizes, indices, strict=True))
        zeros = np.zeros(len(flat), dtype=int)
        for number, gas in enumerate(self.gases):
            rows = np.flatnonzero(along.get("gas", zeros) == number)
            columns = {name: v[along.get(name, zeros)[rows]] for name, v in self.values.items()}
            columns.setdefault("gas_scale", np.full(len(rows), gas.scale))
            if self.voltage == "field":
                columns["hv"] = hv_of(columns["field"], columns["gap"])
            yield rows, Points(gas, **{name: columns[name] for name in POINT_ARRAYS})

    def arrange(self, flat: NDArray[Any]) -> NDArray[Any]:
        """Broadcast and turn (point, threshold, tail threshold, ...) into (*dims, ...)."""
        names = [*self.physics_dims, *THRESHOLDS]
        sizes = [len(self.values[name]) for name in names]
        rest = flat.shape[3:]
        full = np.broadcast_to(flat, (len(flat), *sizes[-2:], *rest)).reshape((*sizes, *rest))
        ordered = np.moveaxis(
            full, [names.index(name) for name in self.dims], range(len(self.dims))
        )
        return ordered.reshape(self.shape + rest)


def hv_of(field: Floats, gap: Floats) -> Floats:
    return rounded(np.asarray(field * gap * VOLTS_PER_MM))


def field_of(hv: Floats, gap: Floats) -> Floats:
    return rounded(np.asarray(hv / gap / VOLTS_PER_MM))


def _check_names(keywords: Mapping[str, Any]) -> None:
    known = [*PARAMETERS, *SETTINGS]
    for name in keywords:
        if name not in known:
            close = difflib.get_close_matches(name.lower(), known, n=1)
            hint = f"Did you mean {close[0]!r}? " if close else ""
            raise TypeError(f"Scan has no parameter {name!r}. {hint}It has: {', '.join(known)}.")
