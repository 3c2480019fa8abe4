"""The selected chamber's timing, and its signals."""

import numpy as np

from rccscan import plots
from rccscan.dashboard.computer import restated
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.quantities import amount
from rccscan.dashboard.question import TIME
from rccscan.dashboard.views.base import Card, Content, Context
from rccscan.dashboard.views.point import PointView, selected_point

SIGNAL = Field(
    "signal",
    "Signals as",
    "select",
    {"induced_charge": "charge", "induced_current": "current"},
    "induced_charge",
)
FIRST_EFFICIENCY, MOST_VOLTAGES = 0.8, 10
BEYOND = 1.08  # times the selected voltage, since times go on improving along the plateau


class TimeView(PointView):
    """Computed only when it is opened, and always with gain fluctuations."""

    key, title = "time", "Time"

    def controls(self, context: Context) -> list[Field]:
        return [SIGNAL, *super().controls(context)]

    def read(self, context: Context) -> Content:
        chamber, run = context.selection.chamber().parameters, context.run
        if chamber["gas"].drift_velocity is None:
            raise ValueError(
                f"Times need a drift velocity, and the gas {chamber['gas'].name!r} has none. "
                "Use a built-in gas, a mixture, or a table with a column of drift velocities."
            )
        added = {} if chamber["fluctuations"] else {"fluctuations": True}
        point = selected_point(context, **added)
        scan = restated(point.scan, timing=True)
        hv = scan.parameters["hv"]
        rise = context.computer.turn_on(point.scan, start=FIRST_EFFICIENCY, most=MOST_VOLTAGES)
        curve = run("timed", restated(scan, hv=np.union1d(rise.covering([hv, BEYOND * hv]), hv)))
        context.program.print("timed", [TIME, "time_resolution_corrected"])
        here = curve.sel(hv=hv, method="nearest")
        raw, corrected = here.time_resolution.item(), here.time_resolution_corrected.item()
        if np.isnan(raw + corrected):
            raise ValueError(f"Too few events are efficient to time the {point.name}.")
        events, signal = run("events", scan, "events"), context.chosen(SIGNAL)
        turned_on = "Gain fluctuations are turned on here, since they dominate the times."
        threshold = ", with the threshold"
        if (share := chamber.get("signal_share", 1)) != 1:
            threshold += f" divided by the signal share of {share:g}"
        return Content(
            f"The {point.name}, has a time resolution of {amount(TIME, raw)}, "
            f"or {amount(TIME, corrected)} after the correction for walk.",
            f"{point.remark} {turned_on * bool(added)} Electronics are left out.",
            [
                Card("Time resolution", plots.time_resolution(curve)),
                Card(
                    "Signals" + threshold * (signal == "induced_charge"),
                    plots.signals(run("signals", scan, "signal"), signal),
                    False,
                ),
                Card("Times of crossing the threshold", plots.distribution(events, "time"), False),
                Card("Walk: time against charge", plots.time_against_charge(events)),
            ],
        )
