"""A steady flux of particles: the current that it draws, and the voltage lost in the electrodes.

The gas is left with ``gas_hv``, which solves hv = gas_hv + drop(gas_hv). Lengths are in mm.
"""

import numpy as np

from rccscan.physics.arrays import Numbers
from rccscan.physics.chamber import tube_electrodes
from rccscan.physics.fitted import GAMMA_IONISATION
from rccscan.physics.units import AMPERES_PER_NA, MM_PER_CM, PA_PER_NA

BACKGROUND_IONISATION = {"charged": 1.0, "gamma": GAMMA_IONISATION}  # over a muon at right angles


def flux_in_gap(rate: Numbers, background: Numbers, ionisation: Numbers, gaps: Numbers) -> Numbers:
    """The flux of muons in Hz/cm² that would ionise each gap as the ``background`` does.

    A charged particle crosses all the ``gaps`` of a chamber, and a gamma hit lies in one of them.
    """
    return rate * ionisation / np.where(background == "gamma", gaps, 1)


def current_density(rate: Numbers, ion_charge: Numbers) -> Numbers:
    """The current in nA/cm², j = rate ∫ q dx, for a ``rate`` in Hz/cm².

    ``ion_charge`` is the integral in pC over one gap, where q is the mean ion charge per length of
    track. In a tube, q is weighted by `volume_weight`.
    """
    return rate * ion_charge / PA_PER_NA


def volume_weight(outwards: Numbers, radius: Numbers, gap: Numbers) -> Numbers:
    """2r/(ri + ro): a tube's gas at ``outwards`` from the inner wall, over that at mid-gap."""
    return (1 + outwards / radius) / (1 + gap / (2 * radius))


def planar_drop(
    current: Numbers, resistivity: Numbers, thickness: Numbers, n_gaps: Numbers = 1
) -> Numbers:
    """The volts lost in the plates, j R (n + 1) d, with j in nA/cm² and R in Ω·cm."""
    return current * AMPERES_PER_NA * resistivity * (n_gaps + 1) * thickness / MM_PER_CM


def tube_drop(
    current: Numbers, resistivity: Numbers, radius: Numbers, gap: Numbers, thickness: Numbers
) -> Numbers:
    """The volts lost in both tubes, I R/(2π) · `tube_electrodes`, where I = j π (ri + ro)."""
    length = (radius + gap / 2) * tube_electrodes(radius, gap, thickness) / MM_PER_CM
    return current * AMPERES_PER_NA * resistivity * length
