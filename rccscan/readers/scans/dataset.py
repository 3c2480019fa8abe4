"""From the points of a measured scan to a labelled Dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rccscan.grid.kinds import rounded
from rccscan.grid.parameters import PARAMETERS
from rccscan.grid.variables import OBSERVABLES
from rccscan.physics.arrays import Floats, groups
from rccscan.readers.scans.comparison import disagree
from rccscan.readers.scans.labels import curves_of, label_values
from rccscan.readers.scans.measurements import Measurements
from rccscan.readers.tables.cells import is_missing
from rccscan.readers.tables.headings import UNIT_IN_BRACKETS, without_unit
from rccscan.readers.tables.table import FileTable, listing

ZIGZAG = 0.1  # a fall in efficiency from one voltage to the next
MOST_LINES = 6  # that are named for one repeated voltage
EVENTS_A_VOLTAGE = 5  # more rows than this, of only 0 and 1, are no curves
MOST_VALUES = 2_000_000
RESERVED = ("hv", "field", "efficiency", "efficiency_error")
SEVERAL_SCANS = "If these are several scans, add a column that names them, and give it as by=."


def labelled_curves(
    table: FileTable,
    points: Measurements,
    sweep: str,
    by: Mapping[int, str],
    conditions: Mapping[str, Floats],
    kept: Mapping[int, str],
    pooled: bool,
) -> xr.Dataset:
    """One curve along ``sweep`` for each label of the columns ``by``, which map to dimensions.

    The columns ``kept`` map to further variables, and the ``conditions`` become coordinates.
    """
    _refuse_events(table, points)
    axes = {}
    for column, name in by.items():
        labels = label_values(table, column, points.row)
        if name in conditions and np.isfinite(values := conditions[name][points.row]).all():
            axes[name] = rounded(values), PARAMETERS[name].attrs
        else:
            axes[name] = labels, _attributes(table.names[column])
    axes[sweep] = points.voltage, PARAMETERS[sweep].attrs

    coords: dict[str, Any] = {}
    places = []
    for name, (labels, attrs) in axes.items():
        place, distinct = pd.factorize(labels, sort=labels.dtype.kind != "U")
        coords[name] = name, np.asarray(distinct, labels.dtype), attrs
        places.append(place)
    shape = [len(values) for _, values, _ in coords.values()]
    if np.prod(shape, dtype=float) > MOST_VALUES:
        raise table.source.error(
            f"{table.quoted(by)} would make a grid of {' × '.join(map(str, shape))} points.",
            "Give by= only the columns that name the scans.",
        )

    further = {name: _kept_column(table, column, points) for column, name in kept.items()}
    further |= {name: (values, PARAMETERS[name].attrs) for name, values in conditions.items()}
    further = {name: column for name, column in further.items() if name not in axes}
    arrays = {name: np.full(shape, np.nan) for name in (*RESERVED[2:], *further)}
    curves = curves_of(table, list(by), points)
    for indices in curves:
        curve = points.take(indices).combined()
        at = tuple(place[np.searchsorted(points.row, curve.row)] for place in places)
        arrays["efficiency"][at], arrays["efficiency_error"][at] = curve.efficiency, curve.error
        for name, (values, _) in further.items():
            by_voltage = pd.Series(values[points.row[indices]]).groupby(points.voltage[indices])
            arrays[name][at] = rounded(by_voltage.mean().to_numpy())
    if not pooled:
        _warn_of_mixing(table, [points.take(indices) for indices in curves], sweep)

    dims = tuple(axes)
    data = {name: (dims, arrays[name], OBSERVABLES[name].attrs) for name in RESERVED[2:]}
    data |= {name: (dims, arrays[name], attrs) for name, (_, attrs) in further.items()}
    return xr.Dataset(data, coords).set_coords([name for name in conditions if name in further])


def _refuse_events(table: FileTable, points: Measurements) -> None:
    """Equal rows count once when they are combined, so events would all give 50 %."""
    n_voltages = len(np.unique(points.voltage))
    if set(points.efficiency) == {0, 1} and len(points.row) > EVENTS_A_VOLTAGE * n_voltages:
        raise table.source.error(
            "its rows are single events, each with an efficiency of 0 or 1.",
            "Count the hits and the triggers, and save one row for each voltage.",
        )


def _kept_column(
    table: FileTable, column: int, points: Measurements
) -> tuple[Floats, dict[str, str]]:
    values, cell_units = table.numbers(column)
    cells = table.cells(column)
    unread = [row for row in points.row if np.isnan(values[row]) and not is_missing(cells[row])]
    if unread and not table.has_numbers(column):
        problem = f"{table.quoted([column])} holds no numbers."
        raise table.source.error(problem, "If it names the curves, give it as by=, not keep=.")
    if unread:
        lines = table.lines(np.isin(np.arange(len(values)), unread))
        table.warn(f"{table.quoted([column])} has no number on {lines}, so it is NaN there.")
    attributes = _attributes(table.names[column])
    return values, attributes | ({"units": "%"} if "%" in cell_units else {})


def _attributes(name: str) -> dict[str, str]:
    bracketed = UNIT_IN_BRACKETS.fullmatch(name)
    if bracketed and not bracketed[3] and bracketed[1]:
        return {"long_name": without_unit(name), "units": bracketed[2]}
    return {"long_name": name}


def _warn_of_mixing(table: FileTable, curves: list[Measurements], sweep: str) -> None:
    """Report repeated voltages, and signs of several scans that no column tells apart."""
    repeats, clash, zigzags = [], False, False
    for curve in curves:
        repeated = [same for same in groups(curve.voltage) if len(same) > 1]
        for same in repeated:
            lines = " and ".join(str(table.rows[row].line) for row in curve.row[same[:MOST_LINES]])
            lines += " and more" * (len(same) > MOST_LINES)
            unit = PARAMETERS[sweep].attrs["units"]
            repeats.append(f"{curve.voltage[same[0]]:g} {unit} ({table.sheet.row_word}s {lines})")
        if repeated:
            first, last = (curve.take(np.array([same[i] for same in repeated])) for i in (0, -1))
            clash |= disagree(first, last)
        _, _, values, errors, _ = curve.combined()
        falls = -np.diff(values) > np.fmax(ZIGZAG, 4 * np.hypot(errors[1:], errors[:-1]))
        zigzags |= bool(falls.sum() > 1)
    if repeats:
        doubt = f" They disagree beyond their errors. {SEVERAL_SCANS}" if clash else ""
        table.warn(
            f"repeated voltages are combined, and copies dropped: {listing(repeats)}.{doubt}"
        )
    if zigzags:
        table.warn(f"the efficiency zigzags. {SEVERAL_SCANS}")
