"""From a HoloViews object back to charts, with what the user added to it or changed."""

from typing import Any

import holoviews as hv
import numpy as np

from rccscan.plots.old.chart import Chart, Note, Rule, Series
from rccscan.plots.old.drawing import Origin
from rccscan.plots.old.holoviews_figure import holoviews_title
from rccscan.plots.old.layers import without_tex
from rccscan.plots.old.looks import COLOURS, DASHES, GREY, Look

ADDABLE = "Curve, Scatter, Points, ErrorBars, HLine, VLine and Text"
AS_HTML = "Save it as .html, which takes any HoloViews element"


def charts_of(figure: Any) -> list[Chart]:
    """One chart for each panel of ``figure``."""
    if isinstance(figure, hv.Layout | hv.NdLayout):
        return [chart for panel in figure.values() for chart in charts_of(panel)]
    if not isinstance(figure, hv.Overlay | hv.NdOverlay | hv.Element):
        raise ValueError(f"A {type(figure).__name__} cannot be printed. {AS_HTML}.")
    elements = figure.traverse(specs=[hv.Element])
    origins = [_origin(element) for element in elements]
    charts = list(dict.fromkeys(origin.chart for origin in origins if origin))
    for chart in charts:
        _check_whole(chart, elements, origins)
    added = [element for element, origin in zip(elements, origins, strict=True) if not origin]
    chart = _merged(charts) if charts else Chart(*_dimension_labels(added))
    for element in added:
        chart = _with_element(chart, element)
    return [_with_options(chart, figure, several=len(charts) > 1 or bool(added))]


def _options(element: Any, group: str) -> dict[str, Any]:
    """Those that were set on the object, without HoloViews's defaults."""
    return hv.Store.lookup_options("bokeh", element, group, defaults=False).kwargs


def _origin(element: Any) -> Origin | None:
    hooks = _options(element, "plot").get("hooks", ())
    return next((hook for hook in hooks if isinstance(hook, Origin)), None)


def _check_whole(chart: Chart, elements: list[Any], origins: list[Origin | None]) -> None:
    own = [(e, o) for e, o in zip(elements, origins, strict=True) if o and o.chart is chart]
    is_cut = any(len(element) != origin.rows for element, origin in own)
    if is_cut or len({origin.part for _, origin in own}) != own[0][1].parts:
        raise ValueError(
            f"This figure was sliced or taken apart after it was drawn. {AS_HTML}, or select from "
            "the Dataset before plotting, or zoom with xlim= and ylim=."
        )


def _dimension_labels(elements: list[Any]) -> tuple[str, str]:
    labels = [dimension.pprint_label for dimension in elements[0].dimensions()] if elements else []
    x, y, *_ = *labels, "", ""
    return x, y


def _merged(charts: list[Chart]) -> Chart:
    first, *others = charts
    if others and any(chart.cells or chart.shapes for chart in charts):
        raise ValueError(
            "A map or a cross-section cannot share its axes with another plot: put them side by "
            "side with + instead of *."
        )
    for other in others:
        first = first.replace(
            series=[*first.series, *_told_apart(other, first)],
            rules=[*first.rules, *other.rules],
            xlabel=_both(first.xlabel, other.xlabel),
            ylabel=_both(first.ylabel, other.ylabel),
            xlim=first.xlim if first.xlim == other.xlim else None,
            ylim=first.ylim if first.ylim == other.ylim else None,
            table=None,
        )
    return first


def _both(label: str, other: str) -> str:
    return label if other in label.split("; ") else f"{label}; {other}"


def _told_apart(chart: Chart, earlier: Chart) -> list[Series]:
    """Each plot begins with the same colours, and may use the same labels."""
    labels = {series.look.label for series in earlier.series}
    palette = _unused_colours(earlier)
    recoloured = dict(
        zip(dict.fromkeys(s.look.colour for s in chart.series), palette, strict=False)
    )
    told = []
    for series in chart.series:
        look = series.look
        if look.explained_by is None and look.label in labels:
            suffix = chart.ylabel if chart.ylabel != earlier.ylabel else len(earlier.series) + 1
            look = look._replace(label=f"{look.label} ({suffix})")
        if not look.explained_by and look.colour in COLOURS:
            look = look._replace(colour=recoloured.get(look.colour, look.colour))
        told.append(series.replace(look=look))
    return told


def _unused_colours(chart: Chart) -> list[str]:
    used = {series.look.colour for series in chart.series}
    return [colour for colour in COLOURS if colour not in used] or [GREY]


def _with_element(chart: Chart, element: Any) -> Chart:
    style = _options(element, "style")
    colour, dash = style.get("color", style.get("line_color")), style.get("line_dash")
    is_rule = isinstance(element, hv.HLine | hv.VLine)
    if not isinstance(colour, str) or colour in element.dimensions():
        colour = GREY if is_rule else _unused_colours(chart)[0]
    look = Look(element.label, colour, dash if dash in DASHES else "solid")
    if is_rule:
        rule = Rule(
            "y" if isinstance(element, hv.HLine) else "x",
            float(element.data),
            look._replace(marker=""),
        )
        return chart.replace(rules=[*chart.rules, rule])
    if isinstance(element, hv.Text):
        return chart.replace(notes=[*chart.notes, Note(element.x, element.y, element.text)])
    if type(element) not in (hv.Curve, hv.Scatter, hv.Points, hv.ErrorBars):
        raise ValueError(
            f"A HoloViews {type(element).__name__} cannot be printed: only {ADDABLE} can. "
            f"{AS_HTML}."
        )
    columns = [element.dimension_values(dimension) for dimension in element.dimensions()]
    has_errors = isinstance(element, hv.ErrorBars)
    is_unusual = has_errors and (len(columns) > 3 or element.horizontal)
    if is_unusual or any(column.dtype.kind not in "iuf" for column in columns[:2]):
        raise ValueError(
            f"This {type(element).__name__} cannot be printed: it needs numbers on both axes, and "
            f"at most one error, of y. {AS_HTML}."
        )
    x, y = (column.astype(float) for column in columns[:2])
    error = columns[2].astype(float) if has_errors else None
    series = Series(look, x, y, error, "plain" if isinstance(element, hv.Curve) else "points")
    return chart.replace(series=[*chart.series, series], table=None)


def _with_options(chart: Chart, figure: Any, several: bool) -> Chart:
    """The options that the user set with ``.opts``, where they differ from the chart's own."""
    options = _options(figure, "plot")
    own: dict[str, Any] = {
        "title": holoviews_title(chart.title),
        "xlabel": without_tex(chart.xlabel),
        "ylabel": without_tex(chart.ylabel),
        "xlim": chart.x_range,
        "ylim": chart.y_range,
        "logx": chart.logx,
        "logy": chart.logy,
    }
    changes = {
        name: options[name]
        for name, value in own.items()
        if options.get(name) is not None and not np.array_equal(options[name], value)
    }
    if figure.label and not several and not chart.title:
        changes.setdefault("title", figure.label)
    if "show_legend" in options:
        changes["legend"] = (chart.legend or "right") if options["show_legend"] else None
    return chart.replace(**changes)
