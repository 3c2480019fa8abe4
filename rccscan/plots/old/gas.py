"""Figures of what ``Gas.to_dataset()`` gives."""

from typing import TYPE_CHECKING, Any

import xarray as xr

from rccscan.plots.old.chart import Chart, Series
from rccscan.plots.old.drawing import draw
from rccscan.plots.old.looks import COLOURS, DASHES, Look
from rccscan.plots.old.series import axis_label, require

if TYPE_CHECKING:
    import holoviews as hv

COEFFICIENTS = ("townsend", "attachment", "effective_townsend")
GAS = "the result of gas.to_dataset()"


def gas_coefficients(gas: xr.Dataset, scale: float | None = None, **options: Any) -> "hv.Overlay":
    """Draw the Townsend coefficient α, the attachment coefficient η and α − η against the field.

    Parameters
    ----------
    gas
        A result of ``gas.to_dataset()``.
    scale
        The factor on the table's values. By default it is the gas's own, as in a scan.
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``gas`` is another kind of Dataset.

    Examples
    --------
    >>> from rccscan import Gas, plots
    >>> figure = plots.gas_coefficients(Gas.builtin("standard").to_dataset())
    """
    return draw(gas_coefficients_chart(gas, scale), options)


def cluster_sizes(gas: xr.Dataset, **options: Any) -> "hv.Overlay":
    """Draw the share of ionisation clusters that have each number of electrons.

    Parameters
    ----------
    gas
        A result of ``gas.to_dataset()``.
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``gas`` is another kind of Dataset.

    Examples
    --------
    >>> from rccscan import Gas, plots
    >>> figure = plots.cluster_sizes(Gas.builtin("standard").to_dataset())
    """
    return draw(cluster_sizes_chart(gas), options)


def gas_coefficients_chart(gas: xr.Dataset, scale: float | None = None) -> Chart:
    """The chart of `gas_coefficients`."""
    require(gas, COEFFICIENTS, GAS)
    scale = gas.attrs["scale"] if scale is None else scale
    lines = [
        Series(Look(gas[name].long_name, colour, dash), gas.field.values, scale * gas[name].values)
        for name, colour, dash in zip(COEFFICIENTS, COLOURS, DASHES, strict=False)
    ]
    return Chart(axis_label(gas.field), "Coefficient [1/mm]", lines, title=f"Table × {scale:.4g}")


def cluster_sizes_chart(gas: xr.Dataset) -> Chart:
    """The chart of `cluster_sizes`."""
    require(gas, ["cluster_sizes"], GAS)
    sizes, shares = gas.cluster_size, gas.cluster_sizes
    look = Look(f"mean {(sizes * shares).sum().item():.3g}")
    line = Series(look, sizes.values.astype(float), shares.values)
    return Chart(axis_label(sizes), axis_label(shares), [line], logy=True)
