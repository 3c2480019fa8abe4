"""One visitor's dashboard: the form asks for a study, and the open view shows part of it."""

import base64
import weakref
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from rccscan.analysis.calibration import Calibration, calibrate
from rccscan.dashboard import downloads, link, words
from rccscan.dashboard.code import python_code
from rccscan.dashboard.computer import Computer, restated
from rccscan.dashboard.controls import form
from rccscan.dashboard.controls.calibration import FITTED
from rccscan.dashboard.controls.fields import ON, Values
from rccscan.dashboard.controls.model import MODEL
from rccscan.dashboard.controls.uploads import MOST_MEGABYTES, Upload
from rccscan.dashboard.jobs import Jobs, expected
from rccscan.dashboard.launch import Launch
from rccscan.dashboard.notices import Notices
from rccscan.dashboard.page import MOST_CARDS, Page
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.state import PRESET, State
from rccscan.dashboard.study import TARGET, ChamberStudy, computed_study, target_of
from rccscan.dashboard.views import TABS, Screen, screen_of
from rccscan.dashboard.views.base import Content, Context
from rccscan.errors import RccscanWarning, warn
from rccscan.execution.progress import Report
from rccscan.readers.source import Source

WAITING = Screen("", [], Content("Computing the chambers…"), has_target=False)
NOTHING = Screen("", [], Content("There is nothing to show yet."))


