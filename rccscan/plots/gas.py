"""Figures of what ``Gas.to_dataset()`` gives."""

from typing import Any

import holoviews as hv
import xarray as xr

from rccscan.plots.drawing import draw
from rccscan.plots.series import COLOURS, Look, Series, axis_label

COEFFICIENTS = ("townsend", "attachment", "effective_townsend")


def gas_coefficients(gas: xr.Dataset, scale: float | None = None, **options: Any) -> hv.Overlay:
    """α, η and their difference against field, times ``scale``: by default the gas's own."""
    scale = gas.attrs["scale"] if scale is None else scale
    lines = [
        Series(Look(gas[name].long_name, colour), gas.field.values, scale * gas[name].values)
        for name, colour in zip(COEFFICIENTS, COLOURS, strict=False)
    ]
    options = {"legend": "top_left", "title": f"Table × {scale:.4g}"} | options
    return draw(axis_label(gas.field), "Coefficient [1/mm]", lines=lines, **options)


def cluster_sizes(gas: xr.Dataset, **options: Any) -> hv.Overlay:
    """The share of clusters with each number of electrons."""
    sizes, shares = gas.cluster_size, gas.cluster_sizes
    line = Series(Look(f"mean {(sizes * shares).sum().item():.3g}"), sizes.values, shares.values)
    options = {"legend": "top_right", "logy": True, **options}
    return draw(axis_label(sizes), axis_label(shares), lines=[line], **options)
