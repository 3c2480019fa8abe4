"""One avalanche: its growth, the field of its ions, and its charges.

``x`` is the distance in mm that the avalanche has travelled. Equation numbers are those of
Abbrescia et al., arXiv:2510.05631.
"""

import numpy as np
from scipy import constants
from scipy.integrate import cumulative_trapezoid, trapezoid

from rccscan.physics.arrays import Floats, Numbers
from rccscan.physics.units import ELECTRON_CHARGE, MM_PER_CM, UM_PER_MM, VOLTS_PER_MM

# e / (2π ε0) in kV/cm · mm²: over a², the field at the face of a disk that holds one ion.
DISK_FIELD = constants.e / (2 * np.pi * constants.epsilon_0 * 1e-3) / VOLTS_PER_MM


def grown(electrons: Numbers, townsend: Numbers, attachment: Numbers, dx: Numbers) -> Numbers:
    """The electrons after ``dx`` mm, from dn/dx = (α − η) n with α and η in 1/mm (eq. 1).

    The engine takes this step in `rccscan.engine.stepping.advance`.
    """
    return electrons * np.exp((townsend - attachment) * dx)


def disk_radius(x: Numbers, diffusion: Numbers) -> Numbers:
    """The radius in mm of the ions left at ``x``, a = 2 D √x with D in √cm (eq. 2)."""
    return 2 * diffusion * np.sqrt(x * MM_PER_CM)


def disk_field(charge: Numbers, radius: Numbers, distance: Numbers) -> Numbers:
    """The field in kV/cm on the axis of a charged disk, σ/(2ε0) · (1 − s/√(s² + a²)) (eq. 3).

    ``charge`` is in elementary charges, and ``radius`` and ``distance`` are in mm. The engine's
    form, which keeps its digits far from the disk, is `rccscan.engine.stepping.disk_kernel`.
    """
    return DISK_FIELD * charge / radius**2 * (1 - distance / np.hypot(distance, radius))


def induced_current(electrons: Numbers, weighting_field: Numbers, velocity: Numbers) -> Numbers:
    """The current in µA, e n E_w v, with E_w in 1/mm and v in µm/ns (eq. 4).

    The engine differentiates the induced charge instead, in `rccscan.engine.timing.signals.Timer`.
    """
    return ELECTRON_CHARGE * electrons * weighting_field * velocity  # pC/mm · µm/ns is µA


def induced_charge(electrons: Floats, weighting_field: Floats, x: Floats) -> Numbers:
    """The charge in pC on the readout, e ∫ n E_w dx (eqs. 5 and 6).

    The engine sums it step by step, in `rccscan.engine.stepping.advance`.
    """
    return ELECTRON_CHARGE * trapezoid(electrons * weighting_field, x)


def total_charge(electrons: Floats) -> Numbers:
    """The charge in pC that arrives, e n at the anode, from the electrons along the way.

    The engine has it from `rccscan.engine.stepping.final_charges`.
    """
    return ELECTRON_CHARGE * electrons[..., -1]


def ion_charge(electrons: Floats, townsend: Floats, x: Floats) -> Numbers:
    """The charge in pC of all positive ions, e (1 + ∫ α n dx).

    The engine adds the attached electrons to those that arrive, which is the same, in
    `rccscan.engine.stepping.final_charges`.
    """
    return ELECTRON_CHARGE * (1 + trapezoid(townsend * electrons, x))


def charge_ratio(townsend: Numbers, attachment: Numbers, weighting_field: Numbers) -> Numbers:
    """Total over induced charge in a planar gap without space charge, (α − η)/E_w (eq. 9).

    This is a check. The engine divides the two charges, in `rccscan.engine.sampled.observables`.
    """
    return (townsend - attachment) / weighting_field


def event_charge(electrons: Numbers, charges: Floats) -> Numbers:
    """An event's charge: each cluster's ``electrons`` times one electron's charge (eq. 10)."""
    return electrons @ charges


def survival_probability(townsend: Floats, attachment: Floats, x: Floats) -> float:
    """The chance that an avalanche does not die out, p = 1/(1 + ∫ η/G dx).

    G is the mean gain without space charge, and the integral runs up to its peak. A survivor grows
    like a smooth avalanche that begins with an exponential number of electrons, of mean 1/p.
    The engine finds p for all starts at once, in `rccscan.engine.gain.survival`.
    """
    log_gain = cumulative_trapezoid(townsend - attachment, x, initial=0)
    rising = slice(log_gain.argmax() + 1)
    return 1 / (1 + trapezoid(attachment[rising] * np.exp(-log_gain[rising]), x[rising]))


def drift_time(dx: Numbers, velocity: Numbers) -> Numbers:
    """The ns that the front takes for ``dx`` mm, dt = dx/v with v in µm/ns."""
    return dx * UM_PER_MM / velocity


def planar_time_resolution(townsend: Numbers, attachment: Numbers, velocity: Numbers) -> Numbers:
    """The rough time resolution in ns of a planar gap, 1.28/((α − η) v).

    This is a check. The engine times every event, in `rccscan.engine.timing.moments.observables`.

    References
    ----------
    Riegler, Lippmann and Veenhof, NIM A 500 (2003) 144.
    """
    return 1.28 * drift_time(1 / (townsend - attachment), velocity)
