"""How much a mixture warms the climate. ``shares`` are per cent by volume, by component."""

from collections.abc import Mapping

from scipy import constants

from rccscan.physics.density import STANDARD_PRESSURE, STANDARD_TEMPERATURE

MOLAR_MASSES = {  # g/mol
    "C2H2F4": 102.03,
    "HFO1234ze": 114.04,
    "CO2": 44.01,
    "iC4H10": 58.12,
    "SF6": 146.06,
}
# Over 100 years: from the IPCC's fourth assessment report, and for HFO from its sixth.
WARMING_POTENTIALS = {"C2H2F4": 1430, "HFO1234ze": 1.37, "CO2": 1, "iC4H10": 3, "SF6": 22_800}
# L/mol, of an ideal gas: 1 J/mbar is 10 L.
MOLAR_VOLUME = 10 * constants.R * STANDARD_TEMPERATURE / STANDARD_PRESSURE


def density(shares: Mapping[str, float]) -> float:
    """The density in g/L, as an ideal gas at 1013.25 mbar and 293.15 K."""
    return sum(share / 100 * MOLAR_MASSES[name] for name, share in shares.items()) / MOLAR_VOLUME


def co2_equivalent(shares: Mapping[str, float]) -> float:
    """Grams of CO2 that warm as much as one litre. Chambers are flushed by volume."""
    return sum(WARMING_POTENTIALS[name] * density({name: share}) for name, share in shares.items())


def gwp(shares: Mapping[str, float]) -> float:
    """The global warming potential: the mean of the components' own, weighted by mass."""
    return co2_equivalent(shares) / density(shares)
