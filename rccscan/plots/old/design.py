"""Designs compared at equal efficiency: a map over two parameters."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from rccscan.engine.status import Status
from rccscan.plots.old.chart import Cells, Chart, Limits
from rccscan.plots.old.drawing import draw
from rccscan.plots.old.layers import number
from rccscan.plots.old.series import axis_label, describe, require, spell
from rccscan.plots.old.trade_offs import DESIGNS, efficiency_title

if TYPE_CHECKING:
    import holoviews as hv

WHY_MISSING = {
    Status.INVALID_GEOMETRY: "cannot be built",
    Status.PENDING: "not computed",
    Status.FAILED: "not computed",
}


def design_map(
    designs: xr.Dataset,
    quantity: str = "mean_total_charge",
    *,
    selected: tuple[float, float] | None = None,
    axes: tuple[str, str] = ("gap", "radius"),
    **options: Any,
) -> "hv.Overlay | hv.Layout":
    """Draw a quantity at one efficiency as a map over gap and radius.

    Cells lie at whole numbers, in ascending order. Designs that miss the efficiency are grey.

    Parameters
    ----------
    designs
        A result of ``at_efficiency``, or of a scan with ``target_efficiency``.
    quantity
        The variable that gives the colour. To rank designs by ageing and rate capability, use
        "mean_ion_charge": the total charge leaves out electrons that attach on their way.
    selected
        The gap and the radius, in mm, of a cell to outline.
    axes
        The dimensions along x and y, if not gap and radius.
    **options
        ``clim``, the ends of the colour scale, and those of `curves`.

    Returns
    -------
    holoviews.Overlay or holoviews.Layout
        A Layout has one map for each polarity, on one colour scale.

    Raises
    ------
    ValueError
        If ``quantity`` is missing, or another dimension has several values.

    Examples
    --------
    >>> from rccscan import Scan, at_efficiency, plots
    >>> ds = Scan(hv=range(4000, 8001, 100), gap=[1, 1.2], radius=[2, 5], n_events=500).compute()
    >>> figure = plots.design_map(at_efficiency(ds, 0.9), "hv")
    """
    require(designs, [quantity], DESIGNS)
    clim = options.pop("clim", None) or colour_limits(designs[quantity])
    several = designs[quantity].sizes.get("polarity", 1) > 1 and "polarity" not in axes
    panels = [designs.sel(polarity=p) for p in designs.polarity.values] if several else [designs]
    maps = [
        draw(design_map_chart(panel, quantity, selected=selected, clim=clim, axes=axes), options)
        for panel in panels
    ]
    return sum(maps[1:], maps[0]).opts(shared_axes=False) if several else maps[0]


def design_map_chart(
    designs: xr.Dataset,
    quantity: str = "mean_total_charge",
    *,
    selected: tuple[Any, Any] | None = None,
    clim: Limits | None = None,
    axes: tuple[str, str] = ("gap", "radius"),
) -> Chart:
    """The chart of `design_map`, for one polarity."""
    require(designs, [quantity, "target_efficiency"], DESIGNS)
    designs = designs.squeeze([d for d, n in designs.sizes.items() if n == 1 and d not in axes])
    if others := [dim for dim in designs[quantity].dims if dim not in axes]:
        raise ValueError(
            f"A map shows {axes[0]} and {axes[1]}: select one value of {others} with .sel(...)."
        )
    require(designs, [dim for dim in axes if dim not in designs.dims], DESIGNS)
    designs = designs.expand_dims([dim for dim in axes if dim not in designs.dims])
    designs = designs.sortby([dim for dim in axes if dim in designs.coords])

    def on_map(name: str, default: int = 0) -> Any:
        array = designs[name].variable if name in designs.variables else xr.Variable((), default)
        return array.set_dims({dim: designs.sizes[dim] for dim in axes}).values

    values = on_map(quantity).astype(float)
    reached = np.isfinite(on_map("hv"))
    texts = [
        number(value, 3) if np.isfinite(value) or known else WHY_MISSING.get(status, "not reached")
        for value, known, status in zip(
            values.flat, reached.flat, on_map("status", Status.OK).flat, strict=True
        )
    ]
    along_x, along_y = (designs.get_index(dim).tolist() for dim in axes)
    places = [(x, y) for x in along_x for y in along_y]
    chosen = None
    if selected is not None and tuple(selected) in places:
        chosen = along_x.index(selected[0]), along_y.index(selected[1])
    xlabel, ylabel, label = (axis_label(designs[name]) for name in (*axes, quantity))
    cells = [dict(zip(axes, place, strict=True)) for place in places]
    table = pd.DataFrame(places, columns=[xlabel, ylabel]).assign(**{label: values.ravel()})
    title = efficiency_title(designs)
    if "polarity" in designs.coords and not designs.polarity.ndim:
        title = f"{designs.polarity.item().capitalize()} polarity, {title.lower()}"
        table.insert(0, "Polarity", designs.polarity.item())
    return Chart(
        xlabel,
        ylabel,
        cells=Cells(values, label, clim or colour_limits(designs[quantity]), texts, cells, chosen),
        title=title,
        xticks=_ticks(axes[0], along_x),
        yticks=_ticks(axes[1], along_y),
        xlim=(-0.5, len(along_x) - 0.5),
        ylim=(-0.5, len(along_y) - 0.5),
        legend=None,
        table=table,
    )


def colour_limits(values: xr.DataArray) -> Limits:
    """The ends of a colour scale that holds all ``values``."""
    known = values.values[np.isfinite(values.values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    return (low, high) if high > low else (low, low + (0.1 * abs(low) or 0.001))


def _ticks(name: str, values: list[Any]) -> list[tuple[float, str]]:
    return [(i, describe({name: v}) if name == "gas" else spell(v)) for i, v in enumerate(values)]
