"""Designs compared at equal efficiency: one quantity against another."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from rccscan.analysis.trade_off import CONDITIONS, unbeaten
from rccscan.plots.old.chart import Chart, Series
from rccscan.plots.old.drawing import draw
from rccscan.plots.old.looks import BLACK, COLOURS, GREY, PALE, Look, symbols
from rccscan.plots.old.series import axis_label, describe, each_point, require

if TYPE_CHECKING:
    import holoviews as hv

DESIGNS = "the result of at_efficiency(), or of a scan with target_efficiency"
SHORT_NAMES = {
    "charge": "mean_ion_charge",
    "voltage": "hv",
    "tail": "tail_fraction",
    "current": "current_density",
}
NEEDS = {
    "current_density": "a scan with rate=",
    "time_resolution": "a scan with timing=True",
    "time_resolution_corrected": "a scan with timing=True",
    "mean_ion_charge": "a result computed anew, or use mean_total_charge",
}
MOST_DESIGNS = 100_000
MOST_NAMED = 12  # unbeaten designs in the legend


def trade_off(
    designs: xr.Dataset,
    x: str = "mean_ion_charge",
    y: str = "hv",
    *,
    selected: Mapping[str, Any] | None = None,
    **options: Any,
) -> "hv.Overlay":
    """Draw two quantities against each other, and mark the designs that no other beats in both.

    Lower is better in both. Designs are compared only at the same target efficiency and rate, and
    those that miss the target are left out. The legend names up to 12 unbeaten designs.

    Parameters
    ----------
    designs
        A result of ``at_efficiency``, or of a scan with ``target_efficiency``. Each of its points
        is a design.
    x, y
        Any two variables, such as "mean_ion_charge", "hv", "tail_fraction", "current_density" and
        "time_resolution". The first four may be called "charge", "voltage", "tail" and "current".
    selected
        A design to mark, by its value along each dimension.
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
    return draw(trade_off_chart(designs, x, y, selected=selected), options)


def trade_off_chart(
    designs: xr.Dataset,
    x: str = "mean_ion_charge",
    y: str = "hv",
    *,
    selected: Mapping[str, Any] | None = None,
) -> Chart:
    """The chart of `trade_off`."""
    x, y = SHORT_NAMES.get(x, x), SHORT_NAMES.get(y, y)
    require(designs, ["target_efficiency"], DESIGNS)
    for name in (x, y):
        require(designs, [name], NEEDS.get(name, DESIGNS))
    best = unbeaten(designs, x, y)
    if best.size > MOST_DESIGNS:
        raise ValueError(
            f"That would draw {best.size:,} designs: select {MOST_DESIGNS:,} or fewer with .sel()."
        )
    dims = list(map(str, best.dims))
    varied = [dim for dim in dims if best.sizes[dim] > 1]
    arrays = [
        array.variable.set_dims(best.sizes).values for array in (designs[x], designs[y], best)
    ]
    along = {dim: best.get_index(dim).tolist() for dim in dims}
    rows = pd.DataFrame(
        [
            (
                describe({dim: point[dim] for dim in varied if dim in point}) or "the chamber",
                describe({dim: point[dim] for dim in varied if dim in CONDITIONS}),
                {dim: along[dim][i] for dim, i in index.items()},
                *(array[tuple(index.values())] for array in arrays),
            )
            for point, index in each_point(best, dims)
        ],
        columns=["name", "conditions", "design", "x", "y", "best"],
    )
    rows = rows[np.isfinite(rows.x + rows.y)].sort_values(["x", "y"])

    beaten = rows[~rows.best]
    series = [_points(beaten, Look("beaten by another design" * bool(len(beaten)), PALE))]
    series += _fronts(rows[rows.best])
    if selected:
        chosen = rows.loc[[_is_same(design, selected) for design in rows.design]]
        series += [_points(chosen, Look("selected", BLACK, marker="star"))] * bool(len(chosen))
    xlabel, ylabel = axis_label(designs[x]), axis_label(designs[y])
    table = {"Design": rows.name, xlabel: rows.x, ylabel: rows.y, "Unbeaten": rows.best}
    return Chart(
        xlabel,
        ylabel,
        series,
        title=efficiency_title(designs),
        subject="Design",
        table=pd.DataFrame(table),
    )


def efficiency_title(designs: xr.Dataset) -> str:
    """The efficiency that all ``designs`` share, in words."""
    target = designs.target_efficiency
    return f"At {100 * target.item():.6g} % efficiency" if target.size == 1 else ""


def _is_same(design: Mapping[str, Any], selected: Mapping[str, Any]) -> bool:
    planar = design.get("radius") == np.inf  # and so the same in both polarities
    compared = (dim for dim in design if dim in selected and not (planar and dim == "polarity"))
    return all(design[dim] == selected[dim] for dim in compared)


def _points(rows: pd.DataFrame, look: Look) -> Series:
    x, y = rows.x.to_numpy(float), rows.y.to_numpy(float)
    return Series(look, x, y, kind="points", names=list(rows.name), designs=list(rows.design))


def _fronts(rows: pd.DataFrame) -> list[Series]:
    """A line through the unbeaten designs of each condition, and their points."""
    are_named = len(rows) <= MOST_NAMED
    series = []
    for i, (conditions, front) in enumerate(rows.groupby("conditions", sort=False)):
        label = ", ".join(filter(None, ["unbeaten", str(conditions)]))
        look = Look(label, GREY if are_named else COLOURS[i % len(COLOURS)], "dotted", "diamond")
        line = _points(front, look._replace(label="unbeaten") if are_named else look)
        if are_named:
            series += [line.replace(kind="plain", is_guide=True)] * (len(front) > 1)
        else:
            series.append(line.replace(kind="line"))
    if are_named:
        looks = symbols(list(rows.name), COLOURS[:-1])
        series += [_points(rows.iloc[[i]], look) for i, look in enumerate(looks)]
    return series
