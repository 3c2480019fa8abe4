"""Figures of what ``compute()`` and ``predict()`` give."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from rccscan.analysis.equal_efficiency import TARGET, at_efficiency
from rccscan.errors import DataWarning, collected_warnings, warn
from rccscan.plots.dimensions import Axes, axes_of, dimension_of
from rccscan.plots.elements import lines, overlay, points, rule
from rccscan.plots.series import Series, each_chamber, require, series_of, unnamed
from rccscan.plots.styles import BLACK, GREY, WHITE, Style, symbol

Measured = xr.Dataset | Sequence[xr.Dataset] | Mapping[str, xr.Dataset]

MEASURED_COLOURS = (BLACK, "#882255", "#777777", "#117733")  # none is a simulated curve's
VOLTAGES = ("hv", "field")


def curves(
    ds: xr.Dataset,
    y: str = "efficiency",
    x: str | None = None,
    *,
    measured: Measured | None = None,
    target: float | None = None,
    crossings: xr.Dataset | None = None,
    selected: Mapping[str, Any] | None = None,
    **options: Any,
) -> hv.Overlay:
    """Draw an observable against the voltage or another parameter, one curve for each chamber.

    Parameters
    ----------
    ds
        A result of ``compute()``, ``predict``, ``at_efficiency`` or ``read_hv_scan``. Every
        dimension that is not on the x axis is overlaid.
    y
        The variable to draw, such as "efficiency", "mean_ion_charge" or "total_current_density".
        A shaded band is that of ``predict``, or else the error of sampling.
    x
        A dimension such as "hv", "rate" or "gas", or a variable such as "field" or "efficiency".
        By default it is the voltage if that is scanned, or else the rate or the first dimension.
    measured
        Results of ``read_hv_scan``, with or without ``by=``: one, a list, or a dict by name. They
        are drawn as points with error bars, where ``y`` is the efficiency.
    target
        An efficiency from 0 to 1. It is drawn as a line, and each curve is marked where it first
        reaches it.
    crossings
        The same chambers at the target, from a scan with ``target_efficiency``. The marks are
        then taken from it, and not interpolated.
    selected
        A chamber whose curve is to stand out, by its values, such as ``{"gap": 1}``.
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
    axes, series = curves_along(ds, y, x, selected)
    ds, along = _with_axis(ds, x, y)
    x = x or along
    if unnamed(ds[y]) == "measured" and f"{y}_error" in ds:
        drawn = points(axes, series) + lines(
            axes, [Series(*s[:3]) for s in series], True, line_width=1
        )
    else:
        drawn = lines(axes, series)
    if target is not None:
        if TARGET.check(target).ndim:
            raise ValueError(f"target={target!r} has several values: give one efficiency.")
        style = Style(f"target, {100 * target:.6g} %", GREY, "dotted")
        for axis, name in (("x", x), ("y", y)):
            drawn += [rule(axes, axis, target, style)] if name == "efficiency" else []
        if along in VOLTAGES and ds.sizes[along] > 1:
            places = _crossings(ds, x, y, along, target, crossings)
            known = np.flatnonzero(np.isfinite(places).all(axis=0))
            names = [f"{series[i].style.label}, at the target" for i in known]
            rings = Series(style, places[0, known], places[1, known], names=names)
            drawn += points(axes, [rings] if names else [], fill_color=WHITE, size=7)
    scans = _by_name(measured)
    if x == "field":
        scans = {name: _with_field(scan, ds) for name, scan in scans.items()}
    return overlay(drawn + points(axes, _measured_points(scans, x, y, series)), **options)


def measured_over_simulated(
    simulated: xr.Dataset, measured: Measured, **options: Any
) -> hv.Overlay:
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


