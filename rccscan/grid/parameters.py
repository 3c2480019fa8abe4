"""The one description of every scan parameter and setting, and the checks that follow from it."""

import reprlib
from collections.abc import Callable, Iterator, Mapping, Set, Sized
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rccscan.engine.tracks import TRACKS
from rccscan.grid import limits
from rccscan.physics.arrays import Floats
from rccscan.physics.density import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from rccscan.physics.gas import Gas, gas_named
from rccscan.physics.quantities import (
    PRESSURE_RANGE,
    TEMPERATURE_RANGE,
    check_pressure,
    check_temperature,
    magnitude,
)

SIGNIFICANT_DIGITS = 12


@dataclass(frozen=True, kw_only=True)
class Parameter:
    name: str
    label: str
    meaning: str
    default: Any = None
    unit: str = ""

    @property
    def attrs(self) -> dict[str, str]:
        return {"long_name": self.label} | ({"units": self.unit} if self.unit else {})

    @property
    def allowed(self) -> str:
        raise NotImplementedError

    def convert(self, given: Any) -> NDArray[Any]:
        raise NotImplementedError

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
        else:
            span = f"above {low} and below {high}" if self.exclusive else f"{low} to {high}"
        text = f"{'a whole number, ' if self.whole else ''}{span} {self.unit}".strip()
        return text + (f", or inf ({self.infinity})" if self.infinity else "")

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low, self.high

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
        return "'standard', 'co2_30', a mixture such as 'C2H2F4/iC4H10/SF6 90/5/5', or a Gas"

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


def _check_sign(name: str, values: Floats) -> None:
    if values.min() < 0:
        raise ValueError(
            f"{name}={values.min():g} is negative: give its size, 0 or more, and choose the sign "
            "of the inner electrode with polarity='negative'."
        )


def _hv_slips(values: Floats) -> None:
    _check_sign("hv", values)
    # A sweep may begin near 0 V, but no chamber is studied wholly below 100 V.
    if 0 < (highest := values.max()) < 100:
        raise ValueError(f"hv={highest:g} looks like kV, but hv is in V: write {highest * 1000:g}.")


def _field_slips(values: Floats) -> None:
    _check_sign("field", values)
    if 1000 < (highest := values.max()) < np.inf:
        raise ValueError(
            f"field={highest:g} looks like V/cm, but field is in kV/cm: write {highest / 1000:g}, "
            "or give a voltage as hv."
        )


def _gap_slips(values: Floats) -> None:
    if 0 < (narrowest := values.min()) < 0.01:
        raise PARAMETERS["gap"].refuse(narrowest, f"If it is in m, write {narrowest * 1000:g}.")
    if 50 <= (widest := values.max()) < np.inf:
        raise PARAMETERS["gap"].refuse(widest, f"If it is in µm, write {widest / 1000:g}.")


def _at_both_ends(check: Callable[[float], None]) -> Callable[[Floats], None]:
    def slips(values: Floats) -> None:
        check(values.min())
        check(values.max())

    return slips


def _by_name(*described: Parameter) -> dict[str, Any]:
    return {parameter.name: parameter for parameter in described}


