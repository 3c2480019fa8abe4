"""From a grid and its arrays to a labelled Dataset, and from a Dataset back to its declaration."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from rccscan.grid.grid import Grid, field_of, hv_of
from rccscan.grid.parameters import PARAMETERS, SETTINGS, VOLTAGE_PARAMETERS
from rccscan.grid.variables import OBSERVABLES, STATUS_ATTRS, VOLTAGES, Variable
from rccscan.physics.gas import Gas
from rccscan.version import __version__

# Results written in a later format are refused, and earlier ones must always open.
FORMAT_VERSION = 3
LABEL_WIDTH = 256  # characters that zarr keeps for a name
REFERENCE = "M. Abbrescia et al., arXiv:2510.05631"
# Properties of a gas that results carry as coordinates along it.
GAS_COORDINATES = {
    "gwp": Variable(
        "Global warming potential", "", "Of the mixture by mass, over 100 years, with CO2 as 1", 3
    ),
    "co2_equivalent": Variable(
        "CO2 equivalent", "g/L", "CO2 that warms as much as a litre of the mixture", 3
    ),
}
# A gas may lack these. Each has its own attribute, so that results with and without it merge.
OPTIONAL_GAS_PARTS = ("drift_velocity", "composition")


def labelled(
    grid: Grid,
    arrays: Mapping[str, Any],
    described: Mapping[str, Variable],
    along: Mapping[str, xr.Variable] | None = None,
) -> xr.Dataset:
    """``arrays`` on the grid. All but status and voltages also run ``along`` more dimensions."""
    along = along or {}
    dims = (*grid.dims, *along)
    data = {
        name: (grid.dims if name in VOLTAGES else dims, arrays[name], about.attrs)
        for name, about in described.items()
    }
    data["status"] = (grid.dims, arrays["status"], STATUS_ATTRS)
    return xr.Dataset(data, {**_coordinates(grid), **along}, _attributes(grid))


def _coordinates(grid: Grid) -> dict[str, xr.Variable]:
    values = grid.all_values | {"gas": np.array([gas.name for gas in grid.gases])}
    coords = {
        name: xr.Variable(dim, array.copy())
        if (dim := grid.dim_of(name))
        else xr.Variable((), array[0])
        for name, array in values.items()
    }
    if grid.voltage != "target_efficiency":
        other, convert = ("field", field_of) if grid.voltage == "hv" else ("hv", hv_of)
        derived = xr.apply_ufunc(convert, coords[grid.voltage], coords["gap"], coords["n_gaps"])
        coords[other] = derived.transpose(*grid.dims, missing_dims="ignore")
    for name, variable in coords.items():
        variable.attrs = PARAMETERS[name].attrs
    for name in ("gas", "track", "background"):
        # A saved width outlives a merge, and would cut the longer names of the other result.
        coords[name].encoding = {"dtype": np.promote_types(coords[name].dtype, f"U{LABEL_WIDTH}")}
    ordered = {name: coords[name] for name in (*grid.dims, *PARAMETERS) if name in coords}
    return ordered | gas_coordinates(grid.gases, coords["gas"])


def gas_coordinates(gases: Iterable[Gas | None], names: xr.Variable) -> dict[str, xr.Variable]:
    """``GAS_COORDINATES`` in the shape of the gases' ``names``, and NaN where not known."""
    table = [[gas and getattr(gas, name) for name in GAS_COORDINATES] for gas in gases]
    columns = np.array(table, dtype=float).reshape(-1, len(GAS_COORDINATES)).T
    return {
        name: xr.Variable(names.dims, column.reshape(names.shape), about.attrs)
        for (name, about), column in zip(GAS_COORDINATES.items(), columns, strict=True)
    }


def _attributes(grid: Grid) -> dict[str, Any]:
    """Nothing here depends on the time or on the grid's values, so that results merge."""
    return {
        "rccscan_version": __version__,
        "format_version": FORMAT_VERSION,
        "references": REFERENCE,
        "declared_by": grid.voltage,
        **grid.setting_values,
        "timing": int(grid.settings.timing),  # netCDF has no bool
        **{key: text for gas in grid.gases for key, text in gas_attributes(gas).items()},
    }


