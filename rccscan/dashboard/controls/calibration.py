"""Measured scans with the conditions that they were taken in, and a calibration to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from rccscan.analysis.calibration import Calibration
from rccscan.analysis.digits import with_band
from rccscan.dashboard.controls.fields import Field, Value, Values
from rccscan.dashboard.controls.form import BUILT_IN_GASES, MIXTURE, SECTIONS, label_of
from rccscan.dashboard.controls.numbers import number_text, read_number, read_numbers
from rccscan.grid.describe import with_unit
from rccscan.grid.parameters import PARAMETERS
from rccscan.physics.gas import Gas
from rccscan.scan import Scan

CONDITIONS = ("gas", "threshold", "rate")
# The entries that make a chamber another one. Its polarity is only how it is connected.
CHAMBER = (*sorted({*SECTIONS["Chamber"]} - {"polarity"}), "model", "readout", "signal_share")
AS_ENTERED = "as entered"
USUAL_GAP_CHANGE = 0.2  # a little more than the worst voltage of the validation misses by


class MeasuredScan(NamedTuple):
    """``conditions`` are those of ``CONDITIONS`` that were given, as keywords of a scan."""

    curve: xr.Dataset
    conditions: dict[str, Any]

    def text(self, key: str) -> str:
        """One of the conditions, as its control holds it."""
        value = self.conditions.get(key, "")
        return value.name if isinstance(value, Gas) else number_text(value)

    @property
    def stated_conditions(self) -> list[str]:
        """The conditions as texts, each with its unit."""
        return [with_unit(key, self.text(key)) for key in self.conditions]


def condition_fields(gases: Mapping[str, Gas]) -> dict[str, Field]:
    """The controls that ask how a scan was measured."""
    options = {"": AS_ENTERED} | {name: BUILT_IN_GASES.get(name, name) for name in gases}
    numbers = {
        key: Field(key, f"Its {key} [{PARAMETERS[key].unit}]", placeholder=AS_ENTERED)
        for key in CONDITIONS[1:]
    }
    return {"gas": Field("gas", "Its gas", "select", options)} | numbers


def read_condition(key: str, given: Value, gases: Mapping[str, Gas]) -> Any:
    """What was entered for a condition, or None if it is left to the form."""
    if not (text := str(condition_fields(gases)[key].checked(given)).strip()):
        return None
    if key == "gas":
        return gases[text]
    try:
        value = read_number(text, PARAMETERS[key].unit)
    except ValueError as error:
        raise ValueError(f"{label_of(key)}: {text[:40]!r} is not understood: {error}.") from error
    return PARAMETERS[key].check(value).item()


def fitted_field(is_realistic: bool, has_rate: bool) -> Field:
    """The choice of what a calibration fits. Each option lists its parameters."""
    options = {"gap": "gap", "gas_scale": "gas scale"}
    if has_rate:
        options |= {"resistivity": "resistivity", "gap resistivity": "gap and resistivity"}
    return Field(
        "fit",
        "A calibration fits the",
        "select",
        options,
        "gap" if is_realistic else "gas_scale",
        help="A true gap is seldom known well, and moves a curve most. The gas scale cannot move "
        "the field at which avalanches begin to grow.",
    )


@dataclass(frozen=True, eq=False)
class FormFit:
    """A valid calibration to the ``measured`` curves, each from its scan among ``chambers``."""

    calibration: Calibration
    fitted: list[str]
    measured: dict[str, xr.Dataset]
    chambers: list[Scan]

    @property
    def entries(self) -> dict[str, str]:
        """The fitted values as the form holds them."""
        values = self.calibration.parameters
        return {name: number_text(float(f"{values[name]:.4g}")) for name in self.fitted}

    @property
    def plateau_factors(self) -> dict[str, float]:
        """The share of the area that is alive, by the name of each curve."""
        factors = (curve.attrs["plateau_factor"] for curve in self.calibration.curves)
        return dict(zip(self.measured, factors, strict=True))


@dataclass(frozen=True, eq=False)
class Applied:
    """A fit that stands in the form, for as long as the form holds the chamber that was fitted.

    Parameters
    ----------
    chamber
        The form's ``CHAMBER`` entries and fitted values, once it was calibrated.
    before
        What the form held in their place, for undoing.
    """

    fit: FormFit
    chamber: Values
    before: Values

    def holds_for(self, entries: Values) -> bool:
        """Whether ``entries`` are still of this chamber, with the fitted values."""
        return all(entries[key] == value for key, value in self.chamber.items())

    def sentence(self, entries: Values) -> str:
        """What was fitted, and what the visitor should know while the form holds ``entries``."""
        names, chi2 = list(self.fit.measured), self.fit.calibration.reduced_chi2
        text = f"Calibrated to {names[0] if len(names) == 1 else f'{len(names)} scans'}: "
        text += ", ".join(map(self._fitted_in_words, self.fit.fitted))
        text += f", reduced χ² {chi2:.2g}." if chi2 >= 0 else "."
        if "gap" in self.fit.fitted:
            text += self._doubt_about_gap()
        if (plateau := max(self.fit.plateau_factors.values())) < 0.9995:
            text += (
                f" The ranking leaves out the measured dead area of {100 * (1 - plateau):.1f} %."
            )
        gases = {scan.parameters["gas"].name for scan in self.fit.chambers}
        if "gas_scale" in self.fit.fitted and {*entries["gas"]} - gases - {MIXTURE}:
            fitted_in = ", ".join(sorted(BUILT_IN_GASES.get(gas, gas) for gas in gases))
            text += f" It was fitted in the gas {fitted_in}, but scales them all."
        return text

    def _doubt_about_gap(self) -> str:
        """A gap can be fitted to another chamber's scan too, and then only its value tells."""
        gap = self.fit.calibration.parameters["gap"]
        entered = min(read_numbers(str(self.before["gap"]), "mm"), key=lambda one: abs(one - gap))
        if (change := abs(gap / entered - 1)) <= USUAL_GAP_CHANGE:
            return ""
        return (
            f" That is {100 * change:.0f} % from the {entered:g} mm that you entered: check that "
            "the form holds the chamber, gas and pressure that were measured."
        )

    def _fitted_in_words(self, key: str) -> str:
        found = self.fit.calibration
        value, error, unit = found.parameters[key], found.errors[key], PARAMETERS[key].unit
        if key == "resistivity":
            spread = number_text(float(f"{error:.1g}"))
            return f"resistivity {number_text(float(f'{value:.2g}'))} ± {spread} {unit}"
        return f"{label_of(key).lower()} {with_band(value, value - error, value + error, unit)}"
