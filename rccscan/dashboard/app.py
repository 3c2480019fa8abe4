"""One visitor's dashboard: the form asks for a scan, and the open view shows part of its result."""

import weakref
from functools import partial
from html import escape
from typing import Any

import panel as pn
import xarray as xr

from rccscan.analysis.voltage_range import range_to_reach, turn_on_range
from rccscan.dashboard import link
from rccscan.dashboard.curves_view import CurvesView
from rccscan.dashboard.entries import MOST_POINTS, Entries, check_size, entries_of, scan_of
from rccscan.dashboard.export import Export
from rccscan.dashboard.form import Form
from rccscan.dashboard.gas_view import GasView
from rccscan.dashboard.jobs import Jobs
from rccscan.dashboard.launch import Launch, Outcome
from rccscan.dashboard.map_view import MapView
from rccscan.dashboard.notices import Notices
from rccscan.dashboard.point_views import AvalancheView, EventsView
from rccscan.dashboard.selection import Selected, Selection
from rccscan.dashboard.view import View
from rccscan.dashboard.widgets import WIDE, caption
from rccscan.errors import NotComputedWarning, collected_warnings
from rccscan.execution.progress import Report
from rccscan.physics.gas import Gas
from rccscan.scan import Scan

HEADING = '<span style="font-size:20px;font-weight:bold">rccscan</span> &nbsp;RPC and RCC design'
ROUGH_VOLTAGES = "0 to 100 step 5"  # stand in while the range is being found


