"""Figures of what ``events()`` gives."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from rccscan.physics.arrays import Floats
from rccscan.physics.units import FC_PER_PC
from rccscan.plots.dimensions import Axes, axes_of, dimension
from rccscan.plots.elements import lines, overlay, points, rule
from rccscan.plots.naming import spell
from rccscan.plots.series import Series, require, series_of
from rccscan.plots.styles import BLACK, Style

BINS = 60
MOST_DOTS = 3000  # of each curve
EVENTS = "the result of scan.events()"
TIMED_EVENTS = f"{EVENTS}, of a scan with timing=True"
COUNT = dimension("events", "Events", soft_range=(0, None))
BIN_ENDS = dimension("bin_from", "Bin from"), dimension("bin_to", "Bin to")


def distribution(
    events: xr.Dataset,
    quantity: str = "total_charge",
    *,
    efficient_only: bool = False,
    logx: bool = False,
    **options: Any,
) -> hv.Overlay:
    """Draw a histogram of the events' charges or times.

    The rarest 0.1 % of events lie beyond the axis and are not drawn. Nor are those that lie more
    than five decades below the top of a logarithmic axis.

    Parameters
    ----------
    events
        A result of ``scan.events()``.
    quantity
        "total_charge", "induced_charge", "ion_charge", "charge_ratio" or "time". The induced
        charge has its thresholds marked. Only efficient events have a ratio or a time.
    efficient_only
        Leave out the events below the threshold.
    logx
        Make the bins and the axis logarithmic.
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``events`` lacks the quantity. Times need a scan with ``timing=True``.

    Examples
    --------
    >>> from rccscan import Scan, plots
    >>> events = Scan(hv=5800, gap=1, n_events=1000).events()
    >>> figure = plots.distribution(events, "induced_charge", logx=True)
    """
    require(events, ["event"], EVENTS)
    values = charge_or_ratio(events, quantity, TIMED_EVENTS if quantity == "time" else EVENTS)
    if efficient_only or quantity == "charge_ratio":
        values = values.where(_is_efficient(events))
    known = values.values[values.values > 0]
    low, high = np.quantile(known, [0.001, 0.999]) if known.size else (0.1, 1)
    if logx:
        edges = np.geomspace(max(low, high * 1e-5) * 0.99, high * 1.5, BINS + 1)
    else:
        start = low * 0.95 if quantity in ("charge_ratio", "time") else 0
        edges = np.linspace(start, high * 1.05, BINS + 1)
    drawn, axes = _histograms(values, edges), axes_of(values, COUNT)
    if quantity == "induced_charge":
        drawn += threshold_rules(events, axes, "x")
        for tail in np.unique(events.tail_threshold).tolist():
            style = Style(f"tail above {spell(tail)} pC", BLACK, "dashdot")
            drawn += [rule(axes, "x", tail, style)] if tail > 0 and (tail < high or logx) else []
    return overlay(drawn, logx=logx, **options)


def cluster_counts(events: xr.Dataset, **options: Any) -> hv.Overlay:
    """Draw a histogram of the number of ionisation clusters in an event.

    Parameters
    ----------
    events
        A result of ``scan.events()``.
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``events`` is another kind of Dataset.

    Examples
    --------
    >>> from rccscan import Scan, plots
    >>> figure = plots.cluster_counts(Scan(hv=5800, gap=1, n_events=1000).events())
    """
    require(events, ["n_clusters"], EVENTS)
    most = int(events.n_clusters.fillna(0).max())
    width = 1 + most // 200
    edges = np.arange(-0.5, most + width + 1, width)
    return overlay(_histograms(events.n_clusters, edges), **options)


def ratio_against_charge(events: xr.Dataset, **options: Any) -> hv.Overlay:
    """Draw total over induced charge against the total charge, one dot for each efficient event.

    Parameters
    ----------
    events
        A result of ``scan.events()``. Its first 3,000 events are used.
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``events`` is another kind of Dataset.

    Examples
    --------
    >>> from rccscan import Scan, plots
    >>> figure = plots.ratio_against_charge(Scan(hv=5800, gap=1, n_events=1000).events())
    """
    require(events, ["event"], EVENTS)
    events = events.isel(event=slice(MOST_DOTS))
    ratio = charge_or_ratio(events, "charge_ratio", EVENTS).where(_is_efficient(events))
    both = events.total_charge, ratio
    return overlay(dots(axes_of(*both), series_of(*both, "event")), **options)


def charge_or_ratio(ds: xr.Dataset, name: str, source: str) -> xr.DataArray:
    """The variable ``name``, or for "charge_ratio" the total over the induced charge."""
    require(ds, ["total_charge" if name == "charge_ratio" else name], source)
    if name != "charge_ratio":
        return ds[name]
    ratio = (ds.total_charge / ds.induced_charge.where(ds.induced_charge > 0)).rename(name)
    return ratio.drop_attrs(deep=False).assign_attrs(long_name="Total / induced charge")


def dots(axes: Axes, clouds: Sequence[Series]) -> list[Any]:
    """A dot for each event. Negative polarity has triangles, as it has dashes elsewhere."""
    shown = []
    for style, x, y, *_ in clouds:
        known = np.flatnonzero(np.isfinite(x + y)[:MOST_DOTS])
        style = style._replace(marker=style.marker or ("triangle" if style.dash != "solid" else ""))
        shown.append(Series(style, x[known], y[known]))
    return points(axes, shown, size=3, alpha=0.35, line_width=0)


def threshold_rules(ds: xr.Dataset, axes: Axes, axis: str) -> list[Any]:
    """A line at each induced charge, in pC, of which one channel's share is its threshold."""
    pairs = xr.broadcast(ds.threshold, ds.get("signal_share", xr.DataArray(1.0)))
    rules = []
    for threshold, share in np.unique([each.values.ravel() for each in pairs], axis=1).T.tolist():
        label = f"threshold {spell(threshold)} fC" + f", for a share of {share:.2g}" * (share < 1)
        if threshold > 0:
            rules.append(
                rule(axes, axis, threshold / share / FC_PER_PC, Style(label, BLACK, "dotted"))
            )
    return rules


def _is_efficient(events: xr.Dataset) -> xr.DataArray:
    return events.induced_charge * events.get("signal_share", 1) > events.threshold / FC_PER_PC


def _histograms(values: xr.DataArray, edges: Floats) -> list[Any]:
    centres, ends = (edges[1:] + edges[:-1]) / 2, {BIN_ENDS[0]: edges[:-1], BIN_ENDS[1]: edges[1:]}
    histograms = []
    for series in series_of(values, values, "event"):
        counts = np.histogram(series.y[np.isfinite(series.y)], edges)[0].astype(float)
        histograms.append(Series(series.style, centres, counts, columns=ends))
    return lines(axes_of(values, COUNT), histograms, interpolation="steps-mid")
