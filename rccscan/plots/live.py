"""A figure as a Bokeh plot that takes new data in place, for the dashboard.

HoloViews makes a glyph for each element, and needs 0.3 s for a plot of five curves. Here all lines
are one glyph and all points another, so a redraw only replaces their columns. It draws what the
functions of `rccscan.plots` return, and no more.
"""

from collections import defaultdict
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models, plotting
from bokeh.core.properties import field

from rccscan.plots.contents import (
    GUIDE,
    data_range,
    is_in_legend,
    log_ticks,
    options_of,
    values_of,
    vertical_ends,
    visible,
)
from rccscan.plots.elements import LEGEND_STYLE, legend_columns
from rccscan.plots.tooltips import hover_tool, tooltip_columns, tooltip_rows

NEAR = 0.05  # of the axes' lengths, for a click on a point
AXIS_LABEL = {"font_style": "normal", "font_size": "12px", "color": "#222222"}
LEGEND = LEGEND_STYLE | {"label_text_font_size": "11px", "label_text_color": "#222222"}
TEXT = {"text_baseline": "middle", "text_font_size": "11px", "text_color": "black"}
DASH_PATTERNS = {"solid": (), "dashed": (7, 4), "dotted": (2, 3), "dashdot": (7, 3, 2, 3)}  # px
# The columns that the properties of each glyph come from.
LINE = {"xs": "x", "ys": "y", "line_color": "colour", "line_width": "width"}
AREA = LINE | {"fill_color": "fill", "fill_alpha": "alpha"}
MARKER = {"x": "x", "y": "y", "marker": "shape", "size": "size", "line_color": "colour"}
MARKER |= {"fill_color": "fill", "fill_alpha": "fill_alpha", "line_alpha": "alpha"}
GLYPHS = {
    "areas": (models.Patches, AREA),
    "guides": (models.Patches, AREA),
    "lines": (models.MultiLine, LINE | {"line_dash": "dash", "line_alpha": "alpha"}),
    "marks": (models.Scatter, MARKER),
    "points": (models.Scatter, MARKER),
    "texts": (models.Text, {"x": "x", "y": "y", "text": "text", "text_align": "align"}),
}
# The legend's entries share one source, and lie nowhere.
KEY_LINE = GLYPHS["lines"][1] | {"xs": "xs", "ys": "xs", "line_alpha": "line_alpha"}
KEY_MARKER = MARKER | {"y": "x"}


