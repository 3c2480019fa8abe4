"""The voltages of a measured scan, from a column of voltages, fields or step numbers."""

import re
import reprlib
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rccscan.grid.kinds import rounded
from rccscan.physics.arrays import Floats
from rccscan.physics.quantities import magnitude
from rccscan.readers.field_units import FIELD_UNITS
from rccscan.readers.scans.columns import STEP, VOLTS, describe, having, role
from rccscan.readers.tables.table import Column, FileTable

HIGHEST_KV, LOWEST_TOP_V, HIGHEST_V = 30, 100, 100_000
FIELD_RANGE = (1, 1000)  # kV/cm, for the highest field of a scan
# Fields that can only be in one unit. 5 may be kV/mm or kV/cm, and 5000 may be V/mm or V/cm.
UNSTATED_FIELD_UNITS = {"kV/cm": (25, 250), "V/cm": (25_000, 250_000)}
FIELD_OPTIONS = ("kV/cm", "V/cm", "kV/mm", "V/mm")
HIGHEST_STEP = 100
STEP_LABEL = re.compile(r"(?:[a-z]+[ _.-]*)*#?(\d{1,3})", re.IGNORECASE)  # "HV3", "step 3"


class Sweep(NamedTuple):
    """What the efficiency was measured against."""

    column: int
    name: str  # "hv" in V, or "field" in kV/cm
    values: Floats


def read_sweep(
    table: FileTable,
    given: Column | None,
    unit: str | None,
    voltages: ArrayLike | None,
    efficiency: Floats,
) -> Sweep:
    """The voltage or the field of each row. The arguments are those of ``read_hv_scan``."""
    if given is not None:
        column = table.column("hv", given)
    else:
        column = _find(table, efficiency, voltages is not None, unit in FIELD_UNITS)
    if voltages is not None:
        return Sweep(column, "hv", _at_steps(table, column, voltages))
    if not unit and _holds_steps(table, column, efficiency):
        steps = _step_numbers(table, column)
        raise table.source.error(
            f"{table.quoted([column])} holds step numbers, {np.nanmin(steps):g} to "
            f"{np.nanmax(steps):g}, not voltages.",
            "Give the voltage of each step in V with voltages=[...]. If the numbers are kV after "
            "all, give hv_unit='kV'.",
            "voltages",
        )
    if unit in FIELD_UNITS or (not unit and role(table.names[column]) == "field"):
        return Sweep(column, "field", _fields(table, column, unit))
    return Sweep(column, "hv", _volts(table, column, unit))


def _find(table: FileTable, efficiency: Floats, prefer_steps: bool, prefer_field: bool) -> int:
    named = [i for i, name in enumerate(table.names) if role(name) in ("hv", "step")]
    steps = [i for i in named if _holds_steps(table, i, efficiency)]
    volts = [i for i in having(table, "hv") if i not in steps]
    fields = having(table, "field")
    if prefer_steps and steps:
        return table.only(steps, "step number", "hv")
    if fields and (prefer_field or not volts):
        return table.only(fields, "field", "hv")
    points = [i for i in having(table, "step") if describe(table.names[i]).unit in VOLTS]
    return table.only(volts or points or steps, "voltage", "hv")


def _step_numbers(table: FileTable, column: int) -> Floats:
    if table.has_numbers(column):
        return table.numbers(column)[0]
    labels = map(STEP_LABEL.fullmatch, table.cells(column))
    return np.array([float(label[1]) if label else np.nan for label in labels])


def _holds_steps(table: FileTable, column: int, efficiency: Floats) -> bool:
    numbers = _step_numbers(table, column)
    steps = np.unique(numbers[np.isfinite(numbers)])
    if not steps.size or (steps % 1).any() or steps[0] < 0 or steps[-1] > HIGHEST_STEP:
        return False
    words, unit, _ = describe(table.names[column])
    if unit in VOLTS or words & set(VOLTS) - {"v"} or role(table.names[column]) == "field":
        return False
    if any(table.numbers(column)[1]):  # the cells have units
        return False
    if words & STEP or not table.has_numbers(column):
        return True
    # Whole kV in a row are possible, but no chamber takes several kV to turn on.
    on_rise = np.unique(numbers[(efficiency > 0.05) & (efficiency < 0.9) & np.isfinite(numbers)])
    return len(steps) > 2 and np.median(np.diff(steps)) == 1 and (steps[0] <= 1 or len(on_rise) > 2)


