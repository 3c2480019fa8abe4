"""A Dataset seen as curves along the voltage."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from rccscan.physics.arrays import Floats
from rccscan.physics.statistics import wilson_error

# Every result has all of these coordinates, and arithmetic keeps them where it drops attributes.
MODEL_COORDINATES = {"gas_scale", "space_charge", "fluctuations"}
LARGEST_SIMULATED_FALL = 1e-3  # in efficiency, from one voltage to the next


def sweep_dimension(ds: xr.Dataset) -> str:
    """The dimension, hv or field, along which the efficiency rises."""
    if not isinstance(ds, xr.Dataset) or "efficiency" not in ds:
        raise ValueError(
            f"Expected a Dataset with efficiency, not this {type(ds).__name__}: "
            "pass the result of scan.compute() or read_hv_scan()."
        )
    for name in ("hv", "field"):
        if name in ds.efficiency.dims and "hv" in ds.coords:
            return name
    if "hv" in ds.data_vars:
        raise ValueError(
            "This result is at a target efficiency, and so has no curve along the voltage: its "
            "voltages are in ds.hv. For curves, scan hv or field instead."
        )
    if "field" in ds.efficiency.dims:
        raise ValueError(
            "This scan has fields but no voltages: read its file with read_hv_scan(path, gap=...)."
        )
    raise ValueError(
        f"The efficiency runs along {ds.efficiency.dims}: give several values of hv or field."
    )


def along_voltage(ds: xr.Dataset) -> tuple[xr.Dataset, str]:
    """``ds`` in memory, with its sweep ascending and last, and that dimension's name."""
    sweep = sweep_dimension(ds)
    return ds.sortby(sweep).transpose(..., sweep).compute(), sweep


def is_simulated(ds: xr.Dataset) -> bool:
    """Whether curves from `along_voltage` are the model's, whose voltages share their events.

    A measurement may have any variable or dimension, and takes on the model's coordinates with a
    variable copied from a result. But it scatters, and so it falls somewhere.
    """
    is_labelled = set(ds.variables) >= MODEL_COORDINATES
    if is_labelled and "declared_by" in ds.attrs:
        return True
    if "source" in ds.attrs:  # read from a file
        return False
    n = ds.attrs.get("n_events")
    if is_labelled:
        return not (np.diff(ds.efficiency) < -LARGEST_SIMULATED_FALL).any()
    errors = ds.get("efficiency_error", ds.efficiency * np.nan)
    if not isinstance(n, int | np.integer) or not errors.notnull().any():
        return False
    has_other_errors = abs(wilson_error(ds.efficiency.clip(0, 1) * n, n) - errors) > 1e-9
    return not (has_other_errors.any() or (np.diff(ds.efficiency) < -2 / n).any())


def band_curves(ds: xr.Dataset) -> dict[str, xr.DataArray]:
    """The efficiency of the chambers at the ``low`` and the ``high`` edge of a voltage's band."""
    if not {"efficiency_low", "efficiency_high"} <= set(ds.data_vars):
        return {}
    return {"low": ds.efficiency_high, "high": ds.efficiency_low}


def edge_attrs(attrs: Mapping[str, Any], edge: str) -> dict[str, Any]:
    return {**attrs, "long_name": f"{attrs.get('long_name', 'Voltage')}, {edge} edge of the band"}


def stacked(array: xr.DataArray, like: xr.DataArray) -> Floats:
    """``array`` broadcast against the curves ``like``, with one curve a row."""
    return np.asarray(array.variable.set_dims(like.sizes).values, float).reshape(-1, like.shape[-1])


def positive_errors(errors: Floats) -> Floats | None:
    """Errors fit to weigh by, or None if there are none.

    A binomial error of 0, at 0 or 100 %, becomes the smallest of the others, and a missing one
    the largest.
    """
    usable = errors[errors > 0]
    if not usable.size:
        return None
    return np.where(np.isnan(errors), usable.max(), np.maximum(errors, usable.min()))


def shared_event_covariance(efficiency: Floats, n_events: int) -> Floats:
    """Of a simulated curve. An event that is efficient stays so at every higher voltage."""
    return (np.minimum.outer(efficiency, efficiency) - np.outer(efficiency, efficiency)) / n_events
