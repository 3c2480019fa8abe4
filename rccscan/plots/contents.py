"""What a HoloViews figure holds: its elements, options, labels and ranges."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import holoviews as hv
import numpy as np

from rccscan.physics.arrays import Floats
from rccscan.plots.dimensions import DataDimension

GUIDE = "Guide"  # the group of bands, notes and other elements that hold no numbers of their own
LOG_DECADES = 9  # shown below the top of the lowest curve


def options_of(part: Any, group: str = "plot", defaults: bool = False) -> dict[str, Any]:
    """Its "plot" or "style" options for Bokeh."""
    return hv.Store.lookup_options("bokeh", part, group, defaults=defaults).kwargs


def named_elements(figure: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Each element with its name. hvPlot's are named by their keys, and namesakes are numbered."""
    if isinstance(figure, hv.NdOverlay):
        for key, part in figure.data.items():
            values = zip(figure.kdims, key, strict=True)
            yield from named_elements(part, ", ".join(d.pprint_value(v, True) for d, v in values))
    elif isinstance(figure, hv.Overlay):
        seen: Counter[str] = Counter()
        found = (each for part in figure for each in named_elements(part, name))
        # An Overlay that was pickled holds each element twice.
        for own, element in {id(element): (own, element) for own, element in found}.values():
            is_counted = bool(own) and element.group == "Curve"
            seen[own] += is_counted
            yield f"{own} ({seen[own]})" if is_counted and seen[own] > 1 else own, element
    else:
        yield name or figure.label, figure


def figure_options(figure: Any) -> dict[str, Any]:
    """The options of its axes: its own, and else those of the first part that sets them."""
    parts = figure.traverse()
    return {name: value for part in reversed(parts) for name, value in options_of(part).items()}


def is_in_legend(element: Any) -> bool:
    """Whether it has an entry in its figure's legend."""
    return bool(element.label) and options_of(element).get("show_legend", True)


def legend_labels(elements: Iterable[Any]) -> list[str]:
    """The entries of a legend."""
    return list(dict.fromkeys(element.label for element in elements if is_in_legend(element)))


def axis_dimensions(figure: Any) -> list[Any]:
    """The dimensions along x and y, which HoloViews takes from the first element."""
    elements = figure.traverse(specs=[hv.Element])
    first = next((e for e in elements if not isinstance(e, hv.Annotation)), elements[0])
    return first.dimensions()[:2]


def axis_labels(figure: Any, joined: bool = False) -> list[str]:
    """The texts along x and y. If ``joined``, they name the quantities of all overlaid figures."""
    options, labels = figure_options(figure), []
    curves = figure.traverse(specs=["Curve.Curve"]) if joined else []
    for i, first in enumerate(axis_dimensions(figure)):
        dims = [
            first,
            *(dim for c in curves if isinstance(dim := c.get_dimension(i), DataDimension)),
        ]
        named = "; ".join(dict.fromkeys(dim.pprint_label for dim in dims))
        labels.append(plain(options.get(("xlabel", "ylabel")[i]) or named))
    return labels


def title_of(figure: Any) -> str:
    """Its title as plain text."""
    pattern = figure_options(figure).get("title", "{label}")
    text = re.sub(
        r"{{|}}|{label}", lambda m: figure.label if m[0] == "{label}" else m[0][0], pattern
    )
    return plain(text).strip()


def plain(text: str) -> str:
    """``text`` without the spaces that `without_tex` puts in."""
    return text.replace("\u200b", "")


def visible(values: Any, log: bool) -> Floats:
    """``values``, with NaN for those that the axis cannot show."""
    return np.where(np.isfinite(values) & ((values > 0) | (not log)), values, np.nan)


def values_of(element: Any, dim: Any) -> Any:
    """As ``dimension_values``, which is three times as slow because it records each call."""
    return element.interface.values(element, element.get_dimension(dim, strict=True))


def vertical_ends(element: Any) -> tuple[Floats, Floats]:
    """The low and the high end of a Spread or of ErrorBars."""
    y, below, *above = (values_of(element, dim) for dim in element.vdims[:3])
    return y - below, y + (above[0] if above else below)


def values_along(elements: Iterable[Any], axis: int, log: bool) -> Iterator[Floats]:
    """What each element puts on the x axis, which is 0, or on the y axis."""
    for element in elements:
        if isinstance(element, hv.HLines | hv.VLines):
            if isinstance(element, hv.HLines) == bool(axis):
                yield values_of(element, 0)
        elif isinstance(element, hv.Spread | hv.ErrorBars) and axis:
            yield np.empty(0) if log else np.hstack(vertical_ends(element))
        elif isinstance(element, hv.element.Chart | hv.Points):
            values = values_of(element, axis)
            yield values if values.dtype.kind in "iuf" else np.empty(0)


def data_range(elements: Iterable[Any], axis: int, log: bool) -> tuple[float, float]:
    """The ends of an axis that shows all elements, with a margin."""
    arrays = (visible(values, log) for values in values_along(elements, axis, log))
    shown = [known for array in arrays if (known := array[np.isfinite(array)]).size]
    if not shown:
        return (1e-4, 1) if log else (0, 1)
    low, high = min(map(np.min, shown)), max(map(np.max, shown))
    if log:
        low, high = np.log10([max(low, min(map(np.max, shown)) / 10**LOG_DECADES), high])
    elif low == high == 0:
        return -0.001, 0.02
    # Values that differ by rounding alone are one value.
    is_one = high - low <= 1e-9 * abs(high)
    pad = (0.05 * abs(high) or 0.5) if is_one else (0.025, 0.05)[axis] * (high - low)
    return (10 ** (low - pad), 10 ** (high + pad)) if log else (low - pad, high + pad)


def log_floors(elements: list[Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Ranges for the logarithmic axes. HoloViews would begin one that holds a 0 at 0.01."""
    floors = {}
    for axis, dim in enumerate(axis_dimensions(elements[0])):
        if options.get(("logx", "logy")[axis]) and not (dim.range[0] or 0) > 0:
            floors[dim.name] = (data_range(elements, axis, log=True)[0], dim.range[1])
    return floors


def log_ticks(low: float, high: float) -> list[float]:
    """Ticks at 1, 2 and 5 for a logarithmic axis that is too short for one a decade, or none."""
    if not 8 < high / low < 200:
        return []
    decades = 10 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    return [tick for tick in np.outer(decades, [1, 2, 5]).ravel().tolist() if low <= tick <= high]
