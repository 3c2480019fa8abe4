"""Measured efficiency against voltage, from files as people save them."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from rccscan.grid.parameters import PARAMETERS, rounded
from rccscan.grid.variables import OBSERVABLES
from rccscan.physics.arrays import Floats, groups
from rccscan.physics.statistics import wilson_error
from rccscan.readers.hv_columns import PERCENT, VOLTS, describe, role
from rccscan.readers.source import PathOrSource, load
from rccscan.readers.table import Table, listing, read_table

MOST_MEGABYTES = 5
EFFICIENCY_SCALES = {"fraction": 1.0, "percent": 0.01, "%": 0.01}
OVERSHOOT = 0.02  # past 0 or 1, as subtracting noise can give
ZIGZAG = 0.1  # a fall in efficiency from one voltage to the next
HIGHEST_KV, LOWEST_TOP_V = 30, 100

Column = str | int


def read_hv_scan(
    path: PathOrSource,
    *,
    hv: Column | None = None,
    efficiency: Column | tuple[Column, Column] | None = None,
    error: Column | Literal[False] | None = None,
    hv_unit: str | None = None,
    efficiency_unit: str | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """Measured ``efficiency`` (0 to 1) and ``efficiency_error`` along ascending ``hv`` (V).

    Reads CSV, TSV, whitespace-separated text and xlsx of up to 5 MB. Rows at one voltage are
    combined. Errors that are neither given nor follow from counts are NaN.

    Parameters
    ----------
    hv, efficiency, error
        Columns, by name or by number from 0, where their usual names do not settle it.
        ``efficiency`` may be a pair of columns, hits and triggers. ``error=False`` reads none.
    hv_unit, efficiency_unit
        "V" or "kV", and "fraction" or "percent", in place of what the file says or shows.
    sheet
        The sheet of a workbook that has several scans.
    """
    if hv_unit is not None and str(hv_unit).lower() not in VOLTS:
        raise ValueError(f"hv_unit={hv_unit!r} is not known: give 'V' or 'kV'.")
    if efficiency_unit is not None and efficiency_unit not in EFFICIENCY_SCALES:
        raise ValueError(f"efficiency_unit={efficiency_unit!r}: give 'fraction' or 'percent'.")

    def recognises(names: list[str]) -> bool:
        roles = set(map(role, names))
        named = efficiency if isinstance(efficiency, tuple | list) else [efficiency]
        has_efficiency = "efficiency" in roles or {"hits", "triggers"} <= roles or named[0] in names
        return ("hv" in roles or hv in names) and has_efficiency

    table = read_table(load(path, MOST_MEGABYTES), recognises, sheet)
    hv_column = _choose(table, "hv", hv, "voltage")
    volts = _volts(table, hv_column, hv_unit)
    errors = np.full(len(volts), np.nan)
    triggers: Floats | None
    if counted := _counts_in_use(table, efficiency):
        used, scale = counted, 1.0
        values, triggers = _from_counts(table, counted)
    else:
        assert not isinstance(efficiency, tuple)
        used = [_choose(table, "efficiency", efficiency, "efficiency")]
        values, scale = _fractions(table, used[0], efficiency_unit)
        triggers = _triggers_behind(table, values)

    usable = table.keep(np.isfinite(volts) & np.isfinite(values), [hv_column, *used])
    error_column = _error_column(table, error, used[-1])
    if error_column is not None:
        errors, triggers = _errors(table, error_column, scale, usable), None
        used = [*used, error_column]
    elif triggers is not None:
        errors = wilson_error(values * triggers, triggers)
    elif error is None and any("±" in row.cells for row in table.rows):
        table.warn("the errors after ± are not read: give them a column with a name.")
    table.check_ending([hv_column, *used])

    weights = 1 / np.where(errors > 0, errors, np.nan) ** 2 if triggers is None else triggers
    lines = np.array([row.line for row in table.rows])
    rows = np.column_stack([volts, values, errors, weights, lines])[usable]
    volts, values, errors = _one_row_a_voltage(table, rows, triggers is not None)
    falls = -np.diff(values) > np.fmax(ZIGZAG, 4 * np.hypot(errors[1:], errors[:-1]))
    if falls.sum() > 1:
        table.warn("the efficiency zigzags: if these are several scans, keep one in a file.")
    return xr.Dataset(
        {
            "efficiency": ("hv", values, OBSERVABLES["efficiency"].attrs),
            "efficiency_error": ("hv", errors, OBSERVABLES["efficiency_error"].attrs),
        },
        {"hv": ("hv", volts, PARAMETERS["hv"].attrs)},
        {
            "source": Path(table.source.name).name,
            "columns": ", ".join(table.names[column] for column in (hv_column, *used)),
        },
    )


def _having(table: Table, wanted: str) -> list[int]:
    """The columns of a role that hold any number."""
    named = (i for i, name in enumerate(table.names) if role(name) == wanted)
    return [i for i in named if np.isfinite(table.numbers(i)[0]).any()]


def _choose(table: Table, keyword: str, given: Column | None, what: str) -> int:
    if given is not None:
        return table.column(keyword, given)
    return table.only(_having(table, keyword), what, keyword)


def _refuse_rows(table: Table, column: int, wrong: Any, problem: str) -> None:
    for i in np.flatnonzero(wrong)[:1]:
        raise table.error(
            f"line {table.rows[i].line} has {table.cells(column)[i]!r} in "
            f"{table.names[column]!r}, {problem}"
        )


def _volts(table: Table, column: int, given_unit: str | None) -> Floats:
    stated = describe(table.names[column]).unit or table.names[column].lower()
    unit = given_unit.lower() if given_unit else stated
    if unit in ("mv", "kv/cm", "v/cm", "kv/mm", "v/mm"):
        raise table.ask(f"{table.names[column]!r} is not in V or kV.", "Name another with hv=.")
    values, cell_units = table.numbers(column, large=VOLTS.get(unit) == 1)
    if not (values > 0).any() and (values < 0).any():
        table.warn("the voltages are negative, and their sizes are taken.")
        values = abs(values)
    _refuse_rows(table, column, values < 0, "among positive voltages. Keep one polarity in a file.")
    highest = np.nanmax(values, initial=0)
    factor = VOLTS.get(unit, 1000.0 if highest < HIGHEST_KV else 1.0)
    volts = values * np.array([VOLTS.get(cell_unit, factor) for cell_unit in cell_units])
    if not given_unit:
        cure = "Mend it, or give hv_unit='V' or hv_unit='kV'."
        implausible = (volts > 1000 * LOWEST_TOP_V) | ((volts > 0) & (volts < HIGHEST_KV))
        implausible |= (volts > 0) & (np.nanmax(volts, initial=0) < LOWEST_TOP_V)
        shown = "kV" if factor > 1 else "V"
        _refuse_rows(
            table, column, implausible, f"which is no chamber's voltage in {shown}. {cure}"
        )
    return rounded(volts)


def _fractions(table: Table, column: int, given_unit: str | None) -> tuple[Floats, float]:
    """The efficiencies, and the factor that made fractions of them."""
    values, cell_units = table.numbers(column)
    marked = np.array(cell_units) == "%"
    bare = values[~marked & np.isfinite(values)]
    n_large = (bare > 1 + OVERSHOOT).sum()
    words, unit = describe(table.names[column])
    says_percent = unit in PERCENT or bool(words & PERCENT) or "%" in table.names[column]
    if given_unit:
        scale = EFFICIENCY_SCALES[given_unit]
    elif says_percent and not n_large and not marked.any() and bare.any():
        raise table.error(
            f"{table.names[column]!r} says per cent, but no value is above 1. "
            "Give efficiency_unit='fraction' or efficiency_unit='percent'."
        )
    else:
        # One large value among fractions is a slip, not a sign of per cent.
        shows_percent = n_large >= min(2, max(len(bare) - 1, 1)) and bare.max() > 2
        scale = 0.01 if says_percent or shows_percent or not bare.size else 1.0
    values = values * np.where(marked, 0.01, scale)
    _refuse_rows(
        table,
        column,
        abs(values - 0.5) > 0.5 + OVERSHOOT,
        f"which is not from 0 to {1 / scale:g}. Mend it, or give efficiency_unit=.",
    )
    if (outside := abs(values - 0.5) > 0.5).any():
        table.warn(f"efficiencies just outside 0 to 1 are clipped: line {_lines(table, outside)}.")
    return rounded(values.clip(0, 1)), scale


def _counts_in_use(table: Table, given: Any) -> list[int]:
    """The columns of hits and triggers, if they are asked for or there is no efficiency."""
    if isinstance(given, tuple | list):
        return [table.column("efficiency", name) for name in given]
    hits, triggers = _having(table, "hits"), _having(table, "triggers")
    if given is not None or _having(table, "efficiency") or not (hits and triggers):
        return []
    if len(hits + triggers) > 2:
        raise table.ask("several columns hold counts.", "Give efficiency=(hits, triggers).")
    return hits + triggers


def _from_counts(table: Table, columns: list[int]) -> tuple[Floats, Floats]:
    if len(columns) != 2:
        raise ValueError("efficiency must name one column, or two: hits and triggers.")
    hits, triggers = (table.numbers(column, large=True)[0] for column in columns)
    for column, counts in zip(columns, (hits, triggers), strict=True):
        wrong = (counts < 0) | (counts % 1 > 0)
        _refuse_rows(table, column, wrong, "which is not a count. Name a column with efficiency=.")
    _refuse_rows(table, columns[0], hits > triggers, "more than its triggers. Mend that row.")
    triggers[triggers == 0] = np.nan
    return hits / triggers, triggers


def _triggers_behind(table: Table, efficiency: Floats) -> Floats | None:
    """The triggers, if the file's counts are those that its efficiencies come from."""
    columns = _having(table, "hits")[:1] + _having(table, "triggers")[:1]
    if len(columns) < 2:
        return None
    hits, triggers = (table.numbers(column, large=True)[0] for column in columns)
    triggers[triggers <= 0] = np.nan
    agree = abs(hits / triggers - efficiency) < 0.006  # as rounded to whole per cent
    return triggers if agree[np.isfinite(efficiency)].all() else None


