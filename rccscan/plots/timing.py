"""Figures of times: the resolution, the walk and the signals."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial

from rccscan.plots.dimensions import axes_of, dimension_of
from rccscan.plots.elements import lines, overlay
from rccscan.plots.events import TIMED_EVENTS, dots, threshold_rules
from rccscan.plots.observables import curves_along
from rccscan.plots.series import MOST_CURVES, Series, require, series_of, side_by_side
from rccscan.plots.styles import BLACK, GREY, Style, colours

WALK_DEGREE = 3
RESOLUTIONS = {"uncorrected": "time_resolution", "corrected for walk": "time_resolution_corrected"}


def time_resolution(
    ds: xr.Dataset, x: str | None = None, corrected: bool | None = None, **options: Any
) -> hv.Overlay:
    """Draw the time resolution against the voltage.

    Parameters
    ----------
    ds
        A result of ``compute()``, of a scan with ``timing=True``.
    x
        Another dimension or variable for the x axis, as in `curves`.
    corrected
        True draws the resolution after the correction for walk, and False that before it. By
        default both are drawn.
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``ds`` has no times.

    Examples
    --------
    >>> from rccscan import Scan, plots
    >>> scan = Scan(hv=[6000, 6400], gap=1, fluctuations=True, timing=True, n_events=300)
    >>> figure = plots.time_resolution(scan.compute())
    """
    require(ds, RESOLUTIONS.values(), "the result of compute(), of a scan with timing=True")
    both = [curves_along(ds, name, x) for name in RESOLUTIONS.values()]
    (along, time), series = both[bool(corrected)]
    if corrected is None:
        series = side_by_side(dict(zip(RESOLUTIONS, (found for _, found in both), strict=True)))
    return overlay(lines((along, time.clone(soft_range=(0, None))), series), **options)


def time_against_charge(events: xr.Dataset, **options: Any) -> hv.Overlay:
    """Draw each event's time against its induced charge, with the fitted walk.

    The walk is the least-squares cubic in the logarithm of the charge, fitted to all efficient
    events. What is left around it is ``time_resolution_corrected``.

    Parameters
    ----------
    events
        A result of ``scan.events()``, of a scan with ``timing=True``. Its first 3,000 events are
        drawn as dots.
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``events`` has no times.

    Examples
    --------
    >>> from rccscan import Scan, plots
    >>> scan = Scan(hv=6400, gap=1, fluctuations=True, timing=True, n_events=300)
    >>> figure = plots.time_against_charge(scan.events())
    """
    require(events, ["event", "time", "n_clusters"], TIMED_EVENTS)
    both = events.induced_charge, events.time
    axes, clouds = axes_of(*both), series_of(*both, "event")
    walks = [walk for cloud in clouds if (walk := _walk(cloud, alone=len(clouds) == 1))]
    if len(clouds) == 1:
        clouds = [clouds[0].styled(label="efficient events")]
    return overlay(dots(axes, clouds) + lines(axes, walks), **{"logx": True} | options)


def signals(signal: xr.Dataset, y: str = "induced_charge", **options: Any) -> hv.Overlay:
    """Draw events' signals against time.

    Parameters
    ----------
    signal
        A result of ``scan.signal()``.
    y
        "induced_charge", which is drawn on a logarithmic axis with the threshold marked, or
        "induced_current".
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``signal`` is another kind of Dataset, or holds over 200 signals.

    Examples
    --------
    >>> from rccscan import Scan, plots
    >>> scan = Scan(hv=6400, gap=1, fluctuations=True, timing=True, n_events=300)
    >>> figure = plots.signals(scan.signal(events=3))
    """
    require(signal, [y, "time", "induced_current"], "the result of scan.signal()")
    if "event" not in signal.dims:
        signal = signal.expand_dims("event")
    if (count := signal[y].size // signal.sizes["sample"]) > MOST_CURVES:
        raise ValueError(
            f"That would overlay {count:,} signals: select {MOST_CURVES} or fewer with .sel(...)."
        )
    curves, numbers = [], signal.get_index("event").tolist()
    for i, (number, colour) in enumerate(zip(numbers, colours(len(numbers)), strict=True)):
        event, name = signal.isel(event=i), f"event {number}"
        chambers = series_of(event.time, event[y], "sample")
        if len(chambers) == 1:  # then each event has a colour, and otherwise each chamber
            curves.append(chambers[0]._replace(style=Style(name, colour)))
            continue
        for each in chambers:
            own = each.style
            curves.append(each.styled(label=f"{own.label}, {name}", keys=own.keys or (own,)))
    axes = axes_of(signal.time, signal[y])
    if y != "induced_charge":
        return overlay(lines(axes, curves), **options)
    rules = threshold_rules(signal, axes, "y")
    if rules and options.get("logy", True):
        floor = min(each.dimension_values(0).item() for each in rules) / 100
        axes = axes_of(signal.time, dimension_of(signal[y], range=(floor, None)))
    return overlay(lines(axes, curves) + rules, **{"logy": True} | options)


def _walk(cloud: Series, alone: bool) -> Series | None:
    known = np.isfinite(cloud.y) & (cloud.x > 0)
    logarithms = np.log(cloud.x[known])
    if len(np.unique(logarithms)) <= WALK_DEGREE + 1:
        return None
    cubic, _ = Polynomial.fit(logarithms, cloud.y[known], WALK_DEGREE, full=True)
    x, y = cubic.linspace(60)
    own, key = cloud.style, Style("fitted walk", GREY)
    shared = Style(f"{key.label}, {own.label}", own.colour, own.dash, keys=(key,))
    return Series(key._replace(colour=BLACK) if alone else shared, np.exp(x), y.astype(float))
