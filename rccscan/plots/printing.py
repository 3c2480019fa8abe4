"""Figures as PDF, SVG or PNG of a journal's column, through HoloViews's matplotlib back end."""

import io
import math
import re
import textwrap
import threading
from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any

import holoviews as hv
import holoviews.plotting.mpl
import matplotlib as mpl
import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerPathCollection
from matplotlib.ticker import FixedLocator, LogFormatter, MaxNLocator, ScalarFormatter

from rccscan.plots import contents
from rccscan.plots.elements import overlay_with
from rccscan.plots.print_options import POINTS_PER_PIXEL, matplotlib_options

COLUMN_WIDTH = 3.4  # inches: 86 mm
PLOT_HEIGHT = 2.55  # inches, without the legend
DPI = 300
TITLE_LETTERS, LABEL_LETTERS = 48, 42  # in a line
MOST_LABELLED = 6, 10  # cells of a map; the numbers in more would be too small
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
    "lines.linewidth": 0.7,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",  # text stays editable
    "svg.hashsalt": "rccscan",
}
LEGEND = {"loc": "upper center", "frameon": False, "borderpad": 0, "columnspacing": 1.2}
LEGEND |= {"labelspacing": 0.3, "handletextpad": 0.5, "scatteryoffsets": [0.5]}
LEGEND |= {"handler_map": {PathCollection: HandlerPathCollection(sizes=[16])}}

_settings = threading.Lock()  # matplotlib's are global


def printed(panels: Sequence[Any], kind: str) -> bytes:
    """The file of one panel, or of several in two columns. Equal figures give equal bytes."""
    defaults: Any = {n: value for n, value in mpl.rcParamsDefault.items() if n != "backend"}
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    # HoloViews turns pyplot's interactive mode off, and ioff() turns it back on afterwards.
    with _settings, pyplot.ioff(), mpl.rc_context(defaults | STYLE):
        file = io.BytesIO()
        matplotlib_figure(panels).savefig(file, format=kind, dpi=DPI, metadata=undated.get(kind))
    return file.getvalue()


