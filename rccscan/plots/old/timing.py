"""Figures of times: the resolution, the walk and the signals."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial

from rccscan.plots.old.chart import Chart, Series
from rccscan.plots.old.drawing import draw
from rccscan.plots.old.events import MOST_DOTS, TIMED_EVENTS, threshold_rules
from rccscan.plots.old.looks import BLACK, GREY, Look, colours
from rccscan.plots.old.observables import curves_chart
from rccscan.plots.old.series import (
    MOST_CURVES,
    axis_label,
    each_curve,
    require,
    series_of,
    side_by_side,
)

if TYPE_CHECKING:
    import holoviews as hv

WALK_DEGREE = 3
RESOLUTIONS = {False: "time_resolution", True: "time_resolution_corrected"}


def time_resolution(
    ds: xr.Dataset, x: str | None = None, corrected: bool | None = None, **options: Any
) -> "hv.Overlay":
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
    return draw(time_resolution_chart(ds, x, corrected), options)


def time_against_charge(events: xr.Dataset, **options: Any) -> "hv.Overlay":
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
    return draw(time_against_charge_chart(events), options)


def signals(signal: xr.Dataset, y: str = "induced_charge", **options: Any) -> "hv.Overlay":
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
    return draw(signals_chart(signal, y), options)


def time_resolution_chart(
    ds: xr.Dataset, x: str | None = None, corrected: bool | None = None
) -> Chart:
    """The chart of `time_resolution`."""
    require(ds, RESOLUTIONS.values(), "the result of compute(), of a scan with timing=True")
    if corrected is not None:
        return curves_chart(ds, RESOLUTIONS[bool(corrected)], x).replace(ylim=(0, None))
    raw, after = (curves_chart(ds, name, x) for name in RESOLUTIONS.values())
    both = {"uncorrected": list(raw.series), "corrected for walk": list(after.series)}
    return raw.replace(series=side_by_side(both), ylim=(0, None))


def time_against_charge_chart(events: xr.Dataset) -> Chart:
    """The chart of `time_against_charge`."""
    require(events, ["event", "time", "n_clusters"], TIMED_EVENTS)
    charge = events.induced_charge.where(events.time.notnull())
    clouds = series_of(charge, events.time, "event", kind="dots")
    dots = [cloud.replace(x=cloud.x[:MOST_DOTS], y=cloud.y[:MOST_DOTS]) for cloud in clouds]
    walks = [walk for cloud in clouds if (walk := _walk(cloud, alone=len(clouds) == 1))]
    if len(dots) == 1:
        dots = [dots[0].replace(look=dots[0].look._replace(label="efficient events"))]
    return Chart(axis_label(charge), axis_label(events.time), [*dots, *walks], logx=True)


def _walk(cloud: Series, alone: bool) -> Series | None:
    known = np.isfinite(cloud.y) & (cloud.x > 0)
    logarithms = np.log(cloud.x[known])
    if len(np.unique(logarithms)) <= WALK_DEGREE + 1:
        return None
    cubic, _ = Polynomial.fit(logarithms, cloud.y[known], WALK_DEGREE, full=True)
    x, y = cubic.linspace(60)
    own = cloud.look
    look = Look("fitted walk", BLACK)
    if not alone:
        key = (Look("fitted walk", GREY, marker=""),)
        look = Look(f"fitted walk, {own.label}", own.colour, own.dash, explained_by=key)
    return Series(look, np.exp(x), y.astype(float), kind="plain")


def signals_chart(signal: xr.Dataset, y: str = "induced_charge") -> Chart:
    """The chart of `signals`. Several chambers have a colour each; one has a colour an event."""
    require(signal, [y, "time", "induced_current"], "the result of scan.signal()")
    if "event" not in signal.dims:
        signal = signal.expand_dims("event")
    numbers = signal.get_index("event").tolist()
    chambers = list(each_curve(signal[y].isel(event=0), "sample"))
    if (count := len(chambers) * len(numbers)) > MOST_CURVES:
        raise ValueError(
            f"That would overlay {count:,} signals: select {MOST_CURVES} or fewer with .sel(...)."
        )
    lines = []
    for i, (number, colour) in enumerate(zip(numbers, colours(len(numbers)), strict=True)):
        event = signal.isel(event=i)
        for line in series_of(event.time, event[y], "sample", kind="plain"):
            own = line.look._replace(marker="")
            look = Look(f"event {number}", colour, marker="")
            if len(chambers) > 1:
                key = own.explained_by or (own,)
                look = own._replace(label=f"{own.label}, {look.label}", explained_by=key)
            lines.append(line.replace(look=look))
    chart = Chart(axis_label(signal.time), axis_label(signal[y]), lines)
    if y != "induced_charge":
        return chart
    rules = [rule for rule in threshold_rules(signal, "y") if rule.value > 0]
    floor = min((rule.value / 100 for rule in rules), default=None)
    return chart.replace(rules=rules, logy=True, log_floor=floor)