def _error_column(table: Table, given: Column | None, efficiency: int) -> int | None:
    if given is False:
        return None
    if given is not None:
        return table.column("error", given)
    if named := _having(table, "error"):
        return table.only(named, "efficiency's error", "error")
    bare = _having(table, "bare error")
    if efficiency + 1 in bare and efficiency + 2 not in bare:
        return efficiency + 1
    if not bare:
        return None
    column = table.only(bare, "efficiency's error", "error")
    if column and role(table.names[column - 1]) != "efficiency" and len(table.names) > 3:
        raise table.ask(
            f"{table.names[column]!r} may be the error of {table.names[column - 1]!r}.",
            "Name the efficiency's error with error=, or give error=False.",
        )
    table.warn(
        f"{table.names[column]!r} is taken as the efficiency's error; error=False ignores it."
    )
    return column


def _errors(table: Table, column: int, efficiency_scale: float, usable: Any) -> Floats:
    values, cell_units = table.numbers(column)
    name = table.names[column]
    scale = 0.01 if describe(name).unit in PERCENT or "%" in name else efficiency_scale
    errors = values * np.where(np.array(cell_units) == "%", 0.01, scale)
    wrong = usable & ((errors < 0) | (errors > 1))
    _refuse_rows(table, column, wrong, "which is no efficiency's error. Name a column with error=.")
    if (lacking := usable & np.isnan(errors)).any():
        table.warn(
            f"{name!r} has no number on line {_lines(table, lacking)}; those errors are NaN."
        )
    return rounded(errors)


