"""The curves in a Dataset, each with its label and its look."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from rccscan.grid.describe import with_unit
from rccscan.grid.parameters import PARAMETERS
from rccscan.plots.old.chart import Series, Ticks
from rccscan.plots.old.looks import COLOURS, DASHES, GREY, MARKERS, Look, colours

MOST_CURVES = 200
GAS_NAMES = {"standard": "standard gas", "co2_30": "30 % CO2"}
COUNTED = {"n_layers": "layer", "n_gaps": "gap"}

Index = dict[str, int]


def require(ds: Any, names: Iterable[str], source: str) -> None:
    """Refuse a Dataset that lacks one of ``names``, and say where to get one that has it."""
    if not isinstance(ds, xr.Dataset):
        raise ValueError(f"Expected a Dataset, not a {type(ds).__name__}: plot {source}.")
    for name in names:
        if name not in ds.variables:
            has = ", ".join(str(v) for v in ds.data_vars if not str(v).endswith("_error"))
            raise ValueError(f"{name!r} is not in the Dataset, which has {has}. Plot {source}.")


def axis_label(array: xr.DataArray) -> str:
    """A variable's name in words, with its unit."""
    name = array.attrs.get("long_name", array.name)
    return f"{name} [{array.units}]" if array.attrs.get("units") else str(name)


def spell(value: Any) -> str:
    """One value along a dimension, in few digits."""
    if not isinstance(value, float):
        return str(value)
    mantissa, _, exponent = f"{value:.6g}".partition("e")
    return "planar" if value == np.inf else mantissa + (exponent and f"e{int(exponent)}")


def describe(values: Mapping[str, Any]) -> str:
    """A curve's parameters in few words, such as "gap 1 mm, planar"."""
    return ", ".join(_phrase(name, value) for name, value in values.items())