PARAMETERS: dict[str, Parameter] = _by_name(
    Number(
        name="hv",
        label="High voltage",
        unit="V",
        high=1e6,
        slips=_hv_slips,
        meaning="Voltage across one gap. Give this or field.",
    ),
    Number(
        name="field",
        label="Mean field",
        unit="kV/cm",
        high=1000,
        slips=_field_slips,
        meaning="Voltage over gap. Give this or hv.",
    ),
    Number(
        name="gap",
        label="Gap",
        unit="mm",
        low=0.01,
        high=20,
        slips=_gap_slips,
        meaning="Thickness of the gas.",
    ),
    Number(
        name="radius",
        label="Radius",
        unit="mm",
        default=np.inf,
        exclusive=True,
        infinity="planar",
        meaning="Inner radius of the gas. It must exceed the electrode thickness.",
    ),
    Choice(
        name="polarity",
        label="Polarity",
        default="positive",
        choices=("positive", "negative"),
        meaning="Sign of the inner electrode. A planar chamber is the same in both.",
    ),
    Number(
        name="electrode_thickness",
        label="Electrode thickness",
        unit="mm",
        default=1,
        high=50,
        meaning="Thickness of each resistive electrode.",
    ),
    Number(
        name="permittivity",
        label="Permittivity",
        default=5,
        low=1,
        meaning="Relative permittivity of the electrodes.",
    ),
    Number(
        name="threshold",
        label="Threshold",
        unit="fC",
        default=20,
        meaning="Induced charge above which an event is detected.",
    ),
    Number(
        name="tail_threshold",
        label="Tail threshold",
        unit="pC",
        default=10,
        meaning="Induced charge above which an event is in the tail.",
    ),
    Choice(
        name="space_charge",
        label="Space charge",
        default=True,
        choices=(True, False),
        meaning="Whether an avalanche's ions lower the field at its front.",
    ),
    Gases(
        name="gas",
        label="Gas",
        default="standard",
        meaning="The gas mixture, labelled by its name.",
    ),
    Number(
        name="gas_scale",
        label="Gas scale",
        high=10,
        exclusive=True,
        meaning="Factor on α and η. By default the gas's own: 0.8 built in, 1 from a file.",
    ),
    Number(
        name="pressure",
        label="Pressure",
        unit="mbar",
        default=STANDARD_PRESSURE,
        low=PRESSURE_RANGE[0],
        high=PRESSURE_RANGE[1],
        slips=_at_both_ends(check_pressure),
        meaning="Absolute pressure of the gas.",
    ),
    Number(
        name="temperature",
        label="Temperature",
        unit="K",
        default=STANDARD_TEMPERATURE,
        low=TEMPERATURE_RANGE[0],
        high=TEMPERATURE_RANGE[1],
        slips=_at_both_ends(check_temperature),
        meaning="Temperature of the gas.",
    ),
    Number(
        name="n_layers",
        label="Layers",
        default=1,
        low=1,
        high=100,
        whole=True,
        meaning="Equal, independent gaps at the full hv on one readout. Not a multigap stack.",
    ),
    Choice(
        name="fluctuations",
        label="Fluctuations",
        default=False,
        choices=(False, True),
        meaning="Whether each avalanche's gain fluctuates.",
    ),
    Choice(
        name="track",
        label="Track",
        default="normal",
        choices=TRACKS,
        meaning="One crossing, a secant through the whole tube, a wide beam, or cosmic rays.",
    ),
    Number(
        name="angle",
        label="Angle",
        unit="degrees",
        default=0,
        low=-90,
        high=90,
        exclusive=True,
        meaning="Tilt from the normal, along the axis for a tube. Not used by cosmic tracks.",
    ),
    Number(
        name="impact",
        label="Impact",
        unit="mm",
        default=0,
        meaning="Distance of a secant track from the tube's axis.",
    ),
)

SETTINGS: dict[str, Number] = _by_name(
    Number(
        name="n_events",
        label="Events",
        default=10_000,
        low=1,
        high=limits.EVENTS_PER_POINT,
        whole=True,
        meaning="Events at each point.",
    ),
    Number(
        name="seed",
        label="Seed",
        default=0,
        high=2**63 - 1,
        whole=True,
        meaning="Chooses the random events.",
    ),
    Number(
        name="n_steps",
        label="Steps",
        default="auto",
        low=2,
        high=limits.STEPS,
        whole=True,
        meaning="Steps across the gap. 'auto' chooses, for each point, what reaches 1 %.",
    ),
)

START = Number(
    name="start",
    label="Start, as a fraction of the gap from the cathode",
    high=1,
    meaning="Where the electron is freed.",
)


def check_setting(name: str, given: Any) -> int | None:
    """A setting as a whole number, or None for ``"auto"``."""
    setting = SETTINGS[name]
    if isinstance(given, str) and given == setting.default:
        return None
    # Not through floats, which would change a large seed.
    value = int(given) if isinstance(given, float | np.floating) and given.is_integer() else given
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        hint = "Or give 'auto'." if name == "n_steps" else ""
        raise setting.refuse(given, f"A setting is one value, never a dimension. {hint}")
    if name == "n_events":
        limits.check_events_per_point(int(value))
    if not setting.low <= int(value) <= setting.high:
        raise setting.refuse(int(value))
    return int(value)
