"""A chart as a plain Bokeh figure, which is quick to build and takes new data in place."""

from collections.abc import Callable
from typing import Any

from bokeh import models
from bokeh.core.properties import field
from bokeh.plotting import figure

from rccscan.plots.old import layers
from rccscan.plots.old.chart import Chart
from rccscan.plots.old.layers import Columns, without_tex
from rccscan.plots.old.looks import MAP_PALETTE

SIDES = {"right": "right", "left": "left", "top": "above", "bottom": "below"}
TEXT_COLOUR = "#222222"


class BokehFigure:
    """The Bokeh ``figure`` of a chart. ``options`` are those of `bokeh.plotting.figure`."""

    def __init__(self, chart: Chart, **options: Any) -> None:
        self.chart = chart
        self._sources: list[tuple[Callable[[Chart], Columns], Any]] = []
        self._legend: Any = None
        self._colour_bar: Any = None
        if chart.shapes:
            frame: dict[str, Any] = {"match_aspect": True}
        else:
            frame = {
                "x_range": chart.x_range,
                "y_range": chart.y_range,
                "x_axis_type": "log" if chart.logx else "linear",
                "y_axis_type": "log" if chart.logy else "linear",
            }
        toolbar = {"tools": "", "toolbar_location": None}
        self.figure = figure(title="", **frame | toolbar | options)
        if chart.shapes:
            hovered = self._add_drawing()
        else:
            hovered = self._add_map() if chart.cells else self._add_series()
        self._hover = models.HoverTool(
            renderers=[hovered], limit=layers.MOST_TOOLTIPS, visible=False
        )
        self.figure.add_tools(self._hover)
        self._style()
        self._label()

    def update(self, chart: Chart) -> bool:
        """Show another chart. Returns False, and changes nothing, if it needs a new figure."""
        if _structure(chart) != _structure(self.chart):
            return False
        self.chart = chart
        for columns, source in self._sources:
            source.data = columns(chart)
        self._label()
        return True

    def _source(self, columns: Callable[[Chart], Columns]) -> Any:
        self._sources.append((columns, models.ColumnDataSource(columns(self.chart))))
        return self._sources[-1][1]

    def _draw(self, glyph: Any, source: Any, **options: Any) -> Any:
        """Far quicker than the figure's own methods, which make five glyphs each."""
        return self.figure.add_glyph(source, glyph, **options)

    def _add_lines(self) -> None:
        style = _fields(line_color="colour", line_dash="dash", line_width="width")
        glyph = models.MultiLine(xs="x", ys="y", line_alpha="alpha", **style)
        self._draw(glyph, self._source(layers.lines))

    def _add_texts(self) -> None:
        style = {"text_baseline": "middle", "text_font_size": "11px", "text_color": "black"}
        glyph = models.Text(x="x", y="y", text="text", text_align=field("align"), **style)
        self._draw(glyph, self._source(layers.texts))

    def _add_series(self) -> Any:
        band = models.Patches(xs="x", ys="y", fill_color="colour", fill_alpha=0.25, line_alpha=0)
        self._draw(band, self._source(layers.bands))
        self._add_lines()
        marker = _fields(x="x", y="y", marker="shape", fill_color="fill", line_color="colour")
        points = self._draw(
            models.Scatter(size="size", fill_alpha="alpha", line_alpha="alpha", **marker),
            self._source(layers.points),
            hover_glyph=models.Scatter(size="size", **marker),
        )
        if side := self.chart.legend:
            source = self._source(layers.legend)
            line = _fields(line_color="colour", line_dash="dash", line_alpha="line_alpha")
            alpha = _fields(fill_alpha="marker_alpha", line_alpha="marker_alpha")
            samples = [
                self._draw(models.MultiLine(xs="xs", ys="ys", line_width=2, **line), source),
                self._draw(models.Scatter(size=7, **marker, **alpha), source),
            ]
            self._legend = models.Legend(
                items=[models.LegendItem(label=field("label"), renderers=samples)],
                location="top_left" if side in SIDES else side,
                label_text_font_size="11px",
                label_text_color=TEXT_COLOUR,
                **layers.LEGEND_STYLE,
            )
            self.figure.add_layout(self._legend, SIDES.get(side, "center"))
        return points

    def _add_map(self) -> Any:
        square = {"x": "x", "y": "y", "width": 1, "height": 1}
        tile = models.Rect(**square, fill_color="colour", line_color="white")
        tiles = self._draw(tile, self._source(layers.cells))
        self._add_texts()
        outline = models.Rect(**square, fill_alpha=0, line_color="black", line_width=3)
        self._draw(outline, self._source(layers.selection))
        self._colour_bar = models.ColorBar(
            color_mapper=models.LinearColorMapper(MAP_PALETTE),
            width=12,
            title_text_font_style="normal",
        )
        self.figure.add_layout(self._colour_bar, "right")
        return tiles

    def _add_drawing(self) -> Any:
        part = models.Patches(xs="x", ys="y", fill_color="colour", line_alpha=0)
        parts = self._draw(part, self._source(layers.shapes))
        self._add_lines()
        self._add_texts()
        # Only automatic ranges keep the scale, so two unseen corners hold the room for the notes.
        corners = self._source(lambda chart: {"x": chart.x_range, "y": chart.y_range})
        self._draw(models.Scatter(x="x", y="y", size=0, line_alpha=0), corners)
        self.figure.x_range.range_padding = self.figure.y_range.range_padding = 0
        return parts

    def _style(self) -> None:
        plot = self.figure
        plot.toolbar.update(logo=None, autohide=True, active_drag=None)
        plot.title.update(text_font_size="13px", text_color=TEXT_COLOUR)
        for grid in plot.grid:
            grid.visible = not (self.chart.shapes or self.chart.cells)
        for axis in plot.axis:
            axis.update(
                axis_label_text_font_style="normal",
                axis_label_text_font_size="12px",
                axis_label_text_color=TEXT_COLOUR,
            )
        if not (self.chart.xticks or self.chart.logx):
            plot.xaxis[0].ticker.desired_num_ticks = 5

    def _label(self) -> None:
        chart, plot = self.chart, self.figure
        plot.title.update(text=without_tex(chart.title), visible=bool(chart.title))
        self._hover.tooltips = layers.tooltips(chart)
        for axis, ends, label, ticks, (start, end) in (
            (plot.xaxis[0], plot.x_range, chart.xlabel, chart.xticks, chart.x_range),
            (plot.yaxis[0], plot.y_range, chart.ylabel, chart.yticks, chart.y_range),
        ):
            axis.axis_label = without_tex(label)
            if not chart.shapes:
                ends.update(start=start, end=end, reset_start=start, reset_end=end)
            is_log = isinstance(axis, models.LogAxis)
            if shown := layers.log_ticks((start, end)) if is_log else layers.shown_ticks(ticks):
                axis.ticker = [place for place, _ in shown]
                axis.major_label_overrides = {place: without_tex(text) for place, text in shown}
            elif axis.major_label_overrides:
                axis.update(ticker=models.LogTicker(), major_label_overrides={})
        if self._legend is not None:
            self._legend.ncols = layers.legend_columns(len(chart.legend_entries), chart.legend)
        if chart.cells is not None:
            low, high = chart.cells.limits
            self._colour_bar.color_mapper.update(low=low, high=high)
            self._colour_bar.title = without_tex(chart.cells.label)


def _fields(**columns: str) -> dict[str, Any]:
    return {name: field(column) for name, column in columns.items()}


def _structure(chart: Chart) -> tuple[Any, ...]:
    """What a Bokeh figure cannot change."""
    kinds = (chart.shapes, chart.cells, chart.xticks, chart.yticks)
    return (chart.logx, chart.logy, chart.legend, *map(bool, kinds))
