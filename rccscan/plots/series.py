"""The curves in a Dataset, each with its label and its style."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from rccscan.physics.arrays import Floats
from rccscan.plots.naming import gas_labels
from rccscan.plots.styles import COLOURS, DASHES, GREY, Style, curve_styles

MOST_CURVES = 200


class Series(NamedTuple):
    """Values of y against x."""

    style: Style
    x: Floats
    y: Floats
    error: Floats | None = None
    names: Sequence[str] = ()  # of each point, where the style's label does not name it
    band: tuple[Floats, Floats] | None = None  # the low and the high end, as from `predict`
    columns: Mapping[Any, Any] = {}  # further values at each point, by their HoloViews Dimension

    def styled(self, **changes: Any) -> "Series":
        """A copy with some of its style changed."""
        return self._replace(style=self.style._replace(**changes))


def require(ds: Any, names: Iterable[str], source: str) -> None:
    """Refuse a Dataset that lacks one of ``names``, and say where to get one that has it."""
    if not isinstance(ds, xr.Dataset):
        raise ValueError(f"Expected a Dataset, not a {type(ds).__name__}: plot {source}.")
    for name in names:
        if name not in ds.variables:
            has = ", ".join(str(v) for v in ds.data_vars if not str(v).endswith("_error"))
            raise ValueError(f"{name!r} is not in the Dataset, which has {has}. Plot {source}.")


class GridPlace(NamedTuple):
    """One place in a grid, along each of its dimensions."""

    position: tuple[int, ...]
    values: dict[str, Any]
    shown: dict[str, Any]  # as it is named: the gas by its label, and a planar one without polarity

    def matches(self, selected: Mapping[str, Any]) -> bool:
        """Whether it has the ``selected`` values."""
        return all(self.values[dim] == selected[dim] for dim in self.shown if dim in selected)


def each_chamber(like: xr.DataArray, dims: Sequence[str]) -> Iterator[GridPlace]:
    """Every chamber along ``dims``, a planar one in one polarity."""
    along = {dim: like.get_index(dim).tolist() for dim in dims}
    gases = gas_labels(along.get("gas", ()))
    planar = "radius" in like.coords and not like.radius.ndim and like.radius.item() == np.inf
    for position in np.ndindex(*map(len, along.values())):
        values = {dim: along[dim][i] for dim, i in zip(dims, position, strict=True)}
        shown = values | ({"gas": gases[values["gas"]]} if gases else {})
        if "polarity" in values and (planar or values.get("radius") == np.inf):
            if position[dims.index("polarity")]:
                continue
            del shown["polarity"]
        yield GridPlace(position, values, shown)


def series_of(
    x: xr.DataArray,
    y: xr.DataArray,
    along: str,
    error: xr.DataArray | None = None,
    band: Sequence[xr.DataArray] = (),
    selected: Mapping[str, Any] | None = None,
    paired: bool = False,
) -> list[Series]:
    """``y`` against ``x`` for each chamber, in the order of the coordinate ``along``.

    If some chambers are ``selected``, the others are drawn faintly and without their bands. If
    ``paired``, a chamber's two polarities share a colour.
    """
    sizes = {str(dim): size for dim, size in y.sizes.items() if dim != along}
    if (count := math.prod(sizes.values())) > MOST_CURVES:
        raise ValueError(
            f"That would overlay {count:,} curves, along {', '.join(sizes)}: "
            f"select {MOST_CURVES} or fewer with .sel(...)."
        )
    order = np.argsort(y[along].values, kind="stable")
    shape = sizes | {along: len(order)}
    arrays = [
        np.asarray(array.variable.compute().set_dims(shape).values, float)[..., order]
        for array in (x, y, y if error is None else error, *band)
    ]
    chambers = list(each_chamber(y, list(sizes)))
    are_chosen = [chamber.matches(selected or {}) for chamber in chambers]
    styles = curve_styles([chamber.shown for chamber in chambers], sizes, paired)
    found = []
    for chamber, style, is_chosen in zip(chambers, styles, are_chosen, strict=True):
        xs, ys, errors, *ends = (array[chamber.position] for array in arrays)
        style = style._replace(label=style.label or unnamed(y))
        if any(are_chosen) and not all(are_chosen):
            style = style._replace(width=3) if is_chosen else style._replace(width=1.5, alpha=0.5)
        own_band = (ends[0], ends[1]) if ends else None
        found.append(Series(style, xs, ys, None if error is None else errors, band=own_band))
    return found


def unnamed(values: xr.DataArray) -> str:
    """The label of a curve that is alone."""
    return "simulated" if "polarity" in values.coords else "measured"


def side_by_side(quantities: Mapping[str, list[Series]]) -> list[Series]:
    """Two quantities of the same curves in one plot: the second is dotted."""
    together = []
    for second, (word, curves) in enumerate(quantities.items()):
        for series in curves:
            own = series.style
            dotted = {"solid": "dotted", "dashed": "dashdot"}.get(own.dash, own.dash)
            keys = (*(own.keys or (own,)), Style(word, GREY, "dotted" if second else "solid"))
            style = own._replace(label=f"{word}, {own.label}", keys=keys)
            if len(curves) == 1:
                style = Style(word, COLOURS[second], DASHES[second])
            elif second:
                style = style._replace(dash=dotted)
            together.append(series._replace(style=style))
    return together
