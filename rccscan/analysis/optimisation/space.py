"""The designs that ``vary`` spans: each combination of its choices is a box of ranges."""

import difflib
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rccscan.analysis.optimisation.blend import Blend
from rccscan.grid.parameters import PARAMETERS, Number
from rccscan.physics import composition
from rccscan.physics.arrays import Floats
from rccscan.physics.quantities import magnitude

Design = dict[str, Any]  # a value for each name that is varied

MOST_BOXES = 500
RESOLUTION = 1e-3  # values are rounded at least this finely, relative to themselves and their range
LARGEST_ADDITIVE = 10  # %; a component that can have more is never varied under 1 %
AT_BOUND = 0.01  # of a range


@dataclass(frozen=True)
class Range:
    """An interval, along which a position runs from 0 to 1."""

    low: float
    high: float
    logarithmic: bool

    def value(self, position: Any) -> Any:
        if self.logarithmic:
            return self.low * (self.high / self.low) ** position
        return self.low + (self.high - self.low) * position

    def position(self, value: float) -> float:
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def step(self, value: float) -> float:
        """The power of ten to which a value is rounded."""
        size = min(self.high - self.low, value if self.logarithmic else math.inf)
        return 10.0 ** math.floor(math.log10(size * RESOLUTION))

    def rounded(self, position: float) -> float:
        """The value at a position, to the digits that a person would write."""
        if not RESOLUTION / 2 < position < 1 - RESOLUTION / 2:
            return self.low if position < 0.5 else self.high
        value = float(self.value(position))
        return min(max(round(value, -round(math.log10(self.step(value)))), self.low), self.high)


@dataclass(frozen=True, eq=False)
class Box:
    """One combination of the choices, with the ranges that go with it."""

    chosen: Design
    ranges: dict[str, Range]
    blend: Blend | None  # where components of the gas are varied

    def values(self, positions: Floats) -> Design:
        """The unrounded values at positions whose last axis runs along the ranges."""
        along = zip(self.ranges.items(), np.moveaxis(positions, -1, 0), strict=True)
        return self.chosen | {name: span.value(position) for (name, span), position in along}

    def room(self, positions: Floats) -> Floats:
        """Margins along the first axis, which are all 0 or more where the gas can be mixed."""
        margins = self.blend.room(self.values(positions)) if self.blend else [1.0]
        return np.array([np.broadcast_to(margin, positions.shape[:-1]) for margin in margins])

    def design(self, position: Floats) -> Design:
        """The design at a position, in round numbers."""
        along = zip(self.ranges.items(), position, strict=True)
        design = self.chosen | {name: span.rounded(x) for (name, span), x in along}
        shares = {name: s for name, s in self.ranges.items() if name in composition.LARGEST_SHARES}
        if self.blend and shares:
            # Rounding may leave a trace of the balance, or take a trace more than there is.
            trace = sum(span.step(design[name]) for name, span in shares.items()) / 2
            left = self.blend.leftover(design, trace)
            for name, span in sorted(shares.items(), key=lambda item: item[1].low - item[1].high):
                if (
                    span.low < design[name] < span.high
                    and span.low <= design[name] + left <= span.high
                ):
                    return design | {name: round(design[name] + left, 9)}
        return design

    def position(self, design: Design) -> Floats:
        return np.array([span.position(design[name]) for name, span in self.ranges.items()])


