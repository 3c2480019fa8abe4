"""The working points of the ranked chambers, each from a curve over its own voltages."""

from functools import partial

import numpy as np
import xarray as xr
from distributed import Client

from rccscan.analysis.sigmoid import working_point
from rccscan.dashboard.computer import MOST_OWN_VOLTAGES, restated
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.base import Context
from rccscan.dashboard.views.ranking import Place, best_places
from rccscan.errors import collected_warnings
from rccscan.execution.progress import Progress

CURVE = ["efficiency", "efficiency_error"]


def working_points(context: Context, drawn: xr.Dataset) -> xr.DataArray | None:
    """Those of the table's rows. None, in a hurry, if they need other curves than the ``drawn``."""
    selection, study = context.selection, context.selection.study
    _add_to_program(context)
    if study.scan is None:
        return _of_best(selection, selection.listed_curves[CURVE])
    if {*selection.listed} <= {*drawn.dims}:
        if study.rise is None:
            return _of_best(selection, drawn[CURVE])
        if _is_covered(selection):
            return _of_best(selection, study.rise.own(drawn[CURVE]))
    if context.is_in_hurry:
        return None
    places = best_places(selection)
    rows = sorted(tuple({**selection.sliced, **place}.items()) for place in places)
    key = ("working points", study.scan, study.rise is None, *rows)
    return context.computer.remembered(key, partial(_computed, selection, places))


def _computed(
    selection: Selection, places: list[Place], client: Client, progress: Progress
) -> xr.DataArray:
    found = _nowhere(selection)
    for done, place in enumerate(places):
        if callable(progress):
            progress(done, len(places))
        chamber = restated(selection.chamber(at=place), timing=False)
        if rise := selection.rise(at=place):
            if np.isnan(rise.low.item()):
                continue
            chamber = restated(chamber, **{rise.sweep: rise.values})
        with collected_warnings():  # the table says where there is no knee
            found[place] = working_point(
                chamber.compute(client, progress=False)
            ).working_point.item()
    return found


def _of_best(selection: Selection, curves: xr.Dataset) -> xr.DataArray:
    places, found = best_places(selection), _nowhere(selection)
    rows = {dim: xr.Variable("row", [place[dim] for place in places]) for dim in selection.listed}
    with collected_warnings():
        found[rows] = working_point(curves.isel(rows)).working_point.variable
    return found


def _nowhere(selection: Selection) -> xr.DataArray:
    shape = [selection.sizes[dim] for dim in selection.listed]
    return xr.DataArray(np.full(shape, np.nan), dims=selection.listed)


def _is_covered(selection: Selection) -> bool:
    """Whether the scan's voltages hold each chamber's own. Those of a large scan are thinned."""
    rise = selection.study.rise
    assert rise is not None
    return bool(np.isin(rise.values.round(6), selection.study.result[rise.sweep].round(6)).all())


def _add_to_program(context: Context) -> None:
    selection, curves = context.selection, "ds"
    if rise := selection.study.rise:
        context.program.add(f"rise = turn_on(scan, {rise.sweep!r}, most={MOST_OWN_VOLTAGES})")
        own = f"scan.replace({rise.sweep}=rise.values).compute()"
        curves = f"rise.own({'ds' if _is_covered(selection) else own})"
    elif selection.study.scan is None:
        curves += context.program.selecting(selection.values(selection.sliced))
    context.program.add(
        f"designs['working_point'] = working_point({curves}).working_point.variable"
    )
