"""A map of designs over gap and radius, from what ``at_efficiency`` gives."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr
from bokeh.palettes import YlOrRd9

from rccscan.grid.describe import spell
from rccscan.plots.drawing import FRAME, frame_size
from rccscan.plots.series import axis_label

PALETTE = list(YlOrRd9[:1:-1])  # light enough for black text
UNREACHED = "#d0d0d0"
MOST_LABELLED = 12  # cells along an axis


def design_map(
    designs: xr.Dataset,
    quantity: str = "mean_total_charge",
    *,
    selected: tuple[float, float] | None = None,
    **options: Any,
) -> hv.Overlay:
    """``quantity`` at one efficiency and polarity, with designs that do not reach it in grey.

    Cells are at whole numbers, in ascending gap and radius. ``selected`` outlines one, given as
    (gap, radius). With several polarities the result is a Layout of one map for each.
    """
    values = designs[quantity]
    values = values.squeeze([dim for dim, size in values.sizes.items() if size == 1])
    options.setdefault("clim", colour_limits(values))
    if "polarity" in values.dims:
        maps = [
            design_map(designs.sel(polarity=p), quantity, selected=selected, **options)
            for p in values.polarity.values
        ]
        return hv.Layout(maps).opts(shared_axes=False)
    if others := [dim for dim in values.dims if dim not in ("gap", "radius")]:
        raise ValueError(
            f"A map shows gap and radius: select one value of {others} with .sel(...)."
        )
    values = values.expand_dims([dim for dim in ("gap", "radius") if dim not in values.dims])
    values = values.sortby(["gap", "radius"]).transpose("gap", "radius")
    gaps, radii = values.gap.values.tolist(), values.radius.values.tolist()

    x, y = np.indices(values.shape).reshape(2, -1)
    flat = values.values.ravel()
    cells = pd.DataFrame({"x": x - 0.5, "y": y - 0.5, "x1": x + 0.5, "y1": y + 0.5, "value": flat})
    cells["gap"], cells["radius"] = [spell(gaps[i]) for i in x], [spell(radii[i]) for i in y]
    cells["text"] = [
        "not reached" if np.isnan(v) else f"{v:.0f}" if v >= 1000 else f"{v:.3g}" for v in flat
    ]
    corners = ["x", "y", "x1", "y1"]
    tiles = hv.Rectangles(cells, corners, ["value", "gap", "radius", "text"]).opts(
        color="value",
        cmap=PALETTE,
        clim=options.pop("clim"),
        clipping_colors={"NaN": UNREACHED},
        colorbar=True,
        colorbar_opts={"title_standoff": 8},
        clabel=axis_label(values),
        line_color="white",
        hover_tooltips=[
            ("Gap [mm]", "@gap"),
            ("Radius [mm]", "@radius"),
            (axis_label(values), "@text"),
        ],
    )
    labelled = slice(None if max(values.shape) <= MOST_LABELLED else 0)
    texts = cells.text.str.replace(" ", "\n") if len(gaps) > 4 else cells.text
    labels = hv.Labels(
        (x[labelled], y[labelled], texts.to_numpy(object)[labelled]), ["x", "y"], "text"
    )
    chosen = [(gaps[i], radii[j]) == selected for i, j in zip(x, y, strict=True)]
    outline = hv.Rectangles(cells.loc[chosen, corners], corners)
    layers = [
        tiles,
        labels.opts(text_font_size="9pt", text_color="black"),
        outline.opts(fill_alpha=0, line_color="black", line_width=3),
    ]
    percent = values.target_efficiency.item() * 100
    frame = FRAME | {
        "title": f"{values.polarity.item().capitalize()} polarity, at {percent:g} % efficiency",
        "xlabel": axis_label(values.gap),
        "ylabel": axis_label(values.radius),
        "xticks": _ticks(gaps),
        "yticks": _ticks(radii),
        "xlim": (-0.5, len(gaps) - 0.5),
        "ylim": (-0.5, len(radii) - 0.5),
        "show_grid": False,
        "show_legend": False,
        **frame_size(options, 520),
    }
    return hv.Overlay([layer.opts(framewise=True) for layer in layers]).opts(**frame | options)


def colour_limits(values: xr.DataArray) -> tuple[float, float]:
    known = values.values[np.isfinite(values.values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    return (low, high) if high > low else (low, low * 1.1 or 0.001)


def _ticks(values: list[float]) -> list[tuple[int, str]]:
    stride = -(-len(values) // MOST_LABELLED)
    return [(i, spell(value)) for i, value in enumerate(values)][::-stride][::-1]
