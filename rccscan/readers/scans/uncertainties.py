"""The error of each efficiency, as one standard deviation."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from rccscan.grid.kinds import rounded
from rccscan.physics.arrays import Flags, Floats
from rccscan.physics.statistics import wilson_error
from rccscan.readers.scans.columns import FRACTION, PERCENT, describe
from rccscan.readers.scans.efficiencies import SCALES, Efficiencies
from rccscan.readers.scans.error_columns import (
    ADVICE,
    CONFIDENCE_LEVEL,
    find_error_columns,
    is_relative,
    warn_of_other_errors,
)
from rccscan.readers.tables.cells import PLUS_MINUS
from rccscan.readers.tables.table import Column, FileTable

ErrorChoice = Column | tuple[Column, Column] | Literal[False] | None
ROUNDING = 0.006  # of an efficiency in whole per cent
# Errors beyond the first value are doubted. Beyond the second, they are in the other unit.
MANY_TRIGGERS = (200_000, 1_500_000)
LARGE_ERRORS = (0.125, 0.25)  # those of 16 and 4 triggers


class Errors(NamedTuple):
    """The error of each row, NaN where it has none."""

    columns: list[int]
    values: Floats
    triggers: Floats | None = None  # if the errors follow from counts


def read_errors(
    table: FileTable, given: ErrorChoice, unit: str | None, efficiency: Efficiencies, usable: Flags
) -> Errors:
    """From the columns ``given``, or else from the cells, a column that is found, or the counts."""
    own = efficiency.columns[0]
    if given is False:
        columns = []
    elif isinstance(given, tuple | list):
        if len(given) != 2:
            raise ValueError("error must name one column, or two: the low side and the high side.")
        columns = [table.column("error", name) for name in given]
    elif given is not None:
        columns = [table.column("error", given)]
    elif len(efficiency.columns) == 1 and np.isfinite(table.errors_in_cells(own)[0]).any():
        columns = [own]
        if any(len(re.findall(PLUS_MINUS, cell)) > 1 for cell in table.cells(own)):
            table.warn(f"{table.quoted([own])} has two errors in a cell, and the first is taken.")
        warn_of_other_errors(table, efficiency)
    else:
        columns = find_error_columns(table, efficiency)

    if not columns:
        if (triggers := efficiency.triggers) is None:
            return Errors([], np.full(len(usable), np.nan))
        return Errors([], wilson_error(efficiency.values * triggers, triggers), triggers)
    sides, stated = zip(*(_fractions(table, i, unit, efficiency) for i in columns), strict=True)
    errors = sides[0] if len(sides) == 1 else _of_two_sides(sides, efficiency.values, usable)
    errors = errors / _standard_deviations(table, columns[0])
    if not unit:
        errors *= _unit_factor(
            table, columns, np.where(usable, errors, np.nan), efficiency, stated[0]
        )
    wrong = usable & ((errors < 0) | (errors > 1))
    options = map(table.option, range(len(table.names)))
    table.refuse_rows(
        columns[0], wrong, "which is no efficiency's error.", ADVICE, "error", options
    )
    if (lacking := usable & np.isnan(errors)).any():
        table.warn(
            f"{table.quoted(columns)} has no error on {table.lines(lacking)}, "
            "so those errors are NaN."
        )
    return Errors([column for column in columns if column != own], rounded(errors))


def _fractions(
    table: FileTable, column: int, unit: str | None, efficiency: Efficiencies
) -> tuple[Floats, str | None]:
    """A column's errors, and the unit that the file states. Without one it is the efficiency's."""
    in_cells = column in efficiency.columns
    values, cell_units = table.errors_in_cells(column) if in_cells else table.numbers(column)
    name = "" if in_cells else CONFIDENCE_LEVEL.sub(" ", table.names[column])
    marked = (np.array(cell_units) == "%") | (describe(name).unit in PERCENT or "%" in name)
    is_fraction = is_relative(name) or bool(describe(name).words & FRACTION)
    scale = np.where(marked, 0.01, 1 if is_fraction else efficiency.scale)
    values = values * (SCALES[unit] if unit else scale)
    if is_relative(name):
        table.warn(f"{table.quoted([column])} is relative, so it is multiplied by the efficiency.")
        values *= efficiency.values
    return values, "percent" if marked.any() else "fraction" if is_fraction else None


def _unit_factor(
    table: FileTable,
    columns: list[int],
    errors: Floats,
    efficiency: Efficiencies,
    stated: str | None,
) -> float:
    """100 or 0.01 for errors whose size shows another unit than they were read in, and else 1.

    An error σ on an efficiency ε implies ε (1 − ε) / σ² triggers, and a slip between per cent and
    fractions changes that number 10,000 times.
    """
    variance = efficiency.values * (1 - efficiency.values)
    rows = np.flatnonzero((errors > 0) & (variance > 0))
    rows = rows[np.argsort(-variance[rows])[:3]]  # those nearest to 50 %
    if not rows.size:
        return 1
    triggers = np.median(variance[rows] / errors[rows] ** 2)
    size = np.median(errors[rows])
    counted = None if efficiency.triggers is None else np.median(efficiency.triggers[rows])
    if SCALES.get(stated or "", efficiency.scale) < 1:
        many, too_many = (100 * counted, 1000 * counted) if counted else MANY_TRIGGERS
        factor, is_doubtful, is_plain = 100.0, triggers > many, triggers > too_many
    else:
        large, too_large = np.array([5, 30]) / np.sqrt(counted) / 2 if counted else LARGE_ERRORS
        factor, is_doubtful, is_plain = 0.01, size > large, size > too_large
    if not is_doubtful:
        return 1
    doubt = "small for errors in per cent" if factor > 1 else "large for errors as fractions"
    other = "fractions" if factor > 1 else "per cent"
    is_taken = is_plain and not stated
    table.warn(
        f"the errors in {table.quoted(columns)} are "
        + (f"too {doubt}, so they are taken as {other}. " if is_taken else f"very {doubt}. ")
        + "Give error_unit='fraction' or error_unit='percent' to settle it."
    )
    return factor if is_taken else 1


def _of_two_sides(sides: Sequence[Floats], efficiency: Floats, usable: Flags) -> Floats:
    """Half the interval, whether the columns hold its ends or their distances from the value."""
    low, high = np.sort(sides, axis=0)
    outside = (low > efficiency + ROUNDING) | (high < efficiency - ROUNDING)
    are_ends = not outside[usable].any() and (low[usable] >= -ROUNDING).mean() > 0.5
    return (high - low) / 2 if are_ends else (abs(low) + abs(high)) / 2


def _standard_deviations(table: FileTable, column: int) -> float:
    """How many the column spans, where its name has a confidence level such as "95 % CL"."""
    name = table.names[column]
    level = CONFIDENCE_LEVEL.search(name)
    is_level = describe(name).words & {"ci", "cl", "confidence", "interval"} or "%" in name
    if not level or not is_level or level[1].startswith("68"):
        return 1.0
    sigmas = float(ndtri(0.5 + float(level[1]) / 200))
    table.warn(f"{name!r} is a {level[1]} % interval, so it is divided by {sigmas:.2f}.")
    return sigmas
