"""The table of chambers at the target efficiency."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rccscan.dashboard import words
from rccscan.dashboard.controls.entries import choice_text
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.quantities import QUANTITIES, SMALLEST_TAIL, column_texts
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.base import ResultRow, ResultTable
from rccscan.engine.status import Status
from rccscan.errors import GasWarning, warn
from rccscan.grid.labels import stored_gas
from rccscan.physics.arrays import Flags
from rccscan.physics.gas import streamer_note

Place = dict[str, int]  # along each listed dimension

MOST_ROWS = 200
SORT = Field("sort", "Order", "select", {s + key: key for key in QUANTITIES for s in ("", "-")})
DIFFERENCES = "Differences between rows are surer than the values."
LOW_WORKING_POINT = "A working point below the voltage beside it misses the target."
SET_APART = "These break a limit"
NOT_YET = "…"


def why_missing(selection: Selection, place: Mapping[str, int]) -> str:
    """What can be said of a chamber that has no numbers at the target."""
    target = words.percent(selection.target)
    assert selection.designs is not None
    if "status" in selection.designs:
        flag = Status(selection.designs.status.isel(place, missing_dims="ignore").item())
    else:
        curve = selection.listed_curves.isel(place, missing_dims="ignore").sortby(selection.sweep)
        known = curve.efficiency.values[np.isfinite(curve.efficiency.values)]
        flags = [Status(flag) for flag in curve.status.values.tolist() if flag]
        if Status.PENDING in flags or not known.size:
            flag = Status.PENDING if Status.PENDING in flags or not flags else flags[0]
        elif known[0] >= selection.target:
            return f"is above {target} at every saved voltage"
        else:
            return f"does not reach {target} at any saved voltage"
    if flag == Status.TARGET_NOT_REACHED:
        return f"does not reach {target} at any voltage"
    cause = words.CAUSES.get(flag, words.CAUSES[Status.PENDING])
    return cause if flag == Status.INVALID_GEOMETRY else f"has no numbers: {cause}"


def warn_of_streamers(selection: Selection, place: Mapping[str, int]) -> None:
    """Say so if the gas of the chamber at ``place`` is known to stream."""
    result = selection.study.result
    if "gas" in result.coords:
        name = str(result.gas.isel({**selection.index, **place}, missing_dims="ignore").item())
        if note := streamer_note(stored_gas(result, name)):
            warn(note.replace("This gas", f"The gas {name!r}"), GasWarning)


def distinct_places(selection: Selection) -> list[Place]:
    """Where each listed chamber is. Flat plates are listed in one polarity only."""
    shape = [selection.sizes[dim] for dim in selection.listed]
    places = [dict(zip(selection.listed, at, strict=True)) for at in np.ndindex(*shape)]
    flat = _are_planar(selection, places)
    return [
        p for p, is_flat in zip(places, flat, strict=True) if not (is_flat and p.get("polarity"))
    ]


def rivals(selection: Selection) -> list[Place]:
    """The chambers that compete for best, which are those under the selected conditions."""
    return [
        place
        for place in distinct_places(selection)
        if all(place.get(dim, i) == i for dim, i in selection.conditions.items())
    ]


def best_places(selection: Selection) -> list[Place]:
    """The chambers that the table has room for."""
    assert selection.designs is not None
    places, charge = distinct_places(selection), selection.designs[selection.charge]
    merit = charge if selection.merit is None else selection.merit
    order = np.lexsort([values_along(charge, places), values_along(merit, places)])
    return [places[i] for i in order[:MOST_ROWS]]


def values_along(array: xr.DataArray, places: Sequence[Mapping[str, int]]) -> Any:
    """The value of ``array`` at each of ``places``."""
    where = tuple([place[str(dim)] for place in places] for dim in array.dims)
    return np.broadcast_to(array.values[where], len(places))


def ranking(
    selection: Selection,
    figures: Mapping[str, xr.DataArray | None],
    order: str,
    at_most: Mapping[str, float] | None = None,
    front: xr.DataArray | None = None,
) -> ResultTable:
    """The listed chambers, with those that break a limit after the others.

    Parameters
    ----------
    figures
        The columns, by the keys of ``QUANTITIES``. One that is None is still being computed.
    order
        The key by which the rows are sorted, unless the visitor has chosen another.
    front
        Which of the chambers are on the Pareto front.
    """
    assert selection.designs is not None
    places = best_places(selection)
    columns = {k: values_along(array, places) for k, array in figures.items() if array is not None}
    keys = [key for key in figures if key != "tail_fraction" or _has_tails(columns[key])]
    sorted_by = SORT.text_in(selection.choices)
    if sorted_by.lstrip("-") not in columns.keys() & keys:
        sorted_by = order
    texts = {k: column_texts(k, values, selection.is_realistic) for k, values in columns.items()}
    over = {key: ~(columns[key] <= limit) for key, limit in (at_most or {}).items()}
    is_reached = np.isfinite(values_along(selection.designs.hv, places))
    is_apart = np.any([np.zeros(len(places), bool), *over.values()], axis=0)
    is_on_front = values_along(xr.DataArray(False) if front is None else front, places)
    is_planar, names = _are_planar(selection, places), _names(selection, places)

    rows = []
    sign = -1 if sorted_by.startswith("-") else 1
    in_order = np.lexsort([sign * columns[sorted_by.lstrip("-")], is_apart])
    for i in in_order:
        place = places[i]
        same = [dim for dim in place if not (dim == "polarity" and is_planar[i])]
        rows.append(
            ResultRow(
                names[i],
                [texts[k][i] if k in texts else NOT_YET for k in keys] if is_reached[i] else [],
                "" if is_reached[i] else why_missing(selection, place),
                selection.picks(place),
                all(place[dim] == selection.index[dim] for dim in same),
                is_on_front=bool(is_on_front[i]),
                over_limit=[key for key in over if over[key][i]],
                group=SET_APART if is_apart[i] else "",
            )
        )
    if is_reached[in_order[0]]:
        warn_of_streamers(selection, places[in_order[0]])

    title = f"At {words.percent(selection.target)} efficiency"
    if selection.study.designs is None and selection.sweep:
        title += ", between the saved voltages"
    everywhere = distinct_places(selection)
    notes = [f"These are the best {MOST_ROWS} of {len(everywhere):,}."] * (
        everywhere[MOST_ROWS:] != []
    )
    notes += [DIFFERENCES] * bool(is_reached.sum() > 1)
    if (columns.get("working_point", np.inf) < columns["hv"]).any():
        notes.append(LOW_WORKING_POINT)
    shown = [places[i] for i in in_order]
    others = [place for place in everywhere if place not in shown] if everywhere[MOST_ROWS:] else []
    numbers = _numbers(selection, [*shown, *others], figures, at_most or {})
    headings = {key: QUANTITIES[key].heading for key in keys}
    return ResultTable(title, headings, sorted_by, rows, " ".join(notes), numbers)


def _has_tails(tails: Any) -> bool:
    return bool((tails >= SMALLEST_TAIL).any())


def _are_planar(selection: Selection, places: Sequence[Place]) -> Flags:
    assert selection.designs is not None
    return np.isinf(values_along(selection.designs.radius, places))


def _names(selection: Selection, places: Sequence[Place]) -> list[str]:
    """Each row's name, from the values in which the rows differ."""
    assert selection.designs is not None
    labels = {dim: selection.study.result[dim].values.tolist() for dim in selection.listed}
    if "gas" in labels:
        labels["gas"] = words.value_labels("gas", labels["gas"])
    only = words.values_at(selection.designs, words.SHAPE)
    only = {name: v for name, v in only.items() if not (name.startswith("n_") and v == 1)}
    return [
        words.short_name({dim: labels[dim][i] for dim, i in place.items()} or only, is_planar)
        or "planar"
        for place, is_planar in zip(places, _are_planar(selection, places), strict=True)
    ]


def _numbers(
    selection: Selection,
    places: Sequence[Place],
    figures: Mapping[str, xr.DataArray | None],
    at_most: Mapping[str, float],
) -> pd.DataFrame:
    """The table for a spreadsheet: every chamber, its parameters apart, and no value rounded."""
    designs = selection.designs
    assert designs is not None
    shape: Collection[str] = [
        n for n in ("gap", "radius", "polarity", "gas") if n in designs.coords
    ]
    table: dict[str, Any] = {}
    for dim in dict.fromkeys([*shape, *selection.listed]):
        values = values_along(designs[dim], places).tolist()
        table[words.dimension_label(designs, dim)] = [
            choice_text(value) if value == np.inf else value for value in values
        ]
    keeps = np.ones(len(places), bool)
    for key, array in figures.items():
        if array is not None:
            values = values_along(array, places)
            table[QUANTITIES[key].heading] = values * (100 if key == "tail_fraction" else 1)
            keeps &= values <= at_most[key] if key in at_most else True
    return pd.DataFrame(
        table | ({"Keeps the limits": np.where(keeps, "yes", "no")} if at_most else {})
    )
