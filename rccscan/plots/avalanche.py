"""Figures of what ``avalanche()`` and ``response()`` give."""

from typing import Any

import holoviews as hv
import xarray as xr

from rccscan.plots.dimensions import axes_of, dimension
from rccscan.plots.elements import lines, overlay
from rccscan.plots.events import charge_or_ratio
from rccscan.plots.series import require, series_of, side_by_side

AVALANCHE = "the result of scan.avalanche()"
RESPONSE = "the result of scan.response(), for several starts"
FIELDS = {"applied": "applied_field", "at the front": "front_field"}


def profile(avalanche: xr.Dataset, y: str = "electrons", **options: Any) -> hv.Overlay:
    """Draw one avalanche against the distance from the cathode.

    Parameters
    ----------
    avalanche
        A result of ``scan.avalanche()``.
    y
        One of its variables, such as "electrons", "ion_density" or "weighting_field".
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``avalanche`` lacks ``y``.

    Examples
    --------
    >>> from rccscan import Scan, plots
    >>> figure = plots.profile(Scan(hv=5800, gap=1, space_charge=[True, False]).avalanche())
    """
    require(avalanche, ["depth", y], AVALANCHE)
    both = avalanche.depth, avalanche[y]
    drawn = lines(axes_of(*both), series_of(*both, "position"))
    return overlay(drawn, **{"logy": y in ("electrons", "ion_density")} | options)


def fields(avalanche: xr.Dataset, **options: Any) -> hv.Overlay:
    """Draw the applied field, and the field at the avalanche's front, across the gap.

    Parameters
    ----------
    avalanche
        A result of ``scan.avalanche()``.
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``avalanche`` is another kind of Dataset.

    Examples
    --------
    >>> from rccscan import Scan, plots
    >>> figure = plots.fields(Scan(hv=5800, gap=1, radius=2).avalanche())
    """
    require(avalanche, ["depth", *FIELDS.values()], AVALANCHE)
    both = {
        w: series_of(avalanche.depth, avalanche[name], "position") for w, name in FIELDS.items()
    }
    axes = axes_of(avalanche.depth, dimension("field", "Field", "kV/cm"))
    return overlay(lines(axes, side_by_side(both)), **options)


def response(ds: xr.Dataset, y: str = "induced_charge", **options: Any) -> hv.Overlay:
    """Draw the charge from one electron against the place where it was freed.

    Parameters
    ----------
    ds
        A result of ``scan.response()``.
    y
        "total_charge", "induced_charge", "ion_charge" or "charge_ratio".
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``ds`` lacks ``y``.

    Examples
    --------
    >>> from rccscan import Scan, plots
    >>> figure = plots.response(Scan(hv=5800, gap=1).response(), "total_charge")
    """
    require(ds, ["start"], RESPONSE)
    ds = ds if "start" in ds.dims else ds.expand_dims("start")
    values = charge_or_ratio(ds, y, RESPONSE)
    axes = axes_of(dimension("start", "Start, from the cathode", "mm"), values)
    drawn = lines(axes, series_of(ds.start * ds.gap, values, "start"))
    return overlay(drawn, **{"logy": True} | options)
