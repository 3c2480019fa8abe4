"""How a gas changes with its pressure and temperature."""

import numpy as np

from rccscan.physics.arrays import Numbers

STANDARD_PRESSURE = 1013.25  # mbar
STANDARD_TEMPERATURE = 293.15  # K


def relative_density(
    pressure: Numbers,
    temperature: Numbers,
    reference_pressure: float = STANDARD_PRESSURE,
    reference_temperature: float = STANDARD_TEMPERATURE,
) -> Numbers:
    """ρ = (p/p0)(T0/T), of an ideal gas, with pressures in mbar and temperatures in K."""
    return pressure / reference_pressure * reference_temperature / temperature


def reduced_field(field: Numbers, density: Numbers) -> Numbers:
    """E/ρ in kV/cm: the field at which electrons behave alike in the gas of the table."""
    return field / density


def scaled_coefficient(tabulated: Numbers, density: Numbers, gas_scale: Numbers) -> Numbers:
    """α or η in 1/mm, ρ α0(E/ρ) times ``gas_scale``, from α0 at the `reduced_field`."""
    return tabulated * density * gas_scale


def scaled_diffusion(tabulated: Numbers, density: Numbers) -> Numbers:
    """The transverse diffusion coefficient in √cm, D0/√ρ."""
    return tabulated / np.sqrt(density)
