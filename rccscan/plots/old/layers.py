"""A chart as a few tables of columns, which Bokeh and HoloViews draw as one glyph each.

All lines are one glyph and all points another, however many there are. So a live figure takes new
data without being rebuilt.
"""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rccscan.physics.arrays import Floats
from rccscan.plots.old.chart import Chart, Limits, Series, Ticks, visible
from rccscan.plots.old.looks import GREY, RING, Look, map_colours

Columns = dict[str, Any]

MOST_LABELLED = 12  # cells along an axis of a map
MOST_TOOLTIPS = 3  # of points that lie on each other
MARKER_SIZES = {"dots": 3, "points": 8}  # px
FADED = 0.2
LEGEND_STYLE = {
    "label_height": 12,
    "glyph_height": 12,
    "glyph_width": 28,
    "spacing": 1,
    "padding": 4,
    "margin": 4,
    "border_line_alpha": 0,
    "click_policy": "none",
}
LEGEND_ROWS = 20


def without_tex(text: str) -> str:
    """Bokeh typesets what lies in ``$$``, ``\\[`` or ``\\(``. A zero-width space prevents that."""
    return re.sub(r"(\$(?=\$)|\\(?=[\[(]))", "\\1\u200b", text)


def legend_columns(entries: int, side: str | None) -> int:
    """How many columns keep a legend within its figure."""
    columns = min(entries, 2) if side in ("top", "bottom") else math.ceil(entries / LEGEND_ROWS)
    return max(columns, 1)


def number(value: float, digits: int = 4) -> str:
    """A value for a tooltip or a cell, without an exponent where a person would write none."""
    if not np.isfinite(value):
        return "no value"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"


def marker(look: Look) -> tuple[str, str]:
    """The shape of a look's marker, and the colour that fills it."""
    return ("circle", "#ffffff") if look.marker == RING else (look.marker or "circle", look.colour)


def _columns(names: str, rows: Iterable[Sequence[Any]]) -> Columns:
    listed = list(rows)
    return {name: [row[i] for row in listed] for i, name in enumerate(names.split())}


def lines(chart: Chart) -> Columns:
    """Curves, error bars, rules and the lines that lead to notes."""
    rows: list[Sequence[Any]] = []
    for series in chart.series:
        look = series.look
        if series.is_joined:
            x, y = series.path
            path = visible(x, chart.logx), visible(y, chart.logy)
            rows.append((*path, look.colour, look.dash, 2, FADED if series.faded else 1))
        elif series.error is not None and (series.error > 0).any():
            low = np.maximum(series.y - series.error, chart.y_range[0] if chart.logy else -np.inf)
            ends = np.column_stack([low, series.y + series.error, series.y * np.nan]).ravel()
            rows.append((series.x.repeat(3), ends, look.colour, "solid", 1, 1))
    for axis, value, look in chart.rules:
        here, across = np.full(2, value), np.array(chart.y_range if axis == "x" else chart.x_range)
        ruled = (here, across) if axis == "x" else (across, here)
        rows.append((*ruled, look.colour, look.dash, 1.5, 1))
    for note in chart.notes:
        if note.target:
            rows.append((*np.transpose([note.target, (note.x, note.y)]), GREY, "solid", 1, 1))
    return _columns("x y colour dash width alpha", rows)


def band(series: Series, chart: Chart) -> tuple[Floats, Floats] | None:
    """The outline of a line's errors, if it has any."""
    if not series.is_joined or series.error is None or series.faded:
        return None
    shown = visible(series.x, chart.logx) + visible(series.y, chart.logy) + series.error
    x, y, error = (values[np.isfinite(shown)] for values in (series.x, series.y, series.error))
    if len(x) < 2 or not error.any():
        return None
    floor = chart.y_range[0] if chart.logy else -np.inf
    return np.append(x, x[::-1]), np.maximum(np.append(y - error, (y + error)[::-1]), floor)


def bands(chart: Chart) -> Columns:
    """The error bands."""
    outlines = ((band(series, chart), series.look.colour) for series in chart.series)
    return _columns("x y colour", ((*outline, colour) for outline, colour in outlines if outline))


