"""The scoreboard as tables of text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rccscan.analysis.widths import packaged_widths
from rccscan.grid.parameters import PARAMETERS
from rccscan.plots.naming import GAS_NAMES, spell
from rccscan.studies.constants import ConstantsFit
from rccscan.studies.measurements import QUANTITIES, Chamber, Measurement
from rccscan.studies.predictions import Constants
from rccscan.studies.scoreboard import MODELS, Scoreboard, in_band, typical_error, widths_of

HEADINGS = {"paper": "Paper's settings", "realistic": "Realistic", "calibrated": "After one curve"}
CONSTANT_NAMES = ("Signal share of strips", "Ionisation of a gamma hit", "Field shift of HFO")
PLACES = {
    "target_efficiency": "for an efficiency of {:g}",
    "hv": "at {:g} V",
    "above_hv50": "{:g} V above hv50",
}
LARGEST_PER_CENT = 0.25  # in the logarithm; a larger error is given as a factor


def short_table(board: Scoreboard) -> pd.DataFrame:
    """The typical errors, which 68 % of the measured values keep within."""
    w, times = widths_of(board.table), board.table[board.table.kind == "time"]
    rows = {
        "Voltage": (w.voltage, w.of_calibration(None, False)),
        "Voltage at another threshold or readout": (w.voltage, w.of_calibration(None, True)),
        "Voltage in a similar gas": (w.voltage, w.of_calibration("similar_gas", False)),
        "Voltage with much more or less SF6": (w.voltage, w.of_calibration("other_gas", False)),
        "Voltage with HFO": (np.hypot(w.voltage, w.hfo), w.of_calibration("hfo", False)),
        "Plateau efficiency": (w.plateau, w.calibrated_plateau),
        "Charge per gamma hit, and current": (w.charge, w.calibrated_charge),
        "Shift of the voltage under rate": (w.rate_shift, w.rate_shift),
        "Time resolution of a multigap stack": [typical_error(times, m) for m in MODELS[1:]],
    }
    return pd.DataFrame(
        [[name, *map(_size, errors)] for name, errors in rows.items()],
        columns=["Quantity", "Typical error, with nothing known", "After one measured curve"],
    )


def long_table(board: Scoreboard) -> pd.DataFrame:
    """Every measurement beside its predictions."""
    widths = None if board.misses else packaged_widths()
    outside = {model: in_band(board.table, model, widths) == 0 for model in MODELS[1:]}
    model_read = {chamber.name for chamber in board.chambers if chamber.model_read}
    rows = []
    for row in board.table.itertuples():
        one = row.measurement
        measured = "at most " * (one.kind == "bound") + _amount(one, one.low, one.high)
        measured += " (model-read)" * (row.chamber in model_read)
        cells = [_prediction(row, m, m in outside and outside[m][row.Index]) for m in MODELS]
        rows.append([row.chamber, describe(one), measured, *cells])
    return pd.DataFrame(rows, columns=["Chamber", "Quantity", "Measured", *HEADINGS.values()])


def constants_table(fit: ConstantsFit) -> pd.DataFrame:
    """The packaged constants beside their fit."""
    rows = zip(CONSTANT_NAMES, Constants(), *fit, strict=True)
    return pd.DataFrame(
        [[name, f"{ours:g}", f"{best:.2f} ± {error:.2f}"] for name, ours, best, error in rows],
        columns=["Constant", "In the package", "Fitted to all chambers"],
    )


def sources_table(chambers: Sequence[Chamber]) -> pd.DataFrame:
    """Where each chamber's values come from."""
    rows = [
        [
            chamber.name,
            ", ".join(_conditions(chamber.measurements[0].design)),
            chamber.source,
            "Model-read. " * chamber.model_read + chamber.read,
            chamber.assumed,
        ]
        for chamber in chambers
    ]
    return pd.DataFrame(rows, columns=["Chamber", "Design", "Source", "How it was read", "Assumed"])


def named_once(table: pd.DataFrame) -> pd.DataFrame:
    """The table without the repeats in its first column."""
    first = table.iloc[:, 0]
    return table.assign(**{str(first.name): first.mask(first.duplicated(), "")})


def as_markdown(table: pd.DataFrame) -> str:
    """The table, aligned for a terminal."""
    table = named_once(table)
    widths = [max(len(name), table[name].str.len().max()) for name in table]
    rows = [list(table), ["-" * width for width in widths], *table.values.tolist()]
    return "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in rows)


def _size(error: float) -> str:
    if error > LARGEST_PER_CENT:
        return f"a factor of {np.exp(error):.1f}"
    return f"{100 * error:.{1 if error < 0.1 else 0}f} %"


def _amount(one: Measurement, low: float, high: float) -> str:
    unit = QUANTITIES[one.quantity].unit
    decimals = int(0 < high < 10) if unit else 3
    ends = dict.fromkeys(f"{end:.{decimals}f}" for end in (low, high))
    return f"{' to '.join(ends)} {unit}".rstrip()


def _prediction(row: Any, model: str, is_outside: bool) -> str:
    one, value = row.measurement, getattr(row, model)
    if np.isnan(value):
        return "" if model == "calibrated" else "cannot be computed"
    if row.is_fitted and model == "calibrated":
        return "fitted"
    amount = _amount(one, getattr(row, f"{model}_low"), getattr(row, f"{model}_high"))
    ratio, remarks = value / one.value, []
    if one.kind == "voltage":
        remarks.append(f"{100 * (ratio - 1):+z.1f} %")
    elif one.kind == "charge":
        remarks.append(f"×{ratio:.2f}")
    remarks += ["outside"] * bool(is_outside)
    return f"{amount} ({', '.join(remarks)})" if remarks else amount


def describe(one: Measurement) -> str:
    """The quantity, and what sets its conditions apart within its chamber."""
    quantity = QUANTITIES[one.quantity]
    place = PLACES.get(quantity.needs, "").format(one.at)
    parts = [f"{quantity.label} {place}".rstrip(), *_conditions(one.changes), one.note]
    return ", ".join(filter(None, parts))


def _conditions(keywords: Any) -> list[str]:
    texts = []
    for name, value in keywords.items():
        about = PARAMETERS.get(name)
        text = " to ".join(v if isinstance(v, str) else spell(v) for v in np.ravel(value).tolist())
        if name == "gas":
            texts.append(GAS_NAMES.get(text, text))
        elif about is None:
            texts.append(text)
        else:
            texts.append(f"{about.label.lower()} {text} {about.unit}".rstrip())
    return texts
