"""Mixtures of C2H2F4, CO2, iC4H10 and SF6: smooth forms that are fitted to Magboltz.

Composition mostly shifts a curve along the field, so each form begins with such a shift. The forms
hold from 20 to 200 kV/cm, at 1013.25 mbar and 293.15 K. ``p`` stands for a form's coefficients,
which ``python -m rccscan.studies.mixture_fit`` fits to the points in the data folder.
"""

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from rccscan.physics.arrays import Floats, Numbers

FIELDS = np.append(np.arange(20, 80, 0.5), np.arange(80, 201))  # kV/cm, of a mixture's table
CENTRAL_FIELD = 50  # kV/cm
# Heed's figures for the pure gases, scaled to give those of the two built-in gases.
PURE_CLUSTERS_PER_MM = (7.22, 3.15, 8.8, 9.3)


class Fractions(NamedTuple):
    """By volume, from 0 to 1."""

    freon: Numbers
    co2: Numbers
    isobutane: Numbers
    sf6: Numbers


def shifted_log_field(p: Floats, fractions: Fractions, field: Numbers) -> Numbers:
    """ln(E / 50 kV/cm), shifted by the composition."""
    _, c, i, s = fractions
    return np.log(field / CENTRAL_FIELD) + p[0] * c + p[1] * i + p[2] * s


def townsend(p: Floats, fractions: Fractions, field: Numbers) -> Numbers:
    """α in 1/mm at ``field`` in kV/cm."""
    _, c, i, s = fractions
    z = shifted_log_field(p, fractions, field) + p[3] * c**2
    w = np.exp(-z)
    shape = p[4] + p[5] * z + p[6] * w + p[7] * w**2 + p[8] * w**3
    return np.exp(shape + np.dot(p[9:12], [c, i, s]) + np.dot(p[12:15], [c, i, s]) * w)


def attachment(p: Floats, fractions: Fractions, field: Numbers) -> Numbers:
    """η in 1/mm at ``field`` in kV/cm, with one term for each component that attaches."""
    f, c, _, s = fractions
    z = shifted_log_field(p, fractions, field)
    return (
        f * np.exp(np.polyval(p[3:6], z))
        + c * np.exp(np.polyval(p[6:9], z))
        + s * np.exp(np.polyval(p[9:14], z) + p[14] * c)
    )


def drift_velocity(p: Floats, fractions: Fractions, field: Numbers) -> Numbers:
    """The drift velocity in µm/ns at ``field`` in kV/cm."""
    _, c, i, s = fractions
    z = shifted_log_field(p, fractions, field)
    return np.exp(np.polyval(p[3:8], z) + np.dot(p[8:11], [c, i, s]) + p[11] * c**2 + p[12] * c * z)


def clusters_per_mm(fractions: Fractions) -> float:
    """Primary clusters per mm: the components' own, weighted by volume."""
    return sum(f * pure for f, pure in zip(fractions, PURE_CLUSTERS_PER_MM, strict=True))


def cluster_sizes(fractions: Fractions, standard: Floats, co2_30: Floats) -> Floats:
    """The shares of cluster sizes: those of the two built-in gases, blended by the CO2."""
    weight = min(fractions.co2 / 0.3, 1)
    return (1 - weight) * standard + weight * co2_30


FORMS = {form.__name__: form for form in (townsend, attachment, drift_velocity)}


@cache
def coefficients() -> dict[str, Floats]:
    """The fitted coefficients of each form."""
    text = (files("rccscan.physics") / "data" / "mixture_fit.json").read_text("utf-8")
    return {name: np.array(values) for name, values in json.loads(text).items()}


def table(fractions: Fractions) -> dict[str, Numbers]:
    """Every form at ``FIELDS``, to eight digits, which all machines agree on."""
    columns = {name: form(coefficients()[name], fractions, FIELDS) for name, form in FORMS.items()}
    return {name: [float(f"{v:.8g}") for v in column] for name, column in columns.items()}
