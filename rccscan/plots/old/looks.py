"""Colours, dashes and markers that tell curves apart, also for colour-blind readers."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from bokeh.palettes import Viridis256, YlOrRd9, interp_palette

# Okabe and Ito's palette. Indigo and grey replace its yellow, which is faint on white, and its
# black, which is kept for measurements.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#8c8c8c")
BLACK, GREY, PALE = "#000000", "#555555", "#b4b4b4"
MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "star", "plus", "hex")
RING = "ring"  # an open circle, where a curve reaches the target
DASHES = ("solid", "dashed", "dotted", "dashdot")
MAP_PALETTE = interp_palette(YlOrRd9[:1:-1], 64)  # light enough for black text
MAP_MISSING = "#d0d0d0"
MOST_IN_LEGEND = 40  # steps of one colour scale


class Look(NamedTuple):
    """How a series is drawn.

    Among many curves each parameter has its own channel, and ``explained_by`` holds the legend's
    entry for each channel. Without it, the look is its own entry, unless it is an empty tuple.
    """

    label: str
    colour: str = COLOURS[0]
    dash: str = "solid"
    marker: str = "circle"
    explained_by: "tuple[Look, ...] | None" = None

    @property
    def needs_marker(self) -> bool:
        """Whether only its marker sets it apart from another curve."""
        return any(entry.marker for entry in self.explained_by or ())


def colours(count: int) -> Sequence[str]:
    """Distinct colours, or a scale from dark to light where there are too many for that."""
    if count <= len(COLOURS):
        return COLOURS[:count]
    return [Viridis256[i] for i in np.linspace(0, 225, count).astype(int)]


def symbols(labels: Sequence[str], palette: Sequence[str] = COLOURS) -> list[Look]:
    """Looks for points without a line, whose pair of colour and marker is each one's own."""
    n = len(MARKERS)
    return [
        Look(label, palette[(i + i // n) % len(palette)], "", marker)
        for i, (label, marker) in enumerate(zip(labels, cycle(MARKERS)))
    ]


def legend_entries(looks: Iterable[Look]) -> list[Look]:
    """The entries that explain ``looks``: each once, and those of one channel together."""
    channels: dict[int, dict[Look, None]] = {}
    last = 99  # after the channels of many curves come single ones, such as measurements
    for look in looks:
        entries = {last: look} if look.explained_by is None else dict(enumerate(look.explained_by))
        for channel, entry in entries.items():
            if entry.label:
                channels.setdefault(channel, {})[entry] = None
    listed = []
    for channel, found in sorted(channels.items()):
        stride = 1 if channel == last else -(-len(found) // MOST_IN_LEGEND)
        listed += list(found)[::stride]
    return listed


def map_colours(values: Iterable[float], limits: tuple[float, float]) -> list[str]:
    """The colour of each cell of a map."""
    low, high = limits
    steps = np.clip((np.array(list(values)) - low) / (high - low), 0, 0.999) * len(MAP_PALETTE)
    return [MAP_MISSING if np.isnan(step) else MAP_PALETTE[int(step)] for step in steps]
