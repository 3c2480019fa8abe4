"""The selected chamber at one voltage: its events, and one avalanche."""

from typing import Any, NamedTuple

import numpy as np

from rccscan.dashboard import words
from rccscan.dashboard.computer import at_target, restated
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.base import Card, Content, Context, View
from rccscan.engine.status import Status
from rccscan.plots.avalanche import fields_chart, profile_chart, response_chart
from rccscan.plots.chamber import cross_section_chart
from rccscan.plots.events import distribution_chart, ratio_against_charge_chart
from rccscan.scan import Scan

MOST_EVENTS = 100_000


class Point(NamedTuple):
    scan: Scan
    name: str  # a noun phrase, with the voltage
    remark: str


def selected_point(context: Context, **changes: Any) -> Point:
    """The selected chamber with ``changes``, at the picked voltage or else at the target.

    A chamber that never reaches the target is taken where it is most efficient.
    """
    selection, remark = context.selection, ""
    chamber, sweep = selection.chamber(), selection.sweep
    curve, design = selection.cut().compute(), selection.design
    if changes and design is not None:
        target = at_target(chamber, selection.target, **changes | {"timing": False})
        design = context.computer.run(target)
    if sweep and (picked := selection.picked(sweep)) is not None:
        point = curve.isel({sweep: picked})
    elif design is not None and (np.isfinite(design.hv.item()) or not sweep):
        point = design
        remark = f"That is where it reaches {words.percent(selection.target)} efficiency."
    elif sweep:
        point = curve.isel({sweep: int(curve.efficiency.fillna(-1).values.argmax())})
        remark = "It does not reach the target, so this is its most efficient voltage."
    else:
        point = curve
    flag = Status(point.status.item()) if "status" in point else Status.OK
    if flag not in (Status.OK, Status.PENDING, Status.FAILED) or np.isnan(point.hv.item()):
        cause = words.CAUSES.get(flag, words.CAUSES[Status.PENDING])
        raise ValueError(f"There is nothing to show for the {selection.name}: {cause}.")
    n_events = min(chamber.parameters["n_events"], MOST_EVENTS)
    scan = restated(chamber, hv=point.hv.item(), n_events=n_events, **{"timing": False} | changes)
    return Point(scan, f"{selection.name}, at {point.hv.item():.0f}\u00a0V", remark)


class PointView(View):
    """A view of one chamber at one voltage."""

    def controls(self, selection: Selection) -> list[Field]:
        voltage = [selection.picker(selection.sweep)] if selection.sweep else []
        return [*voltage, *selection.pickers()]


class EventsView(PointView):
    """The distributions of the charges."""

    key, title = "events", "Events"

    def read(self, context: Context) -> Content:
        point = selected_point(context)
        events = context.computer.run(point.scan, "events")
        induced = distribution_chart(events, "induced_charge", logx=True)
        return Content(
            f"{events.sizes['event']:,} events in the {point.name}.",
            point.remark,
            [
                Card("Total charge", distribution_chart(events, "total_charge"), False),
                Card("Induced charge", induced),
                Card(
                    "Total over induced charge, in efficient events",
                    distribution_chart(events, "charge_ratio"),
                    False,
                ),
                Card("That ratio against the charge", ratio_against_charge_chart(events), False),
            ],
        )


class AvalancheView(PointView):
    """The smooth avalanche of one electron, with and without space charge."""

    key, title = "avalanche", "Avalanche"

    def read(self, context: Context) -> Content:
        point = selected_point(context)
        both = restated(point.scan, space_charge=[True, False])
        avalanche = context.computer.run(both, "avalanche")
        own = avalanche.sel(space_charge=point.scan.parameters["space_charge"])
        return Content(
            f"The avalanche of one electron in the {point.name}.",
            f"{point.remark} The avalanche is drawn without gain fluctuations.",
            [
                Card("The chamber, to scale", cross_section_chart(context.selection.cut())),
                Card("Fields, for an electron from the cathode", fields_chart(own)),
                Card("Growth from the cathode", profile_chart(avalanche)),
                Card(
                    "Charge against starting point",
                    response_chart(context.computer.run(both, "response")),
                ),
            ],
        )
