"""The events, and one avalanche, at the selected point."""

from html import escape
from typing import Any

import panel as pn
import xarray as xr

from rccscan import plots
from rccscan.dashboard.live import FILLING, LivePlot
from rccscan.dashboard.selection import Selected, name_point
from rccscan.dashboard.view import GetClient, View
from rccscan.dashboard.widgets import WIDE, caption
from rccscan.engine.status import Status
from rccscan.errors import collected_warnings
from rccscan.execution.progress import Report
from rccscan.grid.variables import STATUS_CAUSES
from rccscan.scan import Scan

MOST_EVENTS = 100_000


class _PointView(View):
    """Four plots under the name of the point."""

    def __init__(self) -> None:
        self.controls = {}
        self._heading = caption(css_classes=["point"], **WIDE)
        self._plots = [LivePlot() for _ in range(4)]
        rows = (pn.Row(*self._plots[i : i + 2], sizing_mode="stretch_both") for i in (0, 2))
        self.layout = pn.Column(self._heading, *rows, sizing_mode="stretch_both")

    def _draw(self, point: xr.Dataset, remark: str, figures: list[Any]) -> None:
        self._heading.object = f"<b>{escape(name_point(point))}</b>. {remark}"
        for plot, figure in zip(self._plots, figures, strict=True):
            plot.show(figure)


def _scan_of(point: xr.Dataset) -> Scan:
    status = Status(point.status.item())
    if status not in (Status.OK, Status.PENDING, Status.FAILED):
        raise ValueError(f"The point {name_point(point)} has no numbers: {STATUS_CAUSES[status]}.")
    return Scan.from_dataset(point)


class EventsView(_PointView):
    key, title = "events", "Events"

    def read(self, selected: Selected, client: GetClient, progress: Report) -> Any:
        scan = _scan_of(selected.point())
        with collected_warnings():  # those about the scan are on the page already
            scan = scan.replace(n_events=min(scan.parameters["n_events"], MOST_EVENTS))
        return scan.events(client(), progress=progress)

    def show(self, events: Any) -> None:
        look: dict[str, Any] = {"legend": None, **FILLING}
        thresholds = (
            f"Dotted: threshold {events.threshold.item():g} fC, "
            f"tail threshold {events.tail_threshold.item():g} pC"
        )
        self._draw(
            events,
            f"{events.sizes['event']:,} events.",
            [
                plots.distribution(events, "total_charge", title="All events", **look),
                plots.distribution(events, "induced_charge", logx=True, title=thresholds, **look),
                plots.distribution(events, "charge_ratio", title="Efficient events", **look),
                plots.ratio_against_charge(events, title="A sample of efficient events", **look),
            ],
        )


class AvalancheView(_PointView):
    key, title = "avalanche", "Avalanche"

    def __init__(self) -> None:
        super().__init__()
        self._plots[0].pane.sizing_mode = None  # the cross-section keeps its proportions
        self.layout[1][0] = pn.Row(self._plots[0], sizing_mode="stretch_both")

    def read(self, selected: Selected, client: GetClient, progress: Report) -> Any:
        point = selected.point()
        with collected_warnings():
            both = _scan_of(point).replace(space_charge=[True, False])
        return (
            point,
            both.avalanche(client=client(), progress=progress),
            both.response(client=client(), progress=progress),
        )

    def show(self, data: Any) -> None:
        point, avalanche, response = data
        own = avalanche.sel(space_charge=point.space_charge.item())
        self._draw(
            point,
            "The smooth avalanche of one electron, without gain fluctuations.",
            [
                plots.cross_section(point, title="Cross-section"),
                plots.fields(own, title="Fields, for an electron from the cathode", **FILLING),
                plots.profile(
                    avalanche, title="Growth from the cathode", legend="top_left", **FILLING
                ),
                plots.response(
                    response, title="Charge against starting point", legend="top_right", **FILLING
                ),
            ],
        )