class LivePlot:
    """The Bokeh ``figure`` of an Overlay, without its title. ``options`` are Bokeh's."""

    def __init__(self, overlay: hv.Overlay, legend: bool = True, **options: Any) -> None:
        self._layout = self._kind, logx, logy, has_legend, *_ = _layout(overlay, legend)
        self.is_zoomable = self._kind == "curves"
        frame = {"x_range": (1, 2), "x_axis_type": "log" if logx else "linear"}
        frame |= {"y_range": (1, 2), "y_axis_type": "log" if logy else "linear"}
        if self._kind == "drawing":  # only automatic ranges keep the scale
            frame = {f"{axis}_range": models.DataRange1d(range_padding=0) for axis in "xy"}
            options["match_aspect"] = True
        plain = {"title": None, "tools": "", "toolbar_location": None}
        self.figure = plot = plotting.figure(**frame | plain | options)
        unused = ("areas", "texts") if self.is_zoomable else ("marks", "points")
        names = [name for name in GLYPHS if name not in unused]
        self._renderers = {name: self._add(*GLYPHS[name]) for name in names}
        hovered = self._renderers["points" if self.is_zoomable else "areas"]
        if self.is_zoomable:
            hovered.hover_glyph = hovered.glyph.clone(fill_alpha=1, line_alpha=1)
        else:
            self._renderers["texts"].glyph.update(**TEXT)
        plot.add_tools(hover_tool(hovered))
        if has_legend:
            self._renderers["keys"] = line = self._add(models.MultiLine, KEY_LINE)
            keys = [line, self._add(models.Scatter, KEY_MARKER, line.data_source)]
            items = [models.LegendItem(label=field("label"), renderers=keys)]
            plot.add_layout(models.Legend(items=items, location="top_left", **LEGEND), "right")
        if self._kind == "map":
            mapper = models.LinearColorMapper(options_of(overlay.get(0), "style")["cmap"])
            bar = models.ColorBar(color_mapper=mapper, width=12, title_text_font_style="normal")
            plot.add_layout(bar, "right")
        plot.toolbar.update(logo=None, autohide=True, active_drag=None)
        plot.grid.visible = self.is_zoomable
        for axis in plot.axis:
            axis.update(**{f"axis_label_text_{name}": value for name, value in AXIS_LABEL.items()})
        if not logx:
            plot.xaxis[0].ticker.desired_num_ticks = 5
        self.update(overlay, legend)

    def update(self, overlay: hv.Overlay, legend: bool = True) -> bool:
        """Show another figure. Returns False, and changes nothing, if it needs a new plot."""
        if _layout(overlay, legend) != self._layout:
            return False
        plot, first, self._logs = self.figure, overlay.get(0), self._layout[1:3]
        self._overlay, self._ranges = overlay, [_range(overlay, i, self._logs[i]) for i in (0, 1)]
        columns = _Columns(overlay, self._logs, self._ranges).of_glyphs
        for name, renderer in self._renderers.items():
            source = renderer.data_source
            source.data = (
                {column: [] for column in source.data}
                if name not in columns
                else dict(columns[name])
            )
        plot.hover[0].tooltips = tooltip_rows(first)
        for i, name in enumerate("xy"):
            (axis,), dim, (start, end) = (
                getattr(plot, f"{name}axis"),
                first.dimensions()[i],
                self._ranges[i],
            )
            axis.axis_label = options_of(overlay).get(f"{name}label") or dim.pprint_label
            if self._kind != "drawing":
                ends = {"start": start, "end": end, "reset_start": start, "reset_end": end}
                getattr(plot, f"{name}_range").update(**ends)
            if (
                ticks := {t: f"{t:g}" for t in log_ticks(start, end)}
                if self._logs[i]
                else dict(dim.ticks)
            ):
                axis.update(ticker=list(ticks), major_label_overrides=ticks)
            elif axis.major_label_overrides:
                axis.update(ticker=models.LogTicker(), major_label_overrides={})
        for box in plot.legend:
            box.ncols = legend_columns(len(columns["keys"]["label"]), "right")
        if self._kind == "map":
            (bar,), (low, high) = plot.right, first.vdims[0].range
            bar.color_mapper.update(low=low, high=high)
            bar.title = first.vdims[0].pprint_label
        return True

    def design_at(self, x: float, y: float) -> dict[str, Any] | None:
        """The design whose cell holds a place in the plot, or whose point lies near it."""
        if self._kind == "map":
            places = list(zip(self._overlay.get(0).kdims, (x, y), strict=False))
            is_inside = all(dim.range[0] < at < dim.range[1] for dim, at in places)
            return {dim.name: dim.level_at(at) for dim, at in places} if is_inside else None
        nearest, found = NEAR, None
        for element in (part for part in self._overlay if "design" in part.vdims):
            distances = np.hypot(self._apart(element, 0, x), self._apart(element, 1, y))
            if (distances < nearest).any():
                nearest, row = np.nanmin(distances), np.nanargmin(distances)
                varied = (dim.name for dim in element.dimensions() if dim.is_varied)
                found = {name: element[name].tolist()[row] for name in varied}
        return found

    def _apart(self, element: Any, axis: int, place: float) -> Any:
        scale = np.log if self._logs[axis] else np.asarray
        values = scale(visible(values_of(element, axis), self._logs[axis]))
        return (values - scale(place)) / np.ptp(scale(self._ranges[axis]))

    def _add(self, glyph: Any, columns: dict[str, str], source: Any = None) -> Any:
        """Far quicker than the figure's own methods, which make five glyphs each."""
        names = (
            [*columns.values(), *KEY_MARKER.values(), "label"]
            if columns is KEY_LINE
            else columns.values()
        )
        source = source or models.ColumnDataSource({name: [] for name in names})
        return self.figure.add_glyph(source, glyph(**{n: field(c) for n, c in columns.items()}))


def _layout(overlay: hv.Overlay, legend: bool) -> tuple[Any, ...]:
    """What a Bokeh plot cannot change: its kind, its scales, its legend and its named axes."""
    first, options = overlay.get(0), options_of(overlay)
    kind = {hv.Rectangles: "map", hv.Polygons: "drawing"}.get(type(first), "curves")
    flags = options.get("logx"), options.get("logy"), legend and kind == "curves"
    return kind, *map(bool, flags), *(bool(dim.levels) for dim in first.dimensions()[:2])


def _range(overlay: hv.Overlay, axis: int, log: bool) -> tuple[float, float]:
    """An axis's ends as in HoloViews: the option's, the dimension's, or else the data's."""
    dim, ends = overlay.get(0).dimensions()[axis], list(data_range(overlay, axis, log))
    given = options_of(overlay).get(("xlim", "ylim")[axis]) or dim.range
    for i, wider in enumerate((min, max)):
        if dim.soft_range[i] is not None and not log:
            ends[i] = wider(ends[i], dim.soft_range[i])
        if given[i] is not None and (given[i] > 0 or not log):
            ends[i] = given[i]
    return float(ends[0]), float(ends[1])


