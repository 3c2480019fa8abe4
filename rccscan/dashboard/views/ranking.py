"""The answer in a sentence, and the table of chambers at the target efficiency."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from rccscan.analysis.equal_efficiency import at_efficiency
from rccscan.analysis.sigmoid import working_point
from rccscan.dashboard import words
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.selection import CHARGES, Selection
from rccscan.dashboard.views.base import ResultRow, ResultTable
from rccscan.engine.status import Status
from rccscan.errors import collected_warnings

MOST_ROWS = 200
HEADINGS = {
    "hv": "Voltage [V]",
    "working_point": "Working point [V]",
    "mean_ion_charge": "Ion charge [pC]",
    "mean_total_charge": "Total charge [pC]",
    "tail_fraction": "Tail [%]",
    "current_density": "Current [nA/cm²]",
    "time_resolution": "Time resolution [ns]",
    "time_resolution_corrected": "Corrected resolution [ns]",
}
SORT = Field("sort", "Order", "select", {s + k: h for k, h in HEADINGS.items() for s in ("", "-")})
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
LOW_WORKING_POINT = "A working point below the voltage beside it misses the target."
NO_NUMBER = {"working_point": "no knee"}


def answer(selection: Selection) -> tuple[str, str]:
    """Which chamber reaches the target, at what voltage and with what charge; and a remark."""
    design, name = selection.design, selection.name
    if design is None:
        point = selection.cut().compute()
        remark = "This result has one voltage, so its chambers cannot be ranked at a target."
        if point.status.item():
            return f"The {name} has no numbers: {words.CAUSES[Status(point.status.item())]}.", ""
        share = words.percent(round(point.efficiency.item(), 3))
        return f"The {name} is {share} efficient at {point.hv.item():.0f}\u00a0V.", remark
    target, charge = words.percent(selection.target), CHARGES[selection.charge]
    places = [
        place
        for place in distinct_places(selection)
        if all(place.get(dim, i) == i for dim, i in selection.conditions.items())
    ]
    n_reached = int(np.isfinite(_column(selection, "hv", places)).sum())
    if np.isnan(design.hv.item()):
        headline = f"The {name} {why_missing(selection, selection.index)}."
    else:
        headline = (
            f"The {name} reaches {target} efficiency at {design.hv.item():.0f}\u00a0V, with "
            f"{words.rounded_text(design[selection.charge].item())}\u00a0pC of {charge}."
        )
    remarks, alike = (
        [],
        " under the same conditions" * bool(set(selection.conditions) & set(selection.listed)),
    )
    if not n_reached:
        remarks.append("No chamber here reaches the target." * (len(places) > 1))
        remarks.append("Lower the target, or try a wider gap or more layers.")
    elif len(places) > 1:
        least = np.nanmin(_column(selection, selection.charge, places))
        if design[selection.charge].item() <= least * (1 + 1e-9):
            remarks.append(f"That is the least charge among these {len(places):,} chambers{alike}.")
        else:
            remarks.append(f"The best of these chambers needs {words.rounded_text(least)} pC.")
    if selection.target < 0.01:
        remarks.append(f"The target is in per cent. Did you mean {1e4 * selection.target:g}?")
    if selection.charge != "mean_ion_charge":
        remarks.append("This older result has no ion charge, so total charge stands in for it.")
    return headline, " ".join(filter(None, remarks))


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


def distinct_places(selection: Selection) -> list[dict[str, int]]:
    """Where each listed chamber is. Flat plates are listed in one polarity only."""
    shape = [selection.sizes[dim] for dim in selection.listed]
    places = [dict(zip(selection.listed, at, strict=True)) for at in np.ndindex(*shape)]
    is_planar = np.isinf(_column(selection, "radius", places))
    return [
        p for p, flat in zip(places, is_planar, strict=True) if not (flat and p.get("polarity"))
    ]


def ranking(
    selection: Selection,
    measured: Mapping[str, xr.Dataset],
    keys: list[str] | None = None,
    unbeaten: xr.DataArray | None = None,
) -> ResultTable:
    """The listed chambers in order, after the ``measured`` scans.

    Parameters
    ----------
    keys
        The quantities in the columns.
    unbeaten
        Which of the chambers to list first. The others are marked as beaten.
    """
    designs = selection.designs
    assert designs is not None
    if keys is None:
        keys = ["hv", *["working_point"] * bool(selection.sweep), selection.charge, "tail_fraction"]
        keys += [key for key in ("current_density", "time_resolution") if key in designs]
    sorted_by = SORT.text_in(selection.choices)
    if sorted_by.lstrip("-") not in keys:
        sorted_by = selection.charge if selection.charge in keys else keys[0]

    places = distinct_places(selection)
    unbeaten = xr.DataArray(True) if unbeaten is None else unbeaten
    best_first = np.lexsort(
        [_column(selection, selection.charge, places), ~values_along(unbeaten, places)]
    )
    footnote = f"These are the best {MOST_ROWS} of {len(places):,}." * (len(places) > MOST_ROWS)
    places = [places[i] for i in best_first[:MOST_ROWS]]
    columns = {
        key: _working_points(selection, places)
        if key == "working_point"
        else values_along(designs[key], places)
        for key in keys
    }
    if "working_point" in columns and (columns["working_point"] < columns["hv"]).any():
        footnote = f"{footnote} {LOW_WORKING_POINT}".strip()
    order = columns[sorted_by.lstrip("-")] * (-1 if sorted_by.startswith("-") else 1)
    is_planar = np.isinf(_column(selection, "radius", places))
    is_reached, is_beaten = (
        np.isfinite(values_along(designs.hv, places)),
        ~values_along(unbeaten, places),
    )
    labels = {dim: selection.study.result[dim].values.tolist() for dim in selection.listed}

    rows = [_measured_row(name, curve, selection.target, keys) for name, curve in measured.items()]
    for i in np.lexsort([order, is_beaten]):
        place = places[i]
        values = {dim: labels[dim][at] for dim, at in place.items()}
        values = values or words.values_at(designs, ("gap", "radius", "polarity"))
        same = [dim for dim in place if not (dim == "polarity" and is_planar[i])]
        rows.append(
            ResultRow(
                words.short_name(values, is_planar[i]) or "planar",
                [cell(key, columns[key][i]) for key in keys] if is_reached[i] else [],
                "" if is_reached[i] else why_missing(selection, place),
                selection.picks(place),
                all(place[dim] == selection.index[dim] for dim in same),
                bool(is_beaten[i]),
            )
        )
    title = f"At {words.percent(selection.target)} efficiency"
    if selection.study.designs is None and selection.sweep:
        title += ", between the saved voltages"
    return ResultTable(title, {key: HEADINGS[key] for key in keys}, sorted_by, rows, footnote)


def measured_table(measured: Mapping[str, xr.Dataset], target: float) -> list[ResultRow]:
    """A row for each measured curve, with its voltage at the target and its working point."""
    keys = ["hv", "working_point"]
    return [_measured_row(name, curve, target, keys) for name, curve in measured.items()]


def cell(key: str, value: float) -> str:
    """A quantity as the tables write it."""
    if np.isnan(value):
        return NO_NUMBER.get(key, "unknown")
    if key == "tail_fraction":
        if 0 < value < 1e-5:
            digits, _, power = f"{100 * value:.1e}".partition("e")
            return f"{digits}×10{str(int(power)).translate(SUPERSCRIPTS)}"
        return f"{100 * value:.3g}"
    return words.rounded_text(value)


def _measured_row(name: str, curve: xr.Dataset, target: float, keys: list[str]) -> ResultRow:
    with collected_warnings():
        crossing = at_efficiency(curve, target).hv.item()
        knee = working_point(curve).working_point.item()
    missed = "not reached" if curve.efficiency.max() < target else "below range"
    known = {
        "hv": missed if np.isnan(crossing) else cell("hv", crossing),
        "working_point": cell("working_point", knee),
    }
    return ResultRow(name, [known[key] for key in keys if key in known], "measured")


def _working_points(selection: Selection, places: list[dict[str, int]]) -> Any:
    curves = selection.listed_curves[["efficiency", "efficiency_error"]]
    if len(places) < MOST_ROWS:
        with collected_warnings():  # the table says where there is no knee
            return values_along(working_point(curves).working_point, places)
    rows = {dim: xr.Variable("row", [place[dim] for place in places]) for dim in selection.listed}
    with collected_warnings():
        return working_point(curves.isel(rows)).working_point.values


def _column(selection: Selection, name: str, places: list[dict[str, int]]) -> Any:
    assert selection.designs is not None
    return values_along(selection.designs[name], places)


def values_along(array: xr.DataArray, places: list[dict[str, int]]) -> Any:
    """The value of ``array`` at each of ``places``."""
    where = tuple([place[str(dim)] for place in places] for dim in array.dims)
    return np.broadcast_to(array.values[where], len(places))
