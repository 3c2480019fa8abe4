"""A calibration that the page has applied to its form."""

from dataclasses import dataclass

from rccscan.analysis.calibration import Calibration
from rccscan.dashboard.controls.fields import Field, Values
from rccscan.dashboard.controls.form import BUILT_IN_GASES, MIXTURE
from rccscan.dashboard.controls.numbers import number_text

FITTED = Field(
    "fit",
    "A calibration fits the",
    "select",
    {"gas_scale": "gas scale", "resistivity": "resistivity"},
    "gas_scale",
)


@dataclass(frozen=True, eq=False)
class Applied:
    """A fitted value that stands in the form, until it is undone or typed over.

    Parameters
    ----------
    measured
        The name of the curve that was fitted.
    key
        The parameter that was fitted.
    before
        What the form held before, for undoing.
    """

    measured: str
    key: str
    fit: Calibration
    before: str

    @property
    def entry(self) -> str:
        """The fitted value as the form holds it."""
        return number_text(float(f"{self.fit.parameters[self.key]:.4g}"))

    @property
    def plateau_factor(self) -> float:
        return self.fit.parameters["plateau_factor"]

    def sentence(self, entries: Values) -> str:
        """What was fitted, and what the visitor should know while the form holds ``entries``."""
        error, chi2 = self.fit.errors[self.key], self.fit.reduced_chi2
        unit = " Ω·cm" * (self.key == "resistivity")
        spread = f" ± {number_text(float(f'{error:.2g}'))}" if error < float("inf") else ""
        text = (
            f"Calibrated to {self.measured}: {FITTED.options[self.key]} {self.entry}{spread}{unit}"
        )
        text += f", reduced χ² {chi2:.3g}." if chi2 >= 0 else "."
        if self.plateau_factor < 0.9995:
            plateau = 100 * self.plateau_factor
            text += f" The ranking leaves out the measured plateau of {plateau:.1f} %."
        gas = self.fit.scan.parameters["gas"].name
        if self.key == "gas_scale" and entries["gas"] not in ([gas], [MIXTURE]):
            text += (
                f" It was fitted in the gas {BUILT_IN_GASES.get(gas, gas)}, but scales them all."
            )
        return text
