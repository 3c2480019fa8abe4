"""The selected chamber at one voltage: its events, and one avalanche."""

from typing import Any, NamedTuple

import numpy as np

from rccscan import plots
from rccscan.dashboard import words
from rccscan.dashboard.computer import at_target, restated
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.quantities import amount
from rccscan.dashboard.views.base import Card, Content, Context, View
from rccscan.engine.status import Status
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
    design = selection.design
    if changes and design is not None:
        target = at_target(chamber, selection.target, **changes | {"timing": False})
        design = context.computer.run(target)
    picked = selection.picked(sweep) if sweep else None
    if picked is None and design is not None and (np.isfinite(design.hv.item()) or not sweep):
        point = design
        remark = f"That is where it reaches {words.percent(selection.target)} efficiency."
    else:
        point = context.computer.run(chamber) if selection.study.scan else selection.cut().compute()
        if sweep and picked is None:
            picked = int(point.efficiency.fillna(-1).values.argmax())
            remark = "It does not reach the target, so this is its most efficient voltage."
        point = point.isel({sweep: picked} if sweep else {})
    flag = Status(point.status.item()) if "status" in point else Status.OK
    if flag not in (Status.OK, Status.PENDING, Status.FAILED) or np.isnan(point.hv.item()):
        cause = words.CAUSES.get(flag, words.CAUSES[Status.PENDING])
        raise ValueError(f"There is nothing to show for the {selection.name}: {cause}.")
    n_events = min(chamber.parameters["n_events"], MOST_EVENTS)
    scan = restated(chamber, hv=point.hv.item(), n_events=n_events, **{"timing": False} | changes)
    is_rough = picked is None and selection.is_realistic
    voltage = amount("hv", point.hv.item()) if is_rough else f"{point.hv.item():.0f}\u00a0V"
    return Point(scan, f"{selection.name}, at {voltage}", remark)


class PointView(View):
    """A view of one chamber at one voltage."""

    def controls(self, context: Context) -> list[Field]:
        selection = context.selection
        voltage = [selection.picker(selection.sweep)] if selection.sweep else []
        return [*voltage, *selection.pickers()]


class EventsView(PointView):
    """The distributions of the charges."""

    key, title = "events", "Events"

    def read(self, context: Context) -> Content:
        point = selected_point(context)
        events = context.run("events", point.scan, "events")
        charges = ["total_charge", "induced_charge"]
        context.program.add(
            "print(events.sizes['event'], 'events at', events.hv.item(), 'V')",
            f"print(events[{charges!r}].reset_coords(drop=True).to_pandas().describe())",
        )
        induced = plots.distribution(events, "induced_charge", logx=True)
        return Content(
            f"{events.sizes['event']:,} events in the {point.name}.",
            point.remark,
            [
                Card("Total charge", plots.distribution(events, "total_charge"), False),
                Card("Induced charge", induced),
                Card(
                    "Total over induced charge, in efficient events",
                    plots.distribution(events, "charge_ratio"),
                    False,
                ),
                Card("That ratio against the charge", plots.ratio_against_charge(events), False),
            ],
        )


class AvalancheView(PointView):
    """The smooth avalanche of one electron, with and without space charge."""

    key, title = "avalanche", "Avalanche"

    def read(self, context: Context) -> Content:
        point = selected_point(context)
        both = restated(point.scan, space_charge=[True, False])
        avalanche = context.run("avalanche", both, "avalanche")
        response = context.run("response", both, "response")
        context.program.add("print('At', avalanche.hv.item(), 'V')")
        context.program.print("avalanche", ["electrons"])
        context.program.print("response", ["total_charge", "induced_charge"])
        own = avalanche.sel(space_charge=point.scan.parameters["space_charge"])
        return Content(
            f"The avalanche of one electron in the {point.name}.",
            f"{point.remark} The avalanche is drawn without gain fluctuations.",
            [
                Card("The chamber, to scale", plots.cross_section(context.selection.cut())),
                Card("Fields, for an electron from the cathode", plots.fields(own)),
                Card("Growth from the cathode", plots.profile(avalanche)),
                Card(
                    "Charge against starting point",
                    plots.response(response),
                ),
            ],
        )
