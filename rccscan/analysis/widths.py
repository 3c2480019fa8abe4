"""How far real chambers lie from the model, and what sets a prediction apart from a measurement.

The widths come from the scoreboard, whose chambers are each left out of the constants' fit.
``python -m rccscan.studies.refit --write`` makes them again.
"""

import json
from functools import cache
from importlib.resources import files
from typing import Literal, NamedTuple

import numpy as np

from rccscan.physics.gas import Gas

COVERAGE = 0.68
WIDTHS_FILE = "data/widths.json"

# A calibration carries over a change of these, with the error of a change of readout.
READOUT = (
    "threshold",
    "signal_share",
    "n_layers",
    "track",
    "angle",
    "impact",
    "pressure",
    "temperature",
)
# A change of any of these makes another chamber, of which a calibration says nothing.
CONSTRUCTION = (
    "gap",
    "n_gaps",
    "radius",
    "electrode_thickness",
    "permittivity",
    "gas_scale",
    "space_charge",
    "fluctuations",
)
# In points of per cent. These are the differences between the measured gases that count as similar.
SIMILAR_WITHIN = {"CO2": 40, "iC4H10": 1, "SF6": 0.75}

GasChange = Literal["similar_gas", "other_gas", "hfo"]


class Widths(NamedTuple):
    """Half-widths, in the natural logarithm, that hold 68 % of the measured values."""

    # With nothing known of the chamber but its design.
    voltage: float
    plateau: float
    charge: float
    rate_shift: float
    # After one measured curve: the voltage at another efficiency, and what each change adds to it.
    shape: float
    readout: float
    similar_gas: float
    other_gas: float
    hfo: float
    calibrated_plateau: float
    calibrated_charge: float

    def of_design(self, gas: Gas) -> float:
        """The width of the voltage of a chamber that has not been measured."""
        return float(np.hypot(self.voltage, self.hfo * bool(_share(gas, "HFO1234ze"))))

    def of_calibration(self, change: GasChange | None, has_other_readout: bool) -> float:
        """The width of the voltage of a measured chamber, under other conditions."""
        gas = getattr(self, change) if change else 0.0
        if change == "hfo":  # which is never surer than another gas without it
            gas = max(gas, self.other_gas)
        return float(np.linalg.norm([self.shape, self.readout * has_other_readout, gas]))


@cache
def packaged_widths() -> Widths:
    """The widths that `predict` uses."""
    return Widths(**json.loads((files("rccscan.analysis") / WIDTHS_FILE).read_text("utf-8")))


def gas_change(measured: Gas, gas: Gas) -> GasChange | None:
    """The kind of step from a measured gas to another. An unknown step counts as the worst."""
    if gas == measured:
        return None
    if gas.composition is None or measured.composition is None:
        return "hfo"
    if _share(gas, "HFO1234ze") != _share(measured, "HFO1234ze"):
        return "hfo"
    is_near = all(
        abs(_share(gas, name) - _share(measured, name)) <= most
        for name, most in SIMILAR_WITHIN.items()
    )
    # The first trace of SF6 moves the voltage most.
    is_as_quenched = bool(_share(gas, "SF6")) == bool(_share(measured, "SF6"))
    return "similar_gas" if is_near and is_as_quenched else "other_gas"


def _share(gas: Gas, component: str) -> float:
    return (gas.composition or {}).get(component, 0.0)
