"""Mixtures of C2H2F4, HFO-1234ze, CO2, iC4H10 and SF6: smooth forms that are fitted to Magboltz.

Composition mostly shifts a curve along the field, so each form is written in z, the logarithm of a
shifted field. The forms hold from 20 to 200 kV/cm, at 1013.25 mbar and 293.15 K.

``p`` holds a form's coefficients, each named after what it multiplies: ``p.co2_w`` goes with the
fraction of CO2 times w, and ``p.z2`` with z². ``python -m rccscan.studies.mixture_fit`` fits them
to the points in the data folder.
"""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from types import SimpleNamespace
from typing import NamedTuple, Self

import numpy as np

from rccscan.physics.arrays import Floats, Numbers
from rccscan.physics.composition import LARGEST_SHARES

FIELDS = np.append(np.arange(20, 80, 0.5), np.arange(80, 201))  # kV/cm, of a mixture's table
CENTRAL_FIELD = 50  # kV/cm
EXCESS_CO2_FROM = 0.6  # CO2 beyond this fraction has terms of its own
TABLE_DIGITS = 8  # significant ones, which all machines agree on


class Fractions(NamedTuple):
    """By volume, from 0 to 1."""

    freon: Numbers
    hfo: Numbers
    co2: Numbers
    isobutane: Numbers
    sf6: Numbers

    @classmethod
    def of(cls, shares: Mapping[str, Numbers]) -> Self:
        """From per cent, by the components' names."""
        return cls(*(shares.get(name, 0.0) / 100 for name in LARGEST_SHARES))

    @property
    def excess_co2(self) -> Numbers:
        return np.maximum(self.co2 - EXCESS_CO2_FROM, 0)


# Heed's figures for the pure gases, scaled to give those of the two built-in gases. HFO has 1.16
# times the freon's, by the constants in Magboltz.
PURE_CLUSTERS_PER_MM = Fractions(freon=7.22, hfo=8.4, co2=3.15, isobutane=8.8, sf6=9.3)


def shifted_log_field(p: SimpleNamespace, fractions: Fractions, field: Numbers) -> Numbers:
    """ln(E / 50 kV/cm), shifted in proportion to each component."""
    _, h, c, i, s = fractions
    shift = p.shift_hfo * h + p.shift_co2 * c + p.shift_isobutane * i + p.shift_sf6 * s
    return np.log(field / CENTRAL_FIELD) + shift


def townsend(p: SimpleNamespace, fractions: Fractions, field: Numbers) -> Numbers:
    """α in 1/mm at ``field`` in kV/cm."""
    _, h, c, i, s = fractions
    x = fractions.excess_co2
    z = shifted_log_field(p, fractions, field) + (
        p.shift_co2_squared * c**2
        + p.shift_excess_co2 * x
        + h * (p.shift_hfo_co2 * c + p.shift_hfo_squared * h)
    )
    w = np.exp(-z)
    return np.exp(
        (p.constant + p.z * z + p.w * w + p.w2 * w**2 + p.w3 * w**3)
        + c * (p.co2 + p.co2_w * w)
        + i * (p.isobutane + p.isobutane_w * w)
        + s * (p.sf6 + p.sf6_w * w)
        + x * (p.excess_co2 + p.excess_co2_w * w)
        + h * (p.hfo + p.hfo_isobutane * i + (p.hfo_w + p.hfo_co2_w * c) * w + p.hfo_w2 * w**2)
    )


def attachment(p: SimpleNamespace, fractions: Fractions, field: Numbers) -> Numbers:
    """η in 1/mm at ``field`` in kV/cm, with one term for each component that attaches."""
    f, h, c, _, s = fractions
    z = shifted_log_field(p, fractions, field) + p.shift_excess_co2 * fractions.excess_co2
    sf6_shape = np.polyval([p.sf6_z4, p.sf6_z3, p.sf6_z2, p.sf6_z, p.sf6], z)
    return (
        f * np.exp(p.freon + p.freon_z * z + p.freon_z2 * z**2)
        + h * np.exp(p.hfo + p.hfo_z * z + p.hfo_squared * h)
        + c * np.exp(p.co2 + p.co2_z * z + p.co2_z2 * z**2)
        + s * np.exp(sf6_shape + p.sf6_co2 * c + p.sf6_hfo * h)
    )


def drift_velocity(p: SimpleNamespace, fractions: Fractions, field: Numbers) -> Numbers:
    """The drift velocity in µm/ns at ``field`` in kV/cm."""
    _, h, c, i, s = fractions
    z = shifted_log_field(p, fractions, field)
    return np.exp(
        np.polyval([p.z4, p.z3, p.z2, p.z, p.constant], z)
        + c * (p.co2 + p.co2_z * z + p.co2_squared * c)
        + h * (p.hfo + p.hfo_z * z + p.hfo_co2 * c + p.hfo_squared * h)
        + (p.isobutane * i + p.sf6 * s + p.excess_co2 * fractions.excess_co2)
    )


def clusters_per_mm(fractions: Fractions) -> float:
    """Primary clusters per mm: the components' own, weighted by volume."""
    return sum(f * pure for f, pure in zip(fractions, PURE_CLUSTERS_PER_MM, strict=True))


def cluster_sizes(fractions: Fractions, standard: Floats, co2_30: Floats) -> Floats:
    """The shares of cluster sizes: those of the two built-in gases, blended by the CO2."""
    weight = min(fractions.co2 / 0.3, 1)
    return (1 - weight) * standard + weight * co2_30


FORMS = {form.__name__: form for form in (townsend, attachment, drift_velocity)}


@cache
def coefficients() -> dict[str, SimpleNamespace]:
    """The fitted coefficients of each form."""
    text = (files("rccscan.physics") / "data" / "mixture_fit.json").read_text("utf-8")
    return {name: SimpleNamespace(**values) for name, values in json.loads(text).items()}


def table(fractions: Fractions, hfo_field_shift: float) -> dict[str, Numbers]:
    """Every form at ``FIELDS``.

    Magboltz puts real chambers with HFO at slightly too high a voltage. So α and η are taken at a
    field that is higher by the factor exp(``hfo_field_shift`` × the fraction of HFO).
    """
    shifted = FIELDS * np.exp(hfo_field_shift * fractions.hfo)
    fields = {"townsend": shifted, "attachment": shifted, "drift_velocity": FIELDS}
    return {
        name: _rounded(form(coefficients()[name], fractions, fields[name]))
        for name, form in FORMS.items()
    }


def _rounded(values: Floats) -> Floats:
    scale = 10 ** (TABLE_DIGITS - 1 - np.floor(np.log10(values)))
    return np.round(values * scale) / scale
