"""Colours, dashes and markers that tell curves apart, also for colour-blind readers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from bokeh.palettes import Viridis256

from rccscan.plots.naming import describe

# Okabe and Ito's palette. Indigo and grey replace its yellow, which is faint on white, and its
# black, which is kept for measurements.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#8c8c8c")
SPARE_COLOURS = ("#999933", "#661100", "#aa22dd", "#33ddbb")
BLACK, GREY, PALE, WHITE = "#000000", "#555555", "#b4b4b4", "#ffffff"
MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "star", "plus", "hex")
DASHES = ("solid", "dashed", "dotted", "dashdot")
MOST_IN_LEGEND = 40  # steps of one colour scale


class Style(NamedTuple):
    """How a series is drawn.

    Among many curves, the legend explains the colours, the markers and the dashes one by one.
    ``keys`` holds those entries. If it is None, the series has an entry of its own.
    """

    label: str
    colour: str = COLOURS[0]
    dash: str = "solid"
    marker: str = ""
    keys: "tuple[Style, ...] | None" = None
    width: float = 2  # px
    alpha: float = 1


def colours(count: int, ordered: bool = True) -> Sequence[str]:
    """Distinct colours, or a scale from dark to light where there are too many for that."""
    distinct = COLOURS if ordered else COLOURS + SPARE_COLOURS
    if count <= len(distinct):
        return distinct[:count]
    return [Viridis256[i] for i in np.linspace(0, 225, count).astype(int)]


def symbol(number: int, label: str, palette: Sequence[str]) -> Style:
    """One of a row of styles for points, each with its own pair of colour and marker."""
    turns, marker = divmod(number, len(MARKERS))
    return Style(label, palette[(number + turns) % len(palette)], "", MARKERS[marker])


def curve_styles(
    chambers: Sequence[Mapping[str, Any]], sizes: Mapping[str, int], paired: bool
) -> list[Style]:
    """A style for each chamber. Negative polarity is dashed, and if ``paired`` has no own colour.

    Up to eight curves differ in colour. With more, the longest dimension gets the colours, one
    the dashes, and the rest the markers.
    """
    are_few = len(chambers) <= len(COLOURS)
    others = sorted((d for d in sizes if sizes[d] > 1 and d != "polarity"), key=lambda d: -sizes[d])
    coloured, marked = (
        ([*others, *["polarity"] * (not paired)], []) if are_few else (others[:1], others[1:])
    )
    dashed = ["polarity"] if sizes.get("polarity", 1) > 1 else []
    if not dashed and marked and sizes[marked[-1]] <= len(DASHES):
        dashed = [marked.pop()]
    while math.prod(sizes[dim] for dim in marked) > len(MARKERS):
        coloured.append(marked.pop(0))

    def numbered(dims: list[str]) -> list[tuple[str, int]]:
        """What each chamber is called along ``dims``, and the number of that name."""
        names = [describe({dim: each[dim] for dim in dims if dim in each}) for each in chambers]
        order = list(dict.fromkeys(names))
        return [(name, order.index(name)) for name in names]

    by_colour = numbered(coloured)
    palette = colours(len(set(by_colour)), ordered="gas" not in coloured)
    styles = []
    for chamber, (colour_name, i), (dash_name, j), (marker_name, k) in zip(
        chambers, by_colour, numbered(dashed), numbered(marked), strict=True
    ):
        # A dash that no dimension needs tells similar colours of many gases apart.
        spare_dash = DASHES[i % 3 if coloured == ["gas"] and not (are_few or dashed) else 0]
        dash = DASHES[j] if dashed and dashed != ["polarity"] else spare_dash
        dash = "dashed" if chamber.get("polarity") == "negative" and spare_dash == dash else dash
        marker = MARKERS[k] if marked else ""
        keys = (
            Style(colour_name, palette[i], dash if not dashed else "solid"),
            Style(marker_name, GREY, "", marker),
            Style(dash_name, GREY, dash),
        )
        styles.append(Style(describe(chamber), palette[i], dash, marker, None if are_few else keys))
    return styles


def legend_keys(styles: Iterable[Style]) -> list[Style]:
    """The ``keys`` of ``styles``, each once: first the colours, then the markers and dashes."""
    kinds: dict[int, dict[Style, None]] = {}
    for style in styles:
        for kind, key in enumerate(style.keys or ()):
            if key.label:
                kinds.setdefault(kind, {})[key] = None
    listed = (list(keys) for _, keys in sorted(kinds.items()))
    return [key for keys in listed for key in keys[:: math.ceil(len(keys) / MOST_IN_LEGEND)]]