class Space:
    """``vary``, checked, with the keywords of the scan that it varies."""

    def __init__(self, keywords: Mapping[str, Any], vary: Mapping[str, Any], balance: str) -> None:
        if not isinstance(vary, Mapping) or not vary:
            raise ValueError(
                f"vary={vary!r} varies nothing: give a dict of ranges and choices, as in "
                "vary={'gap': (1, 2), 'n_layers': [1, 2]}."
            )
        self.keywords = dict(keywords)
        self.options: dict[str, list[Any]] = {}
        self.whole_ranges: dict[str, Range] = {}
        for spelling, given in vary.items():
            if (name := _known(spelling)) in self.options:
                raise ValueError(f"vary has {name} twice, once as {spelling!r}: give it once.")
            self.options[name] = self._options(name, given)
        if (count := math.prod(map(len, self.options.values()))) > MOST_BOXES:
            raise ValueError(
                f"The choices in vary make {count:,} combinations, above the limit of "
                f"{MOST_BOXES}: give fewer, or a range as a tuple in place of a long list."
            )
        self.components = [name for name in self.options if name in composition.LARGEST_SHARES]
        combinations = (
            dict(zip(self.options, one, strict=True))
            for one in itertools.product(*self.options.values())
        )
        self.boxes = [self._box(one, balance) for one in combinations if not self._is_twin(one)]

    def keywords_of(self, box: Box, design: Design) -> dict[str, Any]:
        """The keywords of a design's scan."""
        varied = {name: value for name, value in design.items() if name in PARAMETERS}
        return self.keywords | varied | ({"gas": box.blend.gas(design)} if box.blend else {})

    def overview(self) -> dict[str, Any]:
        """The keywords of a scan over the choices and the ends of the ranges."""
        listed = {}
        for name in self.options.keys() & PARAMETERS.keys():
            ends = [(x.low, x.high) if isinstance(x, Range) else (x,) for x in self.options[name]]
            listed[name] = list(dict.fromkeys(itertools.chain(*ends)))
        return self.keywords | listed

    def bounds_reached(self, box: Box, design: Design, within: float = AT_BOUND) -> dict[str, str]:
        """The names whose value is at an end of its range, with "lower" or "upper"."""
        reached = {}
        for name, span in (box.ranges | self.whole_ranges).items():
            position = span.position(design[name])
            if min(abs(position), abs(1 - position)) < within:
                reached[name] = "lower" if position < 0.5 else "upper"
        if box.blend and box.ranges.keys() & set(self.components):
            reached |= box.blend.bound_reached(design)
        return {name: reached[name] for name in (*self.options, *reached) if name in reached}

    def _options(self, name: str, given: Any) -> list[Any]:
        """Single values and ranges."""
        is_numeric = isinstance(PARAMETERS.get(name), Number | None)
        if isinstance(given, tuple) and is_numeric:
            given = [given]
        is_sequence = hasattr(given, "__len__") and getattr(given, "ndim", 1) == 1
        if not is_sequence or isinstance(given, str | Mapping | set) or not len(given):
            raise ValueError(
                f"vary has {name}={given!r}: give a range as a tuple, such as (1, 2), or a choice "
                "as a list. A value that is fixed belongs in the scan."
            )
        options: list[Any] = []
        for item in given if isinstance(given, list | tuple) else _checked(name, given):
            is_range = isinstance(item, tuple) and is_numeric
            options += self._range(name, item) if is_range else _checked(name, [item])
        return list(dict.fromkeys(options))

    def _range(self, name: str, ends: tuple[Any, ...]) -> list[Any]:
        if len(ends) != 2:
            raise ValueError(
                f"vary has {name}={ends!r}, but a tuple is a range: give its two ends, or give a "
                "choice as a list."
            )
        if np.isscalar(ends[0]) and ends[0] == ends[1]:
            return _checked(name, ends[:1])
        low, high = _checked(name, ends)
        if low > high:
            raise ValueError(f"vary has {name}={ends!r}: give the lower end first.")
        if high == math.inf:
            raise ValueError(
                f"vary has {name}={ends!r}, but a range must end. For a tube or a planar chamber, "
                f"give a list such as [({low:g}, {10 * low:g}), 'planar']."
            )
        if composition.LARGEST_SHARES.get(name, 0) > LARGEST_ADDITIVE and high <= 1:
            raise ValueError(
                f"vary has {name}={ends!r}, which looks like fractions, but shares are in per "
                f"cent: write ({100 * low:g}, {100 * high:g})."
            )
        about = PARAMETERS.get(name)
        if isinstance(about, Number) and about.whole:
            self.whole_ranges[name] = Range(low, high, logarithmic=True)
            return list(range(low, high + 1))
        return [Range(low, high, logarithmic=about is not None and low > 0)]

    def _is_twin(self, combination: Design) -> bool:
        """A planar chamber is the same in both polarities, so only the first is tried."""
        is_planar = (self.keywords | combination)["radius"] == math.inf
        return is_planar and combination.get("polarity") in self.options.get("polarity", [])[1:]

    def _box(self, combination: Design, balance: str) -> Box:
        ranges = {name: one for name, one in combination.items() if isinstance(one, Range)}
        chosen = {name: one for name, one in combination.items() if name not in ranges}
        gas = (self.keywords | chosen)["gas"]
        return Box(
            chosen, ranges, Blend(gas, self.components, balance) if self.components else None
        )


def _known(spelling: Any) -> str:
    """The parameter or the component that a key of ``vary`` names."""
    if name := spelling if spelling in PARAMETERS else composition.component(str(spelling)):
        return str(name)
    known = [*PARAMETERS, *composition.LARGEST_SHARES]
    close = difflib.get_close_matches(str(spelling), known, n=1)
    raise ValueError(
        f"vary has {spelling!r}, which is neither a parameter nor a component of the gas. "
        + (f"Did you mean {close[0]!r}? " if close else "")
        + f"It takes: {', '.join(known)}."
    )


def _checked(name: str, values: Any) -> list[Any]:
    if name in PARAMETERS:
        return PARAMETERS[name].check(values).tolist()
    shares = magnitude(name, values, "percent").ravel().tolist()
    for share in shares:
        composition.check_range({name: share})
    return shares
