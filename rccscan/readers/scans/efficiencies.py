"""The efficiencies of a measured scan, from fractions, per cent or counts."""

from typing import NamedTuple

import numpy as np

from rccscan.grid.kinds import rounded
from rccscan.physics.arrays import Floats
from rccscan.readers.scans.columns import LARGEST_ERROR, PERCENT, SIDES, describe, having
from rccscan.readers.tables.table import Column, FileTable

SCALES = {"fraction": 1.0, "percent": 0.01, "%": 0.01}
UNIT_OPTIONS = ("fraction", "percent")
OVERSHOOT = 0.02  # past 0 or 1, as subtracting noise can give


class Efficiencies(NamedTuple):
    """The efficiency of each row, from 0 to 1."""

    columns: list[int]  # one, or hits and triggers
    values: Floats
    scale: float  # the factor that made fractions of them
    triggers: Floats | None  # where the file has the counts behind them


def read_efficiencies(
    table: FileTable, given: Column | tuple[Column, Column] | None, unit: str | None
) -> Efficiencies:
    """The column ``given``, or else the one that is named like an efficiency, or else counts."""
    if isinstance(given, tuple | list):
        if len(given) != 2:
            raise ValueError("efficiency must name one column, or two: hits and triggers.")
        return _from_counts(table, [table.column("efficiency", name) for name in given])
    if given is not None:
        column = table.column("efficiency", given)
    else:
        named = efficiency_columns(table)
        hits, triggers = having(table, "hits"), having(table, "triggers")
        if hits and triggers and not named:
            if len(hits + triggers) > 2:
                problem = f"several columns hold counts: {table.quoted(hits + triggers)}."
                raise table.ask(problem, "Give efficiency=(hits, triggers).", "")
            return _from_counts(table, hits + triggers)
        column = table.only(named, "efficiency", "efficiency")
    values, scale = _fractions(table, column, unit)
    return Efficiencies([column], values, scale, _triggers_behind(table, values))


def efficiency_columns(table: FileTable) -> list[int]:
    """The columns named like an efficiency, but not those such as "eff_low" that qualify one."""
    named = having(table, "efficiency")
    return [i for i in named if not any(is_side_of(table, i, other) for other in named)]


def is_side_of(table: FileTable, column: int, efficiency: int) -> bool:
    """Whether ``column`` is one side of an efficiency's error, or one end of its interval."""
    words, own = (describe(table.names[i]).words for i in (column, efficiency))
    if not (words - own and words - own <= SIDES | {"limit", "bound"}):
        return False
    side, values = (table.numbers(i)[0] for i in (column, efficiency))
    margin = LARGEST_ERROR * np.nanmax(values, initial=0)
    one_sided = not (side > values).any() or not (side < values).any()
    return not (abs(side) > margin).any() or (one_sided and not (abs(side - values) > margin).any())


def _fractions(table: FileTable, column: int, given_unit: str | None) -> tuple[Floats, float]:
    values, cell_units = table.numbers(column)
    marked = np.array(cell_units) == "%"
    bare = values[~marked & np.isfinite(values)]
    n_large = (bare > 1 + OVERSHOOT).sum()
    words, unit, _ = describe(table.names[column])
    says_percent = unit in PERCENT or bool(words & PERCENT) or "%" in table.names[column]
    if given_unit:
        scale = SCALES[given_unit]
    elif says_percent and not n_large and not marked.any() and bare.any():
        raise table.source.error(
            f"{table.quoted([column])} says per cent, but no value is above 1.",
            "Give efficiency_unit='fraction' or efficiency_unit='percent'.",
            "efficiency_unit",
            UNIT_OPTIONS,
        )
    else:
        # One large value among fractions is a slip, not a sign of per cent.
        shows_percent = n_large >= min(2, max(len(bare) - 1, 1)) and bare.max() > 2
        scale = 0.01 if says_percent or shows_percent or not bare.size else 1.0
    values = values * np.where(marked, 0.01, scale)
    table.refuse_rows(
        column,
        abs(values - 0.5) > 0.5 + OVERSHOOT,
        f"which is not from 0 to {1 / scale:g}.",
        "Correct it, or give efficiency_unit=.",
        "efficiency_unit",
        UNIT_OPTIONS,
    )
    if (outside := abs(values - 0.5) > 0.5).any():
        table.warn(f"efficiencies just outside 0 to 1 are clipped: {table.lines(outside)}.")
    return rounded(values.clip(0, 1)), scale


def _from_counts(table: FileTable, columns: list[int]) -> Efficiencies:
    hits, triggers = (table.numbers(column, large=True)[0] for column in columns)
    for column, counts in zip(columns, (hits, triggers), strict=True):
        wrong = (counts < 0) | (counts % 1 > 0)
        advice = "Name a column with efficiency=."
        table.refuse_rows(column, wrong, "which is not a count.", advice, "efficiency", table.names)
    table.refuse_rows(columns[0], hits > triggers, "more than its triggers.", "Correct that row.")
    triggers[triggers == 0] = np.nan
    return Efficiencies(columns, hits / triggers, 1.0, triggers)


def _triggers_behind(table: FileTable, efficiency: Floats) -> Floats | None:
    """The triggers, if the file's counts are those that its efficiencies come from."""
    columns = having(table, "hits")[:1] + having(table, "triggers")[:1]
    if len(columns) < 2:
        return None
    hits, triggers = (table.numbers(column, large=True)[0] for column in columns)
    triggers[triggers <= 0] = np.nan
    agree = abs(hits / triggers - efficiency) < 0.006  # as rounded to whole per cent
    return triggers if agree[np.isfinite(efficiency)].all() else None
