"""Chambers compared at equal efficiency, rather than at equal voltage."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import logit

from rccscan.analysis.curves import along_voltage, band_curves, edge_attrs, stacked
from rccscan.errors import AccuracyWarning, FitWarning, ParameterWarning, RccscanWarning, warn
from rccscan.grid.kinds import Number
from rccscan.physics.arrays import Flags, Floats
from rccscan.physics.statistics import mean_of_sides

CHARGE_DOUBT = 0.1
HV_ERROR = {"long_name": "Error of high voltage", "units": "V"}


def _percent_slips(values: Floats) -> None:
    if 1 < (highest := values.max()) <= 100:
        raise TARGET.refuse(highest, f"If it is in per cent, write {highest / 100:g}.")


TARGET = Number(
    name="efficiency", label="Target efficiency", high=1, slips=_percent_slips, meaning="A fraction"
)


def at_efficiency(ds: xr.Dataset, efficiency: ArrayLike) -> xr.Dataset:
    """Compare chambers at equal efficiency: every observable where each curve first reaches it.

    Values are interpolated linearly between the two voltages around that place. If you have no
    curves yet, ``Scan(target_efficiency=...)`` gives the same without interpolating.

    Parameters
    ----------
    ds : xarray.Dataset
        Efficiency curves along ``hv`` or ``field``, simulated or measured.
    efficiency : float or array_like
        An absolute efficiency from 0 to 1. Several make the dimension ``target_efficiency``.

    Returns
    -------
    xarray.Dataset
        Every variable of ``ds``, with ``hv`` in V and ``hv_error``. The other errors include that
        of the voltage. Values are NaN where a curve never reaches the efficiency, and where it is
        already above it at its first voltage. Of the bands of ``predict``, it has those of ``hv``
        and ``field``, from where the edges of the efficiency's band reach the target. The others
        hold at a fixed voltage, so predict at a ``target_efficiency`` to get them.

    Raises
    ------
    ValueError
        If ``ds`` has no curve along the voltage, or the efficiency is not a fraction.

    Examples
    --------
    >>> from rccscan import Scan, at_efficiency
    >>> ds = Scan(hv=range(5000, 7001, 50), gap=1, radius=[2, 5]).compute()
    >>> at_efficiency(ds, 0.9).mean_ion_charge.sizes["radius"]
    2
    >>> at_efficiency(ds, 0.9).hv.round(-2).values
    array([5700., 5900.])
    """
    targets = TARGET.check(efficiency)
    ds, sweep = along_voltage(ds)
    like = ds.efficiency
    names = [name for name in ("hv", "field", *map(str, ds.data_vars)) if name in ds.variables]
    edges = {f"{name}_{edge}" for name in names for edge in band_curves(ds)}
    names = [name for name in names if name not in edges and ds[name].dtype.kind in "biuf"]
    columns = {name: stacked(ds[name], like) for name in names}
    curves = columns["efficiency"]
    # Merging scans of different voltages leaves holes that have no status, and those are passed.
    present = np.isfinite(curves) | (columns.pop("status", 0) > 0)

    crossing = _Crossing(curves, present, np.broadcast_to(targets, (len(curves), targets.size)))
    found = {name: crossing.interpolate(values) for name, values in columns.items()}
    _warn_of_doubts(crossing, columns, found)

    blur = found.get("efficiency_error", np.nan)
    sides = [_Crossing(curves, present, crossing.wanted + sign * blur) for sign in (-1, 1)]

    def shift(name: str) -> Floats:
        """How far a value moves with the efficiency's error. One side may be out of range."""
        down, up = (abs(side.interpolate(columns[name]) - found[name]) for side in sides)
        return mean_of_sides(down, up)

    for name in columns.keys() - {"efficiency"}:
        if f"{name}_error" in columns:
            found[f"{name}_error"] = np.hypot(found[f"{name}_error"], shift(name))
    found["hv_error"] = shift("hv")
    attrs = {"hv_error": HV_ERROR} | {name: ds[name].attrs for name in names}
    for edge, of_edge in band_curves(ds).items():
        reached = _Crossing(stacked(of_edge, like), present, crossing.wanted)
        for name in (name for name in ("hv", "field") if name in columns):
            found[f"{name}_{edge}"] = reached.interpolate(columns[name])
            attrs[f"{name}_{edge}"] = edge_attrs(attrs[name], edge)

    dims, shape = (*like.dims[:-1], "target_efficiency"), (*like.shape[:-1], targets.size)
    results = {name: (dims, values.reshape(shape), attrs[name]) for name, values in found.items()}
    coords = {
        **ds.drop_dims(sweep).coords,
        "target_efficiency": ("target_efficiency", targets.ravel(), TARGET.attrs),
    }
    result = xr.Dataset(results, coords, ds.attrs)
    return result if targets.ndim else result.isel(target_efficiency=0)


class _Crossing:
    """Where curves, as (curve, voltage), first reach the ``wanted`` values, as (curve, target)."""

    def __init__(self, curves: Floats, present: Flags, wanted: Floats) -> None:
        reached = curves[:, None, :] >= wanted[..., None]
        self.wanted, self.is_reached = wanted, reached.any(axis=-1)
        self.after = reached.argmax(axis=-1)
        latest = np.maximum.accumulate(present * np.arange(curves.shape[1]), axis=1)
        self.before = np.take_along_axis(latest, np.maximum(self.after - 1, 0), axis=1)
        low, high = self.ends(curves)
        with np.errstate(divide="ignore", invalid="ignore"):
            self.share = np.where(high == wanted, 1, (wanted - low) / (high - low))
        self.share[~self.is_reached | np.isinf(self.share)] = np.nan

    def ends(self, values: Floats) -> list[Floats]:
        return [np.take_along_axis(values, index, axis=1) for index in (self.before, self.after)]

    def interpolate(self, values: Floats) -> Floats:
        low, high = self.ends(values)
        # A mean over efficient events has no value where there are none yet.
        return np.where(np.isnan(low), high + 0 * self.share, low + self.share * (high - low))


def _warn_of_doubts(
    crossing: _Crossing, columns: dict[str, Floats], found: dict[str, Floats]
) -> None:
    def warn_if(flags: Flags, message: str, category: type[RccscanWarning]) -> None:
        if count := int(flags.any(axis=1).sum()):
            warn(f"{count:,} of {len(flags):,} curves {message}", category)

    warn_if(
        crossing.is_reached & np.isnan(crossing.share),
        "have no number just below the efficiency, and give NaN: add lower voltages, or compute "
        "the missing points.",
        FitWarning,
    )
    if not {"mean_total_charge", "mean_induced_charge"} <= found.keys():
        return
    # A second opinion, from a sigmoid efficiency and an exponential charge.
    below, above = logit(np.clip(crossing.ends(columns["efficiency"]), 1e-4, 1 - 1e-4))
    low, high = crossing.ends(columns["mean_total_charge"])
    with np.errstate(all="ignore"):
        share = ((logit(crossing.wanted) - below) / (above - below)).clip(0, 1)
        other = low ** (1 - share) * high**share
    warn_if(
        abs(found["mean_total_charge"] - other) > CHARGE_DOUBT * other,
        f"have voltages so far apart at the efficiency that charges may be off by over "
        f"{100 * CHARGE_DOUBT:.0f} %: take smaller steps.",
        AccuracyWarning,
    )
    warn_if(
        found["mean_induced_charge"] > found["mean_total_charge"],
        "lose most electrons to attachment before the anode, so their total charge understates "
        "what the gas produces: compare them by mean_ion_charge, or by induced charge and tail.",
        ParameterWarning,
    )
