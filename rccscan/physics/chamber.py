"""The fields in a chamber.

The gas of a tube lies between ``radius`` and ``radius + gap``. Lengths are in mm.
"""

import numpy as np

from rccscan.physics.arrays import Numbers
from rccscan.physics.units import VOLTS_PER_MM

HIGHEST_HV = 1e6  # V; no chamber takes more


def mean_field(hv: Numbers, gap: Numbers, n_gaps: Numbers = 1) -> Numbers:
    """The field in kV/cm in each planar gap, V/(n g), with ``hv`` in V across all ``n_gaps``."""
    return hv / (gap * n_gaps) / VOLTS_PER_MM


def voltage(field: Numbers, gap: Numbers, n_gaps: Numbers = 1) -> Numbers:
    """The voltage in V that gives a mean ``field`` in kV/cm: the inverse of `mean_field`."""
    return field * (gap * n_gaps) * VOLTS_PER_MM


def tube_field(hv: Numbers, r: Numbers, radius: Numbers, gap: Numbers) -> Numbers:
    """The applied field in kV/cm at ``r`` from a tube's axis, V/(r ln(ro/ri)).

    References
    ----------
    Abbrescia et al., arXiv:2510.05631, section 5.
    """
    return mean_field(hv, r * np.log1p(gap / radius))


def planar_weighting_field(
    gap: Numbers, thickness: Numbers, permittivity: Numbers, n_gaps: Numbers = 1
) -> Numbers:
    """The weighting field in 1/mm in every gap of a stack, 1/(n g + (n + 1) d/εr).

    References
    ----------
    Abbrescia et al., arXiv:2510.05631, eq. 7, for one gap. Riegler, Lippmann and Veenhof,
    NIM A 500 (2003) 144, for a stack.
    """
    return 1 / (n_gaps * gap + (n_gaps + 1) * thickness / permittivity)


def tube_electrodes(radius: Numbers, gap: Numbers, thickness: Numbers) -> Numbers:
    """ln(ri/(ri − d)) + ln((ro + d)/ro): how both electrodes of a tube add up in series."""
    return -np.log1p(-thickness / radius) + np.log1p(thickness / (radius + gap))


def tube_weighting_field(
    r: Numbers, radius: Numbers, gap: Numbers, thickness: Numbers, permittivity: Numbers
) -> Numbers:
    """The weighting field in 1/mm at ``r``, 1/(r [ln(ro/ri) + `tube_electrodes`/εr]).

    References
    ----------
    Abbrescia et al., arXiv:2510.05631, eq. 8.
    """
    electrodes = tube_electrodes(radius, gap, thickness) / permittivity
    return 1 / (r * (np.log1p(gap / radius) + electrodes))
