"""Figures of what ``events()`` gives."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from rccscan.physics.arrays import Floats
from rccscan.physics.units import FC_PER_PC
from rccscan.plots.old.chart import Chart, Rule, Series
from rccscan.plots.old.drawing import draw
from rccscan.plots.old.looks import BLACK, Look
from rccscan.plots.old.series import axis_label, require, series_of, spell

if TYPE_CHECKING:
    import holoviews as hv

BINS = 60
MOST_DOTS = 3000  # of each curve
EVENTS = "the result of scan.events()"
TIMED_EVENTS = f"{EVENTS}, of a scan with timing=True"


def distribution(
    events: xr.Dataset,
    quantity: str = "total_charge",
    *,
    efficient_only: bool = False,
    logx: bool = False,
    **options: Any,
) -> "hv.Overlay":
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
    chart = distribution_chart(events, quantity, efficient_only=efficient_only, logx=logx)
    return draw(chart, options)


def cluster_counts(events: xr.Dataset, **options: Any) -> "hv.Overlay":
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
    return draw(cluster_counts_chart(events), options)


def ratio_against_charge(events: xr.Dataset, **options: Any) -> "hv.Overlay":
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
    return draw(ratio_against_charge_chart(events), options)


def distribution_chart(
    events: xr.Dataset,
    quantity: str = "total_charge",
    *,
    efficient_only: bool = False,
    logx: bool = False,
) -> Chart:
    """The chart of `distribution`."""
    require(events, ["event"], EVENTS)
    values = charge_or_ratio(events, quantity, TIMED_EVENTS if quantity == "time" else EVENTS)
    if efficient_only or quantity == "charge_ratio":
        values = values.where(_is_efficient(events))
    known = values.values[values.values > 0]
    low, high = np.quantile(known, [0.001, 0.999]) if known.size else (0.1, 1)
    rules = []
    if quantity == "induced_charge":
        tails = [tail for tail in np.ravel(events.tail_threshold).tolist() if tail < high or logx]
        rules = threshold_rules(events, "x") + [
            Rule("x", tail, Look(f"tail above {spell(tail)} pC", BLACK, "dashdot", ""))
            for tail in tails
        ]
        rules = [rule for rule in rules if rule.value > 0]
    if logx:
        edges = np.geomspace(max(low, high * 1e-5) * 0.99, high * 1.5, BINS + 1)
    else:
        start = low * 0.95 if quantity in ("charge_ratio", "time") else 0
        edges = np.linspace(start, high * 1.05, BINS + 1)
    return _histograms(values, edges).replace(rules=rules, logx=logx)


def cluster_counts_chart(events: xr.Dataset) -> Chart:
    """The chart of `cluster_counts`."""
    require(events, ["n_clusters"], EVENTS)
    most = int(events.n_clusters.fillna(0).max())
    width = 1 + most // 200
    return _histograms(events.n_clusters, np.arange(-0.5, most + width + 1, width))


def ratio_against_charge_chart(events: xr.Dataset) -> Chart:
    """The chart of `ratio_against_charge`."""
    require(events, ["event"], EVENTS)
    events = events.isel(event=slice(MOST_DOTS))
    ratio = charge_or_ratio(events, "charge_ratio", EVENTS).where(_is_efficient(events))
    total = events.total_charge.where(ratio.notnull())
    dots = series_of(total, ratio, "event", kind="dots")
    return Chart(axis_label(total), axis_label(ratio), dots)


def charge_or_ratio(ds: xr.Dataset, name: str, source: str) -> xr.DataArray:
    """The variable ``name``, or for "charge_ratio" the total over the induced charge."""
    require(ds, ["total_charge" if name == "charge_ratio" else name], source)
    if name != "charge_ratio":
        return ds[name]
    ratio = ds.total_charge / ds.induced_charge.where(ds.induced_charge > 0)
    return ratio.drop_attrs(deep=False).assign_attrs(long_name="Total / induced charge")


def threshold_rules(ds: xr.Dataset, axis: Any) -> list[Rule]:
    """A line at each threshold, on an axis in pC."""
    return [
        Rule(axis, value / FC_PER_PC, Look(f"threshold {spell(value)} fC", BLACK, "dotted", ""))
        for value in np.unique(ds.threshold).tolist()
    ]


def _is_efficient(events: xr.Dataset) -> xr.DataArray:
    return events.induced_charge > events.threshold / FC_PER_PC


def _histograms(values: xr.DataArray, edges: Floats) -> Chart:
    centres = (edges[1:] + edges[:-1]) / 2
    histograms = []
    for series in series_of(values, values, "event"):
        counts = np.histogram(series.y[np.isfinite(series.y)], edges)[0].astype(float)
        histograms.append(Series(series.look, centres, counts, kind="bins", edges=edges))
    return Chart(axis_label(values), "Events", histograms)
