"""Series as a HoloViews figure.

All curves are one glyph and all points another, however many there are. So a live figure takes
new data without being rebuilt.
"""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import hvplot.pandas  # noqa: F401  (adds DataFrame.hvplot, and loads the Bokeh backend)
import numpy as np
import pandas as pd

from rccscan.physics.arrays import Floats
from rccscan.plots.series import Series

LOG_DECADES = 9  # shown below the top of the lowest curve
MOST_MARKERS = 40
FRAME = {
    "show_grid": True,
    "shared_axes": False,
    "toolbar": "above",
    "autohide_toolbar": True,
    "active_tools": [],
    "backend_opts": {"plot.output_backend": "canvas"},  # WebGL draws dashes poorly
    "fontsize": {"title": "10pt", "labels": "9pt", "legend": "8pt"},
}
LEGEND = {
    "label_height": 12,
    "glyph_height": 12,
    "glyph_width": 28,
    "spacing": 1,
    "padding": 4,
    "margin": 4,
    "background_fill_alpha": 0.7,
}


def draw(
    xlabel: str,
    ylabel: str,
    *,
    lines: Sequence[Series] = (),
    dots: Sequence[Series] = (),
    bars: Sequence[Series] = (),
    marks: Sequence[float] = (),
    logx: bool = False,
    logy: bool = False,
    legend: str | None = "right",
    **options: Any,
) -> hv.Overlay:
    """``lines`` with their error bands, ``dots`` with hover, points with error ``bars``, and
    upright lines at ``marks``. Further ``options`` are those of a HoloViews Overlay.
    """
    everything = [*lines, *dots, *bars]
    xlim = _limits([np.array(marks), *(s.x for s in everything)], logx, 0.02)
    ylim = options.pop("ylim", None) or _limits([s.y for s in everything], logy, 0.06)
    labelled = [*lines, *(bars if lines else dots)]
    size = frame_size(options, 700)
    layers = []
    has_errors = any(series.error.ndim for series in lines)
    if has_errors and len(bands := _bands(lines, ylim[0] if logy else -np.inf)):
        layers.append(bands)
    layers.append(_lines(lines, labelled, logy))
    # On a line of many points the markers would hide its dashes, so they show only under the mouse.
    crowded = any(len(series.x) > MOST_MARKERS for series in lines)
    style = {"size": 6, "alpha": float(not crowded)} if lines else {"size": 3, "alpha": 0.3}
    layers.append(_points(dots or lines, xlabel, ylabel, logy, size).opts(**style, hover_alpha=1))
    if bars:
        spans = np.hstack([[s.x, s.y - s.error, s.x, s.y + s.error] for s in bars]).T
        layers.append(hv.Segments(spans, ["x", "y", "x1", "y1"]).opts(color="black"))
        layers.append(_points(bars, xlabel, ylabel, logy, size).opts(size=7))
    if marks:
        upright = hv.Segments([(x, ylim[0], x, ylim[1]) for x in marks], ["x", "y", "x1", "y1"])
        layers.append(upright.opts(color="black", line_dash="dotted", line_width=1.5))
    frame = FRAME | {
        "xlabel": xlabel,
        "ylabel": ylabel,
        "xlim": xlim,
        "ylim": ylim,
        "logx": logx,
        "logy": logy,
        "show_legend": legend is not None,
        "legend_position": legend or "right",
        "legend_opts": LEGEND,
    }
    return hv.Overlay([layer.opts(framewise=True) for layer in layers]).opts(
        **frame | size | options
    )


def frame_size(options: dict[str, Any], width: int) -> dict[str, Any]:
    """HoloViews fills its container only if no layer has a size."""
    return {"responsive": True} if options.get("responsive") else {"width": width, "height": 360}


def _limits(arrays: list[Floats], log: bool, margin: float) -> tuple[float, float]:
    values = np.concatenate([[], *arrays])
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    if not values.size:
        return (1e-4, 1) if log else (0, 1)
    low, high = values.min(), values.max()
    if log:
        lowest_top = min(np.nanmax(array) for array in arrays if (array > 0).any())
        low, high = np.log10([max(low, lowest_top / 10**LOG_DECADES), high])
    pad = margin * (high - low) or 0.05 * abs(high) or 0.5
    if low == high == 0 and not log:
        return -0.001, 0.02
    return (10 ** (low - pad), 10 ** (high + pad)) if log else (low - pad, high + pad)


def _visible(y: Floats, logy: bool) -> Floats:
    return np.where(y > 0, y, np.nan) if logy else y


def _lines(lines: Sequence[Series], labelled: Sequence[Series], logy: bool) -> hv.Contours:
    """The legend comes from here, so a series of points has a line of no length."""
    nothing = np.full(2, np.nan)
    paths = [
        {
            "x": np.append(s.x, s.x[-1:]) if i < len(lines) else nothing,
            "y": _visible(np.append(s.y, s.y[-1:]), logy) if i < len(lines) else nothing,
            "curve": s.look.label,
            "dash": s.look.dash,
        }
        for i, s in enumerate(labelled)
    ]
    colours = {series.look.label: series.look.colour for series in labelled}
    return hv.Contours(paths, ["x", "y"], ["curve", "dash"]).opts(
        color="curve", cmap=colours, line_dash="dash", line_width=2, show_legend=True
    )


def _bands(lines: Sequence[Series], floor: float) -> hv.Polygons:
    polygons = []
    for series in lines:
        known = np.isfinite(series.x + series.y + series.error)
        if known.sum() > 1:
            x, y, error = series.x[known], series.y[known], series.error[known]
            outline = np.maximum(np.append(y - error, (y + error)[::-1]), floor)
            polygons.append(
                {"x": np.append(x, x[::-1]), "y": outline, "colour": series.look.colour}
            )
    return hv.Polygons(polygons, ["x", "y"], ["colour"]).opts(
        color="colour", alpha=0.25, line_alpha=0, show_legend=False
    )


def _points(
    dots: Sequence[Series], xlabel: str, ylabel: str, logy: bool, size: dict[str, Any]
) -> hv.Scatter:
    sizes = [len(series.x) for series in dots]
    table = pd.DataFrame(
        {
            "x": np.concatenate([series.x for series in dots]),
            "y": _visible(np.concatenate([series.y for series in dots]), logy),
            "curve": np.repeat([series.look.label for series in dots], sizes),
            "colour": np.repeat([series.look.colour for series in dots], sizes),
            "shape": np.repeat([series.look.marker for series in dots], sizes),
        }
    )
    tooltips = [("Curve", "@curve"), (xlabel, "@x{%.5g}"), (ylabel, "@y{%.4g}")]
    return table.hvplot.scatter("x", "y", hover_cols=["curve", "colour", "shape"], **size).opts(
        clone=False,
        color="colour",
        marker="shape",
        show_legend=False,
        hover_tooltips=tooltips,
        hover_formatters={"@x": "printf", "@y": "printf"},
    )
