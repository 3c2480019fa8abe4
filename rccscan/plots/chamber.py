"""A drawing of the chamber, to scale."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr

from rccscan.grid.parameters import PARAMETERS
from rccscan.physics.arrays import Floats
from rccscan.plots.dimensions import dimension
from rccscan.plots.elements import lines, notes, overlay
from rccscan.plots.naming import spell
from rccscan.plots.series import Series
from rccscan.plots.styles import GREY, Style
from rccscan.plots.tooltips import add_tooltips

COLOURS = {"Anode": "#d55e00", "Gas": "#f7efb2", "Cathode": "#0072b2", "Floating plate": "#a6a6a6"}
GEOMETRY = ("gap", "radius", "electrode_thickness", "polarity", "n_gaps", "n_layers")
MOST_LAYERS = 4  # drawn
LAYER_SPACING = 0.12  # of a layer's height; the model has no such distance
NOTES_WIDTH = 1.3  # of the drawing's height


class _Part(NamedTuple):
    name: str
    low: float  # mm, of height or of radius
    high: float


def cross_section(ds: Any, **options: Any) -> hv.Overlay:
    """Draw the electrodes and the gas of one chamber, labelled and to scale.

    A stack shows its floating plates. Up to four layers are drawn. The model knows no distance
    between layers and no width of a planar chamber, so those two are not to scale.

    Parameters
    ----------
    ds
        Any result, or a `Scan`, with one gap, radius, electrode thickness and polarity.
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``ds`` holds several chambers, or one that cannot be built.

    Examples
    --------
    >>> from rccscan import Scan, plots
    >>> figure = plots.cross_section(Scan(hv=5800, gap=1, radius=2))
    """
    gap, radius, thickness, polarity, n_gaps, n_layers = _geometry(ds)
    is_tube = np.isfinite(radius)
    if is_tube and (radius <= thickness or n_gaps > 1):
        raise ValueError(
            "This tube cannot be built: its radius must exceed the electrode thickness, and it "
            "must have one gap."
        )
    names = ["Anode", *["Gas", "Floating plate"] * (n_gaps - 1), "Gas", "Cathode"]
    if is_tube and polarity == "negative":
        names.reverse()
    edges = np.cumsum([0, *(gap if name == "Gas" else thickness for name in names)])
    edges += radius - thickness if is_tube else -edges[-1] / 2
    parts = [_Part(*part) for part in zip(names, edges[:-1], edges[1:], strict=True)]

    drawn, size = min(n_layers, MOST_LAYERS), 2 * edges[-1]
    centres = (np.arange(drawn) - (drawn - 1) / 2) * size * (1 + LAYER_SPACING)
    height = size + np.ptp(centres)
    reach = size / 2 if is_tube else 0.5 * height
    left = reach + 0.15 * height
    axes = (
        dimension("width", "x", "mm", range=(-reach - 0.05 * height, left + NOTES_WIDTH * height)),
        dimension("height", "y", "mm", range=(-0.55 * height, 0.55 * height)),
    )
    shapes = []
    for centre in centres:
        for name, low, high in parts:
            x, y = _ring(low, high) if is_tube else _slab(low, high, reach)
            about = f"radius {_mm(low)} to {_mm(high)}" if is_tube else f"{_mm(high - low)} thick"
            shape = {"width": x, "height": y + centre, "part": name, "size": about}
            shapes.append(shape | {"low": round(low, 9), "high": round(high, 9)})
    ends = ("Inner radius", "Outer radius") if is_tube else ("From", "To")
    about_parts = [dimension("part", "Part"), dimension("size", "Size")]
    about_parts += [dimension("low", ends[0], "mm"), dimension("high", ends[1], "mm")]
    style = {"color": "part", "cmap": COLOURS, "line_width": 0, "hooks": [add_tooltips]}
    filled = hv.Polygons(shapes, list(axes), about_parts).opts(backend="bokeh", **style)

    labels = _labels(parts, n_gaps)
    marks = {name: [(p.low + p.high) / 2 for p in parts if p.name == name] for name in labels}
    if is_tube:
        labels["Radius"], marks["Radius"] = f"Radius {_mm(radius)}", [radius]
    texts = list(labels.values())
    if n_layers > 1:
        texts.append(f"{n_layers} layers" if drawn == n_layers else f"{drawn} of {n_layers} layers")
    rows = height * 0.8 * np.linspace(0.5, -0.5, len(texts))
    path: list[Any] = []  # from each part to its text
    for name, row in zip(labels, rows, strict=False):
        if is_tube:
            centre = centres[abs(centres - row).argmin()]
            angle = np.arctan2(row - centre, left)
            place = (marks[name][0] * np.cos(angle), centre + marks[name][0] * np.sin(angle))
        else:
            heights = np.add.outer(centres, marks[name]).ravel()
            nearest = 0 if name == "Anode" else abs(heights - row).argmin()  # so no lines cross
            place = (0.92 * reach, heights[nearest])
        path += [place, (left, row), (np.nan, np.nan)]
    leaders = lines(axes, [Series(Style("", GREY, width=1), *np.transpose(path))], guide=True)
    named = notes(axes, np.full(len(rows), left), rows, [f" {text}" for text in texts], "left")
    to_scale = {"data_aspect": 1, "frame_width": 480, "show_grid": False}
    return overlay([filled, *leaders, named], **to_scale | options)


def _geometry(ds: Any) -> list[Any]:
    given = ds if isinstance(ds, Mapping) else getattr(ds, "parameters", None)
    if isinstance(ds, xr.DataArray):
        given = ds.coords
    if given is None or "gap" not in given:
        raise ValueError(
            f"This {type(ds).__name__} describes no chamber: draw a Scan, or one of its results."
        )
    defaults = {name: about.default for name, about in PARAMETERS.items()} | {"n_gaps": 1}
    values = {name: np.unique(given.get(name, defaults[name])) for name in GEOMETRY}
    if np.isinf(values["radius"]).all():
        values["polarity"] = values["polarity"][:1]
    if several := [name for name, found in values.items() if found.size > 1]:
        raise ValueError(
            f"A cross-section shows one chamber: select one value of {several} with .sel(...)."
        )
    return [int(v.item()) if name.startswith("n_") else v.item() for name, v in values.items()]


def _labels(parts: list[_Part], n_gaps: int) -> dict[str, str]:
    """The text for each kind of part, from the top or from outside."""
    plural = {"Gas": f"{n_gaps} gaps" if n_gaps > 1 else "Gas gap", "Floating plate": "Plates"}
    return {
        name: f"{plural.get(name, name)}, {_mm(high - low)}" for name, low, high in reversed(parts)
    }


def _mm(length: float) -> str:
    return f"{spell(float(length))} mm"


def _slab(low: float, high: float, reach: float) -> Floats:
    return np.array([[-reach, reach, reach, -reach], [low, low, high, high]])


def _ring(inner: float, outer: float) -> Floats:
    angles = np.linspace(np.pi, 3 * np.pi, 121)
    circle = np.array([np.cos(angles), np.sin(angles)])
    return np.hstack([outer * circle, inner * circle[:, ::-1]])