def _at_steps(table: FileTable, column: int, voltages: ArrayLike) -> Floats:
    volts = magnitude("voltages", voltages, "V")
    if volts.ndim != 1 or not volts.size or not ((volts >= 0) & (volts <= HIGHEST_V)).all():
        raise ValueError(
            f"voltages={reprlib.repr(volts.tolist())} is not allowed: give one voltage for each "
            f"step, from 0 to {HIGHEST_V:,} V."
        )
    if volts.max() < LOWEST_TOP_V:
        raise ValueError(
            f"voltages reaches only {volts.max():g} V: if it is in kV, multiply by 1000."
        )
    numbers = _step_numbers(table, column)
    table.refuse_rows(
        column,
        (numbers % 1 > 0) | (numbers < 0) | (numbers > HIGHEST_STEP),
        "which is no step number.",
        "Leave out voltages=, or name the column of steps with hv=.",
    )
    steps = np.unique(numbers[np.isfinite(numbers)])
    if steps.size and len(volts) == np.ptp(steps) + 1:  # some steps may have no row
        steps = np.arange(steps[0], steps[-1] + 1)
    if len(volts) != len(steps):
        raise table.source.error(
            f"{table.quoted([column])} has {len(steps)} steps, "
            f"but there are {len(volts)} voltages.",
            "Give voltages= one value for each step, in the order of the steps.",
            "voltages",
        )
    return rounded(np.append(volts, np.nan)[np.searchsorted(steps, numbers)])


def _sizes(table: FileTable, column: int, large: bool) -> tuple[Floats, list[str]]:
    values, cell_units = table.numbers(column, large)
    if not (values > 0).any() and (values < 0).any():
        table.warn(
            f"the values of {table.quoted([column])} are negative, and their sizes are taken."
        )
        values = abs(values)
    table.refuse_rows(column, values < 0, "among positive values.", "Keep one polarity in a file.")
    return values, cell_units


def _volts(table: FileTable, column: int, given_unit: str | None) -> Floats:
    unit = given_unit or describe(table.names[column]).unit or table.names[column].lower()
    if unit == "mv":
        raise table.ask(
            f"{table.quoted([column])} is not in V or kV.", "Name another with hv=.", "hv"
        )
    values, cell_units = _sizes(table, column, large=VOLTS.get(unit) == 1)
    factor = VOLTS.get(unit, 1000.0 if np.nanmax(values, initial=0) < HIGHEST_KV else 1.0)
    volts = values * np.array([VOLTS.get(cell_unit, factor) for cell_unit in cell_units])
    if not given_unit:
        implausible = (volts > HIGHEST_V) | ((volts > 0) & (volts < HIGHEST_KV))
        implausible |= (volts > 0) & (np.nanmax(volts, initial=0) < LOWEST_TOP_V)
        table.refuse_rows(
            column,
            implausible,
            f"which is no chamber's voltage in {'kV' if factor > 1 else 'V'}.",
            "Correct it, or give hv_unit='V', hv_unit='kV', or for fields hv_unit='kV/cm'.",
            "hv_unit",
            ("V", "kV", "kV/cm"),
        )
    return rounded(volts)


def _fields(table: FileTable, column: int, given_unit: str | None) -> Floats:
    unit = given_unit or describe(table.names[column]).unit
    values, _ = _sizes(table, column, large=unit in ("v/cm", "v/mm", "v/m", "kv/m"))
    highest, name = np.nanmax(values, initial=0), table.quoted([column])
    if not unit:
        for shown, (low, high) in UNSTATED_FIELD_UNITS.items():
            if low <= highest <= high:
                table.warn(f"{name} has no unit, and is taken to be in {shown}.")
                unit = shown.lower()
    scale = FIELD_UNITS.get(unit, np.nan)
    if not (given_unit or FIELD_RANGE[0] <= highest * scale <= FIELD_RANGE[1]):
        raise table.source.error(
            f"{name} reaches {highest:g}, and the unit of that field is unclear.",
            "Give it with hv_unit=, as in hv_unit='kV/cm'.",
            "hv_unit",
            FIELD_OPTIONS,
        )
    return rounded(values * scale)
