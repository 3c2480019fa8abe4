"""Figures of what ``avalanche()`` and ``response()`` give."""

from typing import TYPE_CHECKING, Any

import xarray as xr

from rccscan.plots.old.chart import Chart
from rccscan.plots.old.drawing import draw
from rccscan.plots.old.events import charge_or_ratio
from rccscan.plots.old.series import axis_label, require, series_of, side_by_side

if TYPE_CHECKING:
    import holoviews as hv

AVALANCHE = "the result of scan.avalanche()"
RESPONSE = "the result of scan.response(), for several starts"


def profile(avalanche: xr.Dataset, y: str = "electrons", **options: Any) -> "hv.Overlay":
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
    return draw(profile_chart(avalanche, y), options)


def fields(avalanche: xr.Dataset, **options: Any) -> "hv.Overlay":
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
    return draw(fields_chart(avalanche), options)


def response(ds: xr.Dataset, y: str = "induced_charge", **options: Any) -> "hv.Overlay":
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
    return draw(response_chart(ds, y), options)


def profile_chart(avalanche: xr.Dataset, y: str = "electrons") -> Chart:
    """The chart of `profile`."""
    require(avalanche, ["depth", y], AVALANCHE)
    lines = series_of(avalanche.depth, avalanche[y], "position")
    logy = y in ("electrons", "ion_density")
    return Chart(axis_label(avalanche.depth), axis_label(avalanche[y]), lines, logy=logy)


def fields_chart(avalanche: xr.Dataset) -> Chart:
    """The chart of `fields`."""
    applied, front = (profile_chart(avalanche, y) for y in ("applied_field", "front_field"))
    both = {"applied": list(applied.series), "at the front": list(front.series)}
    return applied.replace(ylabel="Field [kV/cm]", series=side_by_side(both))


def response_chart(ds: xr.Dataset, y: str = "induced_charge") -> Chart:
    """The chart of `response`."""
    require(ds, ["start"], RESPONSE)
    ds = ds if "start" in ds.dims else ds.expand_dims("start")
    values = charge_or_ratio(ds, y, RESPONSE)
    lines = series_of(ds.start * ds.gap, values, "start")
    return Chart("Start, from the cathode [mm]", axis_label(values), lines, logy=True)
