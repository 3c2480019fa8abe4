"""Figures of what ``Gas.to_dataset()`` gives."""

from typing import Any

import holoviews as hv
import xarray as xr

from rccscan.plots.dimensions import axes_of, dimension
from rccscan.plots.elements import lines, overlay
from rccscan.plots.series import Series, require
from rccscan.plots.styles import COLOURS, DASHES, Style

COEFFICIENTS = ("townsend", "attachment", "effective_townsend")
GAS = "the result of gas.to_dataset()"


def gas_coefficients(gas: xr.Dataset, scale: float | None = None, **options: Any) -> hv.Overlay:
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
    require(gas, COEFFICIENTS, GAS)
    scale = gas.attrs["scale"] if scale is None else scale
    curves = [
        Series(Style(gas[name].long_name, colour, dash), gas.field.values, scale * gas[name].values)
        for name, colour, dash in zip(COEFFICIENTS, COLOURS, DASHES, strict=False)
    ]
    axes = axes_of(gas.field, dimension("coefficient", "Coefficient", "1/mm"))
    return overlay(lines(axes, curves), **{"title": f"Table × {scale:.4g}"} | options)


def cluster_sizes(gas: xr.Dataset, **options: Any) -> hv.Overlay:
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
    require(gas, ["cluster_sizes"], GAS)
    sizes, shares = gas.cluster_size, gas.cluster_sizes
    style = Style(f"mean {(sizes * shares).sum().item():.3g}")
    style = style._replace(keys=(style,))  # HoloViews gives a lone element no legend
    drawn = lines(
        axes_of(sizes, shares), [Series(style, sizes.values.astype(float), shares.values)]
    )
    return overlay(drawn, **{"logy": True} | options)
