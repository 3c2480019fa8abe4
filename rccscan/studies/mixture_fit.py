"""Fitting the forms of `rccscan.physics.mixtures` to the Magboltz points.

The fit has two stages. The first takes the mixtures without HFO and with at most 60 % of CO2. The
second fits only the terms in HFO and in the excess of CO2, which are 0 for those mixtures.

``python -m rccscan.studies.mixture_fit`` prints the error on points that are left out of the fit.
With ``--write`` it also replaces the package's coefficients. Their last digit can differ between
machines, and stores do not resume with a gas whose table has changed, so write only for a reason.
"""

import argparse
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from rccscan.physics import mixtures
from rccscan.physics.arrays import Floats
from rccscan.physics.composition import LARGEST_SHARES, NAMED_SHARES
from rccscan.physics.tables import packaged_table

Coefficients = dict[str, float]

FOLDS = 10
# Rough shapes to start from. The other coefficients start at 0.
STARTS: dict[str, Coefficients] = {
    "townsend": {"constant": 4, "z": 1, "w": -1},
    "attachment": {"freon": -2, "sf6_z": -2, "sf6": 6},
    "drift_velocity": {"z": 1, "constant": 5},
}


@dataclass(frozen=True)
class Stage:
    """One stage of the fit."""

    title: str
    with_hfo: bool
    added_errors: Mapping[str, float]  # %, in quadrature with Magboltz's own
    band_edges: tuple[float, float]  # kV/cm, of the three bands in which errors are reported

    def points(self) -> pd.DataFrame:
        """Its Magboltz points, with their composition in per cent."""
        if self.with_hfo:
            points = pd.DataFrame(packaged_table("hfo_magboltz_points.csv"))
            points = points.rename(columns={"HFO": "HFO1234ze"})
            return points[points.HFO1234ze <= LARGEST_SHARES["HFO1234ze"]].reset_index(drop=True)
        tables = [packaged_table("mixture_magboltz_points.csv")] + [
            packaged_table(f"{gas}_magboltz_points.csv") | NAMED_SHARES[gas]
            for gas in ("standard", "co2_30")
        ]
        points = pd.concat(map(pd.DataFrame, tables), ignore_index=True)
        return points.assign(HFO1234ze=0.0).fillna({"CO2": 0.0})

    def fit(self, form: str, points: pd.DataFrame, start: Coefficients) -> Coefficients:
        """``start``, with this stage's coefficients fitted: robust least squares in logarithms."""
        free = [name for name in start if ("hfo" in name or "excess" in name) == self.with_hfo]
        columns = {str(name): column.to_numpy() for name, column in points.items()}
        errors = np.hypot(columns.get(f"{form}_error", 0), self.added_errors[form]) / 100

        def with_values(values: Floats) -> Coefficients:
            return start | dict(zip(free, values.tolist(), strict=True))

        fitted = least_squares(
            lambda values: log_misses(form, with_values(values), columns) / errors,
            [start[name] for name in free],
            loss="soft_l1",
        )
        return with_values(fitted.x)

    def held_out_errors(self) -> pd.DataFrame:
        """The r.m.s. miss in per cent at points left out of the fit, in bands of the field."""
        points = self.points()
        fold = np.random.default_rng(0).permutation(len(points)) % FOLDS
        misses = pd.DataFrame(np.nan, points.index, list(mixtures.FORMS))
        for form in mixtures.FORMS:
            whole = fit(form)
            for left_out in fold == np.arange(FOLDS)[:, None]:
                fitted = self.fit(form, points[~left_out], whole)
                misses.loc[left_out, form] = log_misses(form, fitted, dict(points[left_out]))
        low, high = self.band_edges
        labels = [f"under {low}", f"{low} to {high}", f"{high} and over"]
        band = pd.cut(points.field, [0, low, high, np.inf], right=False, labels=labels)
        squares = (misses**2).groupby(band, observed=True)
        return (100 * np.sqrt(squares.mean())).assign(points=squares.size())


STAGES = (
    Stage(
        title="Without HFO, and with up to 60 % of CO2",
        with_hfo=False,
        added_errors={"townsend": 0.5, "attachment": 1.5, "drift_velocity": 0.5},
        band_edges=(35, 60),
    ),
    Stage(
        title="With HFO, or with more CO2",
        with_hfo=True,
        added_errors={"townsend": 1, "attachment": 3, "drift_velocity": 0.5},
        band_edges=(40, 70),
    ),
)


def log_misses(form: str, coefficients: Coefficients, points: Mapping[str, Floats]) -> Floats:
    """ln(form / Magboltz) at each point."""
    p, fractions = SimpleNamespace(**coefficients), mixtures.Fractions.of(points)
    with np.errstate(all="ignore"):  # the fit tries wild coefficients on its way
        return np.log(mixtures.FORMS[form](p, fractions, points["field"]) / points[form])


def fit(form: str) -> Coefficients:
    """All coefficients of one form, from a rough start."""
    coefficients = dict.fromkeys(vars(mixtures.coefficients()[form]), 0.0) | STARTS[form]
    for stage in STAGES:
        coefficients = stage.fit(form, stage.points(), coefficients)
    return coefficients


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the mixtures' forms to the Magboltz points.")
    parser.add_argument("--write", action="store_true", help="replace the package's coefficients")
    write = parser.parse_args().write
    print("R.m.s. error in % at points left out of the fit, by the field in kV/cm.")
    for stage in STAGES:
        print(f"\n{stage.title}:\n{stage.held_out_errors().round(1)}")
    if write:
        fitted = {
            form: {name: float(f"{value:.5g}") for name, value in fit(form).items()}
            for form in mixtures.FORMS
        }
        path = Path(mixtures.__file__).parent / "data" / "mixture_fit.json"
        path.write_text(json.dumps(fitted, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    main()
