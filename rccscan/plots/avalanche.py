"""Figures of what ``avalanche()`` and ``response()`` give, and of the chamber itself."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from rccscan.physics.arrays import Floats
from rccscan.plots.drawing import FRAME, LEGEND, draw
from rccscan.plots.events import charge_or_ratio
from rccscan.plots.series import COLOURS, Series, axis_label, series_of

MATERIALS = {"anode": "#d98880", "gas": "#fcf3cf", "cathode": "#7fb3d5"}


def profile(avalanche: xr.Dataset, y: str = "electrons", **options: Any) -> hv.Overlay:
    """One variable of ``avalanche()`` against the distance from the cathode."""
    lines = series_of(avalanche.depth, avalanche[y], "position")
    options = {"logy": y in ("electrons", "ion_density")} | options
    return draw(axis_label(avalanche.depth), axis_label(avalanche[y]), lines=lines, **options)


def fields(avalanche: xr.Dataset, **options: Any) -> hv.Overlay:
    """The applied field, and the field at the avalanche's front, across the gap."""
    lines: list[Series] = []
    for name, word in (("applied_field", "applied"), ("front_field", "at the front")):
        for series in series_of(avalanche.depth, avalanche[name], "position"):
            label = f"{word}, {series.look.label}" if avalanche[name].ndim > 1 else word
            series.look = series.look._replace(
                label=label, colour=COLOURS[len(lines) % len(COLOURS)]
            )
            lines.append(series)
    return draw(axis_label(avalanche.depth), "Field [kV/cm]", lines=lines, **options)


def response(ds: xr.Dataset, y: str = "induced_charge", **options: Any) -> hv.Overlay:
    """One electron's "total_charge", "induced_charge" or "charge_ratio" against its start."""
    depth, values = ds.start * ds.gap, charge_or_ratio(ds, y)
    options = {"logy": True} | options
    lines = series_of(depth, values, "start")
    return draw("Start, from the cathode [mm]", axis_label(values), lines=lines, **options)


def cross_section(ds: xr.Dataset, **options: Any) -> hv.Overlay:
    """The electrodes and the gas of the one chamber in ``ds``, to scale."""
    gap, radius, thickness = (ds[name].item() for name in ("gap", "radius", "electrode_thickness"))
    edges = np.cumsum([0, thickness, gap, thickness])
    parts = list(MATERIALS)
    if np.isinf(radius):
        edges, reach = edges - edges[-1] / 2, edges[-1]
        outlines = [_slab(edges[i], edges[i + 1], reach) for i in range(3)]
        height = 0.75 * reach
    else:
        edges = edges + radius - thickness
        outlines = [_ring(edges[i], edges[i + 1]) for i in range(3)]
        parts = parts if ds.polarity.item() == "positive" else parts[::-1]
        height = 1.05 * edges[-1]
    shapes = [{"x": x, "y": y, "part": part} for (x, y), part in zip(outlines, parts, strict=True)]
    drawn = hv.Polygons(shapes, ["x", "y"], ["part"]).opts(
        color="part", cmap=MATERIALS, line_alpha=0, show_legend=True, framewise=True
    )
    frame = FRAME | {
        "xlabel": "x [mm]",
        "ylabel": "y [mm]",
        "xlim": (-1.6 * height, 1.6 * height),
        "ylim": (-height, height),
        "frame_width": 352,
        "frame_height": 220,
        "legend_position": "right",
        "legend_opts": LEGEND,
        "show_grid": False,
    }
    return hv.Overlay([drawn]).opts(**frame | options)


def _slab(low: float, high: float, reach: float) -> Floats:
    return np.array([[-reach, reach, reach, -reach], [low, low, high, high]])


def _ring(inner: float, outer: float) -> Floats:
    angles = np.linspace(0, 2 * np.pi, 121)
    circle = np.array([np.cos(angles), np.sin(angles)])
    return np.hstack([outer * circle, inner * circle[:, ::-1]])
