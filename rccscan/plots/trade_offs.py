"""Designs compared at equal efficiency: one quantity against another."""

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from rccscan.analysis.trade_off import CONDITIONS, pareto_front
from rccscan.plots.dimensions import axes_of, dimension, dimension_of
from rccscan.plots.elements import lines, overlay, points, rule
from rccscan.plots.limits import Limits, broken_limits, each_limit
from rccscan.plots.naming import describe
from rccscan.plots.series import Series, each_chamber, require
from rccscan.plots.styles import BLACK, COLOURS, GREY, PALE, Style, symbol

DESIGNS = "the result of at_efficiency(), or of a scan with target_efficiency"
SHORT_NAMES = {
    "charge": "mean_ion_charge",
    "voltage": "hv",
    "tail": "tail_fraction",
    "current": "total_current_density",
}
NEEDS = {
    "current_density": "a scan with rate=",
    "total_current_density": "a scan with rate=",
    "time_resolution": "a scan with timing=True",
    "time_resolution_corrected": "a scan with timing=True",
    "mean_ion_charge": "a result computed anew, or use mean_total_charge",
}
BROKEN = "#e0a8a8"  # the colour of a design that breaks a limit
MOST_DESIGNS = 100_000
MOST_NAMED = 12  # designs of the Pareto front, in the legend
DESIGN, ON_FRONT = dimension("design", "Design"), dimension("unbeaten", "Unbeaten")


def trade_off(
    designs: xr.Dataset,
    x: str = "mean_ion_charge",
    y: str = "hv",
    *,
    selected: Mapping[str, Any] | None = None,
    at_most: Limits = None,
    at_least: Limits = None,
    **options: Any,
) -> hv.Overlay:
    """Draw two quantities against each other, and mark the designs on their Pareto front.

    A design is on the front if no other is lower in one quantity without being higher in the
    other. Designs are compared only at the same target efficiency and rate, and those that miss
    the target are left out. The legend names up to 12 designs of the front.

    Parameters
    ----------
    designs
        A result of ``at_efficiency``, or of a scan with ``target_efficiency``. Each of its points
        is a design.
    x, y
        Any two variables, such as "mean_ion_charge", "hv", "tail_fraction" and
        "total_current_density". Those four may be called "charge", "voltage", "tail" and "current".
    selected
        A design to mark, by its value along each dimension.
    at_most, at_least
        Limits on any variables, such as ``{"hv": 8000}``, as `optimise` takes them. The front is
        that of the designs that keep them, and a limit on an axis is drawn as a line.
    **options
        As for `curves`.

    Returns
    -------
    holoviews.Overlay

    Raises
    ------
    ValueError
        If ``x`` or ``y`` is missing, or ``designs`` still runs along the voltage.

    Examples
    --------
    >>> from rccscan import Scan, at_efficiency, plots
    >>> ds = Scan(hv=range(4000, 8001, 100), gap=[1, 1.2], radius=[2, 5], n_events=500).compute()
    >>> figure = plots.trade_off(at_efficiency(ds, 0.9), "mean_total_charge", "voltage")
    """
    x, y = SHORT_NAMES.get(x, x), SHORT_NAMES.get(y, y)
    require(designs, ["target_efficiency"], DESIGNS)
    for name in (x, y):
        require(designs, [name], NEEDS.get(name, DESIGNS))
    rows, dims = _designs(designs, x, y, broken_limits(designs, at_most, at_least), selected or {})
    parameters = {dim: dimension_of(designs[dim], is_varied=True) for dim in dims}
    axes = axes_of(*(parameters.get(name, designs[name]) for name in (x, y)))

    def series(part: pd.DataFrame, style: Style) -> list[Series]:
        columns = {DESIGN: part.name.values, ON_FRONT: part.on_front.values}
        for dim in (dim for dim in dims if dim not in (x, y)):
            columns[parameters[dim]] = [design[dim] for design in part.design]
        return [Series(style, part.x.values, part.y.values, columns=columns)] if len(part) else []

    front, allowed = rows[rows.on_front], rows.broken == ""
    drawn = points(
        axes, series(rows[~allowed], Style("breaks a limit", BROKEN, marker="x")), line_width=1.5
    )
    drawn += points(axes, series(rows[allowed & ~rows.on_front], Style("off the front", PALE)))
    are_named = len(front) <= MOST_NAMED
    for i, (conditions, part) in enumerate(front.groupby("conditions", sort=False)):
        label = "Pareto front" + f", {conditions}" * bool(conditions and not are_named)
        style = Style(label, GREY if are_named else COLOURS[i % len(COLOURS)], "dotted")
        drawn += lines(
            axes, [Series(style, part.x.values, part.y.values)] * (len(part) > 1), guide=True
        )
        drawn += [] if are_named else points(axes, series(part, style._replace(marker="diamond")))
    for i in range(len(front) if are_named else 0):
        drawn += points(axes, series(front.iloc[[i]], symbol(i, front.name.iloc[i], COLOURS[:-1])))
    chosen = series(rows[rows.is_selected], Style("selected", BLACK))
    drawn += points(axes, chosen, guide=True, size=16, fill_alpha=0, line_width=1.5)
    drawn = drawn or points(axes, [Series(Style(""), np.empty(0), np.empty(0))])
    for name, value, is_upper, amount in each_limit(designs, at_most, at_least):
        style = Style(f"at {'most' if is_upper else 'least'} {amount}", BLACK, "dashed")
        drawn += [rule(axes, axis, value, style) for axis, on in (("x", x), ("y", y)) if on == name]
    return overlay(drawn, **{"title": efficiency_title(designs)} | options)


def efficiency_title(designs: xr.Dataset) -> str:
    """The efficiency that all ``designs`` share, in words."""
    target = designs.target_efficiency
    return f"At {100 * target.item():.6g} % efficiency" if target.size == 1 else ""


def _designs(
    designs: xr.Dataset, x: str, y: str, broken: xr.DataArray, selected: Mapping[str, Any]
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each design that has both quantities, and the dimensions that they lie along."""
    xs, ys, broken = xr.broadcast(designs[x], designs[y], broken)
    if xs.size > MOST_DESIGNS:
        raise ValueError(
            f"That would draw {xs.size:,} designs: select {MOST_DESIGNS:,} or fewer with .sel()."
        )
    # A design that breaks a limit is left out, so that it keeps no other off the front.
    names = [name if name == "efficiency" else f"drawn_{name}" for name in (x, y)]
    allowed = xr.Dataset({names[0]: xs.where(broken == ""), names[1]: ys})
    on_front = pareto_front(allowed, *names)
    dims = list(map(str, xs.dims))
    arrays = [array.transpose(*dims).values for array in (xs, ys, on_front, broken)]
    rows = []
    for chamber in each_chamber(xs, dims):
        shown = {dim: value for dim, value in chamber.shown.items() if xs.sizes[dim] > 1}
        conditions = describe({dim: value for dim, value in shown.items() if dim in CONDITIONS})
        about = describe(shown) or "the chamber", conditions, chamber.values
        is_selected = bool(selected) and chamber.matches(selected)
        rows.append((*about, is_selected, *(array[chamber.position] for array in arrays)))
    columns = ["name", "conditions", "design", "is_selected", "x", "y", "on_front", "broken"]
    table = pd.DataFrame(rows, columns=columns).astype({"x": float, "y": float})
    return table[np.isfinite(table.x + table.y)].sort_values(["x", "y"]), dims
