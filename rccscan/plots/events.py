"""Figures of what ``events()`` gives."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from rccscan.physics.arrays import Floats
from rccscan.physics.units import FC_PER_PC
from rccscan.plots.drawing import draw
from rccscan.plots.series import Series, axis_label, series_of

BINS = 60
MOST_DOTS = 3000  # of each curve


def charge_or_ratio(ds: xr.Dataset, name: str) -> xr.DataArray:
    if name != "charge_ratio":
        return ds[name]
    ratio = ds.total_charge / ds.induced_charge.where(ds.induced_charge > 0)
    return ratio.drop_attrs(deep=False).assign_attrs(long_name="Total / induced charge")


def distribution(
    events: xr.Dataset,
    quantity: str = "total_charge",
    *,
    efficient_only: bool = False,
    logx: bool = False,
    **options: Any,
) -> hv.Overlay:
    """A histogram of "total_charge", "induced_charge" or "charge_ratio".

    The induced charge has its thresholds marked. The ratio is of efficient events alone. Events
    beyond the axis, the rarest 0.1 % and on a log axis those far below the rest, are not drawn.
    """
    values = charge_or_ratio(events, quantity)
    if efficient_only or quantity == "charge_ratio":
        values = values.where(_is_efficient(events))
    known = values.values[values.values > 0]
    low, high = np.quantile(known, [0.001, 0.999]) if known.size else (0.1, 1)
    marks = []
    if quantity == "induced_charge":
        tails = np.ravel(events.tail_threshold)
        marks = [*np.ravel(events.threshold) / FC_PER_PC, *tails[(tails < high) | logx]]
        marks = [mark for mark in marks if mark > 0]
    if logx:
        edges = np.geomspace(max(low, high * 1e-5) * 0.99, high * 1.5, BINS + 1)
    else:
        edges = np.linspace(low * 0.95 if quantity == "charge_ratio" else 0, high * 1.05, BINS + 1)
    return _histograms(values, edges, marks=marks, logx=logx, **options)


def cluster_counts(events: xr.Dataset, **options: Any) -> hv.Overlay:
    """A histogram of the number of clusters in an event."""
    most = int(events.n_clusters.fillna(0).max())
    return _histograms(events.n_clusters, np.arange(-0.5, most + 2, 1 + most // 200), **options)


def ratio_against_charge(events: xr.Dataset, **options: Any) -> hv.Overlay:
    """Total over induced charge against the total charge, for the first few thousand events."""
    events = events.isel(event=slice(MOST_DOTS))
    ratio = charge_or_ratio(events, "charge_ratio").where(_is_efficient(events))
    total = events.total_charge.where(ratio.notnull())
    return draw(
        axis_label(total), axis_label(ratio), dots=series_of(total, ratio, "event"), **options
    )


def _is_efficient(events: xr.Dataset) -> xr.DataArray:
    return events.induced_charge > events.threshold / FC_PER_PC


def _histograms(values: xr.DataArray, edges: Floats, **options: Any) -> hv.Overlay:
    steps, centres = [], []
    for series in series_of(values, values, "event"):
        counts = np.histogram(series.y[np.isfinite(series.y)], edges)[0].astype(float)
        steps.append(Series(series.look, edges.repeat(2), np.pad(counts.repeat(2), 1)))
        centres.append(Series(series.look, (edges[1:] + edges[:-1]) / 2, counts))
    return draw(axis_label(values), "Events", lines=steps, dots=centres, **options)
