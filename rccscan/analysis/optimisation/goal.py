"""What is to be least, and the limits: checked, and turned into scores that can be compared."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rccscan.grid.grid import Grid
from rccscan.grid.labels import GAS_COORDINATES
from rccscan.grid.parameters import PARAMETERS, Number
from rccscan.grid.variables import OBSERVABLES, Variable
from rccscan.physics.arrays import Floats, Numbers
from rccscan.physics.composition import LARGEST_SHARES
from rccscan.physics.quantities import magnitude

Figures = Mapping[str, Any]  # the variables and coordinates of one design, or of many

OF_THE_GAS = GAS_COORDINATES | {name: Variable(name, "%", "By volume") for name in LARGEST_SHARES}
OF_THE_CHAMBER = {
    name: Variable(about.label, about.unit, about.meaning)
    for name, about in PARAMETERS.items()
    if isinstance(about, Number)
}
QUANTITIES = OF_THE_CHAMBER | OBSERVABLES | OF_THE_GAS

ROUND_OFF = 1e-8  # relative; a point's numbers differ by less than this from batch to batch
SCORE_DIGITS = 7  # so that round-off never decides between two designs
NEGLIGIBLE = 1e-12  # in any unit
SLOWEST_TIME = 50  # ns; a limit beyond this is in ps


@dataclass(frozen=True)
class DesignLimit:
    """An upper or a lower limit on one quantity."""

    name: str
    value: float
    is_upper: bool
    is_computed: bool  # rather than given, as a parameter is

    @property
    def sign(self) -> int:
        return 1 if self.is_upper else -1

    @property
    def is_on_time(self) -> bool:
        return QUANTITIES[self.name].needs == "timing" and f"{self.name}_error" in QUANTITIES

    def judged(self, figures: Figures) -> Numbers:
        """The figure that must keep the limit. A sampled time keeps it by one standard error."""
        error = figures[f"{self.name}_error"] if self.is_on_time else 0
        return figures[self.name] + self.sign * error

    def excess(self, figures: Figures) -> Numbers:
        """The relative amount by which the limit is broken, which is 0 or less if it is kept."""
        beyond = self.sign * (_logarithm(self.judged(figures)) - _logarithm(self.value))
        return beyond + ROUND_OFF * (self.is_computed and self.value != 0)


class Goal:
    """``minimise`` and the limits, checked against what the scan's result will have."""

    def __init__(
        self,
        grid: Grid,
        minimise: str,
        at_most: Mapping[str, Any] | None,
        at_least: Mapping[str, Any] | None,
    ) -> None:
        _check_name("minimise", minimise, grid)
        self.minimise = minimise
        self.limits: list[DesignLimit] = []
        for keyword, given in {"at_most": at_most, "at_least": at_least}.items():
            if not isinstance(given, Mapping | None):
                raise ValueError(f"{keyword}={given!r} is not a dict, such as {{'hv': 8000}}.")
            for name, value in (given or {}).items():
                _check_name(keyword, name, grid)
                number = _checked_limit(keyword, name, value)
                if np.isfinite(number) or (number < 0) == (keyword == "at_most"):
                    computed = name in grid.variables
                    self.limits.append(DesignLimit(name, number, keyword == "at_most", computed))
        _check_limits(self.limits, grid)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([self.minimise, *(limit.name for limit in self.limits)]))

    def scores(self, figures: Figures) -> Floats:
        """The logarithm of what is to be least, and then each limit's excess."""
        objective = np.round(_logarithm(figures[self.minimise]), SCORE_DIGITS)
        excesses = [limit.excess(figures) for limit in self.limits]
        # Rounded up, so that a limit that is broken stays broken.
        return np.array(
            [objective, *np.ceil(np.multiply(excesses, 10**SCORE_DIGITS)) / 10**SCORE_DIGITS]
        )


def _logarithm(value: Numbers) -> Numbers:
    """The logarithm but for a constant, which goes on through 0 and stays finite."""
    return np.arcsinh(np.clip(value, -1e100, 1e100) / NEGLIGIBLE)


def _check_name(keyword: str, name: Any, grid: Grid) -> None:
    present = [*grid.variables, "hv", "field", *grid.all_values, *OF_THE_GAS]
    present = [one for one in dict.fromkeys(present) if one in QUANTITIES]
    if isinstance(name, str) and name in present:
        if name in OF_THE_GAS and not any(gas.composition for gas in grid.gases):
            raise ValueError(
                f"{keyword} names {name}, but gas {grid.gases[0].name!r} is one whose composition "
                "is not known: give the scan a built-in gas or a mixture."
            )
        return
    if isinstance(name, str) and name in OBSERVABLES:
        fixes = {"timing": "timing=True", "rate": "a rate, in Hz/cm²"}
        fix = fixes.get(OBSERVABLES[name].needs, "a target_efficiency")
        raise ValueError(
            f"{keyword} names {name}, which this scan does not compute: give it {fix}."
        )
    close = difflib.get_close_matches(str(name).lower(), present, n=1, cutoff=0.5)
    raise ValueError(
        f"{keyword} names {name!r}, which is not a number of the result. "
        + (f"Did you mean {close[0]!r}? " if close else "")
        + f"It has: {', '.join(one for one in present if not one.endswith('_error'))}."
    )


def _check_limits(limits: list[DesignLimit], grid: Grid) -> None:
    """Refuse limits that no search is needed to rule out."""
    most = {limit.name: limit.value for limit in limits if limit.is_upper}
    target = grid.values.get("target_efficiency", np.ones(1)).max()
    for name, least in ((limit.name, limit.value) for limit in limits if not limit.is_upper):
        if least > most.get(name, np.inf):
            raise ValueError(
                f"For {name}, at_least is above at_most: {least:g} and {most[name]:g}."
            )
        if name == "efficiency" and least > target:
            raise ValueError(
                f"at_least has efficiency={least:g}, but each design is computed at the target of "
                f"{target:g}: write scan.replace(target_efficiency={least:g}) instead."
            )


def _checked_limit(keyword: str, name: str, given: Any) -> float:
    """A limit in the result's unit. One in another unit would be kept, or broken, for nothing."""
    unit = QUANTITIES[name].unit
    number = magnitude(f"{keyword}[{name!r}]", given, unit)
    if number.ndim or np.isnan(number):
        raise ValueError(f"{keyword} has {name}={given!r}: give one number.")
    if np.isinf(value := float(number)):
        return value
    about = PARAMETERS.get("hv" if name == "gas_hv" else name)
    if isinstance(about, Number) and about.slips:
        about.slips(np.array([value]))
    if unit == "ns" and value >= SLOWEST_TIME:
        raise ValueError(
            f"{keyword} has {name}={value:g}, which looks like ps, but times are in ns: "
            f"write {value / 1000:g}."
        )
    if name in ("efficiency", "tail_fraction") and value > 1:
        raise ValueError(
            f"{keyword} has {name}={value:g}, which looks like per cent: write {value / 100:g}."
        )
    return value
