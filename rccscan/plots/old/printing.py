"""Charts as PDF, SVG or PNG of a journal's column, drawn by matplotlib without a browser."""

import io
import math
import re
import textwrap
import threading
from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import FixedLocator, MaxNLocator

from rccscan.plots.old import layers
from rccscan.plots.old.chart import Chart, Series, visible
from rccscan.plots.old.looks import GREY, MAP_MISSING, MAP_PALETTE, Look

COLUMN_WIDTH = 3.4  # inches: 86 mm
PLOT_HEIGHT = 2.55  # inches, without the legend
DPI = 300
TITLE_LETTERS, LABEL_LETTERS = 48, 42  # in a line
STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",  # text stays editable
    "svg.hashsalt": "rccscan",
}
MARKERS = {
    "": "",
    "ring": "o",
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "diamond": "D",
    "inverted_triangle": "v",
    "star": "*",
    "plus": "P",
    "hex": "h",
}
MARKER_SIZES = {"dots": 1.5, "points": 4.0}  # pt
AS_TEXT: dict[str, Any] = {"parse_math": False}

_settings = threading.Lock()  # matplotlib's are global


def printed(charts: Sequence[Chart], kind: str) -> bytes:
    """The file of one chart, or of several in two columns. Equal charts give equal bytes."""
    defaults: Any = {
        name: value for name, value in mpl.rcParamsDefault.items() if name != "backend"
    }
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    with _settings, mpl.rc_context(defaults | STYLE):
        file = io.BytesIO()
        matplotlib_figure(charts).savefig(file, format=kind, dpi=DPI, metadata=undated.get(kind))
    return file.getvalue()


