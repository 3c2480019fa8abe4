"""Measured efficiency against voltage, from files as people save them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rccscan.grid.kinds import rounded
from rccscan.grid.parameters import PARAMETERS
from rccscan.physics.quantities import magnitude
from rccscan.physics.units import VOLTS_PER_MM
from rccscan.readers.field_units import FIELD_UNITS
from rccscan.readers.gases.formats import PROGRAMS, layout_of
from rccscan.readers.scans.columns import VOLTS, role
from rccscan.readers.scans.corrections import (
    Reference,
    checked_reference,
    checked_share,
    correction,
    row_conditions,
)
from rccscan.readers.scans.dataset import RESERVED, labelled_curves
from rccscan.readers.scans.efficiencies import SCALES, read_efficiencies
from rccscan.readers.scans.json_file import json_table
from rccscan.readers.scans.labels import check_one_scan_each
from rccscan.readers.scans.measurements import Measurements
from rccscan.readers.scans.root_file import is_root, root_table
from rccscan.readers.scans.uncertainties import ErrorChoice, read_errors
from rccscan.readers.scans.voltages import read_sweep
from rccscan.readers.source import PathOrSource, load
from rccscan.readers.tables.headings import without_unit
from rccscan.readers.tables.nested import is_json
from rccscan.readers.tables.search import read_table
from rccscan.readers.tables.table import Column, FileTable
from rccscan.readers.tables.workbook import is_workbook

MOST_MEGABYTES = 5
GAP_RANGE = (0.02, 50)  # mm, of all the gas that a voltage spans


def read_hv_scan(
    path: PathOrSource,
    *,
    hv: Column | None = None,
    efficiency: Column | tuple[Column, Column] | None = None,
    error: ErrorChoice = None,
    hv_unit: str | None = None,
    efficiency_unit: str | None = None,
    error_unit: str | None = None,
    sheet: str | None = None,
    by: Column | Sequence[Column] | Literal[False] | None = None,
    keep: Column | Sequence[Column] | None = None,
    gap: float | None = None,
    voltages: ArrayLike | None = None,
    correct_to: Reference | None = None,
    correction_share: float = 1.0,
    pressure: Column | None = None,
    temperature: Column | None = None,
) -> xr.Dataset:
    """Read measured efficiencies against high voltage.

    Most files need no keyword. Where a file leaves a real choice, the error names the keyword to
    give. Rows at one voltage are combined, with a warning.

    Parameters
    ----------
    path : str or path
        A CSV, TSV, whitespace-separated, xlsx, JSON or ROOT file of up to 5 MB.
    hv, efficiency, error, pressure, temperature : str or int, optional
        Columns, by name or by number from 0, where their usual names do not settle it.
        ``efficiency`` may be a pair of columns: hits and triggers. ``error`` may be a pair too: the
        low and the high side, whose mean is taken. ``error=False`` reads no column of errors.
    hv_unit : str, optional
        "V" or "kV", or a unit of field such as "kV/cm", in place of what the file says or shows.
    efficiency_unit, error_unit : {"fraction", "percent"}, optional
        In place of what the file says or shows.
    sheet : str, optional
        Where a file has several tables: the sheet of a workbook, or the path of an object in a
        ROOT or JSON file, such as "scan/top".
    by : str, int, list or False, optional
        The columns that tell several scans in the file apart. Each becomes a dimension of the same
        name, with NaN where a curve lacks a voltage. ``False`` pools all rows into one curve.
    keep : str, int or list, optional
        Further columns of numbers, such as currents and rates. Each becomes a variable of the same
        name, in the unit of its header. At a repeated voltage it holds the mean.
    gap : float, optional
        For a file that lists fields: the thickness of gas that the voltage spans, in mm. For a
        stack that is ``gap × n_gaps``. It is never multiplied by ``n_layers``.
    voltages : list of float, optional
        For a file that lists step numbers: their voltages in V, in the order of the steps.
    correct_to : (float, float), optional
        A pressure p0 in mbar and a temperature T0 in K. Each row's voltage is multiplied by
        ``(p0 / p) (T / T0)``, with that row's p and T. None in place of either leaves it out.
    correction_share : float, default 1
        The share a of that correction to apply, from 0 to 1: each voltage is divided by
        ``1 − a + a (p / p0) (T0 / T)``. CMS and the GIF++ groups use 0.8.

    Returns
    -------
    xarray.Dataset
        ``efficiency`` (0 to 1) and ``efficiency_error`` along ascending ``hv`` (V). Errors that are
        neither given nor follow from counts are NaN. The coordinates ``pressure`` (mbar) and
        ``temperature`` (K) are present if the file has them. A file of fields that is read without
        ``gap`` runs along ``field`` (kV/cm), and has no ``hv``.

    Raises
    ------
    rccscan.errors.ReadError
        If the file cannot be read without guessing.
    ValueError
        If a keyword's value is not allowed.

    Examples
    --------
    >>> from pathlib import Path
    >>> from rccscan import read_hv_scan
    >>> _ = Path("scans.csv").write_text('''gas,HV [kV],efficiency [%]
    ... A,6.6,5.9 ± 0.6
    ... A,7.0,82.2 ± 1.0
    ... B,6.6,1.2 ± 0.3
    ... B,7.2,86.0 ± 0.9
    ... ''', encoding="utf-8")
    >>> ds = read_hv_scan("scans.csv", by="gas")
    >>> ds.hv.values
    array([6600., 7000., 7200.])
    >>> ds.efficiency.sel(gas="B").values
    array([0.012,   nan, 0.86 ])
    """
    unit = _checked_units(hv_unit, efficiency_unit=efficiency_unit, error_unit=error_unit)
    thickness = _checked_gap(gap)
    reference = checked_reference(correct_to)
    share = checked_share(correction_share, reference)
    table = _find_scan(path, hv, efficiency, sheet)

    efficiencies = read_efficiencies(table, efficiency, efficiency_unit)
    sweep = read_sweep(table, hv, unit, voltages, efficiencies.values)
    named = {"pressure": pressure, "temperature": temperature}
    conditions, corrected_by = row_conditions(table, named, reference)
    values = sweep.values * correction(table, sweep.column, conditions, reference, share)
    used = [sweep.column, *efficiencies.columns]
    usable = table.keep(np.isfinite(values + efficiencies.values), used + corrected_by)
    errors = read_errors(table, error, error_unit, efficiencies, usable)
    used += errors.columns
    table.check_ending(usable, used + corrected_by)

    along = sweep.name
    if thickness and sweep.name == "field":
        along, values = "hv", values * thickness * VOLTS_PER_MM
    elif thickness:
        table.warn(f"{table.quoted([sweep.column])} holds voltages, so gap= is not used.")
    triggers = np.full(len(values), np.nan) if errors.triggers is None else errors.triggers
    points = Measurements(
        np.arange(len(values)), rounded(values), efficiencies.values, errors.values, triggers
    ).take(np.flatnonzero(usable))

    dimensions = _dimensions(table, by, used)
    if by is not False:
        check_one_scan_each(table, points, list(dimensions), [*used, *dimensions])
    kept = _named_columns(table, "keep", keep)
    ds = labelled_curves(table, points, along, dimensions, conditions, kept, pooled=by is False)
    if thickness and sweep.name == "field":
        fields = rounded(ds.hv.values / thickness / VOLTS_PER_MM)
        ds.coords["field"] = "hv", fields, PARAMETERS["field"].attrs
    return ds.assign_attrs(
        source=Path(table.source.name).name,
        columns=", ".join(table.names[column] for column in used),
        **{f"corrected_to_{name}": value for name, value in reference.items()},
        **({"correction_share": share} if share < 1 else {}),
    )


def _checked_units(hv_unit: str | None, **shares: str | None) -> str | None:
    unit = None if hv_unit is None else str(hv_unit).lower()
    if unit not in (None, *VOLTS, *FIELD_UNITS):
        raise ValueError(
            f"hv_unit={hv_unit!r} is not known: give 'V' or 'kV', or 'kV/cm' for fields."
        )
    for keyword, given in shares.items():
        if given not in (None, *SCALES):
            raise ValueError(f"{keyword}={given!r}: give 'fraction' or 'percent'.")
    return unit


def _checked_gap(gap: float | None) -> float | None:
    if gap is None:
        return None
    thickness, (low, high) = magnitude("gap", gap, "mm"), GAP_RANGE
    if thickness.ndim or not low <= thickness <= high:
        raise ValueError(f"gap={gap} is not allowed: give one number, from {low} to {high} mm.")
    return float(thickness)


def _find_scan(
    path: PathOrSource,
    hv: Column | None,
    efficiency: Column | tuple[Column, Column] | None,
    sheet: str | None,
) -> FileTable:
    named = efficiency[0] if isinstance(efficiency, tuple | list) and efficiency else efficiency

    def recognises(names: list[str]) -> bool:
        # "std" may name the standard gas, and not a deviation.
        roles = {role(one) for name in names for one in (name, re.sub("(?i)std", " ", name))}
        has_efficiency = "efficiency" in roles or {"hits", "triggers"} <= roles or named in names
        return bool(roles & {"hv", "step", "field"} or hv in names) and has_efficiency

    source = load(path, MOST_MEGABYTES)
    if is_root(source):
        return root_table(source, sheet)
    if not is_workbook(source) and is_json(source):
        return json_table(source, recognises, sheet)
    if (program := layout_of(source)) in PROGRAMS:
        raise source.error(f"it is a gas file from {program}, not a scan.", "Use read_gas.")
    return read_table(source, recognises, sheet)


def _dimensions(
    table: FileTable, by: Column | Sequence[Column] | Literal[False] | None, used: list[int]
) -> dict[int, str]:
    """The columns that ``by`` names, with the names of their dimensions."""
    dimensions = _named_columns(table, "by", None if by is False else by)
    for column in dimensions.keys() & used:
        problem = f"{table.quoted([column])} is part of each curve, and cannot name the curves."
        others = [i for i in range(len(table.names)) if i not in used]
        raise table.ask(problem, "Give by= another column.", "by", others)
    return dimensions


def _named_columns(
    table: FileTable, keyword: str, given: Column | Sequence[Column] | None
) -> dict[int, str]:
    """Columns, with their names in the result. A name that is given without its unit stays so."""
    names = {}
    for wanted in [] if given is None else np.array(given, object).ravel().tolist():
        column = table.column(keyword, wanted)
        name = table.option(column)
        name = wanted if wanted == without_unit(name) else name
        names[column] = f"{name} column" if name in RESERVED else name
    return names