def matplotlib_figure(panels: Sequence[Any]) -> Figure:
    """Each panel above its legend, which has a place of its own and so covers no data."""
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    figure = Figure((COLUMN_WIDTH * columns, PLOT_HEIGHT * rows), layout="constrained")
    FigureCanvasAgg(figure)
    grid = figure.add_gridspec(2 * rows, columns, hspace=0)
    heights = np.full(2 * rows, 0.001)  # inches
    places = [(2 * (i // columns), i % columns) for i in range(len(panels))]
    all_axes = [figure.add_subfigure(grid[place]).add_subplot() for place in places]
    # All are drawn before any is labelled, since HLines and VLines relabel the first axes.
    legends = [_draw(panel, axes) for panel, axes in zip(panels, all_axes, strict=True)]
    for i, (row, column) in enumerate(places):
        panel, axes, entries = panels[i], all_axes[i], legends[i]
        _label(axes, panel, f"({ascii_lowercase[i % 26]}) " if len(panels) > 1 else "")
        height = PLOT_HEIGHT
        if axes.get_aspect() != "auto":
            height = min(0.55 + (COLUMN_WIDTH - 0.55) * axes.get_data_ratio(), COLUMN_WIDTH)
        heights[row] = max(heights[row], height + 0.15 * len(axes.get_title().splitlines()))
        if legend := _legend(figure.add_subfigure(grid[row + 1, column]), entries):
            needed = legend.get_window_extent().height / figure.dpi + 0.1
            heights[row + 1] = max(heights[row + 1], needed)
    figure.set_figheight(heights.sum())
    grid.set_height_ratios(heights)
    if any(axes.get_aspect() != "auto" for axes in all_axes):
        figure.draw_without_rendering()  # their layout needs a second pass to settle
    return figure


def _draw(panel: Any, axes: Axes) -> dict[str, list[Any]]:
    """Draw a panel, and return the artists of each entry of its legend."""
    given = contents.figure_options(panel)
    counts = (len(getattr(dim, "levels", ())) for dim in contents.axis_dimensions(panel))
    is_crowded = any(count > most for count, most in zip(counts, MOST_LABELLED, strict=False))
    layers = [
        (element if name == element.label else element.relabel(name)).opts(
            backend="matplotlib", clone=True, **matplotlib_options(element)
        )
        for name, element in contents.named_elements(panel)
        if not (is_crowded and isinstance(element, hv.Labels) and element.group == contents.GUIDE)
    ]
    if floors := contents.log_floors(layers, given):
        layers[0] = layers[0].redim.range(**floors)
    frame = {"show_frame": True}
    for part in reversed(panel.traverse(specs=[hv.Overlay, hv.NdOverlay])):
        frame |= matplotlib_options(part)
    has_legend = frame.get("show_legend", True)
    flat = overlay_with(layers, "matplotlib", frame | {"show_legend": False})
    # HoloViews takes some defaults from the current back end, whichever one draws.
    before, hv.Store.current_backend = hv.Store.current_backend, "matplotlib"
    try:
        plot = hv.Store.renderers["matplotlib"].get_plot(flat, fig=axes.figure.figure, axis=axes)
    finally:
        hv.Store.current_backend = before
    axes.set_aspect(given.get("data_aspect") or "auto", "box")
    if isinstance(given.get("aspect"), int | float):
        axes.set_box_aspect(1 / given["aspect"])
    for axis in ("x", "y"):
        if given.get(f"log{axis}") and not given.get(f"{axis}ticks"):
            getattr(axes, f"set_{axis}scale")("log", nonpositive="mask")  # so a curve ends at a 0
    if "title" not in hv.Store.lookup_options("matplotlib", panel, "plot", defaults=False).kwargs:
        axes.set_title(contents.title_of(panel) if given.get("show_title", True) else "")

    entries: dict[str, list[Any]] = {}
    for layer in plot.subplots.values():
        element = layer.hmap.last
        artist: Any = layer.handles.get("artist") or next(
            iter(layer.handles.get("annotations", ())), None
        )
        if isinstance(element, hv.Text):
            artist.set_fontsize(artist.get_fontsize() * POINTS_PER_PIXEL)
        elif contents.options_of(element).get("colorbar"):
            bar = axes.figure.colorbar(artist, ax=axes, pad=0.02)
            label = layer.clabel or element.vdims[0].pprint_label
            bar.set_label(_text(label, 36), parse_math=False)
        elif has_legend and contents.is_in_legend(element) and _has_key(artist):
            entries.setdefault(element.label, []).append(artist)
    return entries


def _has_key(artist: Any) -> bool:
    return Legend.get_legend_handler(Legend.get_default_handler_map(), artist) is not None


def _text(text: str, letters: int = LABEL_LETTERS) -> str:
    """Lines that fit the column, without the control characters that SVG forbids."""
    return textwrap.fill(re.sub(r"[\x00-\x1f]", " ", contents.plain(text)), letters)


def _label(axes: Axes, panel: Any, letter: str) -> None:
    """Fit the texts to the column, and keep matplotlib from reading formulas into them."""
    axes.title.set(text=_text(letter + axes.get_title(), TITLE_LETTERS), x=0, ha="left")
    labels = contents.axis_labels(panel, joined=True)[
        :: -1 if contents.figure_options(panel).get("invert_axes") else 1
    ]
    for axis, label in zip((axes.xaxis, axes.yaxis), labels, strict=False):
        axis.label.set_text(_text(label, LABEL_LETTERS if axis is axes.xaxis else 36))
        axis.set_zorder(-1)  # its grid lies under HoloViews's first layer
        ends = sorted(axis.get_view_interval())
        if isinstance(axis.get_major_locator(), FixedLocator):
            if isinstance(axis.get_major_formatter(), ScalarFormatter | LogFormatter):
                continue  # the user chose the places, and matplotlib writes the numbers
            texts = [_text(tick.get_text(), 24) for tick in axis.get_ticklabels()]
            is_long = axis is axes.xaxis and sum(len(text) + 1 for text in texts) > 32
            slant: Any = (
                {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_long else {}
            )
            axis.set_ticklabels(texts, parse_math=False, **slant)
        elif axis.get_scale() == "log" and ends[1] / ends[0] <= 200:
            places = contents.log_ticks(*ends)
            axis.set_major_locator(FixedLocator(places) if places else MaxNLocator(4))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
        elif axis is axes.xaxis and isinstance(locator := axis.get_major_locator(), MaxNLocator):
            locator.set_params(nbins=5)
    for text in (axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts):
        text.set_parse_math(False)


def _legend(place: Any, entries: dict[str, list[Any]]) -> Legend | None:
    """A legend of as many columns as fit."""
    for columns in range(min(len(entries), 4), 0, -1):
        handles = [tuple(artists) for artists in entries.values()]
        unnamed = ["entry"] * len(entries)  # matplotlib leaves out a label that begins with "_"
        legend = place.legend(handles, unnamed, ncols=columns, **LEGEND)
        legend.set_in_layout(False)
        for text, label in zip(legend.get_texts(), entries, strict=True):
            text.set(text=_text(label, 52), parse_math=False)
        if columns == 1 or legend.get_window_extent().width / place.dpi < COLUMN_WIDTH - 0.15:
            return legend
        legend.remove()
    return None