def _phrase(name: str, value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    words = name.replace("_", " ")
    if isinstance(value, bool):
        return words if value else f"no {words}"
    if isinstance(value, str):
        known = GAS_NAMES.get(value, value) if name == "gas" else value
        return f"{known} track" if name == "track" else known
    if name in COUNTED:
        return f"{spell(value)} {COUNTED[name]}{'s' * (value != 1)}"
    if name == "target_efficiency":
        return f"at {100 * value:.6g} %"
    text = with_unit(name, spell(value))
    if text == "planar" or name in ("hv", "field", "rate"):
        return text
    if name.endswith("]") and "[" in name:  # a measured file's column, such as "threshold [mV]"
        words, _, unit = words[:-1].rpartition("[")
        return f"{words.strip()} {text} {unit}"
    return f"{'R' if name == 'radius' else words} {text}"


def each_point(like: xr.DataArray, dims: Sequence[str]) -> Iterator[tuple[dict[str, Any], Index]]:
    """The values and indices along ``dims`` of every chamber, a planar one in one polarity."""
    values = {dim: like.get_index(dim).tolist() for dim in dims}
    planar = "radius" in like.coords and not like.radius.ndim and like.radius.item() == np.inf
    for position in np.ndindex(*map(len, values.values())):
        index = dict(zip(dims, position, strict=True))
        point = {dim: values[dim][i] for dim, i in index.items()}
        if "polarity" in point and (planar or point.get("radius") == np.inf):
            if index["polarity"]:
                continue
            del point["polarity"]
        yield point, index


def each_curve(
    like: xr.DataArray, along: str, most: int = MOST_CURVES
) -> Iterator[tuple[Look, Index]]:
    """The look and the indices of every curve. These depend on the grid alone."""
    dims = [str(dim) for dim in like.dims if dim != along]
    if (n_curves := int(np.prod([like.sizes[dim] for dim in dims]))) > most:
        raise ValueError(
            f"That would overlay {n_curves:,} curves, along {', '.join(dims)}: "
            f"select {most} or fewer with .sel(...)."
        )
    found = list(each_point(like, dims))
    points = [point for point, _ in found]
    if len(points) <= len(COLOURS):
        looks = _own_looks(points, "simulated" if "polarity" in like.coords else "measured")
    else:
        looks = _shared_looks(points, {dim: like.sizes[dim] for dim in dims})
    return zip(looks, (index for _, index in found), strict=True)


def _own_looks(points: list[dict[str, Any]], unnamed: str) -> list[Look]:
    return [
        Look(describe(point) or unnamed, colour, *_polarity_style(point))
        for point, colour in zip(points, COLOURS, strict=False)
    ]


def _polarity_style(point: Mapping[str, Any]) -> tuple[str, str]:
    return ("dashed", "triangle") if point.get("polarity") == "negative" else ("solid", "circle")


def _shared_looks(points: list[dict[str, Any]], sizes: dict[str, int]) -> list[Look]:
    """The longest dimension gets the colours, one the dashes, and the rest the markers."""
    others = sorted((d for d in sizes if sizes[d] > 1 and d != "polarity"), key=lambda d: -sizes[d])
    coloured, marked = others[:1], others[1:]
    dashed = ["polarity"] if sizes.get("polarity", 1) > 1 else []
    if not dashed and marked and sizes[marked[-1]] <= len(DASHES):
        dashed = [marked.pop()]
    while np.prod([sizes[dim] for dim in marked]) > len(MARKERS):
        coloured.append(marked.pop(0))

    def labels(dims: list[str]) -> list[str]:
        return [describe({dim: point[dim] for dim in dims if dim in point}) for point in points]

    def assign(dims: list[str], styles: Sequence[str]) -> dict[str, str]:
        return dict(zip(dict.fromkeys(labels(dims)), styles, strict=False))

    colour_of = assign(coloured, colours(len(set(labels(coloured)))))
    marker_of, dash_of = assign(marked, MARKERS), assign(dashed, DASHES)
    looks = []
    channels = zip(points, labels(coloured), labels(dashed), labels(marked), strict=True)
    for point, by_colour, by_dash, by_marker in channels:
        dash, marker = _polarity_style(point)
        dash = dash if dashed == ["polarity"] or not dashed else dash_of[by_dash]
        marker = marker_of[by_marker] if marked else marker
        entries = (
            Look(by_colour, colour_of[by_colour], "solid", ""),
            Look(by_marker, GREY, "", marker if marked else ""),
            Look(by_dash, GREY, dash, ""),
        )
        looks.append(Look(describe(point), colour_of[by_colour], dash, marker, entries))
    return looks


def series_of(
    x: xr.DataArray, y: xr.DataArray, along: str, error: xr.DataArray | None = None, **style: Any
) -> list[Series]:
    """``y`` against ``x``, with points in the order of the coordinate ``along``."""
    order = np.argsort(y[along].values, kind="stable")
    sizes = {dim: size for dim, size in y.sizes.items() if dim != along} | {along: len(order)}
    arrays = [
        np.asarray(array.variable.compute().set_dims(sizes).values, float)
        for array in (x, y, error)
        if array is not None
    ]
    return [
        Series(look, *(array[tuple(index.values())][order] for array in arrays), **style)
        for look, index in each_curve(y, along)
    ]


def side_by_side(quantities: Mapping[str, list[Series]]) -> list[Series]:
    """Two quantities of the same curves in one plot: the second is dotted."""
    together = []
    for second, (word, curves) in enumerate(quantities.items()):
        for series in curves:
            look = series.look
            if len(curves) == 1:
                look = Look(word, COLOURS[second], DASHES[second], MARKERS[second])
            else:
                if look.explained_by is None:  # its colour is its own, so its dash is free
                    look = look._replace(dash="solid")
                dash = {"solid": "dotted", "dashed": "dashdot"}.get(look.dash, look.dash)
                own = look.explained_by or (look._replace(marker=""),)
                key = Look(word, GREY, "dotted" if second else "solid", "")
                look = Look(
                    f"{word}, {look.label}",
                    look.colour,
                    dash if second else look.dash,
                    look.marker,
                    (*own, key),
                )
            together.append(series.replace(look=look))
    return together


def positions(values: xr.DataArray) -> tuple[xr.DataArray, Ticks]:
    """Places on an axis: the values, or 0, 1, 2 with ticks if they are words or "planar"."""
    if values.ndim != 1 or (values.dtype.kind in "iuf" and not np.isinf(values).any()):
        return values, ()
    name, listed = str(values.name), values.values.tolist()
    places = np.argsort(np.argsort(listed)) if values.dtype.kind == "f" else np.arange(len(listed))
    texts = [spell(v) if name in PARAMETERS and name != "gas" else _phrase(name, v) for v in listed]
    return xr.DataArray(places, dims=values.dims), sorted(zip(places.tolist(), texts, strict=True))
