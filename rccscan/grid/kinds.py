"""The kinds of parameter, and how each checks what a user gives."""

import reprlib
from collections.abc import Callable, Iterator, Mapping, Set, Sized
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rccscan.grid import limits
from rccscan.physics.arrays import Floats
from rccscan.physics.gas import Gas, gas_named
from rccscan.physics.quantities import magnitude

SIGNIFICANT_DIGITS = 12


class Follows(NamedTuple):
    """A default that depends on the value of another parameter."""

    leader: str
    default_for: Callable[[Any], float]


@dataclass(frozen=True, kw_only=True)
class Parameter:
    name: str
    label: str
    meaning: str
    default: Any = None
    unit: str = ""
    since: int = 1  # the format version that added it
    # Giving it, even at its default, adds variables to the result. So a scan has it only if given.
    optional: bool = False
    follows: Follows | None = None

    @property
    def attrs(self) -> dict[str, str]:
        return {"long_name": self.label} | ({"units": self.unit} if self.unit else {})

    @property
    def allowed(self) -> str:
        raise NotImplementedError

    def convert(self, given: Any) -> NDArray[Any]:
        raise NotImplementedError

    def trusting(self) -> Self:
        """This parameter, for values that are known not to be a slip of units."""
        return self

    def refuse(self, value: Any, hint: str = "") -> ValueError:
        shown = f"{value:.12g}" if isinstance(value, float) else reprlib.repr(value)
        return ValueError(
            f"{self.name}={shown} is not allowed: give {self.allowed}. {hint}".strip()
        )

    def check(self, given: Any) -> NDArray[Any]:
        """``given`` as an array of no dimension (one value) or of one (a dimension of the scan)."""
        if isinstance(given, Set | Mapping):
            raise self.refuse(given, "For several values give a list, which has an order.")
        if isinstance(given, Iterator):
            given = list(islice(given, limits.DIMENSION_VALUES + 1))
        if isinstance(given, Sized) and getattr(given, "ndim", None) != 0:
            limits.check_dimension(self.name, len(given))
        values = self.convert(given)
        if values.ndim > 1 or values.size == 0:
            raise self.refuse(given, "It must be one value, or a flat list of at least one.")
        self.check_repeats(values)
        return values

    def check_repeats(self, values: NDArray[Any]) -> None:
        unique, counts = np.unique(values, return_counts=True)
        if counts.max() > 1:
            repeated = unique[counts.argmax()].item()
            raise ValueError(f"{self.name} has {repeated!r} repeated: give each value once.")


@dataclass(frozen=True, kw_only=True)
class Number(Parameter):
    low: float = 0
    high: float = np.inf
    exclusive: bool = False  # the bounds themselves are refused
    positive: bool = False  # the lower bound alone is refused
    whole: bool = False
    infinity: str = ""  # the name of an infinite value, where one is allowed
    slips: Callable[[Floats], None] | None = None  # refuses plain slips of units

    @property
    def allowed(self) -> str:
        low, high = (
            f"{int(bound):,}" if 1e5 <= bound < np.inf else f"{bound:g}" for bound in self.bounds
        )
        if np.isinf(self.high):
            span = f"above {low}" if self.exclusive else f"at least {low}"
        elif self.positive:
            span = f"above {low} and at most {high}"
        else:
            span = f"above {low} and below {high}" if self.exclusive else f"{low} to {high}"
        text = f"{'a whole number, ' if self.whole else ''}{span} {self.unit}".strip()
        return text + (f", or inf ({self.infinity})" if self.infinity else "")

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low, self.high

    def trusting(self) -> Self:
        return replace(self, slips=None)

    def convert(self, given: Any) -> NDArray[Any]:
        if self.infinity:
            given = self._spell_out(given)
        values = rounded(magnitude(self.name, given, self.unit))
        if self.slips and values.size:
            self.slips(values)
        if self.exclusive:
            valid = (values > self.low) & (values < self.high)
        else:
            valid = (values >= self.low) & (values <= self.high) & np.isfinite(values)
        if self.positive:
            valid &= values > self.low
        if self.infinity:
            valid |= values == np.inf
        if self.whole:
            valid &= values == np.floor(values)
        if not valid.all():
            raise self.refuse(values[~valid][0])
        return values.astype(np.int64) if self.whole else values

    def _spell_out(self, given: Any) -> Any:
        if isinstance(given, list | tuple):
            return [self._spell_out(item) for item in given]
        return np.inf if isinstance(given, str) and given == self.infinity else given


@dataclass(frozen=True, kw_only=True)
class Choice(Parameter):
    choices: tuple[Any, ...]

    @property
    def allowed(self) -> str:
        return " or ".join(map(repr, self.choices))

    def convert(self, given: Any) -> NDArray[Any]:
        values = np.array(given, dtype=object)
        for value in values.flat:
            if not np.isscalar(value) or value not in self.choices:
                raise self.refuse(value)
        return values.astype(type(self.choices[0]))


@dataclass(frozen=True, kw_only=True)
class Gases(Parameter):
    @property
    def allowed(self) -> str:
        return "'standard', 'co2_30', 'ECO2', 'ECO3', a mixture such as 'C2H2F4/SF6 99/1', or a Gas"

    def convert(self, given: Any) -> NDArray[Any]:
        values = np.array(given, dtype=object)
        for index, value in np.ndenumerate(values):
            if isinstance(value, str):
                values[index] = gas_named(str(value))
            elif not isinstance(value, Gas):
                raise self.refuse(value, "Read a file with read_gas(path).")
        return values

    def check_repeats(self, values: NDArray[Any]) -> None:
        seen: dict[str, Gas] = {}
        for gas in values.flat:
            if seen.setdefault(gas.name, gas) != gas:
                raise ValueError(
                    f"Two different gases have the name {gas.name!r}: give one of them another, "
                    "as in read_gas(path, name=...)."
                )
        super().check_repeats(np.array([gas.name for gas in values.flat]))


def rounded(values: Floats) -> Floats:
    """To 12 significant digits, so that ``.sel(gap=0.3)`` finds a value from ``np.arange``."""
    with np.errstate(all="ignore"):
        digits = SIGNIFICANT_DIGITS - 1 - np.floor(np.log10(abs(values)))
        exact = (digits >= 0) & (digits <= 22)  # powers of ten that a float holds exactly
        scale = 10.0 ** np.where(exact, digits, 0)
        result = np.where(exact, np.round(values * scale) / scale, values)
    extreme = ~exact & np.isfinite(digits)
    result[extreme] = [float(f"{value:.{SIGNIFICANT_DIGITS}g}") for value in values[extreme]]
    return np.asarray(result + 0.0)  # and no minus zero
