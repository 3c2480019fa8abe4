"""The first screen, with the answer and the efficiency, and the view of all the charges."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from rccscan import plots
from rccscan.dashboard import words
from rccscan.dashboard.computer import restated
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.question import CURRENT, TIME
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.answer import answer, banded
from rccscan.dashboard.views.base import Card, Content, Context, View
from rccscan.dashboard.views.measured import measured_rows
from rccscan.dashboard.views.ranking import ranking
from rccscan.dashboard.views.working_points import working_points

AXES = Field(
    "axes",
    "Charge axes",
    "select",
    {"linear": "linear", "log y": "log y", "log x and y": "log x and y"},
    "linear",
)
TITLES = {
    "mean_ion_charge": "Ion charge",
    "mean_total_charge": "Total charge",
    "mean_induced_charge": "Induced charge",
    "mean_charge_ratio": "Total over induced",
    "tail_fraction": "Tail fraction",
}
WHICH_CHARGE = (
    "The ion charge makes the current, the total charge reaches the anode, and the readout sees "
    "its share of the induced charge. Each is summed over all gaps."
)


def against(selection: Selection) -> Field:
    """The control that chooses the horizontal axis."""
    names = [selection.along or "hv", *(["hv", "field"] if selection.sweep else [])]
    result = selection.study.result
    options = {name: words.dimension_label(result, name).split(" [")[0] for name in names}
    options |= {"efficiency": "Efficiency"} if not selection.is_at_target else {}
    return Field("x", "Against", "select", options, names[0])


def _drawn_curves(context: Context, names: list[str]) -> xr.Dataset:
    """The overlaid curves, with the selected one's bands. The program prints their ``names``."""
    selection, program = context.selection, context.program
    curves = context.curves(selection.overlay)
    apart = [dim for dim in selection.sizes if dim not in (*selection.overlay, selection.along)]
    part = "ds" + program.selecting(selection.values(apart))
    program.print(part, names, is_point=not curves.status.ndim)
    if selection.sweep is None or context.is_in_hurry:
        return curves
    with suppress(ValueError):  # a result that has lost its parameters has no band
        return _with_selected_bands(context, curves, names, selection.sweep)
    return curves


def _with_selected_bands(
    context: Context, curves: xr.Dataset, names: list[str], sweep: str
) -> xr.Dataset:
    selection = context.selection
    place = {dim: selection.index[dim] for dim in selection.overlay}
    own, chamber = curves.isel(place), selection.chamber()
    if selection.study.scan:  # as far as it is drawn
        own = own.isel({sweep: own.efficiency.notnull() | (own.status > 0)})
        chamber = restated(chamber, **{sweep: own[sweep].values})
    own = banded(context, own, restated(chamber, timing=False))
    curves, drawn = curves.copy(), place | {sweep: slice(own.sizes[sweep])}
    for name in (f"{name}_{end}" for name in names for end in ("low", "high")):
        if name in own:
            alive = own.attrs.get("plateau_factor", 1) if "efficiency" in name else 1
            curves[name] = xr.full_like(curves.efficiency, np.nan)
            curves[name].variable[drawn] = own[name].values / alive
    return curves


def _marks(selection: Selection) -> dict[str, Any]:
    """The keywords that mark the selected curve, and the target on every curve."""
    marks: dict[str, Any] = {"selected": selection.values(selection.overlay)}
    if selection.sweep is None:
        return marks
    return marks | {"target": selection.target, "crossings": selection.crossings(selection.overlay)}


def _charge_card(context: Context, curves: xr.Dataset, name: str) -> Card:
    """One of the charges, on the chosen axes."""
    selection, axes = context.selection, context.chosen(AXES)
    scales: dict[str, Any] = {"logy": axes != "linear", "logx": "x" in axes}
    x = context.chosen(against(selection))
    return Card(TITLES[name], plots.curves(curves, name, x, **_marks(selection), **scales), False)


class _CurvesView(View):
    def controls(self, context: Context) -> list[Field]:
        selection = context.selection
        overlay = [selection.overlay_field] if selection.overlay_field.options else []
        sliced = selection.pickers(
            but={*selection.overlay, selection.along} - {"target_efficiency"}
        )
        return [against(selection), AXES, *overlay, *sliced]


class EfficiencyView(_CurvesView):
    """The answer, a drawing of its chamber, the efficiency curves and the ranking."""

    key, title = "curves", "Efficiency"

    def read(self, context: Context) -> Content:
        selection, designs = context.selection, context.selection.designs
        curves = _drawn_curves(context, ["efficiency", selection.charge])
        cards = [
            self._main_card(context, curves),
            Card("The chamber, to scale", plots.cross_section(selection.cut())),
            _charge_card(context, curves, selection.charge),
        ]
        if designs is None:
            return replace(answer(context), cards=cards)
        figures: dict[str, xr.DataArray | None] = {"hv": designs.hv}
        if selection.sweep:
            figures["working_point"] = working_points(context, curves)
        others = (selection.charge, "tail_fraction", CURRENT, TIME)
        figures |= {key: designs[key] for key in others if key in designs}
        context.program.print_designs(selection, list(figures))
        table = ranking(selection, figures, selection.charge)
        table.rows.extend(measured_rows(context, list(table.columns)))
        return replace(answer(context), cards=cards, table=table, is_partial=context.is_in_hurry)

    def _main_card(self, context: Context, curves: xr.Dataset) -> Card:
        selection = context.selection
        x = context.chosen(against(selection))
        if selection.is_at_target:
            return Card("Voltage that reaches the target", plots.curves(curves, "hv", x))
        if x == "efficiency" or (context.measured and selection.sweep):
            x = "hv" if context.measured else against(selection).text_in({})
        measured = {  # named with their conditions, which need not be the simulated ones
            ", ".join([name, *scan.stated_conditions]): scan.curve
            for name, scan in context.measured.items()
        }
        figure = plots.curves(
            curves, "efficiency", x, measured=measured or None, **_marks(selection)
        )
        return Card("Efficiency", figure)


class ChargesView(_CurvesView):
    """Every charge against the voltage or the efficiency."""

    key, title = "charges", "Charges"

    def read(self, context: Context) -> Content:
        selection = context.selection
        names = [n for n in TITLES if n != "mean_ion_charge" or n == selection.charge]
        curves = _drawn_curves(context, names)
        first, *others = (_charge_card(context, curves, name) for name in names)
        cards = [first._replace(has_legend=True), *others]
        return replace(
            answer(context), remark=WHICH_CHARGE, cards=cards, is_partial=context.is_in_hurry
        )
