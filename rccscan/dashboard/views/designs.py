"""Many designs at the target efficiency: as a map, and one quantity against another."""

from dataclasses import replace

import numpy as np
import xarray as xr

from rccscan.analysis.trade_off import unbeaten
from rccscan.dashboard import words
from rccscan.dashboard.computer import at_target
from rccscan.dashboard.controls.entries import DESIGN_STUDY
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.base import Card, Content, Context, Offer, View
from rccscan.dashboard.views.curves import TITLES
from rccscan.dashboard.views.ranking import answer, distinct_places, ranking, values_along
from rccscan.plots.design import colour_limits, design_map_chart
from rccscan.plots.observables import curves_chart
from rccscan.plots.trade_offs import trade_off_chart
from rccscan.scan import Scan

QUANTITIES = {
    "mean_ion_charge": "Ion charge",
    "mean_total_charge": "Total charge",
    "hv": "Voltage",
    "tail_fraction": "Tail fraction",
    "current_density": "Current",
    "time_resolution": "Time resolution",
    "time_resolution_corrected": "Corrected resolution",
}
SPARE_AXES = ("gap", "radius", "n_layers", "electrode_thickness")  # where fewer than two vary
USUAL_RATE = 1000  # Hz/cm², for a current where the form has no rate
LOAD_STUDY = Offer("Load the design study", {"preset": DESIGN_STUDY})


def quantity_field(selection: Selection, key: str, label: str, default: str) -> Field:
    """A choice of quantity. A saved result offers only those that it holds."""
    study = selection.study
    options = {n: text for n, text in QUANTITIES.items() if study.entries or n in study.result}
    if selection.charge != "mean_ion_charge":
        options.pop("mean_ion_charge", None)
    return Field(key, label, "select", options, default)


def with_quantities(context: Context, names: list[str]) -> tuple[Selection, str]:
    """A selection whose designs have ``names``, and a remark on what that took."""
    selection = context.selection
    if selection.designs is None:
        raise ValueError("Designs are compared at a target, and this result has one voltage only.")
    missing = [name for name in names if name not in selection.designs]
    if not missing:
        return selection, ""
    scan = Scan.from_dataset(selection.study.result)
    changes: dict[str, object] = {}
    remarks = []
    if "current_density" in missing:
        changes["rate"] = USUAL_RATE
        remarks.append("No rate is set, so these designs are at 1 kHz/cm².")
    if any(name.startswith("time") for name in missing):
        changes["timing"] = True
        if scan.parameters["fluctuations"] is False:
            changes["fluctuations"] = True
            remarks.append("Gain fluctuations are turned on here, since they dominate the times.")
    designs = context.computer.run(at_target(scan, selection.target, **changes))
    return Selection(replace(selection.study, designs=designs), selection.choices), " ".join(
        remarks
    )


class MapView(View):
    """One quantity over gap and radius, with the curves of the selected design below."""

    key, title = "map", "Design map"

    def controls(self, selection: Selection) -> list[Field]:
        return [self._quantity(selection), *selection.pickers()]

    def read(self, context: Context) -> Content:
        quantity = context.chosen(self._quantity(context.selection))
        selection, changed = with_quantities(context, [quantity])
        assert selection.designs is not None
        varied = [dim for dim in selection.listed if dim != "polarity"]
        spare = [dim for dim in SPARE_AXES if not selection.designs[dim].ndim]
        axes = sorted(varied, key=lambda dim: dim not in ("gap", "radius")) + spare
        axes = sorted(axes[:2], key=lambda dim: dim != "gap")
        designs = selection.designs.isel({d: selection.index[d] for d in varied if d not in axes})
        limits = colour_limits(designs[quantity])
        cards = []
        for side in range(designs.sizes.get("polarity", 1)):
            place = {"polarity": side} if "polarity" in designs.dims else {}
            cards.append(self._map(selection, designs.isel(place), place, quantity, axes, limits))
        if selection.sweep:
            curve = context.selection.curves()
            crossing = context.selection.crossings()
            chart = curves_chart(curve, x="hv", target=selection.target, crossings=crossing)
            cards.append(Card("Its efficiency", chart, False))
            for name in (selection.charge, "tail_fraction"):
                title = f"Its {TITLES[name].lower()}"
                cards.append(Card(title, curves_chart(curve, name, "hv"), False))
        headline, remark = answer(selection)
        hint = "Click a cell to select it." if varied else "A map needs several gaps or radii."
        offer = LOAD_STUDY if selection.study.entries and not varied else None
        return Content(headline, f"{remark} {changed} {hint}", cards, offer=offer)

    def _quantity(self, selection: Selection) -> Field:
        return quantity_field(selection, "map", "Map of", selection.charge)

    def _map(
        self,
        selection: Selection,
        designs: xr.Dataset,
        place: dict[str, int],
        quantity: str,
        axes: list[str],
        limits: tuple[float, float],
    ) -> Card:
        chosen = words.values_at(selection.cut(), axes)
        is_here = selection.is_planar or all(selection.index[dim] == i for dim, i in place.items())
        selected = tuple(chosen[dim] for dim in axes) if is_here else None
        chart = design_map_chart(
            designs, quantity, selected=selected, clim=limits, axes=(axes[0], axes[1])
        )
        title = f"{QUANTITIES[quantity]} at {words.percent(selection.target)}"
        if not designs.polarity.ndim and np.isfinite(designs.radius).any():
            title += f", {designs.polarity.item()} polarity"
        return Card(title, chart, picks=selection.picks(place))


class TradeOffView(View):
    """Two quantities against each other, and the designs that no other beats in both."""

    key, title = "trade", "Trade-off"

    def controls(self, selection: Selection) -> list[Field]:
        return [*self._axes(selection), *selection.pickers()]

    def read(self, context: Context) -> Content:
        x, y = map(context.chosen, self._axes(context.selection))
        if x == y:
            raise ValueError("Choose two different quantities to set against each other.")
        selection, changed = with_quantities(context, [x, y])
        designs = selection.designs
        assert designs is not None
        best, places = unbeaten(designs, x, y), distinct_places(selection)
        table = ranking(selection, {}, keys=[x, y], unbeaten=best)
        n_designs, n_unbeaten = len(places), int(values_along(best, places).sum())
        both = f"both {QUANTITIES[x].lower()} and {QUANTITIES[y].lower()}"
        if not n_unbeaten:
            raise ValueError(f"No design reaches the target with a number for {both}.")
        headline = (
            f"At {words.percent(selection.target)} efficiency, {n_unbeaten} of {n_designs:,} "
            f"designs {'is' if n_unbeaten == 1 else 'are'} beaten by no other in {both}."
        )
        if n_designs == 1:
            headline = "A trade-off needs several designs. Type a list, such as two gaps."
        card = Card(
            f"{QUANTITIES[y]} against {QUANTITIES[x].lower()}",
            trade_off_chart(
                designs, x, y, selected=words.values_at(selection.cut(), selection.listed)
            ),
            picks={},
        )
        is_few = selection.study.entries and n_designs < 3
        return Content(
            headline,
            f"{changed} Selected: the {selection.name}. Click a point or a row to change that.",
            [card],
            table._replace(title="Designs, the unbeaten in bold"),
            offer=LOAD_STUDY if is_few else None,
        )

    def _axes(self, selection: Selection) -> list[Field]:
        return [
            quantity_field(selection, "across", "Across", selection.charge),
            quantity_field(selection, "up", "Upwards", "hv"),
        ]
