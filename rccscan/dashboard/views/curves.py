"""The first screen, with the answer and the efficiency, and the view of all the charges."""

from typing import Any

import xarray as xr

from rccscan.dashboard import words
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.base import Card, Content, Context, View
from rccscan.dashboard.views.ranking import answer, ranking
from rccscan.plots.chamber import cross_section_chart
from rccscan.plots.observables import curves_chart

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
    "The ion charge flows through the chamber, the total charge reaches the anode, "
    "and the induced charge is the signal."
)
NEXT_STEP = "Type several gaps or radii on the left to compare them, or load a preset."


def against(selection: Selection) -> Field:
    """The control that chooses the horizontal axis."""
    names = [selection.along or "hv", *(["hv", "field"] if selection.sweep else [])]
    result = selection.study.result
    options = {name: words.dimension_label(result, name).split(" [")[0] for name in names}
    options |= {"efficiency": "Efficiency"} if not selection.is_at_target else {}
    return Field("x", "Against", "select", options, names[0])


def charge_card(context: Context, curves: xr.Dataset, name: str) -> Card:
    """One of the charges, on the chosen axes."""
    selection, axes = context.selection, context.chosen(AXES)
    chart = curves_chart(curves, name, context.chosen(against(selection)), **_target(selection))
    return Card(TITLES[name], chart.replace(logy=axes != "linear", logx="x" in axes), False)


def _target(selection: Selection) -> dict[str, Any]:
    """The keywords that mark the target on the overlaid curves."""
    if selection.sweep is None:
        return {}
    return {"target": selection.target, "crossings": selection.crossings(selection.overlay)}


class _CurvesView(View):
    def controls(self, selection: Selection) -> list[Field]:
        overlay = [selection.overlay_field] if selection.overlay_field.options else []
        sliced = selection.pickers(
            but={*selection.overlay, selection.along} - {"target_efficiency"}
        )
        return [against(selection), AXES, *overlay, *sliced]


class EfficiencyView(_CurvesView):
    """The answer, a drawing of its chamber, the efficiency curves and the ranking."""

    key, title = "curves", "Efficiency"

    def read(self, context: Context) -> Content:
        selection = context.selection
        curves = selection.curves(selection.overlay)
        headline, remark = answer(selection)
        if selection.study.entries and set(selection.sizes) <= {"polarity"}:
            remark = f"{remark} {NEXT_STEP}".strip()
        cards = [
            self._main_card(context, curves),
            Card("The chamber, to scale", cross_section_chart(selection.cut())),
            charge_card(context, curves, selection.charge),
        ]
        has_table = selection.designs is not None
        table = ranking(selection, context.measured) if has_table else None
        return Content(headline, remark, cards, table)

    def _main_card(self, context: Context, curves: xr.Dataset) -> Card:
        selection = context.selection
        x = context.chosen(against(selection))
        if selection.is_at_target:
            return Card("Voltage that reaches the target", curves_chart(curves, "hv", x))
        if x == "efficiency" or (context.measured and selection.sweep):
            x = "hv" if context.measured else against(selection).text_in({})
        chart = curves_chart(
            curves,
            "efficiency",
            x,
            measured=dict(context.measured) or None,
            **_target(selection),
        )
        if any(selection.picked(dim) is not None for dim in selection.overlay):
            drawn = words.values_at(selection.cut(), map(str, curves.efficiency.dims))
            chart = chart.highlighting(words.short_name(drawn, selection.is_planar))
        return Card("Efficiency", chart)


class ChargesView(_CurvesView):
    """Every charge against the voltage or the efficiency."""

    key, title = "charges", "Charges"

    def read(self, context: Context) -> Content:
        selection = context.selection
        curves = selection.curves(selection.overlay)
        names = [n for n in TITLES if n != "mean_ion_charge" or n == selection.charge]
        first, *others = (charge_card(context, curves, name) for name in names)
        cards = [first._replace(has_legend=True), *others]
        return Content(answer(selection)[0], WHICH_CHARGE, cards)
