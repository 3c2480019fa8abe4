"""The one place where a result of an earlier release is brought up to date, in memory only.

A parameter or setting that its release did not have takes its default, which is what that release
computed. So a new parameter needs nothing here, only its ``since``. A variable or gas property that
it did not have stays absent, unless it follows for sure from what the result does have.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from rccscan.engine.status import Status
from rccscan.errors import NotComputedWarning, warn
from rccscan.grid.grid import Grid
from rccscan.grid.labels import (
    FORMAT_VERSION,
    REFERENCE,
    check_format,
    declaration,
    gas_attributes,
    gas_coordinates,
    stored_gas,
)
from rccscan.grid.parameters import PARAMETERS, SETTINGS
from rccscan.grid.variables import OBSERVABLES, STATUS_ATTRS
from rccscan.physics.gas import Gas
from rccscan.version import __version__

PROVENANCE = "computed_by_"  # one attribute for each release, so that any results merge
POINTS_AT_ONCE = 100_000
# Labels that have changed since a release. Left as they were, they would stop a merge.
FORMER_LABELS = {"current_density": "Current density"}
# The variables that optional parameters add, at their defaults: without a rate no current flows.
AT_DEFAULT: dict[str, Callable[[xr.Dataset], Any]] = {
    "gas_hv": lambda ds: ds.hv.variable,
    "current_density": lambda ds: 0,
    "total_current_density": lambda ds: 0,
}


def up_to_date(ds: xr.Dataset) -> xr.Dataset:
    """``ds`` with the coordinates and attributes that this release would give it.

    No value is read. Anything that does not carry a format version is returned as it is.
    Raises ValueError for a format that is newer than this release.
    """
    if not isinstance(ds, xr.Dataset) or "format_version" not in ds.attrs:
        return ds
    check_format(ds.attrs)
    written_in = ds.attrs["format_version"]
    attrs = {
        name: int(about.default) if isinstance(about.default, bool) else about.default
        for name, about in SETTINGS.items()
        if about.since > written_in and name not in ds.attrs
    }
    if (release := str(ds.attrs.get("rccscan_version", __version__))) != __version__:
        attrs |= computed_by(release)
    attrs |= {"rccscan_version": __version__, "format_version": FORMAT_VERSION}
    if written_in < FORMAT_VERSION:
        ds = _with_gas_coordinates(_with_newer_parameters(ds, written_in))
    ds = ds.assign_attrs(attrs | {"references": REFERENCE})
    if "status" in ds.data_vars:
        ds["status"] = ds.status.assign_attrs(STATUS_ATTRS).variable
    for name, former in FORMER_LABELS.items():
        if name in ds.data_vars and ds[name].attrs.get("long_name") == former:
            ds[name] = ds[name].assign_attrs(long_name=OBSERVABLES[name].label).variable
    return ds


def _with_newer_parameters(ds: xr.Dataset, written_in: int) -> xr.Dataset:
    coords = {}
    for name, about in PARAMETERS.items():
        default = about.default
        if about.since > written_in and name not in ds.variables:
            if about.follows:
                default = about.follows.default_for(PARAMETERS[about.follows.leader].default)
            if default is not None:
                coords[name] = xr.Variable((), about.check(default), about.attrs)
    return ds.assign_coords(coords)


def _with_gas_coordinates(ds: xr.Dataset) -> xr.Dataset:
    """`Gas.from_dict` knows the composition of a gas whose name and table are both familiar."""
    if "gas" not in ds.coords:
        return ds
    gases = [_gas_if_stored(ds, str(name)) for name in ds.gas.values.flat]
    coords = gas_coordinates(gases, ds.gas.variable)
    attrs = {key: text for gas in gases if gas for key, text in gas_attributes(gas).items()}
    new = {name: coordinate for name, coordinate in coords.items() if name not in ds.variables}
    return ds.assign_coords(new).assign_attrs(attrs | ds.attrs)


def _gas_if_stored(ds: xr.Dataset, name: str) -> Gas | None:
    try:
        return stored_gas(ds, name)
    except ValueError:  # the user has dropped its table, and the rest is still of use
        return None


def migrated(ds: xr.Dataset) -> xr.Dataset:
    """``up_to_date(ds)`` with the total current, and without numbers now known to be wrong."""
    current = up_to_date(ds)
    if ds.attrs.get("format_version") == 2:
        current = with_total_current(current)
    if (wrong := below_gas_table(ds)) is None:
        return current
    warn(
        f"{int(wrong.sum()):,} points of this result lie below their gas table, where the release "
        "that computed them gave wrong numbers. They are now NaN, with the status "
        "field_below_table: add rows at lower fields to the table, and compute them again.",
        NotComputedWarning,
    )
    for name, array in current.data_vars.items():
        if set(wrong.dims) <= set(array.dims):
            instead = np.int8(Status.FIELD_BELOW_TABLE) if name == "status" else np.nan
            current[name] = array.variable.where(~wrong, instead)
            current[name].attrs = array.attrs
    return current


def below_gas_table(ds: xr.Dataset) -> xr.Variable | None:
    """The points that format 1 called ok, for want of the status ``field_below_table``, if any."""
    if ds.attrs.get("format_version") != 1 or "status" not in ds.data_vars:
        return None
    try:
        grid = Grid.declare(declaration(up_to_date(ds)), trusted=PARAMETERS)
    except ValueError:  # the user has reshaped it, and it no longer says what each point is
        return None
    if not any(gas.townsend[0] > gas.attachment[0] for gas in grid.gases):
        return None
    below = np.zeros(grid.n_physical, dtype=bool)
    for first in range(0, len(below), POINTS_AT_ONCE):
        chosen = np.arange(first, min(first + POINTS_AT_ONCE, len(below)))
        for rows, points in grid.points(chosen):
            below[chosen[rows]] = points.screen() == Status.FIELD_BELOW_TABLE
    is_ok = ds.status.variable.compute() == Status.OK.value
    wrong = is_ok & xr.Variable(grid.dims, grid.arrange(below[:, None, None]))
    return wrong if wrong.any() else None


def with_total_current(ds: xr.Dataset) -> xr.Dataset:
    """Format 2 has only the current of one layer."""
    name = "total_current_density"
    if name in ds or "current_density" not in ds or "n_layers" not in ds.coords:
        return ds
    total = ds.current_density.variable * ds.n_layers.variable
    total.attrs = OBSERVABLES[name].attrs
    return ds.assign({name: total})


def with_optional_variables(ds: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """``ds`` with those of ``names`` that an optional parameter adds, for its default."""
    absent = [name for name in names if name in AT_DEFAULT and name not in ds]
    if not absent:
        return ds
    zero = xr.where(ds.status.variable == Status.OK.value, 0.0, np.nan)
    return ds.assign({name: zero + AT_DEFAULT[name](ds) for name in absent})


def computed_by(release: str) -> dict[str, str]:
    """The attribute which says that ``release`` computed some of a result's points."""
    return {PROVENANCE + release.replace(".", "_"): release}


def releases(ds: xr.Dataset) -> list[str]:
    """The releases that are known to have computed some of a result's points."""
    named = [text for name, text in ds.attrs.items() if name.startswith(PROVENANCE)]
    return sorted(named) or [ds.attrs["rccscan_version"]]
