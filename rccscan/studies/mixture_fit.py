"""Fitting the forms of `rccscan.physics.mixtures` to the Magboltz points.

``python -m rccscan.studies.mixture_fit`` prints the error on points that are left out of the fit.
With ``--write`` it also replaces the package's coefficients.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from rccscan.physics import mixtures
from rccscan.physics.arrays import Floats
from rccscan.physics.composition import LARGEST_SHARES
from rccscan.physics.tables import packaged_table

BUILTIN_SHARES = {"standard": (95.2, 0, 4.5, 0.3), "co2_30": (64, 30, 5, 1)}  # %
ADDED_ERRORS = {"townsend": 0.5, "attachment": 1.5, "drift_velocity": 0.5}  # %, in quadrature
# Rough shapes to start from. The other coefficients start at 0.
STARTS = {
    "townsend": (15, {4: 4, 5: 1, 6: -1}),
    "attachment": (15, {5: -2, 12: -2, 13: 6}),
    "drift_velocity": (13, {6: 1, 7: 5}),
}
FOLDS = 10
BANDS = {"under 35": 0, "35 to 60": 35, "60 and over": 60}  # kV/cm


def magboltz_points() -> pd.DataFrame:
    """Every point, with its composition in per cent."""
    tables = [pd.DataFrame(packaged_table("mixture_magboltz_points.csv"))]
    for gas, shares in BUILTIN_SHARES.items():
        composition = dict(zip(LARGEST_SHARES, shares, strict=True))
        tables.append(pd.DataFrame(packaged_table(f"{gas}_magboltz_points.csv") | composition))
    return pd.concat(tables, ignore_index=True)


def log_misses(p: Floats, name: str, points: pd.DataFrame) -> Floats:
    """ln(form / Magboltz) of the quantity ``name``."""
    fractions = mixtures.Fractions(*(points[list(LARGEST_SHARES)].to_numpy().T / 100))
    with np.errstate(all="ignore"):  # the fit tries wild coefficients on its way
        values = mixtures.FORMS[name](p, fractions, points.field.to_numpy())
        return np.log(values / points[name].to_numpy())


def fit(name: str, points: pd.DataFrame, start: Floats | None = None) -> Floats:
    """The coefficients of one form, by robust least squares in the logarithm."""
    if start is None:
        size, rough = STARTS[name]
        start = np.array([rough.get(i, 0.0) for i in range(size)], float)
    errors = np.hypot(np.asarray(points.get(f"{name}_error", 0)), ADDED_ERRORS[name]) / 100
    return least_squares(lambda p: log_misses(p, name, points) / errors, start, loss="soft_l1").x


def held_out_errors(points: pd.DataFrame) -> pd.DataFrame:
    """The r.m.s. miss in per cent at points left out of the fit, in bands of the field."""
    fold = np.random.default_rng(0).permutation(len(points)) % FOLDS
    misses = pd.DataFrame(np.nan, points.index, list(mixtures.FORMS))
    for name in mixtures.FORMS:
        whole = fit(name, points)
        for left_out in fold == np.arange(FOLDS)[:, None]:
            fitted = fit(name, points[~left_out], whole)
            misses.loc[left_out, name] = log_misses(fitted, name, points[left_out])
    band = pd.cut(points.field, [*BANDS.values(), np.inf], right=False, labels=list(BANDS))
    squares = (misses**2).groupby(band, observed=True)
    return (100 * np.sqrt(squares.mean())).assign(points=squares.size())


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the mixtures' forms to the Magboltz points.")
    parser.add_argument("--write", action="store_true", help="replace the package's coefficients")
    write = parser.parse_args().write
    points = magboltz_points()
    print("R.m.s. error in % at points left out of the fit, by the field in kV/cm:")
    print(held_out_errors(points).round(1))
    if write:
        fitted = {name: [float(f"{p:.5g}") for p in fit(name, points)] for name in mixtures.FORMS}
        path = Path(mixtures.__file__).parent / "data" / "mixture_fit.json"
        path.write_text(json.dumps(fitted, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    main()
