"""The pressure and temperature of each row, and the voltage correction that they give."""

from collections.abc import Mapping

import numpy as np

from rccscan.physics.arrays import Floats
from rccscan.physics.quantities import check_pressure, check_temperature, magnitude
from rccscan.readers.conditions import (
    CONDITIONS,
    condition_columns,
    condition_values,
    noted_condition,
)
from rccscan.readers.scans.columns import describe
from rccscan.readers.tables.table import Column, FileTable

Reference = tuple[float | None, float | None]
CORRECTED = {"eff", "effective", "hveff", "veff", "corr", "corrected", "hvcorr"}


def checked_reference(correct_to: Reference | None) -> dict[str, float]:
    """The conditions to correct to, in mbar and K, by their names."""
    if correct_to is None:
        return {}
    if not isinstance(correct_to, tuple | list | np.ndarray) or len(correct_to) != 2:
        raise ValueError(
            f"correct_to={correct_to} is not allowed: give a pressure in mbar and a temperature "
            "in K, as in correct_to=(990, 293.15)."
        )
    reference = {}
    for name, value, check in zip(
        CONDITIONS, correct_to, (check_pressure, check_temperature), strict=True
    ):
        if value is not None:
            reference[name] = magnitude("correct_to", value, CONDITIONS[name].unit).item()
            try:
                check(reference[name])
            except ValueError as error:
                raise ValueError(f"correct_to takes (mbar, K), and its {error}") from None
    return reference


def checked_share(share: float, reference: Mapping[str, float]) -> float:
    """The share of the correction to apply."""
    value = magnitude("correction_share", share, "")
    if value.ndim or not 0 <= value <= 1:
        raise ValueError(
            f"correction_share={share} is not allowed: give one number from 0 to 1, such as 0.8 "
            "for 80 %."
        )
    if value < 1 and not reference:
        raise ValueError(
            "correction_share needs the conditions to correct to, as in correct_to=(990, 293.15)."
        )
    return float(value)


def row_conditions(
    table: FileTable, given: Mapping[str, Column | None], reference: Mapping[str, float]
) -> tuple[dict[str, Floats], list[int]]:
    """The conditions that the file has, and the columns that the correction rests on."""
    found, used = {}, []
    for name, about in CONDITIONS.items():
        choice = given[name]
        needed = name in reference or choice is not None
        columns = condition_columns(table, name) if choice is None else [table.column(name, choice)]
        if len(columns) > 1 and not needed:
            table.warn(
                f"{table.quoted(columns)} could each be the {name}: give {name}= to keep one."
            )
        elif columns:
            column = table.only(columns, name, name)
            values = condition_values(table, name, column)
            if values is not None:
                low, high = about.possible  # a failed sensor writes 0 or -999
                values = np.where((values >= low) & (values <= high), values, np.nan)
            if values is not None and np.isfinite(values).any():
                found[name] = values
                used += [column] if name in reference else []
                continue
            problem = f"the unit of the {name} in {table.quoted([column])} is unclear or wrong."
            advice = f"Write it in the header, as in '{name} [{about.unit}]'."
            if needed:
                raise table.source.error(problem, advice)
            table.warn(f"{problem} {advice}")
        elif needed:
            found[name] = np.full(len(table.rows), _noted(table, name))
    return found, used


def _noted(table: FileTable, name: str) -> float:
    value, _ = noted_condition(table, name)
    low, high = CONDITIONS[name].possible
    if value is None or not low <= value <= high:
        raise table.ask(
            f"it has no {name} to correct the voltages for.",
            f"Name its column with {name}=, or give None for the {name} in correct_to.",
            name,
        )
    return value


def correction(
    table: FileTable,
    column: int,
    conditions: Mapping[str, Floats],
    reference: Mapping[str, float],
    share: float,
) -> Floats:
    """The factor 1 / (1 − a + a (p / p0) (T0 / T)) on each row's voltage, for the ``share`` a."""
    density = np.ones(len(table.rows))  # over that at the reference
    if "pressure" in reference:
        density *= conditions["pressure"] / reference["pressure"]
    if "temperature" in reference:
        density *= reference["temperature"] / conditions["temperature"]
    if reference and describe(table.names[column]).words & CORRECTED:
        table.warn(
            f"{table.quoted([column])} seems to be corrected already, and is corrected again. "
            "Name the applied voltage with hv=, or leave out correct_to=."
        )
    return 1 / (1 - share + share * density)
