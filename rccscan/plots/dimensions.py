"""The HoloViews dimensions of figures, named after the variables that they hold."""

import math
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import param
import xarray as xr

from rccscan.plots.naming import gas_labels, in_a_sentence, spell, without_tex

MOST_TICKS = 12  # that are named

Axes = tuple["DataDimension", "DataDimension"]


class DataDimension(hv.Dimension):
    """A dimension that reads "Long name [unit]" until it is given another label.

    The long name is not its ``label``, since ``.redim.label`` refuses to replace one.
    """

    long_names = param.Dict({}, doc="The long name, by the name that it stands for.")
    levels = param.List([], doc='What 0, 1, 2 stand for, on an axis of words or with "planar".')
    is_varied = param.Boolean(False, doc="Whether it is a parameter that tells designs apart.")

    @property
    def pprint_label(self) -> str:
        """The text on an axis."""
        label = self.long_names.get(self.label, self.label)
        is_whole = not self.unit or label.endswith("]") or label.endswith(f"({self.unit})")
        return without_tex(label if is_whole else f"{label} [{self.unit}]")

    def level_at(self, place: float) -> Any:
        """The level whose cell begins at ``place``, or lies around it."""
        return self.levels[min(max(math.floor(place + 0.5), 0), len(self.levels) - 1)]

    @property
    def level_names(self) -> dict[Any, str]:
        """The text for each level."""
        is_gas = "gas" in self.long_names
        return gas_labels(self.levels) if is_gas else {level: spell(level) for level in self.levels}

    @property
    def ticks(self) -> list[tuple[int, str]]:
        """As many levels as there is room for, with the last among them."""
        ticks = list(enumerate(map(without_tex, self.level_names.values())))
        return ticks[:: -max(1, math.ceil(len(ticks) / MOST_TICKS))][::-1]


def dimension(name: str, long_name: str, unit: str = "", **settings: Any) -> DataDimension:
    """A dimension, with further ``settings`` of HoloViews such as ``soft_range``."""
    return DataDimension(name, long_names={name: long_name}, unit=unit or None, **settings)


def dimension_of(array: xr.DataArray, levels: Sequence[Any] = (), **settings: Any) -> DataDimension:
    """The dimension of a variable. With ``levels``, those stand at 0, 1, 2 on its axis."""
    name = str(array.name)
    if levels:
        settings |= {"levels": list(levels), "range": (-0.5, len(levels) - 0.5)}
    long_name, unit = array.attrs.get("long_name", name), array.attrs.get("units", "")
    return dimension(name, long_name, unit, **settings)


def axes_of(x: Any, y: Any) -> Axes:
    """The axes of two variables or dimensions. HoloViews needs them to differ in name."""
    x, y = (dimension_of(each) if isinstance(each, xr.DataArray) else each for each in (x, y))
    return x, (companion(y, "y", "{}") if x.name == y.name else y)


def companion(of: DataDimension, suffix: str, words: str) -> DataDimension:
    """The dimension of a quantity's error, say. ``words`` is a pattern such as "Error of {}"."""
    long_name = of.long_names.get(of.name, of.name)
    long_name = long_name if words.startswith("{") else in_a_sentence(long_name)
    return dimension(f"{of.name}_{suffix}", words.format(long_name), of.unit)