def matplotlib_figure(charts: Sequence[Chart]) -> Figure:
    """Each chart above its legend, which has a place of its own and so covers no data."""
    columns = min(len(charts), 2)
    rows = math.ceil(len(charts) / columns)
    figure = Figure((COLUMN_WIDTH * columns, PLOT_HEIGHT * rows), layout="constrained")
    FigureCanvasAgg(figure)
    heights = np.tile([[0.0], [0.001]], (rows, 1)).ravel()
    for i, chart in enumerate(charts):
        legend = _legend(figure, chart.legend_entries)
        row = 2 * (i // columns)
        heights[row] = max(heights[row], _height(chart))
        if legend:
            needed = legend.get_window_extent().height / figure.dpi + 0.1
            heights[row + 1] = max(heights[row + 1], needed)
            legend.remove()
    figure.set_figheight(heights.sum())
    panels = figure.subfigures(2 * rows, columns, squeeze=False, height_ratios=heights, hspace=0)
    for i, chart in enumerate(charts):
        row, column = 2 * (i // columns), i % columns
        letter = f"({ascii_lowercase[i % 26]}) " if len(charts) > 1 else ""
        _draw(panels[row, column].add_subplot(), chart.replace(title=letter + chart.title))
        _legend(panels[row + 1, column], chart.legend_entries)
    return figure


def _height(chart: Chart) -> float:
    title = 0.15 * math.ceil(len(chart.title) / TITLE_LETTERS)
    if not chart.shapes:
        return PLOT_HEIGHT + title
    return 0.55 + (COLUMN_WIDTH - 0.55) * np.ptp(chart.y_range) / np.ptp(chart.x_range) + title


def _text(text: str, letters: int = LABEL_LETTERS) -> str:
    """Lines that fit the column, without the control characters that SVG forbids."""
    return textwrap.fill(re.sub(r"[\x00-\x1f]", " ", text), letters)


def _style(look: Look) -> dict[str, Any]:
    return {
        "color": look.colour,
        "linestyle": look.dash or "none",
        "marker": MARKERS[look.marker],
        "markerfacecolor": layers.marker(look)[1],
    }


def _legend(place: Any, entries: Sequence[Look]) -> Legend | None:
    """A legend of as many columns as fit."""
    handles = [Line2D([], [], markersize=3.5, **_style(look)) for look in entries]
    for columns in range(min(len(entries), 4), 0, -1):
        legend = place.legend(
            handles,
            ["entry"] * len(entries),  # matplotlib would leave out a label that begins with "_"
            loc="upper center",
            ncols=columns,
            frameon=False,
            borderpad=0,
            borderaxespad=0.5,
            columnspacing=1.2,
            labelspacing=0.3,
            handletextpad=0.5,
        )
        legend.set_in_layout(False)
        for text, look in zip(legend.get_texts(), entries, strict=True):
            text.set(text=_text(look.label, 52), **AS_TEXT)
        if columns == 1 or legend.get_window_extent().width / place.dpi < COLUMN_WIDTH - 0.15:
            return legend
        legend.remove()
    return None


def _draw(axes: Axes, chart: Chart) -> None:
    axes.set_xscale("log" if chart.logx else "linear")
    axes.set_yscale("log" if chart.logy else "linear")
    axes.set(xlim=chart.x_range, ylim=chart.y_range, autoscale_on=False)
    if chart.cells is not None:
        _draw_cells(axes, chart)
    for shape in chart.shapes:
        axes.fill(shape.x, shape.y, color=shape.colour, linewidth=0)
        axes.set_aspect("equal")
    for series in chart.series:
        _draw_series(axes, series, chart)
    for axis, value, look in chart.rules:
        rule = axes.axvline if axis == "x" else axes.axhline
        rule(value, color=look.colour, linestyle=look.dash, linewidth=0.8)
    for x, y, text, target in chart.notes:
        axes.text(x, y, f" {text}", va="center", fontsize=7, **AS_TEXT)
        if target:
            axes.plot([target[0], x], [target[1], y], color=GREY, linewidth=0.5)
    _label(axes, chart)


def _label(axes: Axes, chart: Chart) -> None:
    axes.grid(not (chart.shapes or chart.cells))
    axes.set_title(_text(chart.title, TITLE_LETTERS), loc="left", **AS_TEXT)
    axes.set_xlabel(_text(chart.xlabel), **AS_TEXT)
    axes.set_ylabel(_text(chart.ylabel, 36), **AS_TEXT)
    for axis_line, ticks in ((axes.xaxis, chart.xticks), (axes.yaxis, chart.yticks)):
        if shown := layers.shown_ticks(ticks):
            texts = [_text(text, 16) for _, text in shown]
            axis_line.set_ticks([place for place, _ in shown], texts, **AS_TEXT)
    for axis_line, ends in ((axes.xaxis, chart.x_range), (axes.yaxis, chart.y_range)):
        if axis_line.get_scale() != "log" or max(ends) / min(ends) > 200:
            continue
        places = [place for place, _ in layers.log_ticks(ends)]
        axis_line.set_major_locator(FixedLocator(places) if places else MaxNLocator(4))
        axis_line.set_major_formatter("{x:g}")
        axis_line.set_minor_formatter("")
    if sum(len(text) + 1 for _, text in layers.shown_ticks(chart.xticks)) > 32:
        for tick in axes.get_xticklabels():
            tick.set(rotation=45, ha="right", rotation_mode="anchor")
    elif not (chart.xticks or chart.logx):
        axes.locator_params("x", nbins=5)


def _draw_series(axes: Axes, series: Series, chart: Chart) -> None:
    look, alpha = series.look, layers.FADED if series.faded else 1
    if outline := layers.band(series, chart):
        axes.fill(*outline, color=look.colour, alpha=0.25, linewidth=0)
    if series.is_joined:
        x, y = series.path
        style = _style(look._replace(marker=""))
        axes.plot(visible(x, chart.logx), visible(y, chart.logy), alpha=alpha, **style)
    elif series.error is not None:
        axes.errorbar(series.x, series.y, series.error, fmt="none", color=look.colour, lw=0.7)
    axes.plot(
        visible(series.x, chart.logx)[series.marked],
        visible(series.y, chart.logy)[series.marked],
        markersize=MARKER_SIZES.get(series.kind, 3.0),
        markeredgewidth=0 if series.kind == "dots" else 0.7,
        alpha=0.35 if series.kind == "dots" else alpha,
        zorder={"dots": 1.5, "points": 3}.get(series.kind, 2),
        **_style(look._replace(dash="")),
    )


def _draw_cells(axes: Axes, chart: Chart) -> None:
    assert chart.cells is not None
    cells = chart.cells
    palette = ListedColormap(MAP_PALETTE).with_extremes(bad=MAP_MISSING)
    edges = (np.arange(size + 1) - 0.5 for size in cells.values.shape)
    mesh = axes.pcolormesh(*edges, cells.values.T, cmap=palette, edgecolors="face", linewidth=0.2)
    mesh.set_clim(*cells.limits)
    axes.figure.colorbar(mesh, ax=axes, pad=0.02).set_label(_text(cells.label, 36), **AS_TEXT)
    if cells.values.shape[0] <= 6 and cells.values.shape[1] <= 10:  # or the type is too small
        for place, text in zip(np.ndindex(cells.values.shape), cells.texts, strict=True):
            wordy = np.isnan(cells.values[place]) and cells.values.shape[0] > 4
            shown = "–" if wordy else text.replace(" ", "\n", 1)
            axes.text(place[0], place[1], shown, ha="center", va="center", fontsize=7, **AS_TEXT)
    if cells.selected:
        corner = (cells.selected[0] - 0.5, cells.selected[1] - 0.5)
        axes.add_patch(Rectangle(corner, 1, 1, fill=False, linewidth=1.5, clip_on=False))
