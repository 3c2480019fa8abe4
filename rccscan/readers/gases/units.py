"""The units of gas tables, including those that are reduced by the gas's density or pressure."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import constants

from rccscan.physics.arrays import Floats
from rccscan.physics.density import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from rccscan.physics.gas_checks import HIGHEST_FIELD
from rccscan.readers.conditions import MBAR_PER_TORR
from rccscan.readers.field_units import FIELD_UNITS


class Unit(NamedTuple):
    """A factor to the package's unit, with its powers of the gas's density and pressure."""

    factor: float
    density: int = 0  # in 1/m³
    pressure: int = 0  # in mbar

    @property
    def is_reduced(self) -> bool:
        """Whether the values mean nothing without a density or a pressure."""
        return bool(self.density or self.pressure)

    def convert(self, values: Floats, conditions: Mapping[str, float]) -> Floats:
        """``values`` in the package's unit, at ``conditions`` or else at the standard ones."""
        mbar = conditions.get("pressure", STANDARD_PRESSURE)
        density = 100 * mbar / (constants.k * conditions.get("temperature", STANDARD_TEMPERATURE))
        with np.errstate(over="ignore"):  # Gas refuses what is not finite
            return values * (self.factor * density**self.density * mbar**self.pressure)


def _per_pressure(spellings: str, factor: float) -> dict[str, Unit]:
    return {
        spelling.format(name): Unit(factor / mbar, pressure=1)
        for spelling in spellings.split()
        for name, mbar in {"torr": MBAR_PER_TORR, "mbar": 1.0}.items()
    }


_MICRONS = {"um": 1.0, "micron": 1.0, "microns": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6, "km": 1e9}
_NANOSECONDS = {"ns": 1.0, "us": 1e3, "ms": 1e6, "s": 1e9}
_NANOSECONDS |= {f"{name}ec": value for name, value in _NANOSECONDS.items()}
_COEFFICIENT = {
    **{f"1/{length}": Unit(1e3 / _MICRONS[length]) for length in ("mm", "cm", "m")},
    **{f"{length}-1": Unit(1e3 / _MICRONS[length]) for length in ("mm", "cm", "m")},
    "m2": Unit(1e-3, density=1),
    "cm2": Unit(1e-7, density=1),
    **_per_pressure("1/cm/{} 1/(cm{}) cm-1{}-1", 0.1),
}
# To kV/cm, 1/mm, µm/ns, √cm, cm²/s, and µm/ns per kV/cm.
UNITS: dict[str, dict[str, Unit]] = {
    "field": {
        **{name: Unit(factor) for name, factor in FIELD_UNITS.items()},
        "td": Unit(1e-26, density=1),  # one townsend is 1e-21 V m²
        "townsend": Unit(1e-26, density=1),
        "vm2": Unit(1e-5, density=1),
        "vcm2": Unit(1e-9, density=1),
        **_per_pressure("v/cm/{} v/(cm{}) vcm-1{}-1", 1e-3),
    },
    "townsend": _COEFFICIENT,
    "attachment": _COEFFICIENT,
    "drift_velocity": {
        spelling: Unit(microns / nanoseconds)
        for length, microns in _MICRONS.items()
        for time, nanoseconds in _NANOSECONDS.items()
        for spelling in (f"{length}/{time}", f"{length}{time}-1")
    },
    "diffusion": {
        **dict.fromkeys(("sqrt(cm)", "√cm", "cm0.5", "cm1/2", "cm(1/2)"), Unit(1.0)),
        **dict.fromkeys(("um/sqrt(cm)", "um/√cm", "um/cm0.5", "um/cm1/2"), Unit(1e-4)),
    },
    "diffusion_constant": {"cm2/s": Unit(1.0), "m2/s": Unit(1e4), "1/m/s": Unit(1e4, density=-1)},
    "mobility": {"1/m/v/s": Unit(100.0, density=-1), "m2/v/s": Unit(100.0), "cm2/v/s": Unit(0.01)},
}
POWER_OF_TEN = re.compile(r"[x×]?(?:10\(?([-+]?[1-9]\d?)\)?|1(?:\.0?)?e([-+]?\d\d?))[x×]?")


def find_unit(quantity: str, spelling: str) -> Unit | None:
    """The unit of ``quantity`` that is written so, perhaps after a power of ten."""
    spelling = re.sub(r"[·⋅]|(?<=[a-z])\.", "", spelling)
    units = UNITS[quantity]
    if spelling in units:
        return units[spelling]
    for name, unit in units.items():
        if spelling.endswith(name) and (power := POWER_OF_TEN.fullmatch(spelling[: -len(name)])):
            return unit._replace(factor=unit.factor * 10.0 ** int(power[1] or power[2]))
    return None


def within_range(found: dict[str, Any]) -> dict[str, Any]:
    """Without the rows far beyond any chamber's field, to which tables in Td often run."""
    rows = ~(found["field"] > HIGHEST_FIELD)
    return {name: value[rows] if np.ndim(value) else value for name, value in found.items()}