def curves_along(
    ds: xr.Dataset, y: str, x: str | None, selected: Mapping[str, Any] | None = None
) -> tuple[Axes, list[Series]]:
    """The axes and the series of `curves`."""
    require(ds, [y, x or y], "the result of compute(), of a scan that computes it")
    ds, along = _with_axis(ds, x, y)
    across, values = ds[x or along], ds[y]
    places, levels = across, []
    if across.ndim == 1 and (across.dtype.kind not in "iuf" or np.isinf(across).any()):
        listed = across.values.tolist()  # words or "planar", which stand at 0, 1, 2
        levels = sorted(set(listed)) if across.dtype.kind == "f" else list(dict.fromkeys(listed))
        places = xr.DataArray([levels.index(value) for value in listed], dims=across.dims)
    if across.name in ds.coords and across.dims == (along,):  # a curve runs from left to right
        values = values.assign_coords({along: places.values})
    # A band says where y lies at a given x, which is not so if x has a band of its own.
    has_band = {f"{y}_low", f"{y}_high"} <= set(ds) and f"{across.name}_low" not in ds
    band = [ds[f"{y}_low"], ds[f"{y}_high"]] if has_band else []
    whole = {"soft_range": (-0.03, 1.03)} if y == "efficiency" else {}
    whole = whole or ({"range": (-0.001, 0.02)} if (values == 0).all() else {})
    axes = axes_of(dimension_of(across, levels), dimension_of(values, **whole))
    return axes, series_of(places, values, along, ds.get(f"{y}_error"), band, selected, paired=True)


def _with_axis(ds: xr.Dataset, x: str | None, y: str) -> tuple[xr.Dataset, str]:
    """The dimension that a curve runs along. A single point is given one."""
    if x is not None and x in ds[y].dims:
        return ds, x
    if x in ds.coords and ds[x].ndim == 1 and ds[x].dims[0] in ds[y].dims:  # such as the GWP
        return ds, str(ds[x].dims[0])
    if ds[y].ndim:
        return ds, curve_dimension(ds, y) or str(ds[y].dims[0])
    along = next((n for n in (x, "hv", "target_efficiency") if n and n in ds.coords), "point")
    return ds.expand_dims(along), along


def _crossings(
    ds: xr.Dataset, x: str, y: str, along: str, target: float, found: xr.Dataset | None
) -> Any:
    """The x and the y at which each curve first reaches the target."""
    if found is None:
        needed = [name for name in ds.data_vars if name in ("efficiency", "status", x, y)]
        with collected_warnings():  # a curve that does not cross simply has no mark
            found = at_efficiency(ds[needed], target)
    found = found.squeeze([dim for dim in found.dims if dim not in ds[y].dims])
    sizes = {str(dim): size for dim, size in ds[y].sizes.items() if dim != along}
    arrays = [found[name].variable.set_dims(sizes).values for name in (x, y)]
    chambers = list(each_chamber(ds[y], list(sizes)))
    places = np.array([[array[each.position] for each in chambers] for array in arrays], float)
    if y == "efficiency":
        places[1] = target
    return places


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
    measured: dict[str, xr.Dataset], x: str, y: str, simulated: list[Series]
) -> list[Series]:
    """A measured curve that is named like a simulated one takes its colour."""
    colour_of = {line.style.label: line.style.colour for line in simulated}
    found: list[Series] = []
    for name, scan in measured.items():
        if y not in scan.variables:
            continue
        if x not in scan.variables:
            fix = "read it with read_hv_scan(path, gap=...)" if x == "hv" else 'plot against "hv"'
            warn(f"The scan {name!r} has no {x}, so it is not drawn: {fix}.", DataWarning)
            continue
        scan, along = _with_axis(scan, x, y)
        for own, xs, ys, errors, *_ in series_of(scan[x], scan[y], along, scan.get(f"{y}_error")):
            is_one = scan[y].ndim == 1
            style = symbol(
                len(found), str(name) if is_one else f"{name}, {own.label}", MEASURED_COLOURS
            )
            style = style._replace(
                colour=colour_of.get(name if is_one else own.label, style.colour)
            )
            known = np.isfinite(xs + ys)
            found.append(
                Series(style, xs[known], ys[known], None if errors is None else errors[known])
            )
    return found
