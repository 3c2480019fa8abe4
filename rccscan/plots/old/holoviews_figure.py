"""The elements of a chart's HoloViews object."""

from typing import Any

import holoviews as hv
import hvplot.pandas  # noqa: F401  (loads the Bokeh backend, and its display in notebooks)
import numpy as np
import pandas as pd

from rccscan.plots.old import layers
from rccscan.plots.old.chart import Chart
from rccscan.plots.old.drawing import Origin
from rccscan.plots.old.layers import Columns, without_tex
from rccscan.plots.old.looks import MAP_MISSING, MAP_PALETTE

FRAME = {
    "shared_axes": False,
    "toolbar": "above",
    "autohide_toolbar": True,
    "active_tools": [],
    "backend_opts": {"plot.output_backend": "canvas"},  # WebGL draws dashes poorly
    "fontsize": {"title": "10pt", "labels": "9pt", "legend": "8pt"},
    "legend_limit": 1000,
}
CORNERS = ["x", "y", "x1", "y1"]
DRAWING_WIDTH = 480  # px


def overlay(chart: Chart, options: dict[str, Any]) -> hv.Overlay:
    """``chart``, with further ``options`` of a HoloViews Overlay."""
    elements = _drawing(chart) if chart.shapes else _map(chart) if chart.cells else _series(chart)
    # An Overlay's own options are lost when it is composed, and its elements' are then used.
    axes = {
        "xlabel": without_tex(chart.xlabel),
        "ylabel": without_tex(chart.ylabel),
        "logx": chart.logx,
        "logy": chart.logy,
        "show_grid": not (chart.shapes or chart.cells),
        **_size(chart, options),
    }
    for name, ticks in (("xticks", chart.xticks), ("yticks", chart.yticks)):
        if ticks:
            axes[name] = [(place, without_tex(text)) for place, text in layers.shown_ticks(ticks)]
    for part, element in enumerate(elements):
        origin = Origin(chart, part, len(elements), len(element))
        element.opts(hooks=[origin, _limit_tooltips], framewise=True, backend="bokeh", **axes)
    frame = {
        "title": holoviews_title(chart.title),
        "xlim": chart.x_range,
        "ylim": chart.y_range,
        "show_legend": bool(chart.legend_entries),
        "legend_position": chart.legend or "right",
        "legend_opts": layers.LEGEND_STYLE,
    }
    if (columns := layers.legend_columns(len(chart.legend_entries), chart.legend)) > 1:
        frame["legend_cols"] = columns
    return hv.Overlay(elements).opts(backend="bokeh", **FRAME | axes | frame | options)


def holoviews_title(text: str) -> str:
    """HoloViews reads a title as a format string."""
    return without_tex(text).replace("{", "{{").replace("}", "}}")


def _size(chart: Chart, options: dict[str, Any]) -> dict[str, Any]:
    if chart.shapes:
        aspect = np.ptp(chart.y_range) / np.ptp(chart.x_range)
        return {"frame_width": DRAWING_WIDTH, "frame_height": round(DRAWING_WIDTH * aspect)}
    if options.get("responsive"):  # HoloViews fills its container only if no layer has a size
        return {"responsive": True}
    entries = chart.legend_entries
    letters = max((len(look.label) for look in entries), default=0)
    legend = layers.legend_columns(len(entries), "right") * (40 + 6 * letters)  # px
    return {"width": 520 if chart.cells else max(700, 450 + legend), "height": 360}


def _styled(element: Any, **options: Any) -> Any:
    return element.opts(backend="bokeh", **{"show_legend": False} | options)


def _limit_tooltips(plot: Any, _: Any) -> None:
    for tool in plot.state.hover:
        tool.limit = layers.MOST_TOOLTIPS


def _paths(kind: Any, columns: Columns) -> Any:
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    for row in rows:
        if len(row["x"]) == 1:  # HoloViews would take a lone value for a constant
            row.update(x=row["x"].repeat(2), y=row["y"].repeat(2))
    return kind(rows, ["x", "y"], list(columns)[2:])


def _lines(chart: Chart) -> list[Any]:
    if not (columns := layers.lines(chart))["x"]:
        return []
    style = {"color": "colour", "line_dash": "dash", "line_width": "width", "alpha": "alpha"}
    return [_styled(_paths(hv.Contours, columns), **style)]


def _series(chart: Chart) -> list[Any]:
    elements = []
    if (bands := layers.bands(chart))["x"]:
        polygons = _paths(hv.Polygons, bands)
        elements.append(_styled(polygons, color="colour", alpha=0.25, line_alpha=0))
    table = pd.DataFrame(layers.points(chart))
    points = hv.Scatter(table, "x", list(table)[1:])
    style = {"line_color": "colour", "fill_color": "fill", "marker": "shape"}
    style |= {"size": "size", "alpha": "alpha"}
    elements += [
        *_lines(chart),
        _styled(points, **style, hover_alpha=1, hover_tooltips=layers.tooltips(chart)),
    ]
    nowhere = [(np.nan, np.nan)]
    for look in chart.legend_entries:
        sample = {"color": look.colour, "show_legend": True, "apply_ranges": False}
        if look.dash:
            line = hv.Curve(nowhere, label=look.label)
            elements.append(_styled(line, line_dash=look.dash, line_width=2, **sample))
        if look.marker:
            marker = hv.Scatter(nowhere, label=look.label)
            shape, fill = layers.marker(look)
            elements.append(_styled(marker, marker=shape, fill_color=fill, size=7, **sample))
    return elements


def _texts(chart: Chart, align: str) -> Any:
    labels = hv.Labels(pd.DataFrame(layers.texts(chart)), ["x", "y"], "text")
    return _styled(labels, text_font_size="9pt", text_color="black", text_align=align)


def _squares(columns: Columns) -> Any:
    table = pd.DataFrame(columns)
    table = table.assign(x=table.x - 0.5, y=table.y - 0.5, x1=table.x + 0.5, y1=table.y + 0.5)
    return hv.Rectangles(table, CORNERS, [name for name in table if name not in CORNERS])


def _map(chart: Chart) -> list[Any]:
    assert chart.cells is not None
    tiles = _styled(
        _squares(layers.cells(chart)),
        color="value",
        cmap=list(MAP_PALETTE),
        clim=chart.cells.limits,
        clipping_colors={"NaN": MAP_MISSING},
        colorbar=True,
        colorbar_opts={"title_standoff": 8, "width": 12},
        clabel=without_tex(chart.cells.label),
        line_color="white",
        hover_tooltips=layers.tooltips(chart),
    )
    outline = _squares(layers.selection(chart))
    return [
        tiles,
        _texts(chart, "center"),
        _styled(outline, fill_alpha=0, line_color="black", line_width=3),
    ]


def _drawing(chart: Chart) -> list[Any]:
    parts = _paths(hv.Polygons, layers.shapes(chart))
    filled = _styled(parts, color="colour", line_alpha=0, hover_tooltips=layers.tooltips(chart))
    return [filled, *_lines(chart), _texts(chart, "left")]