class Dashboard:
    """Joins a visitor's state, their running jobs and their page.

    A change to the form or the target starts a "scan" job, which gives a ChamberStudy. That, or any
    other change, starts a "view" job, which gives a Screen. A job that fails leaves the last
    ChamberStudy and Screen as they were.
    """

    def __init__(self, launch: Launch) -> None:
        self._launch = launch
        self._state = State(dict(launch.entries), dict(launch.choices), dict(launch.gases))
        self._notices = Notices(self._file_names)
        self._jobs = Jobs(self._notices, on_change=self._write)
        self._computer = Computer(launch.client)
        self._study: ChamberStudy | None = None
        self._screen, self._code, self._handled = WAITING, "", 0
        self.page = Page(
            self._receive, lambda values: self._receive({"action": "set", "values": values})
        )
        pn.state.on_session_destroyed(partial(_cancel, weakref.ref(self._jobs)))

        self._first_query = link.parse(pn.state.location.search)
        self._follow_link(self._first_query)
        if launch.opening and not self._query:  # the plots then come with the page itself
            self._study, screen, scan_notes, view_notes = launch.opening
            self._notices.set("scan", notes=scan_notes)
            self._notices.set("view", notes=view_notes)
            self._follow_study()
            self._show((screen, python_code(self._study)))
        else:
            self._compute()
        self._write()

    def _receive(self, message: dict[str, Any]) -> None:
        self._jobs.answer(partial(self._act, message))

    def _act(self, message: dict[str, Any]) -> None:
        self._handled = message.pop("count", self._handled)
        if message["action"] == "hello" and link.parse(message["query"]) == self._first_query:
            return  # the page has loaded, and there is nothing else to do
        actions: dict[str, Callable[..., None]] = {
            "hello": self._visit,  # a session that the websocket created has not seen the link
            "visit": self._visit,
            "set": self._set,
            "upload": self._upload,
            "remove": self._remove,
            "calibrate": self._calibrate,
            "undo": self._undo,
            "figure": self._download_figure,
            "export": self._download_result,
            "cancel": self._cancel,
        }
        self._notices.clear("action", "link", "cancelled", "download")
        if self._state.calibration is None or self._notices.has_error("calibration"):
            self._notices.clear("calibration")
        try:
            actions[message.pop("action")](**message)
        except Exception as error:
            self._notices.set("action", expected(error))

    def _visit(self, query: str) -> None:
        """Show what the address says, after Back or Forward."""
        self._state.start_over(self._launch.entries, self._launch.choices)
        self._follow_link(link.parse(query))
        self._compute()

    def _follow_link(self, query: link.Query) -> None:
        self._query = query
        self._notices.set("link", link.follow(self._state, query, self._launch))

    def _set(self, values: Values) -> None:
        state, before = self._state, self._request()
        for key, value in values.items():
            if key.startswith("file:"):
                _, number, keyword = key.split(":")
                state.answer(int(number), keyword, value)
                return self._read(int(number))
            if key == PRESET.key and PRESET.checked(value):
                state.load_preset(str(value))
            elif key in state.entries:
                state.enter(key, value)
            elif key != PRESET.key:
                state.choices[key] = value
        self._follow(needs_scan=self._request() != before)

    def _follow(self, needs_scan: bool) -> None:
        if needs_scan:
            self._compute()
        else:
            self._redraw()

    def _request(self) -> tuple[Values, str]:
        return dict(self._state.entries), TARGET.text_in(self._state.choices)

    def _compute(self) -> None:
        launch, (entries, typed), gases = self._launch, self._request(), dict(self._state.gases)
        is_opening = (entries, typed, gases) == (
            launch.entries,
            TARGET.text_in(launch.choices),
            launch.gases,
        )

        def work(progress: Report) -> ChamberStudy:
            if launch.is_saved:
                return launch.saved_study(target_of(typed))
            if is_opening:
                opening = launch.computed_opening(progress)
                for note in opening.scan_notes:
                    warn(note, RccscanWarning)
                return opening.study
            return computed_study(
                entries, gases, target_of(typed), self._computer.reporting_to(progress)
            )

        self._jobs.cancel("calibration")  # it is of the chamber before
        self._notices.clear("scan")
        self._jobs.start("scan", work, self._adopt)

    def _adopt(self, study: ChamberStudy) -> None:
        if self._study and self._study.result.status.dims != study.result.status.dims:
            self._state.choices.pop("overlay", None)
        self._study = study
        self._follow_study()
        self._redraw()

    def _follow_study(self) -> None:
        """Show the voltages that an automatic range has found."""
        if self._study and self._study.entries and self._study.entries["automatic"] == ON:
            self._state.entries = self._state.entries | {"values": self._study.entries["values"]}

    def _redraw(self) -> None:
        if self._study is None:
            return
        state, study, query = self._state, self._study, self._query
        choices, measured, calibration = dict(state.choices), state.measured, state.calibration
        file = str(self._launch.file and self._launch.file.name)

        def work(progress: Report) -> tuple[Screen, str]:
            selection = Selection(study, choices)
            for problem in link.problems_of_views(selection, query):
                warn(problem, RccscanWarning)
            computer = self._computer.reporting_to(progress)
            screen = screen_of(Context(selection, computer, measured, calibration))
            exported = replace(study, result=downloads.exported(selection))
            return screen, python_code(exported, calibration, file)

        self._query = {}
        self._jobs.start("view", work, self._show)

    def _show(self, outcome: tuple[Screen, str]) -> None:
        self._screen, self._code = outcome
        self.page.draw(self._screen.content.cards)

    def _upload(self, kind: Any, name: str, content: str | None = None) -> None:
        if content is None:
            raise ValueError(f"{name!r} is too large: a file may have up to {MOST_MEGABYTES} MB.")
        self._read(self._state.add(Upload(kind, Source(name, base64.b64decode(content)))))

    def _read(self, number: int) -> None:
        upload = self._state.uploads[number]
        self._jobs.start(f"file {number}", lambda _: upload.read(), partial(self._take, number))

    def _remove(self, number: int) -> None:
        self._jobs.cancel(f"file {number}")
        if number in self._state.uploads:
            self._take(number, None)

    def _take(self, number: int, upload: Upload | None) -> None:
        gases = dict(self._state.gases)
        self._state.adopt(number, upload)
        self._follow(needs_scan=self._state.gases != gases)

    def _calibrate(self, name: str) -> None:
        if "scan" in self._jobs.running or self._notices.has_error("scan"):
            raise ValueError("A calibration needs the chamber in the form: wait for its curves.")
        selection, measured = self._selection(), self._state.measured[name]
        key = FITTED.text_in(selection.choices) if FITTED in self._screen.controls else "gas_scale"

        def work(progress: Report) -> Calibration:
            chamber = restated(selection.chamber(), timing=False)
            return calibrate(
                chamber, measured, key, client=self._launch.client(), progress=progress
            )

        def finish(fit: Calibration) -> None:
            self._state.apply(name, key, fit)
            self._state.choices |= selection.picks(selection.index)
            self._compute()

        self._jobs.start("calibration", work, finish)

    def _undo(self) -> None:
        self._state.undo_calibration()
        self._notices.clear("calibration")
        self._compute()

    def _download_figure(self, number: int, kind: str) -> None:
        card = self._screen.content.cards[number]
        self._download(f"{number}.{kind}", partial(downloads.figure_file, card, kind))

    def _download_result(self, kind: str) -> None:
        self._download(kind, partial(downloads.result_file, self._selection(), kind))

    def _download(self, which: str, make: Callable[[], tuple[str, bytes]]) -> None:
        self._jobs.start(
            f"download {which}", lambda _: make(), lambda made: self.page.download(*made)
        )

    def _cancel(self) -> None:
        if "scan" in self._jobs.running and self._study:
            self._state.go_back_to(self._study)
        self._jobs.cancel_all()
        self._state.choices[TABS.key] = self._screen.view or TABS.default
        self._notices.set("cancelled", notes=["Cancelled. The page is as it was before."])

    def _file_names(self) -> list[str]:
        served = [str(file), file.name] if (file := self._launch.file) else []
        return [*served, *(upload.source.name for upload in self._state.uploads.values())]

    def _selection(self) -> Selection:
        assert self._study is not None
        return Selection(self._study, dict(self._state.choices))

    def _write(self) -> None:
        state, launch, running = self._state, self._launch, self._jobs.running
        is_saved = launch.is_saved and launch.file is not None
        self.page.write(
            self._handled,
            link.address(self._study, state.choices, launch.entries)
            if self._study and "scan" not in running
            else None,
            saved=launch.file.name if launch.file and is_saved else "",
            parameters=words.parameters_of(self._study.result) if is_saved and self._study else {},
            model=MODEL,
            presets=PRESET,
            preset=state.preset,
            sections=form.sections(state.entries, state.gases),
            summary=form.summary,
            entries=state.entries,
            doubts=form.doubts(state.entries),
            at_fault=self._notices.fields_at_fault,
            # During a computation, a download would be of the scan before it.
            can_export=self._study is not None and "scan" not in running,
            code=self._code,
            tabs=TABS,
            target=TARGET,
            choices=state.choices,
            is_busy=bool(running),
            is_stale=bool(running.keys() & {"scan", "view"}),
            is_behind=self._study is not None and self._notices.has_error("scan"),
            meanings=words.MEANINGS,
            progress=self._jobs.progress,
            notices=self._notices,
            calibration=state.calibration,
            screen=NOTHING if self._screen is WAITING and not running else self._screen,
            most_cards=MOST_CARDS,
            figure_kinds=downloads.FIGURE_KINDS,
            uploads=state.uploads,
            most_megabytes=MOST_MEGABYTES,
        )


def _cancel(jobs: "weakref.ref[Jobs]", _: Any) -> None:
    if alive := jobs():
        alive.cancel_all()
