"""Tooltips, written from an element's dimensions when it is shown."""

from typing import Any

import holoviews as hv
from bokeh import models

from rccscan.plots.contents import plain, values_of
from rccscan.plots.naming import number

MOST_TOOLTIPS = 3  # of points that lie on each other
NAMING = ("curve", "design")  # dimensions that name each point


def tooltip_rows(element: Any) -> list[tuple[str, str]]:
    """The label of each row, and its column of `tooltip_columns`. Both are shown as plain text."""
    if isinstance(element, hv.Polygons):
        return [(dim.pprint_label, f"@{dim.name}") for dim in element.vdims[:2]]
    x, y = (plain(dim.pprint_label) for dim in element.dimensions()[:2])
    place = [(x, "@shown_x"), (y, "@shown_y")]
    if isinstance(element, hv.Rectangles):
        return [*place, (plain(element.vdims[0].pprint_label), "@text")]
    return [("Design" if "design" in element.vdims else "Curve", "@curve"), *place]


def tooltip_columns(element: Any) -> dict[str, Any]:
    """The texts at each point or cell. Bokeh's own number formats write 5812.3 as 5.812e+3."""
    x, y = element.dimensions()[:2]
    heights = _texts(element, y, 4)
    if f"{y.name}_high" in element.vdims:
        ends = (_texts(element, element.get_dimension(f"{y.name}_{e}"), 3) for e in ("low", "high"))
        heights = [f"{h} ({low} to {high})" for h, low, high in zip(heights, *ends, strict=True)]
    elif f"{y.name}_error" in element.vdims:
        errors = zip(heights, values_of(element, f"{y.name}_error").tolist(), strict=True)
        heights = [f"{h} ± {number(error, 2)}" if error > 0 else h for h, error in errors]
    return {"curve": point_names(element), "shown_x": _texts(element, x, 5), "shown_y": heights}


def point_names(element: Any, label: str = "") -> list[str]:
    """What each point is called."""
    naming = next((name for name in NAMING if name in element.vdims), None)
    return (
        values_of(element, naming).tolist() if naming else [label or element.label] * len(element)
    )


def _texts(element: Any, dim: Any, digits: int) -> list[str]:
    values = values_of(element, dim).tolist()
    if names := getattr(dim, "levels", None) and dim.level_names:
        return [names[dim.level_at(value)] for value in values]
    return [number(value, digits) if isinstance(value, float) else str(value) for value in values]


def hover_tool(renderer: Any, **options: Any) -> Any:
    """The tool that shows a glyph's tooltips. That of an area follows the mouse."""
    policy = "snap_to_data" if isinstance(renderer.glyph, models.Scatter) else "follow_mouse"
    return models.HoverTool(
        renderers=[renderer], limit=MOST_TOOLTIPS, visible=False, point_policy=policy, **options
    )


def add_tooltips(plot: Any, element: Any) -> None:
    """The HoloViews hook that gives an element its tooltips."""
    figure, rows = plot.state, tooltip_rows(element)
    tool = next((tool for tool in figure.hover if tool.tooltips == rows), None)
    if isinstance(element, hv.Polygons | hv.Rectangles):
        texts = {dim.name: element.dimension_values(dim, False) for dim in element.vdims[:2]}
        if isinstance(element, hv.Rectangles):
            texts = tooltip_columns(element) | {"text": element["text"]}
        plot.handles["source"].data.update(texts)
        if tool is None:
            figure.add_tools(hover_tool(plot.handles["glyph_renderer"], tooltips=rows))
        return
    # A line is hard to hit, and tooltips of several glyphs cover each other. So all points of a
    # figure are one more glyph, which shows only under the mouse.
    places = (values_of(element, i).tolist() for i in (0, 1))
    columns = dict(zip("yx" if plot.invert_axes else "xy", places, strict=True))
    columns |= tooltip_columns(element) | {"layer": [plot.handles["source"].id] * len(element)}
    if tool is None:
        ring = models.Scatter(x="x", y="y", size=8, fill_alpha=0)
        source = models.ColumnDataSource({name: [] for name in columns})
        points = figure.add_glyph(source, ring.clone(line_alpha=0), hover_glyph=ring)
        figure.add_tools(tool := hover_tool(points, tooltips=rows))
    source = tool.renderers[0].data_source
    if plot.handles["source"].id in source.data["layer"]:  # from an earlier frame of a HoloMap
        kept = source.to_df()
        source.data = kept[kept.layer != plot.handles["source"].id].to_dict("list")
    source.stream(columns)