def points(chart: Chart) -> Columns:
    """Every point, with its tooltip's text. Those without a marker show under the mouse."""
    parts = []
    for series in (series for series in chart.series if not series.is_guide):
        size, look = len(series.x), series.look
        shape, fill = marker(look)
        alpha = np.zeros(size)
        alpha[series.marked] = FADED if series.faded else 0.35 if series.kind == "dots" else 1
        texts = _texts(series.y, chart.yticks, 4)
        if series.error is not None:
            pairs = zip(texts, series.error.tolist(), strict=True)
            texts = [f"{text} ± {number(error, 2)}" if error > 0 else text for text, error in pairs]
        parts.append(
            {
                "x": visible(series.x, chart.logx),
                "y": visible(series.y, chart.logy),
                "curve": series.point_names,
                "colour": [look.colour] * size,
                "shape": [shape] * size,
                "fill": [fill] * size,
                "size": np.full(size, MARKER_SIZES.get(series.kind, 6)),
                "alpha": alpha,
                "shown_x": _texts(series.x, chart.xticks, 5),
                "shown_y": texts,
            }
        )
    columns: Columns = {}
    for name in parts[0] if parts else ():
        pieces: list[Any] = [part[name] for part in parts]
        is_text = isinstance(pieces[0], list)
        columns[name] = [t for piece in pieces for t in piece] if is_text else np.hstack(pieces)
    return columns


def _texts(values: Floats, ticks: Ticks, digits: int) -> list[str]:
    named = dict(ticks)
    return [named.get(value) or number(value, digits) for value in values.tolist()]


def shapes(chart: Chart) -> Columns:
    """The parts of a drawing."""
    return _columns("x y colour part about", chart.shapes)


def cells(chart: Chart) -> Columns:
    """The squares of a map."""
    if chart.cells is None:
        return {}
    values = chart.cells.values
    x, y = np.indices(values.shape).reshape(2, -1).astype(float)
    return {
        "x": x,
        "y": y,
        "value": values.ravel(),
        "colour": map_colours(values.ravel(), chart.cells.limits),
        "shown_x": _texts(x, chart.xticks, 5),
        "shown_y": _texts(y, chart.yticks, 5),
        "text": list(chart.cells.texts),
    }


def selection(chart: Chart) -> Columns:
    """The square of a map that is outlined."""
    chosen = chart.cells.selected if chart.cells else None
    return _columns("x y", [chosen] if chosen else [])


def texts(chart: Chart) -> Columns:
    """Notes, and the values in a map that has room for them."""
    rows: list[Sequence[Any]] = [(note.x, note.y, f" {note.text}", "left") for note in chart.notes]
    if chart.cells is not None and max(chart.cells.values.shape) <= MOST_LABELLED:
        places = np.ndindex(chart.cells.values.shape)
        for place, text in zip(places, chart.cells.texts, strict=True):
            rows.append((*place, "\n".join(text.split(" ", 1)), "center"))
    return _columns("x y text align", rows)


def legend(chart: Chart) -> Columns:
    """One row for each entry of the legend, placed nowhere."""
    rows = (
        (
            *(np.nan, np.nan, np.full(2, np.nan), np.full(2, np.nan)),
            *(look.label, look.colour, look.dash or "solid", *marker(look)),
            *(float(bool(look.dash)), float(bool(look.marker))),
        )
        for look in chart.legend_entries
    )
    return _columns("x y xs ys label colour dash shape fill line_alpha marker_alpha", rows)


def tooltips(chart: Chart) -> list[tuple[str, str]]:
    """The rows of the tooltip. Bokeh shows both their labels and their fields as plain text.

    HoloViews garbles number formats, and any field whose name begins with another's. So values
    are written out beforehand, in columns with names of their own.
    """
    if chart.shapes:
        return [("Part", "@part"), ("Size", "@about")]
    place = [(chart.xlabel, "@shown_x"), (chart.ylabel, "@shown_y")]
    if chart.cells is not None:
        return [*place, (chart.cells.label, "@text")]
    return [(chart.subject, "@curve"), *place]


def log_ticks(ends: Limits) -> Ticks:
    """Ticks at 1, 2 and 5 for a logarithmic axis that is too short for one a decade, or none."""
    low, high = np.log10(sorted(ends))
    if not 0.9 < high - low < 2.3:
        return ()
    places = np.outer(10 ** np.arange(np.floor(low), high), [1, 2, 5]).ravel().tolist()
    return [(place, f"{place:g}") for place in places if low <= np.log10(place) <= high]


def shown_ticks(ticks: Ticks) -> Ticks:
    """As many of an axis's named ticks as there is room for, with the last among them."""
    stride = max(1, math.ceil(len(ticks) / MOST_LABELLED))
    return ticks[::-stride][::-1]
