"""Users' numbers as plain floats in the package's units."""

import reprlib
from typing import Any

import numpy as np

from rccscan.physics.arrays import Floats

PRESSURE_RANGE = (10.0, 20_000.0)  # mbar
TEMPERATURE_RANGE = (150.0, 600.0)  # K
UNIT_SPELLINGS = {"degrees": "degree", "µm/ns": "um/ns", "%": "percent"}
PINT_SPELLINGS = {"": "dimensionless", "Hz/cm²": "Hz/cm**2", "Ω·cm": "ohm*cm"}


def magnitude(name: str, value: Any, unit: str) -> Floats:
    """``value`` as floats in ``unit``. A value that carries units is converted or refused."""
    if isinstance(value, list | tuple) and not all(type(item) in (int, float) for item in value):
        parts = [magnitude(name, item, unit) for item in value]
        if len({part.shape for part in parts}) > 1:
            raise ValueError(f"{name}={reprlib.repr(value)} is nested: give one flat list.")
        return np.array(parts)
    if hasattr(value, "attrs"):  # xarray and pandas note their units beside the data
        noted = value.attrs.get("units", unit)
        if UNIT_SPELLINGS.get(noted, noted) != UNIT_SPELLINGS.get(unit, unit):
            raise ValueError(f"{name} is given in {noted}: convert it to {unit or 'a number'}.")
        value = value.data if hasattr(value, "dims") else value.values
    if hasattr(value, "units") or hasattr(value, "unit"):
        try:
            value = value.m_as(PINT_SPELLINGS.get(unit, unit))  # pint
        except (AttributeError, TypeError) as error:
            raise ValueError(
                f"{name}={value} cannot be converted: give it in {unit or 'plain numbers'}."
            ) from error
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: remove them first.")
    array = np.asarray(value)
    if array.dtype.kind == "O" and array.ndim == 1 and all(np.isscalar(v) for v in array):
        array = np.array(array.tolist())
    if array.dtype.kind not in "iuf":
        raise ValueError(
            f"{name}={reprlib.repr(value)} is not a number: give it in {unit or 'plain numbers'}."
        )
    if array.dtype.kind == "f" and array.itemsize < 8:
        array = array.astype(str)  # so that float32(0.3) is 0.3
    return array.astype(float)


def check_pressure(mbar: float) -> None:
    """Refuse a pressure that no chamber runs at, naming the likely unit."""
    low, high = PRESSURE_RANGE
    if not low <= mbar <= high:
        hint = ""
        if 0 < mbar < low:
            hint = f" If it is in bar, write pressure={mbar * 1000:g}."
        elif high < mbar < np.inf:
            hint = f" If it is in Pa, write pressure={mbar / 100:g}."
        raise ValueError(f"pressure={mbar:g} is not from {low:g} to {high:g} mbar.{hint}")


def check_temperature(kelvin: float) -> None:
    """Refuse a temperature that no chamber runs at, naming the likely unit."""
    low, high = TEMPERATURE_RANGE
    if not low <= kelvin <= high:
        hint = ""
        if low <= kelvin + 273.15 <= high:
            hint = f" If it is in °C (Celsius), write temperature={kelvin + 273.15:g}."
        raise ValueError(f"temperature={kelvin:g} is not from {low:g} to {high:g} K.{hint}")
