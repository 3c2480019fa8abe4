"""The error of each efficiency, as one standard deviation."""

import re
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from rccscan.grid.kinds import rounded
from rccscan.physics.arrays import Flags, Floats
from rccscan.physics.statistics import wilson_error
from rccscan.readers.scans.columns import PERCENT, describe
from rccscan.readers.scans.efficiencies import Efficiencies
from rccscan.readers.scans.error_columns import (
    ADVICE,
    CONFIDENCE_LEVEL,
    find_error_columns,
    is_relative,
    warn_of_other_errors,
)
from rccscan.readers.tables.cells import PLUS_MINUS
from rccscan.readers.tables.table import Column, Table

ErrorChoice = Column | tuple[Column, Column] | Literal[False] | None
ROUNDING = 0.006  # of an efficiency in whole per cent


class Errors(NamedTuple):
    """The error of each row, NaN where it has none."""

    columns: list[int]
    values: Floats
    triggers: Floats | None = None  # if the errors follow from counts


def read_errors(
    table: Table, given: ErrorChoice, efficiency: Efficiencies, usable: Flags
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
    sides = [_fractions(table, column, efficiency) for column in columns]
    errors = sides[0] if len(sides) == 1 else _of_two_sides(sides, efficiency.values, usable)
    errors = errors / _standard_deviations(table, columns[0])
    wrong = usable & ((errors < 0) | (errors > 1))
    options = map(table.option, range(len(table.names)))
    table.refuse_rows(
        columns[0], wrong, "which is no efficiency's error.", ADVICE, "error", options
    )
    if (lacking := usable & np.isnan(errors)).any():
        table.warn(
            f"{table.quoted(columns)} has no error on line {table.lines(lacking)}, "
            "so those errors are NaN."
        )
    return Errors([column for column in columns if column != own], rounded(errors))


def _fractions(table: Table, column: int, efficiency: Efficiencies) -> Floats:
    in_cells = column in efficiency.columns
    values, cell_units = table.errors_in_cells(column) if in_cells else table.numbers(column)
    marked = np.array(cell_units) == "%"
    if in_cells:
        return values * np.where(marked, 0.01, efficiency.scale)
    name = CONFIDENCE_LEVEL.sub(" ", table.names[column])
    marked |= describe(name).unit in PERCENT or "%" in name
    if is_relative(name):
        table.warn(f"{table.quoted([column])} is relative, so it is multiplied by the efficiency.")
        return values * np.where(marked, 0.01, 1) * efficiency.values
    return values * np.where(marked, 0.01, efficiency.scale)


def _of_two_sides(sides: list[Floats], efficiency: Floats, usable: Flags) -> Floats:
    """Half the interval, whether the columns hold its ends or their distances from the value."""
    low, high = np.sort(sides, axis=0)
    outside = (low > efficiency + ROUNDING) | (high < efficiency - ROUNDING)
    are_ends = not outside[usable].any() and (low[usable] >= -ROUNDING).mean() > 0.5
    return (high - low) / 2 if are_ends else (abs(low) + abs(high)) / 2


def _standard_deviations(table: Table, column: int) -> float:
    """How many the column spans, where its name has a confidence level such as "95 % CL"."""
    name = table.names[column]
    level = CONFIDENCE_LEVEL.search(name)
    is_level = describe(name).words & {"ci", "cl", "confidence", "interval"} or "%" in name
    if not level or not is_level or level[1].startswith("68"):
        return 1.0
    sigmas = float(ndtri(0.5 + float(level[1]) / 200))
    table.warn(f"{name!r} is a {level[1]} % interval, so it is divided by {sigmas:.2f}.")
    return sigmas
