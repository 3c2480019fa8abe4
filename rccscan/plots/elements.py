"""Series as ordinary HoloViews elements, and those as a figure."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import holoviews as hv
import hvplot.xarray  # noqa: F401  (loads Bokeh, and gives every result its .hvplot)
import numpy as np
import pandas as pd

from rccscan.plots.contents import GUIDE, axis_dimensions, legend_labels, log_floors
from rccscan.plots.dimensions import Axes, companion, dimension
from rccscan.plots.naming import without_tex
from rccscan.plots.series import Series
from rccscan.plots.styles import COLOURS, GREY, WHITE, Style, legend_keys
from rccscan.plots.tooltips import add_tooltips

MOST_ERROR_BANDS = 12  # more would hide the curves
MARKERS_ON_A_LINE = 4
BAND_ALPHA = 0.25
BAND_KEY = Style("68 % band", GREY, width=9, alpha=BAND_ALPHA)
OPEN: dict[str, Any] = {"fill_color": WHITE, "size": 5}
CURVE = dimension("curve", "Curve")
LEGEND_ROWS = 20
LEGEND_STYLE = {"label_height": 12, "glyph_height": 12, "glyph_width": 28, "spacing": 1}
LEGEND_STYLE |= {"padding": 4, "margin": 4, "border_line_alpha": 0}
# These concern the screen alone. A printed figure has its own.
SCREEN = {
    "fontsize": {"title": "10pt", "labels": "9pt", "legend": "8pt"},
    "toolbar": "above",
    "autohide_toolbar": True,
    "active_tools": [],
}
OVERLAY_ON_SCREEN = {
    "shared_axes": False,
    "backend_opts": {"plot.output_backend": "canvas"},  # WebGL draws dashes poorly
    "legend_limit": 1000,
    "legend_opts": LEGEND_STYLE,
}
SHARED_OPTIONS = {"title", "xlabel", "ylabel", "xlim", "ylim", "logx", "logy", "show_grid"}
SHARED_OPTIONS |= {"width", "height", "frame_width", "data_aspect", "responsive"}


def element(
    kind: Any, columns: Mapping[Any, Any], label: str = "", guide: bool = False, **options: Any
) -> Any:
    """An element of ``columns``, which are keyed by their dimensions, beginning with the axes.

    A ``guide`` helps to read the others, and is in no tooltip and no table.
    """
    dims, count = list(columns), len(kind.kdims)
    table = pd.DataFrame({dim.name: values for dim, values in columns.items()})
    made = kind(table, dims[:count], dims[count:], label=label, group=GUIDE if guide else kind.name)
    hooks = [] if guide else [add_tooltips]
    return made.opts(backend="bokeh", **{"show_legend": bool(label), "hooks": hooks} | options)


def lines(axes: Axes, curves: Sequence[Series], guide: bool = False, **options: Any) -> list[Any]:
    """Curves with their bands. Filled markers are kept for data, so theirs are open and few."""
    drawn, bands, marks = [], [], defaultdict(list)
    for number, series in enumerate(curves):
        style, colour = series.style, series.style.colour
        if len(curves) == 1 and colour == COLOURS[0]:
            colour = hv.Cycle(list(COLOURS))  # so that a figure laid over it gets the next colour
        line = {"color": colour, "show_legend": style.keys is None} | _line(style) | options
        drawn.append(element(hv.Curve, _columns(axes, series), style.label, guide, **line))
        if (marked := _marked(series, number, bool(axes[0].levels))).any():
            kind = (GREY, style.marker) if style.marker else (colour, "circle")
            marks[kind].append((series.x[marked], series.y[marked]))
        if style.alpha == 1 and (series.band or len(curves) <= MOST_ERROR_BANDS):
            bands += _band(axes, series, colour)
    for (colour, marker), places in marks.items():
        columns = dict(zip(axes, np.hstack(places), strict=True))
        drawn.append(element(hv.Scatter, columns, guide=True, color=colour, marker=marker, **OPEN))
    keys = legend_keys(series.style for series in curves)
    keys += [BAND_KEY] if bands and any(series.band for series in curves) else []
    return drawn + bands + [part for key in keys for part in _key(axes, key)]


def points(axes: Axes, sets: Sequence[Series], guide: bool = False, **options: Any) -> list[Any]:
    """Points with their error bars."""
    drawn = []
    for series in sets:
        style, columns = series.style, _columns(axes, series)
        own: dict[str, Any] = {"color": style.colour, "marker": style.marker or "circle", "size": 8}
        own |= {"show_legend": bool(style.label) and style.keys is None}
        drawn.append(element(hv.Scatter, columns, style.label, guide, **own | options))
        if series.error is not None and (series.error > 0).any():
            drawn.append(_bars(dict(list(columns.items())[:3]), line_color=style.colour))
    return drawn + [part for key in legend_keys(s.style for s in sets) for part in _key(axes, key)]


def rule(axes: Axes, axis: str, value: float, style: Style) -> Any:
    """A line across the whole plot, where the ``axis``, "x" or "y", has ``value``."""
    kind, (own, other) = (hv.VLines, axes) if axis == "x" else (hv.HLines, axes[::-1])
    columns = {own: [float(value)], other: [np.nan]}  # so that both axes can be transformed
    line: dict[str, Any] = {"color": style.colour, "line_dash": style.dash, "line_width": 1.5}
    return element(kind, columns, style.label, hooks=[], **line)


def notes(axes: Axes, x: Any, y: Any, texts: Sequence[str], align: str) -> Any:
    """Texts in the plot, which begin at their places ("left") or lie around them ("center")."""
    columns = {axes[0]: x, axes[1]: y, dimension("text", "Text"): texts}
    style: dict[str, Any] = {"text_font_size": "9pt", "text_color": "black", "text_align": align}
    return element(hv.Labels, columns, guide=True, **style)


def overlay(elements: Iterable[Any], **options: Any) -> hv.Overlay:
    """A figure of ``elements``, with the options that `curves` describes."""
    side = options.pop("legend", "right")
    # HoloViews reads a title as a format string.
    title = without_tex(options.get("title") or "").replace("{", "{{").replace("}", "}}")
    options |= {"title": title}
    for log, ends in (("logx", "xlim"), ("logy", "ylim")):
        if options.get(log) and options.get(ends) and not (options[ends][0] or 0) > 0:
            options[ends] = (None, options[ends][1])  # a logarithmic axis cannot begin at 0
    first, *others = elements
    labels = legend_labels([first, *others]) if side else []
    shared = SCREEN | {"show_grid": True, "padding": (0.05, 0.1)}
    if not {"responsive", "frame_width"} & set(options):
        longest = max(map(len, labels), default=0)
        legend_width = legend_columns(len(labels), "right") * (40 + 6 * longest)  # px
        shared |= {"width": max(700, 450 + legend_width), "height": 360}
    for name, dim in zip(("xticks", "yticks"), axis_dimensions(first), strict=True):
        shared |= {name: dim.ticks} if getattr(dim, "levels", None) else {}
    shared |= {name: options[name] for name in SHARED_OPTIONS if name in options}
    # An Overlay loses its own options when it is composed, and then takes its first element's.
    first = first.opts(backend="bokeh", **shared)
    if floors := log_floors([first, *others], options):
        first = first.redim.range(**floors)
    legend = {"show_legend": bool(labels), "legend_position": side or "right"}
    if (columns := legend_columns(len(labels), side)) > 1:
        legend["legend_cols"] = columns
    options = OVERLAY_ON_SCREEN | legend | options | {"title": title or "{label}"}
    # The title is then what .relabel gives. Without the blank, it would be a lone curve's label.
    label = " " * all(part.label == first.label for part in others)
    return overlay_with([first, *others], "bokeh", options, label)


def overlay_with(
    elements: list[Any], backend: str, options: dict[str, Any], label: str = ""
) -> hv.Overlay:
    """The options are set while it is empty: the time for that grows with its size squared."""
    return hv.Overlay([]).opts(backend=backend, **options).clone(elements, label=label)


def legend_columns(entries: int, side: str | None) -> int:
    """How many columns keep a legend within its figure."""
    columns = min(entries, 2) if side in ("top", "bottom") else math.ceil(entries / LEGEND_ROWS)
    return max(columns, 1)


def _columns(axes: Axes, series: Series) -> dict[Any, Any]:
    x, y = axes
    columns: dict[Any, Any] = {x: series.x, y: series.y}
    if series.error is not None:
        columns[companion(y, "error", "Error of {}")] = series.error
    for end, values in zip(("low", "high"), series.band or (), strict=False):
        columns[companion(y, end, f"{end.capitalize()} end of {{}}")] = values
    return columns | ({CURVE: list(series.names)} if len(series.names) else {}) | {**series.columns}


def _marked(series: Series, number: int, is_on_levels: bool) -> Any:
    """The points that no line reaches, and some more if the marker tells curves apart."""
    known = np.pad(np.isfinite(series.x + series.y), 1)
    marked = known[1:-1] & (is_on_levels | ~(known[:-2] | known[2:]))
    if series.style.marker:
        step = max(1, len(marked) // MARKERS_ON_A_LINE)
        marked[number % step :: step] = True  # neighbours have theirs at other places
    return marked


def _band(axes: Axes, series: Series, colour: Any) -> list[Any]:
    """The prediction's band, or else the error of sampling."""
    if series.band:
        below, above = series.y - series.band[0], series.band[1] - series.y
    else:  # it stays above 0, for a logarithmic axis
        above = np.where(series.y == 0, np.nan, 0 if series.error is None else series.error)
        below = np.minimum(above, 0.999 * abs(series.y))
    if not (below + above > 0).any():
        return []
    (x, y), shown = axes, np.where(np.isnan(above), np.nan, series.y)
    columns = {x: series.x, y: shown}
    columns |= {
        companion(y, "below", "{}, below"): below,
        companion(y, "above", "{}, above"): above,
    }
    if x.levels or np.isfinite(shown).sum() == 1:
        return [_bars(columns, line_color=colour, line_width=BAND_KEY.width, line_alpha=BAND_ALPHA)]
    fill = {"fill_color": colour, "fill_alpha": BAND_ALPHA, "line_alpha": 0}
    return [element(hv.Spread, columns, guide=True, **fill)]


def _bars(columns: Mapping[Any, Any], **options: Any) -> Any:
    plain: dict[str, Any] = {"lower_head": None, "upper_head": None, "line_width": 1}
    return element(hv.ErrorBars, columns, guide=True, **plain | options)


def _key(axes: Axes, style: Style) -> list[Any]:
    """An entry of the legend, as a curve without points."""
    kinds = {hv.Curve: _line(style)} if style.dash else {}
    kinds |= {hv.Scatter: OPEN | {"marker": style.marker}} if style.marker else {}
    return [
        element(kind, dict.fromkeys(axes, (np.nan,)), style.label, True, color=style.colour, **own)
        for kind, own in kinds.items()
    ]


def _line(style: Style) -> dict[str, Any]:
    return {"line_dash": style.dash, "line_width": style.width, "alpha": style.alpha}