class Dashboard:
    def __init__(self, launch: Launch) -> None:
        self._launch = launch
        self._location = pn.state.location
        self._notices = Notices()
        self._export = Export(self._exported)
        self._jobs = Jobs(self._notices, on_busy=self._export.withhold)
        self._form = Form(launch.scan, automatic=launch.file is None, on_change=self._compute)
        self._selection = Selection(on_change=self._redraw)
        self._gas = GasView(self._jobs, launch.client, self._use_gas, self._redraw, self._use_scale)
        self._curves = CurvesView(lambda: self._gas.measured)
        views = [self._curves, MapView(self._choose), EventsView(), AvalancheView(), self._gas]
        self._views: dict[str, View] = {view.key: view for view in views}
        self._tabs = pn.widgets.RadioButtonGroup(
            options={view.title: view.key for view in views}, color="primary", variant="outline"
        )
        self._controls = {"view": self._tabs, "target": self._selection.target}
        for view in views:
            self._controls |= view.controls
            self._selection.changes.watch(view.controls.values())
        self._selection.changes.watch([self._tabs])
        self._stage = pn.Column(sizing_mode="stretch_both")
        self._description = caption(**WIDE)
        self.layout = self._arranged()

        self._opening = self._form.entries
        self._shown_entries = self._opening
        self._range_tried_for = 0.0
        self._query = link.parse(self._location.search)
        pn.state.on_session_destroyed(partial(_cancel, weakref.ref(self._jobs)))
        self._open()

    def _arranged(self) -> pn.Row:
        sidebar = pn.Column(
            caption(HEADING, margin=10),
            self._description if self._launch.is_saved else self._form,
            self._export,
            width=285,
            sizing_mode="stretch_height",
            styles={"background": "#f4f6f8", "overflow-y": "auto", "max-height": "100vh"},
        )
        top = pn.Row(self._tabs, self._jobs, **WIDE)
        main = pn.Column(
            top, self._selection, self._notices.pane, self._stage, sizing_mode="stretch_both"
        )
        return pn.Row(sidebar, main, sizing_mode="stretch_both")

    def _open(self) -> None:
        if self._launch.is_saved:
            self._jobs.start("scan", lambda _: (self._launch.saved_result(), {}), self._adopt)
            return
        entries, problems = link.values_for(self._form.widgets, self._query)
        if "values" in entries:
            entries.setdefault("automatic", False)
        try:
            with collected_warnings():
                self._declared(self._opening | entries)
            self._form.enter(entries)
        except ValueError as error:
            problems.append(f"The link's scan is ignored. {error}" if entries else "")
        self._notices.set("link", " ".join(problems))
        if self._form.entries == self._opening and (known := self._launch.opening):
            self._jobs.start("scan", lambda _: known, self._adopt)
        else:
            self._start_scan()

    def _declared(self, entries: Entries) -> Scan:
        rough = {"sweep": "field", "values": ROUGH_VOLTAGES} if entries["automatic"] else {}
        scan = scan_of(entries | rough, self._form.gases)
        check_size(scan)
        return scan

    def _compute(self) -> None:
        for source in ("link", "link view"):
            self._notices.set(source)
        self._gas.forget_calibration()
        self._start_scan()

    def _start_scan(self) -> None:
        entries = self._form.entries
        self._jobs.cancel("range")
        self._notices.set("range")

        def work(progress: Report) -> Outcome:
            scan = self._declared(entries)
            client = self._launch.client()
            if entries["automatic"]:
                sweep = entries["sweep"]
                scan = scan.replace(**{sweep: turn_on_range(scan, sweep, client, progress)})
            outcome = self._computed(scan, entries, progress)
            is_opening = entries == self._opening and self._launch.file is None
            if is_opening and not outcome[0].status.any():
                self._launch.opening = outcome
            return outcome

        self._jobs.start("scan", work, self._adopt)

    def _computed(self, scan: Scan, entries: Entries, progress: Report) -> Outcome:
        check_size(scan)
        # Each view explains the missing points among those that it shows.
        with collected_warnings(only=NotComputedWarning):
            result = scan.compute(self._launch.client(), progress=progress)
        return result, entries | {"values": entries_of(scan)["values"]}

    def _follow_target(self, selected: Selected) -> None:
        """An automatic range grows until every chamber that can reach the target does."""
        entries = self._form.entries
        is_due = entries["automatic"] and selected.target > self._range_tried_for
        if not (is_due and entries == self._shown_entries):
            return
        self._range_tried_for = selected.target

        def work(progress: Report) -> Outcome | None:
            ds = selected.result
            values = range_to_reach(ds, selected.target, self._launch.client, progress)
            if values is None:
                return None
            with collected_warnings():  # those about the scan are on the page already
                scan = Scan.from_dataset(ds).replace(**{entries["sweep"]: values})
            return self._computed(scan, entries, progress)

        self._jobs.start("range", work, self._adopt)

    def _adopt(self, outcome: Outcome | None) -> None:
        if outcome is None:
            return
        result, entries = outcome
        self._range_tried_for = 0.0
        if self._launch.is_saved:
            self._description.object = _described(result, self._launch)
        elif entries["automatic"]:
            self._form.enter({"values": entries["values"]})
        self._shown_entries = entries
        with self._selection.changes.quietly(), pn.io.hold():
            self._selection.adopt(result)
            self._curves.adopt(result, self._selection.along)
            if self._query:
                widgets = self._view_widgets()
                values, problems = link.values_for(widgets, self._query)
                for key, value in values.items():
                    widgets[key].value = value
                self._notices.set("link view", " ".join(problems))
                self._query = {}
        self._export.refresh()
        self._redraw()

    def _view_widgets(self) -> dict[str, Any]:
        return self._controls | {f"at_{dim}": w for dim, w in self._selection.pickers.items()}

    def _redraw(self) -> None:
        view = self._views[self._tabs.value]
        if self._selection.result is None:
            return
        selected = self._selection.snapshot()
        self._selection.arrange(view.toolbar(), view.varied(selected))
        self._write_link()
        self._follow_target(selected)

        def show(data: Any) -> None:
            view.show(data)
            if self._stage.objects != [view.layout]:
                self._stage.objects = [view.layout]
            self._export.refresh()

        self._jobs.start("view", partial(view.read, selected, self._launch.client), show)

    def _write_link(self) -> None:
        """Of the scan that is shown, so that a link never holds an entry that was refused."""
        changed = {k: v for k, v in self._shown_entries.items() if v != self._opening[k]}
        if self._shown_entries.get("automatic"):
            changed.pop("values", None)
        self._location.search = link.query_of(changed | link.chosen(self._view_widgets()))

    def _exported(self) -> xr.Dataset:
        """The whole result, or of a large saved one what the Curves view shows."""
        selected = self._selection.snapshot()
        is_small = selected.result.status.size <= MOST_POINTS
        return selected.result if is_small else selected.cut(self._curves.overlay.value)

    def _choose(self, **chamber: Any) -> None:
        self._selection.choose(**chamber)
        self._redraw()

    def _use_gas(self, gas: Gas) -> None:
        self._refuse_if_saved()
        self._form.offer(gas)
        self._form.enter({"gas": [gas.name], "gas_scale": ""})
        self._compute()

    def _use_scale(self, scale: float) -> None:
        self._refuse_if_saved()
        self._form.enter({"gas_scale": str(scale)})
        self._start_scan()

    def _refuse_if_saved(self) -> None:
        if self._launch.is_saved:
            raise ValueError("A saved result is not computed anew: start without a file for that.")


def _cancel(jobs: "weakref.ref[Jobs]", _: Any) -> None:
    if alive := jobs():
        alive.cancel_all()


def _described(result: xr.Dataset, launch: Launch) -> str:
    name = escape(launch.file.name if launch.file else "")
    table = Scan.from_dataset(result)._repr_html_()
    return f'<p>Saved result <b>{name}</b></p><div style="font-size:11px">{table}</div>'
