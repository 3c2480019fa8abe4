"""A plot described without any drawing library.

Every plot is first a `Chart`. The HoloViews object, the Bokeh figure, the printed figure and the
table of data are all made from it, so they show the same numbers. All text in it is plain text.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from rccscan.physics.arrays import Floats
from rccscan.plots.old.looks import Look, legend_entries

LOG_DECADES = 9  # shown below the top of the lowest curve
MOST_MARKERS = 40  # more would hide a line's dashes
SPARSE_MARKERS = 12

Limits = tuple[float, float]
Ticks = Sequence[tuple[float, str]]
Design = Mapping[str, Any]  # its value along each dimension


@dataclass(frozen=True, eq=False)
class Series:
    """Values of y against x, in one look.

    The ``kind`` is a "line" with its error band, a "plain" line without markers, "bins" of a
    histogram with their ``edges``, a cloud of "dots", or "points" with error bars.
    """

    look: Look
    x: Floats
    y: Floats
    error: Floats | None = None
    kind: Literal["line", "plain", "bins", "dots", "points"] = "line"
    edges: Floats | None = None
    names: Sequence[str] = ()  # of each point, where the look's label does not name it
    designs: Sequence[Design] = ()  # behind each point
    faded: bool = False
    is_guide: bool = False  # a line through points that other series hold, so without tooltips

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    @property
    def is_joined(self) -> bool:
        """Whether a line is drawn."""
        return self.kind in ("line", "plain", "bins")

    @property
    def path(self) -> tuple[Floats, Floats]:
        """The x and y of the line."""
        if self.edges is None:
            return self.x, self.y
        return self.edges.repeat(2), np.pad(self.y.repeat(2), 1)

    @property
    def point_names(self) -> list[str]:
        """What a tooltip calls each point."""
        return list(self.names) or [self.look.label] * len(self.x)

    @property
    def marked(self) -> slice:
        """The points that get a marker."""
        if self.kind in ("plain", "bins"):
            return slice(0)
        if self.kind != "line" or len(self.x) <= MOST_MARKERS:
            return slice(None)
        if self.look.needs_marker:
            return slice(None, None, len(self.x) // SPARSE_MARKERS)
        return slice(0)


class Rule(NamedTuple):
    """A line across the whole plot, where the ``axis`` has ``value``: a threshold or a target."""

    axis: Literal["x", "y"]
    value: float
    look: Look


class Shape(NamedTuple):
    """A filled outline in a drawing. ``about`` is its tooltip's second line."""

    x: Floats
    y: Floats
    colour: str
    name: str
    about: str


