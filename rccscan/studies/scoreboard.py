"""The model against measured chambers, and the widths of the bands that follow from its errors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from distributed import Client

from rccscan.analysis.widths import COVERAGE, Widths, gas_change
from rccscan.studies.constants import ConstantsFit, Misses
from rccscan.studies.measurements import Chamber, Measurement, published_chambers
from rccscan.studies.predictions import Constants, Model

MODELS = ("paper", "realistic", "calibrated")


@dataclass(frozen=True)
class Scoreboard:
    """``table`` has a row for each measurement, and a column of predictions for each of MODELS.

    A prediction for a range of resistivities is the geometric mean of the ``_low`` and ``_high``
    columns. ``change`` names the field of `Widths` for the step from the calibration's gas.
    """

    chambers: Sequence[Chamber]
    table: pd.DataFrame
    models: dict[str, dict[str, Model]]  # by chamber, and then by column
    misses: Misses | None = None  # if the constants were fitted anew

    @property
    def fit(self) -> ConstantsFit | None:
        """The constants that fit all chambers."""
        return self.misses.fit() if self.misses else None


def published_scoreboard(client: Client) -> Scoreboard:
    """Every published chamber, each with constants that are fitted without it."""
    return scoreboard(published_chambers(), client, refit=True)


def scoreboard(chambers: Sequence[Chamber], client: Client, *, refit: bool = False) -> Scoreboard:
    """Without ``refit``, the chambers are new ones, and get the packaged constants."""
    paper, packaged, models = Model(client, None), Model(client, Constants()), {}
    rows: list[dict[str, Any]] = []
    misses = Misses(chambers, packaged) if refit else None
    for chamber in chambers:
        model = replace(packaged, constants=misses.fit(chamber.name).best) if misses else packaged
        own = models[chamber.name] = {"paper": paper, "realistic": model}
        if (voltage := chamber.first("voltage")) and (calibrated := model.calibrated(voltage)):
            own["calibrated"] = calibrated
        rows += _rows(chamber, own)
    return Scoreboard(chambers, pd.DataFrame(rows), models, misses)


def _rows(chamber: Chamber, models: dict[str, Model]) -> Iterator[dict[str, Any]]:
    curve = chamber.first("voltage")
    factors: dict[str, float] = {}  # the plateau factor, and that on the ionisation
    for one in chamber.measurements:
        found = {name: model.predict(one) for name, model in models.items()}
        calibrated = found.setdefault("calibrated", np.array([np.nan]))
        is_scaled = one.kind in ("plateau", "charge")
        if is_scaled:
            calibrated = calibrated * factors.setdefault(one.kind, one.value / calibrated.item())
        is_first = one is chamber.first(one.kind) and (is_scaled or one is curve)
        is_twin = curve and one.quantity == "efficiency" and one.at == curve.value
        row = {
            "chamber": chamber.name,
            "measurement": one,
            "quantity": one.quantity,
            "kind": one.kind,
            "measured": one.value,
            "is_fitted": bool(is_first or is_twin),
            "change": gas_change(curve.gas, one.gas) if curve else None,
            "has_other_readout": bool(curve) and _readout(one) != _readout(curve or one),
        }
        for name, values in (found | {"calibrated": calibrated}).items():
            ends = values.min(), values.max()
            row |= {name: np.sqrt(np.prod(ends)), f"{name}_low": ends[0], f"{name}_high": ends[1]}
        yield row


def _readout(one: Measurement) -> dict[str, Any]:
    return {name: value for name, value in one.keywords.items() if name != "gas"}


def log_errors(table: pd.DataFrame, model: str) -> pd.Series:
    """ln(predicted / measured). It is NaN for a value that the model was calibrated to."""
    with np.errstate(divide="ignore"):
        errors = np.log(table[model] / table.measured)
    return errors.mask(table.is_fitted & (model == "calibrated"))


def typical_error(table: pd.DataFrame, model: str, share: float = COVERAGE) -> float:
    """The logarithmic error that ``share`` of the values keep within. Each chamber counts once."""
    errors = log_errors(table, model).abs().dropna().sort_values()
    if errors.empty:
        return np.nan
    weights = 1 / errors.groupby(table.chamber).transform("size")
    # Hazen's quantile, which interpolates: with few chambers it is not simply the worst one.
    return float(np.interp(share, (weights.cumsum() - weights / 2) / weights.sum(), errors))


def widths_of(table: pd.DataFrame) -> Widths:
    """The half-widths of the bands."""
    kind, hv50 = table.kind, table.quantity == "hv50"
    has_one_gas = (kind == "voltage") & table.change.isna()

    def calibrated(rows: pd.Series) -> float:
        return typical_error(table[rows], "calibrated")

    kinds = ("voltage", "plateau", "charge", "rate_shift")
    changes = ("similar_gas", "other_gas", "hfo")
    return Widths(
        **{name: typical_error(table[kind == name], "realistic") for name in kinds},
        **{name: calibrated(hv50 & (table.change == name)) for name in changes},
        shape=calibrated(has_one_gas & ~table.has_other_readout),
        readout=calibrated(has_one_gas & table.has_other_readout & hv50),
        calibrated_plateau=calibrated(kind == "plateau"),
        calibrated_charge=calibrated(kind == "charge"),
    )


def in_band(table: pd.DataFrame, model: str, widths: Widths | None = None) -> pd.Series:
    """1 for each value that lies in its band, 0 for one outside, and NaN where there is no band.

    Without ``widths``, each chamber gets those that follow from all the others.
    """
    half = pd.Series(np.nan, table.index)
    for name, rows in table.groupby("chamber"):
        own = widths or widths_of(table[table.chamber != name])
        half[rows.index] = [_half_width(row, model, own) for row in rows.itertuples()]
    errors = log_errors(table, model).abs()
    return (errors <= half).astype(float).where(errors.notna() & half.notna())


def _half_width(row: Any, model: str, widths: Widths) -> float:
    if row.kind == "voltage" and model == "calibrated":
        change = None if pd.isna(row.change) else row.change
        return widths.of_calibration(change, row.has_other_readout)
    if row.kind == "voltage":
        return widths.of_design(row.measurement.gas)
    name = f"calibrated_{row.kind}" if model == "calibrated" else row.kind
    return getattr(widths, name, np.nan)
