"""The one place where a result of an earlier release is brought up to date, in memory only.

A parameter or setting that its release did not have takes its default, which is what that release
computed. A variable or gas property that it did not have stays absent. So a new parameter needs
nothing here, only its ``since``.
"""

import numpy as np
import xarray as xr

from rccscan.engine.status import Status
from rccscan.errors import NotComputedWarning, warn
from rccscan.grid.grid import Grid
from rccscan.grid.labels import FORMAT_VERSION, REFERENCE, check_format, declaration
from rccscan.grid.parameters import PARAMETERS, SETTINGS
from rccscan.grid.variables import STATUS_ATTRS
from rccscan.version import __version__

PROVENANCE = "computed_by_"  # one attribute for each release, so that any results merge
POINTS_AT_ONCE = 100_000
OF_RATE = ("gas_hv", "current_density")


def up_to_date(ds: xr.Dataset) -> xr.Dataset:
    """``ds`` with the coordinates and attributes that this release would give it.

    No value is read. Anything that does not carry a format version is returned as it is.
    Raises ValueError for a format that is newer than this release.
    """
    if not isinstance(ds, xr.Dataset) or "format_version" not in ds.attrs:
        return ds
    check_format(ds.attrs)
    written_in = ds.attrs["format_version"]
    coords = {
        name: xr.Variable((), about.check(about.default), about.attrs)
        for name, about in PARAMETERS.items()
        if about.since > written_in and about.default is not None and name not in ds.variables
    }
    attrs = {
        name: int(about.default) if isinstance(about.default, bool) else about.default
        for name, about in SETTINGS.items()
        if about.since > written_in and name not in ds.attrs
    }
    if (release := str(ds.attrs.get("rccscan_version", __version__))) != __version__:
        attrs |= computed_by(release)
    attrs |= {"rccscan_version": __version__, "format_version": FORMAT_VERSION}
    ds = ds.assign_coords(coords).assign_attrs(attrs | {"references": REFERENCE})
    if "status" in ds.data_vars:
        ds["status"] = ds.status.assign_attrs(STATUS_ATTRS).variable
    return ds


def migrated(ds: xr.Dataset) -> xr.Dataset:
    """``up_to_date(ds)``, without the numbers that are now known to be wrong."""
    current = up_to_date(ds)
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


def with_rate_variables(ds: xr.Dataset) -> xr.Dataset:
    """A result without a rate is one at rate 0, where no current flows and no voltage drops."""
    if "gas_hv" in ds:
        return ds
    zero = xr.where(ds.status.variable == Status.OK.value, 0.0, np.nan)
    return ds.assign(gas_hv=zero + ds.hv.variable, current_density=zero)


def computed_by(release: str) -> dict[str, str]:
    """The attribute which says that ``release`` computed some of a result's points."""
    return {PROVENANCE + release.replace(".", "_"): release}


def releases(ds: xr.Dataset) -> list[str]:
    """The releases that are known to have computed some of a result's points."""
    named = [text for name, text in ds.attrs.items() if name.startswith(PROVENANCE)]
    return sorted(named) or [ds.attrs["rccscan_version"]]