def _lines(table: Table, chosen: Any) -> str:
    return listing([str(table.rows[i].line) for i in np.flatnonzero(chosen)])


def _one_row_a_voltage(table: Table, rows: Floats, are_counts: bool) -> Floats:
    """From rows of (hv, efficiency, error, weight, line) to the columns hv, efficiency, error."""
    merged, repeats = [], []
    for group in groups(rows[:, 0]):
        if len(group) > 1:
            lines = " and ".join(f"{line:.0f}" for line in rows[group, 4])
            repeats.append(f"{rows[group[0], 0]:g} V (lines {lines})")
            # A row that was merely copied is no second measurement.
            distinct = np.unique(np.nan_to_num(rows[group, :4], nan=-1), axis=0, return_index=True)
            group = group[distinct[1]]
        volts, values, errors, weights, _ = rows[group].T
        weights = weights if np.isfinite(weights).all() else np.ones(len(group))
        shares = weights / weights.sum()
        mean, error = shares @ values, float(np.linalg.norm(shares * errors))
        if are_counts:
            error = float(wilson_error(mean * weights.sum(), weights.sum()))
        merged.append((volts[0], mean, error))
    if repeats:
        table.warn(f"repeated voltages are combined, and copies dropped: {listing(repeats)}.")
    return np.array(merged).T