class _Columns:
    """The columns of each glyph, which all elements of a figure add their rows to."""

    def __init__(self, overlay: hv.Overlay, logs: tuple[bool, ...], ranges: list[Any]) -> None:
        self.of_glyphs: Any = defaultdict(lambda: defaultdict(list))
        self._logs, self._ranges, keys = logs, ranges, dict[str, dict[str, Any]]()
        for element in overlay:
            given = options_of(element, "style").items()
            style = {n: v.values[0] if isinstance(v, hv.Cycle) else v for n, v in given}
            if isinstance(element, hv.Polygons | hv.Rectangles):
                self._add_areas(element, style)
                continue
            colour = style.get("line_color", style.get("color"))
            alpha = style.get("alpha", style.get("line_alpha", 1))
            line = {
                "colour": colour,
                "alpha": alpha,
                "dash": DASH_PATTERNS[style.get("line_dash", "solid")],
                "width": style.get("line_width", 1),
            }
            marker = {"shape": style.get("marker", "circle"), "size": style.get("size", 7)}
            marker |= {"fill": style.get("fill_color", colour), "fill_alpha": 0, "alpha": 0}
            if isinstance(element, hv.Scatter):
                marker |= {"alpha": alpha, "fill_alpha": style.get("fill_alpha", alpha)}
            self._add_element(element, style, line, marker)
            if is_in_legend(element):
                key = keys.setdefault(element.label, line | marker | {"line_alpha": 0})
                is_line = not isinstance(element, hv.Scatter)
                key |= {"line_alpha": alpha} if is_line else marker | {"size": 7, "alpha": 1}
        for label, key in keys.items():
            self._add("keys", label=label, x=np.nan, xs=np.full(2, np.nan), **key)
        if isinstance(overlay.get(0), hv.Polygons):  # an unseen line holds the room for the notes
            self._add("lines", x=ranges[0], y=ranges[1], colour=None, alpha=0, dash=(), width=0)
        if points := self.of_glyphs.get("points"):  # arrays travel faster than lists
            points |= {
                n: np.array(points[n], float) for n in ("x", "y", "size", "alpha", "fill_alpha")
            }

    def _add(self, glyph: str, count: int = 1, **values: Any) -> None:
        """A list has a value for each of the ``count`` rows, and all else is one for all."""
        for name, value in values.items():
            self.of_glyphs[glyph][name] += value if isinstance(value, list) else [value] * count

    def _add_element(self, element: Any, style: Any, line: Any, marker: Any) -> None:
        x, y = (visible(values_of(element, i), log) for i, log in enumerate(self._logs))
        if isinstance(element, hv.Labels):
            texts, align = values_of(element, 2).tolist(), style["text_align"]
            self._add("texts", len(x), x=x.tolist(), y=y.tolist(), text=texts, align=align)
        elif isinstance(element, hv.HLines):
            self._add("lines", x=self._ranges[0], y=values_of(element, 0).repeat(2), **line)
        elif isinstance(element, hv.VLines):
            self._add("lines", x=x.repeat(2), y=self._ranges[1], **line)
        elif type(element) is hv.ErrorBars:
            ends = np.maximum([*vertical_ends(element), np.nan * x], self._ranges[1][0])
            self._add("lines", x=x.repeat(3), y=ends.T.ravel(), **line)
        elif isinstance(element, hv.Spread):
            ends = np.maximum(vertical_ends(element), self._ranges[1][0])
            x, low, high = np.array([x, *ends])[:, np.isfinite(x + ends.sum(axis=0))]
            outline: dict[str, Any] = {"x": np.append(x, x[::-1]), "y": np.append(low, high[::-1])}
            self._add(
                "guides",
                **outline,
                fill=style["fill_color"],
                alpha=style["fill_alpha"],
                colour=None,
                width=0,
            )
        elif options_of(element).get("interpolation"):  # the steps of a histogram
            edges = np.hstack([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
            self._add("lines", x=edges.repeat(2)[1:-1], y=y.repeat(2), **line)
        elif isinstance(element, hv.Curve):
            self._add("lines", x=x, y=y, **line)
        if isinstance(element, hv.Scatter) or element.group == "Curve":
            place = {"x": x.tolist(), "y": y.tolist(), "colour": line["colour"]} | marker
            if element.group == GUIDE:
                self._add("marks", len(x), **place)
            else:
                self._add("points", len(x), **place, **tooltip_columns(element))

    def _add_areas(self, element: Any, style: dict[str, Any]) -> None:
        area = {"colour": style.get("line_color"), "width": style["line_width"]}
        area["alpha"] = style.get("fill_alpha", 1)
        if isinstance(element, hv.Polygons):
            for part in element.data:
                x, y, name, size = (part[dim.name] for dim in element.dimensions()[:4])
                self._add("areas", x=x, y=y, fill=style["cmap"][name], part=name, size=size, **area)
            return
        corners = element.array(element.kdims)
        area |= {"x": list(corners[:, [0, 2, 2, 0]]), "y": list(corners[:, [1, 1, 3, 3]])}
        if element.group == GUIDE:
            self._add("guides", len(element), fill=style["fill_color"], **area)
            return
        scale, palette = element.vdims[0], style["cmap"]
        steps = np.interp(element[scale], scale.range, (0, len(palette) - 0.01))
        missing = options_of(element)["clipping_colors"]["NaN"]
        area["fill"] = [missing if np.isnan(step) else palette[int(step)] for step in steps]
        area |= {"text": element["text"].tolist(), "value": element[scale].tolist()}
        self._add("areas", len(element), **area, **tooltip_columns(element))
