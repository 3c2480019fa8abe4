"""The model in its plain, slow form. It shares no code with the package."""

import numpy as np
from scipy.interpolate import CubicSpline
from support import GAS_DATA

CHARGE, EPSILON_0 = 1.602176634e-19, 8.8541878128e-15  # C, F/mm
PICO = 1e12


def _table(name):
    return np.loadtxt(
        GAS_DATA / name, delimiter=",", comments=("#", "field", "electrons"), encoding="utf-8"
    ).T


_field, _alpha, _eta = _table("standard.csv")[:3]
_FINE = np.linspace(20, 160, 14001)
_ALPHA, _ETA = (0.8 * CubicSpline(_field, column)(_FINE) for column in (_alpha, _eta))
SIZE_SHARES = _table("standard_cluster_sizes.csv")[1, :40]
SIZE_SHARES /= SIZE_SHARES.sum()


def coefficients(field):
    """α and η of the standard gas in 1/mm. Below the table α is too small to matter."""
    return np.interp(field, _FINE, _ALPHA), np.interp(field, _FINE, _ETA)


def fields(depth, hv, gap, radius=np.inf, polarity="positive", electrode_thickness=1.0):
    """The applied field in kV/cm and the weighting field in 1/mm, ``depth`` mm from the cathode."""
    d, outer = electrode_thickness, radius + gap
    if np.isinf(radius):
        return hv / gap / 100 + 0 * depth, 1 / (gap + 2 * d / 5) + 0 * depth
    r = outer - depth if polarity == "positive" else radius + depth
    electrodes = (np.log(radius / (radius - d)) + np.log((outer + d) / outer)) / 5
    return hv / (r * np.log(outer / radius)) / 100, 1 / (r * (np.log(outer / radius) + electrodes))


def _disk_field(behind, travelled):
    """kV/cm for each ion of a disk that was left after ``travelled`` mm."""
    area = 4 * 0.012**2 * 10 * travelled
    return CHARGE / (2 * EPSILON_0 * np.pi * area) * (1 - behind / np.sqrt(behind**2 + area)) / 100


def _explicit_avalanche(start, steps, chamber):
    dx = chamber["gap"] * (1 - start) / steps
    x = (np.arange(steps) + 0.5) * dx
    applied, weighting = fields(start * chamber["gap"] + x, **chamber)
    ions, n, induced = np.zeros(steps), 1.0, 0.0
    for i in range(steps):
        alpha, eta = coefficients(applied[i] - ions[:i] @ _disk_field(x[i] - x[:i], x[:i]))
        ions[i] = n * np.expm1((alpha - eta) * dx)
        induced += (n + ions[i] / 2) * weighting[i] * dx
        n += ions[i]
    return np.array([n, induced]) * CHARGE * PICO


def avalanche(start, steps=1500, **chamber):
    """Total and induced charge by the paper's first-order stepping, extrapolated to small steps."""
    coarse, fine = (_explicit_avalanche(start, n, chamber) for n in (steps, 2 * steps))
    return 2 * fine - coarse


def sampled_avalanches(rng, steps, repeats, **chamber):
    """Charges as (2, start, repeat) of birth-death avalanches from every step's edge."""
    dx = chamber["gap"] / steps
    x = (np.arange(steps) + 0.5) * dx
    applied, weighting = fields(x[:, None], **chamber)
    n = np.ones((steps + 1, repeats), dtype=np.int64)
    induced, ions = np.zeros(n.shape), np.zeros((steps, steps, repeats), dtype=np.float32)
    for i in range(steps):
        live = slice(steps - i)
        earlier = np.einsum(
            "d,dsr->sr", _disk_field(x[i] - x[:i], x[:i]).astype(np.float32), ions[:i, live]
        )
        own = ions[i - 1, live] / 2 * _disk_field(dx / 4, x[i]) if i else 0
        alpha, eta = coefficients(applied[i:] - earlier - own)
        # Kendall's exact solution of a birth-death process over one step.
        gain = np.exp((alpha - eta) * dx)
        common = (gain - 1) / (alpha * gain - eta)
        lines = rng.binomial(n[live], 1 - eta * common)
        after = lines + rng.negative_binomial(np.maximum(lines, 1), 1 - alpha * common) * (
            lines > 0
        )
        ions[i, live] = after - n[live]
        induced[live] += (after + n[live]) / 2 * weighting[i:] * dx
        n[live] = after
    return np.array([n, induced]) * CHARGE * PICO


def events(rng, avalanches, gap, n_events):
    """Total and induced charge of events whose electrons draw from ``avalanches``."""
    _, n_starts, repeats = avalanches.shape
    owners = np.repeat(np.arange(n_events), rng.poisson(7.3 * gap, n_events))
    sizes = rng.choice(np.arange(1, 41), len(owners), p=SIZE_SHARES)
    starts = np.round(rng.random(len(owners)) * (n_starts - 1)).astype(int).repeat(sizes)
    charges = avalanches[:, starts, rng.integers(repeats, size=len(starts))]
    return [np.bincount(owners.repeat(sizes), charge, n_events) for charge in charges]