class Note(NamedTuple):
    """Text that begins at (x, y), with a thin line to the place that it names."""

    x: float
    y: float
    text: str
    target: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Cells:
    """A map's squares, centred on whole numbers, as an array along x and y."""

    values: Floats
    label: str
    limits: Limits
    texts: Sequence[str]  # like ``designs``, in the order of ``values.ravel()``
    designs: Sequence[Design]
    selected: tuple[int, int] | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """Everything that one plot shows."""

    xlabel: str
    ylabel: str
    series: Sequence[Series] = ()
    rules: Sequence[Rule] = ()
    shapes: Sequence[Shape] = ()  # a chart that has any is drawn to scale
    notes: Sequence[Note] = ()
    cells: Cells | None = None
    title: str = ""
    logx: bool = False
    logy: bool = False
    xlim: tuple[float | None, float | None] | None = None
    ylim: tuple[float | None, float | None] | None = None
    log_floor: float | None = None  # where a logarithmic y axis begins, unless ylim says
    xticks: Ticks = ()
    yticks: Ticks = ()
    legend: str | None = "right"
    subject: str = "Curve"  # what a series or point is, in tooltips and tables
    table: pd.DataFrame | None = field(default=None, repr=False)  # if not that of the series

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    def highlighting(self, label: str | None) -> Self:
        """A copy in which all lines but ``label`` are faded, if there is such a line."""
        if all(series.look.label != label for series in self.series):
            return self
        faded = [s.replace(faded=s.is_joined and s.look.label != label) for s in self.series]
        return self.replace(series=faded)

    @property
    def x_range(self) -> Limits:
        """The ends of the x axis."""
        values = [series.path[0] for series in self.series]
        return self._range("x", values, self.xlim, self.logx, 0.04 if self._has_points else 0.02)

    @property
    def y_range(self) -> Limits:
        """The ends of the y axis."""
        values = [series.path[1] for series in self.series]
        for series in self.series:
            if series.kind == "points" and series.error is not None and not self.logy:
                values += [series.y - series.error, series.y + series.error]
        if self.logy and self.log_floor:
            values = [np.maximum(each, self.log_floor) for each in values]
            return self._range("y", values, self.ylim or (self.log_floor, None), True, 0.06)
        return self._range("y", values, self.ylim, self.logy, 0.06)

    @property
    def legend_entries(self) -> list[Look]:
        """The legend's lines. An entry lacks a dash or a marker where its series does."""
        looks = [
            series.look._replace(
                dash=series.look.dash if series.is_joined else "",
                marker=series.look.marker if len(series.x[series.marked]) else "",
            )
            for series in self.series
        ]
        looks += [rule.look for rule in self.rules]
        return legend_entries(looks) if self.legend else []

    def design_at(self, x: float, y: float) -> Design | None:
        """The design whose cell holds a place in the plot, or whose point lies near it."""
        if self.cells is not None:
            (columns, rows), i, j = self.cells.values.shape, round(x), round(y)
            return self.cells.designs[i * rows + j] if 0 <= i < columns and 0 <= j < rows else None
        nearest, found = 0.05, None  # of the axes' lengths
        for series in self.series:
            if series.designs:
                distances = np.hypot(
                    _apart(series.x, x, self.x_range, self.logx),
                    _apart(series.y, y, self.y_range, self.logy),
                )
                if (distances < nearest).any():
                    nearest, found = (
                        np.nanmin(distances),
                        series.designs[int(np.nanargmin(distances))],
                    )
        return found

    @property
    def _has_points(self) -> bool:
        return any(series.kind == "points" for series in self.series)

    def _range(
        self, axis: str, values: list[Floats], given: Any, log: bool, margin: float
    ) -> Limits:
        ruled = np.array([rule.value for rule in self.rules if rule.axis == axis])
        found = _limits([*values, ruled], log, margin)
        if log and given and given[0] is not None and given[0] < 0:
            given = None  # these were meant for a linear axis
        low, high = (
            end if end is not None and np.isfinite(end) and (end > 0 or not log) else automatic
            for end, automatic in zip(given or (None, None), found, strict=True)
        )
        return float(low), float(high)


def visible(values: Floats, log: bool) -> Floats:
    """``values``, with NaN for those that the axis cannot show."""
    return np.where(np.isfinite(values) & ((values > 0) | (not log)), values, np.nan)


def _apart(values: Floats, place: float, ends: Limits, log: bool) -> Floats:
    scale = np.log if log else np.asarray
    return (scale(visible(values, log)) - scale(place)) / (scale(ends[1]) - scale(ends[0]))


def _limits(arrays: list[Floats], log: bool, margin: float) -> Limits:
    shown = [array[np.isfinite(visible(array, log))] for array in arrays]
    shown = [array for array in shown if array.size]
    if not shown:
        return (1e-4, 1) if log else (0, 1)
    low, high = min(map(np.min, shown)), max(map(np.max, shown))
    if log:
        low, high = np.log10([max(low, min(map(np.max, shown)) / 10**LOG_DECADES), high])
    elif low == high == 0:
        return -0.001, 0.02
    # Values that differ by rounding alone are one value.
    pad = margin * (high - low) if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 0.5
    return (10 ** (low - pad), 10 ** (high + pad)) if log else (low - pad, high + pad)
