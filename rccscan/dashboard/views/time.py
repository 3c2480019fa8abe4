"""The selected chamber's timing, and its signals."""

import numpy as np

from rccscan.dashboard import words
from rccscan.dashboard.computer import restated
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.base import Card, Content, Context
from rccscan.dashboard.views.point import PointView, selected_point
from rccscan.plots.events import distribution_chart
from rccscan.plots.timing import signals_chart, time_against_charge_chart, time_resolution_chart

SIGNAL = Field(
    "signal",
    "Signals as",
    "select",
    {"induced_charge": "charge", "induced_current": "current"},
    "induced_charge",
)
VOLTAGES = np.linspace(0.96, 1.12, 9)  # of the selected one, which is among them


class TimeView(PointView):
    """Computed only when it is opened, and always with gain fluctuations."""

    key, title = "time", "Time"

    def controls(self, selection: Selection) -> list[Field]:
        return [SIGNAL, *super().controls(selection)]

    def read(self, context: Context) -> Content:
        chamber, run = context.selection.chamber().parameters, context.computer.run
        if chamber["gas"].drift_velocity is None:
            raise ValueError(
                f"Times need a drift velocity, and the gas {chamber['gas'].name!r} has none. "
                "Use a built-in gas, a mixture, or a table with a column of drift velocities."
            )
        added = {} if chamber["fluctuations"] else {"fluctuations": True}
        point = selected_point(context, **added)
        scan = restated(point.scan, timing=True)
        hv = scan.parameters["hv"]
        curve = run(restated(scan, hv=hv * VOLTAGES))
        here = curve.sel(hv=hv, method="nearest")
        raw, corrected = here.time_resolution.item(), here.time_resolution_corrected.item()
        if np.isnan(raw + corrected):
            raise ValueError(f"Too few events are efficient to time the {point.name}.")
        events, signal = run(scan, "events"), context.chosen(SIGNAL)
        turned_on = "Gain fluctuations are turned on here, since they dominate the times."
        return Content(
            f"The {point.name}, has a time resolution of {_duration(raw)}, "
            f"or {_duration(corrected)} after the correction for walk.",
            f"{point.remark} {turned_on * bool(added)} Electronics are left out.",
            [
                Card("Time resolution", time_resolution_chart(curve)),
                Card(
                    "Signals" + ", with the threshold" * (signal == "induced_charge"),
                    signals_chart(run(scan, "signal"), signal),
                    False,
                ),
                Card("Times of crossing the threshold", distribution_chart(events, "time"), False),
                Card("Walk: time against charge", time_against_charge_chart(events)),
            ],
        )


def _duration(ns: float) -> str:
    return f"{ns * 1000:.0f}\u00a0ps" if ns < 0.1 else f"{words.rounded_text(ns)}\u00a0ns"
