"""Chambers compared at equal efficiency, rather than at equal voltage."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rccscan.analysis.curves import along_voltage, stacked
from rccscan.errors import FitWarning, warn
from rccscan.physics.arrays import Floats
from rccscan.scan.parameters import Number


def _percent_slips(values: Floats) -> None:
    if 1 < (highest := values.max()) <= 100:
        raise TARGET.refuse(highest, f"If it is in per cent, write {highest / 100:g}.")


TARGET = Number(
    name="efficiency", label="Target efficiency", high=1, slips=_percent_slips, meaning="A fraction"
)


def at_efficiency(ds: xr.Dataset, efficiency: ArrayLike) -> xr.Dataset:
    """Every observable, with ``hv``, where each curve first reaches an absolute ``efficiency``.

    Values are interpolated linearly between the two voltages around that place. They are NaN where
    a curve never reaches the efficiency, and where it is already above it when it begins.
    """
    targets = TARGET.check(efficiency)
    ds, sweep = along_voltage(ds)
    like = ds.efficiency
    curves = stacked(like, like)

    wanted = targets.ravel()
    reached = curves[:, None, :] >= wanted[:, None]
    after = reached.argmax(axis=-1)
    before = np.maximum(after - 1, 0)
    low, high = (np.take_along_axis(curves, index, axis=1) for index in (before, after))
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(high == wanted, 1, (wanted - low) / (high - low))
    share[~reached.any(axis=-1) | np.isinf(share)] = np.nan
    if unseen := int((reached.any(axis=-1) & np.isnan(share)).any(axis=1).sum()):
        warn(
            f"{unseen:,} of {len(curves):,} curves are already above the efficiency where their "
            "numbers begin, and give NaN: add lower voltages.",
            FitWarning,
        )

    results = {}
    for name in ("hv", "field", *ds.data_vars):
        if name != "status" and name in ds.variables:
            values = stacked(ds[name], like)
            low, high = (np.take_along_axis(values, index, axis=1) for index in (before, after))
            # A mean over efficient events has no value where there are none yet.
            between = np.where(np.isnan(low), high + 0 * share, low + share * (high - low))
            shaped = between.reshape(*like.shape[:-1], len(wanted))
            results[name] = ((*like.dims[:-1], "target_efficiency"), shaped, ds[name].attrs)
    coords = {
        **ds.drop_dims(sweep).coords,
        "target_efficiency": ("target_efficiency", wanted, TARGET.attrs),
    }
    result = xr.Dataset(results, coords, ds.attrs)
    return result if targets.ndim else result.isel(target_efficiency=0)
