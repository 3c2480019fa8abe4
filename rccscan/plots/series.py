"""The curves in a Dataset, each with its label and its look."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from bokeh.palettes import Category10_10, Category20_20

from rccscan.grid.describe import spell, with_unit
from rccscan.physics.arrays import Floats

COLOURS = (*Category10_10, *Category20_20[1::2])
MOST_CURVES = 200


class Look(NamedTuple):
    label: str
    colour: str = COLOURS[0]
    dash: str = "solid"
    marker: str = "circle"


@dataclass
class Series:
    look: Look
    x: Floats
    y: Floats
    error: Floats = field(default_factory=lambda: np.array(np.nan))


def axis_label(array: xr.DataArray) -> str:
    name = array.attrs.get("long_name", array.name)
    return f"{name} [{array.units}]" if "units" in array.attrs else str(name)


def describe(values: Mapping[str, Any]) -> str:
    """A curve's parameters in few words, such as "gap 1 mm, planar"."""
    words = []
    for name, value in values.items():
        text = with_unit(name, spell(value))
        if isinstance(value, bool):
            words.append(("" if value else "no ") + name.replace("_", " "))
        elif isinstance(value, str) or text == "planar" or name in ("hv", "field"):
            words.append(text)
        else:
            words.append(f"{'R' if name == 'radius' else name.replace('_', ' ')} {text}")
    return ", ".join(words)


def each_curve(
    like: xr.DataArray, along: str, most: int = MOST_CURVES
) -> Iterator[tuple[Look, dict[str, int]]]:
    """The look and the indices of every curve. These depend on the grid alone."""
    values = {str(dim): like[dim].values.tolist() for dim in like.dims if dim != along}
    shape = [len(labels) for labels in values.values()]
    if (n_curves := int(np.prod(shape))) > most:
        raise ValueError(
            f"That would overlay {n_curves:,} curves, along {', '.join(values)}: "
            f"select {most} or fewer with .sel(...)."
        )
    fixed = {
        name: like[name].item()
        for name in ("radius", "polarity")
        if name in like.coords and not like[name].ndim
    }
    colours: dict[str, str] = {}
    for position in np.ndindex(*shape):
        index = dict(zip(values, position, strict=True))
        point = {name: values[name][i] for name, i in index.items()}
        if (fixed | point).get("radius") == np.inf and "polarity" in point:
            if index["polarity"]:
                continue  # a planar chamber is the same in both
            del point["polarity"]
        label = describe(point) or "simulated"
        # Among many curves, the two polarities of a chamber share a colour.
        chamber = {name: value for name, value in point.items() if name != "polarity"}
        owner = label if n_curves <= len(Category10_10) else describe(chamber)
        colour = colours.setdefault(owner, COLOURS[len(colours) % len(COLOURS)])
        if point.get("polarity") == "negative":
            yield Look(label, colour, "dashed", "triangle"), index
        else:
            yield Look(label, colour), index


def series_of(
    x: xr.DataArray, y: xr.DataArray, along: str, error: xr.DataArray | None = None
) -> list[Series]:
    """``y`` against ``x``, with points in the order of the coordinate ``along``."""
    order = np.argsort(y[along].values)
    arrays = [a.variable.compute().set_dims(y.sizes) for a in (x, y, error) if a is not None]
    return [
        Series(look, *(array.isel(index).values.astype(float)[order] for array in arrays))
        for look, index in each_curve(y, along)
    ]
