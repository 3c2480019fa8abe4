"""Figures of what ``compute()`` gives."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from rccscan.plots.drawing import draw
from rccscan.plots.series import Look, Series, axis_label, series_of

MEASURED = Look("measured", "#000000", "dotted", "square")


def curve_dimension(ds: xr.Dataset) -> str | None:
    """The voltage if it is scanned, or else the first other dimension that can be an axis."""
    dims = sorted(map(str, ds.efficiency.dims), key=lambda name: name not in ("hv", "field"))
    numeric = (name for name in dims if ds[name].dtype.kind in "if")
    return next((name for name in numeric if np.isfinite(ds[name]).all()), None)


def curves(
    ds: xr.Dataset,
    y: str = "efficiency",
    x: str | None = None,
    *,
    measured: xr.Dataset | None = None,
    **options: Any,
) -> hv.Overlay:
    """The observable ``y`` against ``x``: "hv", "field", "efficiency" or another dimension.

    The efficiency has its error band, and ``measured`` points over it when drawn against hv.
    ``options`` are ``logx``, ``logy``, ``legend`` and those of a HoloViews Overlay.
    """
    along = x if x in ds.efficiency.dims else curve_dimension(ds)
    if along is None:
        ds, along = ds.expand_dims("hv"), "hv"
    x = x or along
    for name in (x, y):
        if name not in ds.variables:
            raise ValueError(f"{name!r} is not in the Dataset, which has {list(ds.data_vars)}.")
    is_efficiency = y == "efficiency"
    error = ds.get("efficiency_error") if is_efficiency else None
    bars: Sequence[Series] = ()
    if measured is not None and is_efficiency and x == "hv":
        errors = measured.get("efficiency_error", measured.efficiency * np.nan).values
        bars = [Series(MEASURED, measured.hv.values, measured.efficiency.values, errors)]
    if is_efficiency and not options.get("logy"):
        options.setdefault("ylim", (-0.03, 1.03))
    lines = series_of(ds[x], ds[y], along, error)
    return draw(axis_label(ds[x]), axis_label(ds[y]), lines=lines, bars=bars, **options)


def measured_over_simulated(
    simulated: xr.Dataset, measured: xr.Dataset, **options: Any
) -> hv.Overlay:
    """Measured efficiencies with their error bars, over simulated curves."""
    return curves(simulated, "efficiency", "hv", measured=measured, **options)
