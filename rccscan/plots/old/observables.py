"""Figures of what ``compute()`` gives."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from rccscan.analysis.equal_efficiency import TARGET, at_efficiency
from rccscan.errors import DataWarning, collected_warnings, warn
from rccscan.plots.old.chart import Chart, Rule, Series
from rccscan.plots.old.drawing import draw
from rccscan.plots.old.looks import BLACK, GREY, MARKERS, RING, Look
from rccscan.plots.old.series import axis_label, each_curve, positions, require, series_of

if TYPE_CHECKING:
    import holoviews as hv

Measured = xr.Dataset | Sequence[xr.Dataset] | Mapping[str, xr.Dataset]

MEASURED_MARKERS = (MARKERS[1], MARKERS[0], *MARKERS[2:])
MEASURED_COLOURS = (BLACK, "#882255", "#777777", "#117733")  # none is a simulated curve's
VOLTAGES = ("hv", "field")


def curves(
    ds: xr.Dataset,
    y: str = "efficiency",
    x: str | None = None,
    *,
    measured: Measured | None = None,
    target: float | None = None,
    **options: Any,
) -> "hv.Overlay":
    """Draw an observable against the voltage or another parameter, one curve for each chamber.

    Parameters
    ----------
    ds
        A result of ``compute()``, ``at_efficiency`` or ``read_hv_scan``. Every dimension that is
        not on the x axis is overlaid.
    y
        The variable to draw, such as "efficiency", "mean_ion_charge" or "current_density". Its
        error, unless that is 0, is drawn as a band.
    x
        A dimension such as "hv", "rate" or "gas", or a variable such as "field" or "efficiency".
        By default it is the voltage if that is scanned, or else the rate or the first dimension.
    measured
        Results of ``read_hv_scan``, with or without ``by=``: one, a list, or a dict by name. They
        are drawn as points with error bars, where ``y`` is the efficiency.
    target
        An efficiency from 0 to 1. It is drawn as a line, and each curve is marked where it first
        reaches it.
    **options
        ``title``, ``xlabel``, ``ylabel``, ``xlim``, ``ylim``, ``logx``, ``logy``, ``legend`` (a
        side, or None) and any other option of a HoloViews Overlay.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``x`` or ``y`` is not in ``ds``, or there are over 200 curves.

    Examples
    --------
    >>> from rccscan import Scan, plots
    >>> ds = Scan(hv=range(5000, 7001, 100), gap=1, radius=[2, 5], n_events=1000).compute()
    >>> figure = plots.curves(ds, target=0.9)
    >>> figure = plots.curves(ds, "mean_total_charge", "efficiency", logy=True)
    """
    return draw(curves_chart(ds, y, x, measured=measured, target=target), options)


def measured_over_simulated(
    simulated: xr.Dataset, measured: Measured, **options: Any
) -> "hv.Overlay":
    """Draw measured efficiencies, with their error bars, over simulated curves.

    Parameters
    ----------
    simulated
        A result of ``compute()`` over ``hv`` or ``field``, or a calibration's ``curve``.
    measured
        Results of ``read_hv_scan``, with or without ``by=``: one, a list, or a dict by name.
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If a Dataset has no efficiency.

    Examples
    --------
    >>> import xarray as xr
    >>> from rccscan import Scan, plots
    >>> ds = Scan(hv=range(5000, 7001, 100), gap=1, n_events=1000).compute()
    >>> data = xr.Dataset({"efficiency": ("hv", [0.1, 0.6, 0.9])}, {"hv": [5400, 5700, 6000]})
    >>> figure = plots.measured_over_simulated(ds, {"March": data})
    """
    return curves(simulated, "efficiency", "hv", measured=measured, **options)


def curve_dimension(ds: xr.Dataset, y: str = "efficiency") -> str | None:
    """The voltage if it is scanned, or else the rate, or the first dimension of plain numbers."""
    preferred = {"hv": 0, "field": 0, "rate": 1, "target_efficiency": 3}
    dims = sorted(map(str, ds[y].dims), key=lambda name: preferred.get(name, 2))
    dims.sort(key=lambda name: ds.sizes[name] == 1)
    numeric = (name for name in dims if ds[name].dtype.kind in "iuf")
    return next((name for name in numeric if np.isfinite(ds[name]).all()), None)


def curves_chart(
    ds: xr.Dataset,
    y: str = "efficiency",
    x: str | None = None,
    *,
    measured: Measured | None = None,
    target: float | None = None,
    crossings: xr.Dataset | None = None,
) -> Chart:
    """The chart of `curves`. ``crossings`` holds each chamber at the target, if that is known."""
    require(ds, [y, x or y], "the result of compute(), of a scan that computes it")
    ds, along = _with_axis(ds, x, y)
    x = x or along
    places, ticks = positions(ds[x])
    values = ds[y].assign_coords({x: places.values}) if ticks and x == along else ds[y]
    series = series_of(places, values, along, ds.get(f"{y}_error"))
    chart = Chart(
        axis_label(ds[x]),
        axis_label(ds[y]),
        series,
        xticks=ticks,
        xlim=(-0.5, len(ticks) - 0.5) if ticks else None,
        ylim=(-0.03, 1.03) if y == "efficiency" else None,
    )
    marks: list[Series] = []
    if target is not None:
        if TARGET.check(target).ndim:
            raise ValueError(f"target={target!r} has several values: give one efficiency.")
        if along in VOLTAGES and ds.sizes[along] > 1:
            marks = _crossings(ds, x, y, along, target, crossings)
        has_rule = "efficiency" in (x, y)
        label = f"target, {100 * target:.6g} %"
        look = Look(label, GREY, "dotted" * has_rule, RING * bool(marks))
        if not has_rule:  # whose entry in the legend would explain the marks
            marks = [m.replace(look=m.look._replace(explained_by=(look,))) for m in marks]
        axes: Any = [axis for axis, name in (("x", x), ("y", y)) if name == "efficiency"]
        chart = chart.replace(rules=[Rule(axis, target, look) for axis in axes])
    scans = _by_name(measured)
    if x == "field":
        scans = {name: _with_field(scan, ds) for name, scan in scans.items()}
    points = _measured_points(scans, x, y, series)
    return chart.replace(series=[*series, *marks, *points])


def _with_axis(ds: xr.Dataset, x: str | None, y: str) -> tuple[xr.Dataset, str]:
    """The dimension that a curve runs along. A single point is given one."""
    if x is not None and x in ds[y].dims:
        return ds, x
    if ds[y].ndim:
        return ds, curve_dimension(ds, y) or str(ds[y].dims[0])
    along = next((n for n in (x, "hv", "target_efficiency") if n and n in ds.coords), "point")
    return ds.expand_dims(along), along


def _crossings(
    ds: xr.Dataset, x: str, y: str, along: str, target: float, found: xr.Dataset | None
) -> list[Series]:
    if found is None:
        needed = [name for name in ds.data_vars if name in ("efficiency", "status", x, y)]
        with collected_warnings():  # a curve that does not cross simply has no mark
            found = at_efficiency(ds[needed], target)
    marks = []
    for look, index in each_curve(ds[y], along):
        chamber = found.isel(index, missing_dims="ignore")
        place = [np.ravel(chamber[name].values).astype(float) for name in (x, y)]
        if y == "efficiency":
            place[1] = np.full_like(place[0], target)
        if np.isfinite(place).all():
            mark = Look(f"{look.label}, at the target", look.colour, "", RING, ())
            marks.append(Series(mark, place[0], place[1], kind="points"))
    return marks


def _by_name(measured: Any) -> dict[str, xr.Dataset]:
    if isinstance(measured, list | tuple):
        several = len(measured) > 1
        measured = {"measured" + f" {i + 1}" * several: scan for i, scan in enumerate(measured)}
    elif isinstance(measured, xr.Dataset) or not isinstance(measured, Mapping):
        measured = {} if measured is None else {"measured": measured}
    for scan in measured.values():
        require(scan, ["efficiency"], "the result of read_hv_scan() as measured")
    return dict(measured)


def _with_field(measured: xr.Dataset, simulated: xr.Dataset) -> xr.Dataset:
    """The measured voltages as fields, if all simulated chambers relate the two alike."""
    if "field" in measured.variables or "hv" not in measured.variables:
        return measured
    ratios = (simulated.field / simulated.hv).values
    ratios = ratios[np.isfinite(ratios)]
    is_one = ratios.size and np.allclose(ratios, ratios[0])
    return measured.assign_coords(field=measured.hv * ratios[0]) if is_one else measured


def _measured_points(
    measured: dict[str, xr.Dataset], x: str, y: str, lines: list[Series]
) -> list[Series]:
    """A measured curve that is named like a simulated one takes its colour."""
    colour_of = {line.look.label: line.look.colour for line in lines}
    points: list[Series] = []
    for name, scan in measured.items():
        if y not in scan.variables:
            continue
        if x not in scan.variables:
            fix = "read it with read_hv_scan(path, gap=...)" if x == "hv" else 'plot against "hv"'
            warn(f"The scan {name!r} has no {x}, so it is not drawn: {fix}.", DataWarning)
            continue
        scan, along = _with_axis(scan, x, y)
        for series in series_of(scan[x], scan[y], along, scan.get(f"{y}_error")):
            own = series.look.label if scan[y].ndim > 1 else ""
            i, known = len(points), np.isfinite(series.x + series.y)
            turn = (i + i // len(MEASURED_MARKERS)) % len(MEASURED_COLOURS)
            look = Look(
                f"{name}, {own}" if own else str(name),
                colour_of.get(own, MEASURED_COLOURS[turn]),
                "",
                MEASURED_MARKERS[i % len(MEASURED_MARKERS)],
            )
            error = None if series.error is None else series.error[known]
            points.append(Series(look, series.x[known], series.y[known], error, "points"))
    return points
