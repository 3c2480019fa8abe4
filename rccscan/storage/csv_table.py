"""A result as a CSV table, one row a point."""

from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import xarray as xr

from rccscan.engine.status import Status
from rccscan.errors import ReadError
from rccscan.grid.labels import GAS_COORDINATES
from rccscan.grid.parameters import PARAMETERS, SETTINGS
from rccscan.grid.variables import OBSERVABLES
from rccscan.storage.migrations import releases

CSV_ROWS_AT_ONCE = 50_000
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(ds: xr.Dataset, file: TextIO) -> None:
    """One row a point, with units in the header, and every parameter and setting as a column."""
    like = ds.status
    names = dict.fromkeys([*like.dims, *ds.data_vars, *ds.coords])
    columns = {
        _heading(ds[name]): np.atleast_1d(_cells(ds[name]).set_dims(like.sizes).values)
        for name in names
    }
    settings = {name: ds.attrs[name] for name in SETTINGS if name in ds.attrs}
    settings["rccscan_version"] = " and ".join(releases(ds))
    # Newer columns come last, so that the older ones keep their places.
    described = OBSERVABLES | SETTINGS | PARAMETERS | GAS_COORDINATES
    oldest = PARAMETERS["target_efficiency" if "hv" in ds.data_vars else "hv"].since
    since = {n: max(about.since, oldest) for n, about in described.items() if n not in like.dims}
    headings = {name: _heading(ds[name]) for name in names} | {name: name for name in settings}
    order = [headings[n] for n in sorted(headings, key=lambda n: since.get(n, oldest))]
    for first in range(0, like.size, CSV_ROWS_AT_ONCE):
        rows = {
            name: cells.flat[first : first + CSV_ROWS_AT_ONCE] for name, cells in columns.items()
        }
        table = pd.DataFrame(rows).assign(**settings)[order]
        table.to_csv(file, index=False, header=not first, lineterminator="\n")


def as_text(cell: str) -> str:
    """``cell``, behind an apostrophe if a spreadsheet would run it as a formula."""
    return "'" * cell.lstrip(" ").startswith(FORMULA_STARTS) + cell


def _heading(array: xr.DataArray) -> str:
    unit = f" [{array.units}]" if "units" in array.attrs else ""
    return as_text(f"{array.name}{unit}")


def _cells(array: xr.DataArray) -> xr.Variable:
    values: Any = array.values
    if array.name == "status":
        flags = np.nan_to_num(values, nan=Status.PENDING).astype(np.int8)  # a merge leaves holes
        values = np.array([status.name.lower() for status in Status], dtype=object)[flags]
    elif values.dtype.kind in "OUT":
        values = np.reshape([as_text(str(text)) for text in values.flat], values.shape)
    return xr.Variable(array.dims, values)


def summarise_csv(path: Path) -> tuple[str, dict[Status, int]]:
    """The values in each of a table's parameter columns, and how many points have each status."""
    try:
        headings = {heading.split(" [")[0]: heading for heading in pd.read_csv(path, nrows=0)}
        # The voltage is a result, not a parameter, only in a scan for a target efficiency.
        results = OBSERVABLES.keys() - (() if "target_efficiency" in headings else PARAMETERS)
        results |= GAS_COORDINATES.keys()
        wanted = [heading for name, heading in headings.items() if name not in results]
        table = pd.read_csv(path, dtype="category", usecols=wanted)
        counts = {
            Status[str(name).upper()]: n for name, n in table.pop("status").value_counts().items()
        }
        lines = [
            f"Table of {len(table):,} points, computed by rccscan {table.pop('rccscan_version')[0]}"
        ]
    except (KeyError, ValueError) as error:
        raise ReadError(f"{path} is not a table that rccscan wrote.") from error
    for name, cells in table.items():
        several = f"{cells.nunique():,} values, {cells.iloc[0]} to {cells.iloc[-1]}"
        lines.append(f"  {name:<26}{several if cells.nunique() > 1 else cells.iloc[0]}")
    return "\n".join(lines), counts