def gas_attributes(gas: Gas) -> dict[str, str]:
    """What `stored_gas` makes the gas from again."""
    table = gas.to_dict()
    apart = {name: table.pop(name) for name in OPTIONAL_GAS_PARTS if name in table}
    parts = {"table": table} | apart
    return {_gas_key(gas.name, part): json.dumps(value) for part, value in parts.items()}


def _gas_key(name: str, part: str = "table") -> str:
    """A gas's name may hold characters that a netCDF attribute's may not."""
    return f"gas_{part}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def check_format(attrs: Mapping[str, Any]) -> None:
    if attrs.get("format_version", FORMAT_VERSION) not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"It has format version {attrs['format_version']}, and rccscan {__version__} reads "
            f"versions up to {FORMAT_VERSION}: upgrade rccscan."
        )


def declaration(ds: xr.Dataset) -> dict[str, Any]:
    """The keywords of the scan that gives ``ds``, which may be a selection of a result."""
    if not isinstance(ds, xr.Dataset):
        raise TypeError(f"Expected a Dataset, not {type(ds).__name__}: open a file with xarray.")
    check_format(ds.attrs)
    missing = [name for name in ("declared_by", *SETTINGS) if name not in ds.attrs]
    voltage = ds.attrs.get("declared_by", "hv")
    if voltage != "target_efficiency":
        voltage = next((name for name in ("hv", "field") if name in ds.dims), voltage)
    names = [name for name in PARAMETERS if name == voltage or name not in VOLTAGE_PARAMETERS]
    missing += [name for name in names if name not in ds.coords]
    if missing:
        raise ValueError(
            f"This Dataset is not a whole rccscan result: it lacks {', '.join(missing)}. "
            "Keep its attributes and coordinates when you select from it."
        )
    names = [name for name in names if not _is_left_out(ds, name)]
    first = ds.get("status", next(iter(ds.data_vars.values()), None))  # not one of the user's
    order = () if first is None else first.dims
    names.sort(key=lambda name: order.index(name) if name in order else len(order))
    keywords: dict[str, Any] = {name: ds[name].values for name in names}

    gases = [stored_gas(ds, str(name)) for name in np.ravel(keywords["gas"])]
    keywords["gas"] = gases if ds.gas.ndim else gases[0]
    for name in names:
        if (follows := PARAMETERS[name].follows) and ds[name].dims == ds[follows.leader].dims:
            defaults = [follows.default_for(one) for one in np.ravel(keywords[follows.leader])]
            if np.ravel(keywords[name]).tolist() == defaults:
                del keywords[name]
    for name in keywords:
        if ds[name].dims not in ((), (name,)):
            raise ValueError(f"{name} varies along {ds[name].dims}, so this Dataset is not a grid.")
    return keywords | {name: ds.attrs[name] for name in SETTINGS}


def _is_left_out(ds: xr.Dataset, name: str) -> bool:
    """Whether an optional parameter stands at its default, without the variables that it adds."""
    about = PARAMETERS[name]
    if not about.optional or ds[name].ndim or ds[name].item() != about.default:
        return False
    return not any(added in ds for added, one in OBSERVABLES.items() if one.needs == name)


def stored_gas(ds: xr.Dataset, name: str) -> Gas:
    """The gas of this name in a result. Raises ValueError if its table is not there."""
    if _gas_key(name) in ds.attrs:
        apart = {
            part: json.loads(ds.attrs.get(_gas_key(name, part), "null"))
            for part in OPTIONAL_GAS_PARTS
        }
        return Gas.from_dict(json.loads(ds.attrs[_gas_key(name)]) | apart)
    raise ValueError(
        f"The table of gas {name!r} is not among the attributes: "
        "join results with combine_attrs='no_conflicts'."
    )
