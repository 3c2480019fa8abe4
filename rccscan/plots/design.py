"""Designs compared at equal efficiency: a map over two parameters."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.palettes import YlOrRd9, interp_palette

from rccscan.engine.status import Status
from rccscan.plots.dimensions import MOST_TICKS, companion, dimension, dimension_of
from rccscan.plots.elements import element, notes, overlay
from rccscan.plots.limits import Limits, broken_limits
from rccscan.plots.naming import number
from rccscan.plots.series import require
from rccscan.plots.styles import BLACK, GREY, WHITE
from rccscan.plots.trade_offs import DESIGNS, efficiency_title

WHY_MISSING = {
    Status.INVALID_GEOMETRY: "cannot be built",
    Status.PENDING: "not computed",
    Status.FAILED: "not computed",
}
CELLS: dict[str, Any] = {
    "cmap": list(interp_palette(YlOrRd9[:1:-1], 64)),  # light enough for black text
    "clipping_colors": {"NaN": "#d0d0d0"},
    "colorbar": True,
    "colorbar_opts": {"title_standoff": 8, "width": 12},
    "line_color": WHITE,
    "line_width": 1,
}
FADED = {"fill_alpha": 0.6, "line_width": 0}
OUTLINED = {"fill_alpha": 0, "line_color": BLACK, "line_width": 3}


def design_map(
    designs: xr.Dataset,
    quantity: str = "mean_total_charge",
    *,
    selected: tuple[Any, Any] | None = None,
    axes: tuple[str, str] = ("gap", "radius"),
    at_most: Limits = None,
    at_least: Limits = None,
    **options: Any,
) -> hv.Overlay | hv.Layout:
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
    at_most, at_least
        Limits on any variables, such as ``{"hv": 8000}``, as `optimise` takes them. A design
        that breaks one is struck out.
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
    require(designs, [quantity, "target_efficiency"], DESIGNS)
    require(designs, [dim for dim in axes if dim not in designs.dims], DESIGNS)
    clim = options.pop("clim", None) or colour_limits(designs[quantity])
    scale = dimension_of(designs[quantity], range=tuple(clim))
    designs = designs.squeeze([d for d, n in designs.sizes.items() if n == 1 and d not in axes])
    if others := [dim for dim in designs[quantity].dims if dim not in (*axes, "polarity")]:
        raise ValueError(
            f"A map shows {axes[0]} and {axes[1]}: select one value of {others} with .sel(...)."
        )
    designs = designs.expand_dims([dim for dim in axes if dim not in designs.dims])
    designs = designs.sortby(
        [d for d in axes if d in designs.coords and designs[d].dtype.kind in "iuf"]
    )
    designs = designs.assign(broken=broken_limits(designs, at_most, at_least))
    if "polarity" in axes or "polarity" not in designs.dims:
        return _map(designs, scale, axes, selected, options)
    panels = (designs.sel(polarity=polarity) for polarity in designs.polarity.values)
    maps = hv.Layout([_map(panel, scale, axes, selected, options) for panel in panels])
    return maps.opts(shared_axes=False, backend="bokeh")


def colour_limits(values: xr.DataArray) -> tuple[float, float]:
    """The ends of a colour scale that holds all ``values``."""
    known = values.values[np.isfinite(values.values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    return (low, high) if high > low else (low, low + (0.1 * abs(low) or 0.001))


def _map(
    designs: xr.Dataset, scale: Any, axes: tuple[str, str], selected: Any, options: dict[str, Any]
) -> hv.Overlay:
    sizes = {dim: designs.sizes[dim] for dim in axes}

    def in_cells(name: str, default: int = 0) -> Any:
        array = designs[name].variable if name in designs.variables else xr.Variable((), default)
        return array.set_dims(sizes).values.ravel()

    x, y = (dimension_of(designs[dim], designs.get_index(dim).tolist()) for dim in axes)
    i, j = np.indices(list(sizes.values())).reshape(2, -1).astype(float)
    values = in_cells(scale.name).astype(float)
    scale = companion(scale, "value", "{}").clone(range=scale.range) if scale in (x, y) else scale
    corners = {
        x: i - 0.5,
        y: j - 0.5,
        companion(x, "end", "{}"): i + 0.5,
        companion(y, "end", "{}"): j + 0.5,
    }

    def marked(cells: Any, style: dict[str, Any]) -> list[Any]:
        own = {dim: places[cells] for dim, places in corners.items()}
        return [element(hv.Rectangles, own, guide=True, fill_color=WHITE, **style)]

    reached = np.isfinite(values) | np.isfinite(in_cells("hv"))
    texts = [
        number(value, 3) if known else WHY_MISSING.get(status, "not reached")
        for value, known, status in zip(values, reached, in_cells("status", Status.OK), strict=True)
    ]
    broken = np.where(reached, in_cells("broken"), "")
    tooltips = [
        f"{text}, with {why}" if why else text for text, why in zip(texts, broken, strict=True)
    ]
    columns = corners | {scale: values, dimension("text", "Text"): tooltips}
    title = efficiency_title(designs)
    if "polarity" in designs.coords and not designs.polarity.ndim:
        title = f"{designs.polarity.item().capitalize()} polarity, {title.lower()}"
        columns[dimension("polarity", "Polarity")] = designs.polarity.item()
    if (broken != "").any():
        title += "\n(struck out: breaks a limit)"
        columns[dimension("broken_limits", "Broken limits")] = broken
    drawn = [element(hv.Rectangles, columns, color=scale.name, **CELLS)]
    if (is_out := broken != "").any():
        strokes = (np.add.outer(place[is_out], [-0.5, 0.5, np.nan]).ravel() for place in (i, j))
        line: dict[str, Any] = {"color": GREY, "line_width": 1, "alpha": 0.6}
        drawn += marked(is_out, FADED)
        drawn.append(element(hv.Curve, dict(zip((x, y), strokes, strict=True)), guide=True, **line))
    if max(sizes.values()) <= MOST_TICKS:
        drawn.append(notes((x, y), i, j, [text.replace(" ", "\n", 1) for text in texts], "center"))
    if selected is not None and selected[0] in x.levels and selected[1] in y.levels:
        column, row = x.levels.index(selected[0]), y.levels.index(selected[1])
        drawn += marked((i == column) & (j == row), OUTLINED)
    return overlay(drawn, **{"title": title, "show_grid": False, "width": 520} | options)
