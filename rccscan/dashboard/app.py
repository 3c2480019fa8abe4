"""One visitor's dashboard: the form asks for a study, and the open view shows part of it."""

import base64
import weakref
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from rccscan.dashboard import downloads, link, trust, words
from rccscan.dashboard.code import Program
from rccscan.dashboard.computer import Computer
from rccscan.dashboard.controls import form
from rccscan.dashboard.controls.calibration import FormFit, condition_fields
from rccscan.dashboard.controls.fields import ON, Query, Values, parse
from rccscan.dashboard.controls.model import MODEL
from rccscan.dashboard.controls.uploads import MOST_MEGABYTES, Upload
from rccscan.dashboard.jobs import Jobs, expected
from rccscan.dashboard.launch import Launch
from rccscan.dashboard.notices import Notices
from rccscan.dashboard.page import MOST_CARDS, Page
from rccscan.dashboard.quantities import QUANTITIES
from rccscan.dashboard.question import question_in
from rccscan.dashboard.search import FOUND, search_of
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.state import PRESET, State
from rccscan.dashboard.study import TARGET, ChamberStudy, computed_study, target_of
from rccscan.dashboard.views import TABS, Screen, answering, screen_of
from rccscan.dashboard.views.base import Content, Context
from rccscan.dashboard.views.measured import fit_of
from rccscan.errors import RccscanWarning, warn
from rccscan.execution.progress import Report
from rccscan.readers.source import Source

WAITING = Screen("", [], Content("Computing the chambers…"), has_target=False)
NOTHING = Screen("", [], Content("There is nothing to show yet."))
UNCALIBRATED = "The calibration is undone, since it was of the chamber before."


class Dashboard:
    """Joins a visitor's state, their running jobs and their page.

    A change to the form or the target starts a "scan" job, which gives a ChamberStudy. That, or any
    other change, starts a "view" job, which gives a Screen. What takes long in that follows in a
    "rest" job. A job that fails leaves the last study
    and screen as they were.
    """

    def __init__(self, launch: Launch) -> None:
        self._launch = launch
        self._state = State(dict(launch.entries), dict(launch.choices), dict(launch.gases))
        self._notices = Notices(self._file_names)
        self._jobs = Jobs(self._notices, on_change=self._write)
        self._computer = Computer(launch.client)
        self._study: ChamberStudy | None = None
        self._screen, self._handled = WAITING, 0
        self.page = Page(
            self._receive, lambda values: self._receive({"action": "set", "values": values})
        )
        pn.state.on_session_destroyed(partial(_cancel, weakref.ref(self._jobs)))

        self._first_query = parse(pn.state.location.search)
        self._follow_link(self._first_query)
        if launch.opening and not self._query:  # the plots then come with the page itself
            self._study, screen, scan_notes, view_notes = launch.opening
            self._notices.set("scan", notes=scan_notes)
            self._notices.set("view", notes=view_notes)
            self._follow_study()
            self._show(screen)
        else:
            self._compute()
        self._write()

    def _receive(self, message: dict[str, Any]) -> None:
        self._jobs.answer(partial(self._act, message))

    def _act(self, message: dict[str, Any]) -> None:
        self._handled = message.pop("count", self._handled)
        if message["action"] == "hello" and parse(message["query"]) == self._first_query:
            return  # the page has loaded, and there is nothing else to do
        actions: dict[str, Callable[..., None]] = {
            "hello": self._visit,  # a session that the websocket created has not seen the link
            "visit": self._visit,
            "set": self._set,
            "upload": self._upload,
            "remove": self._remove,
            "calibrate": self._calibrate,
            "undo": self._undo,
            "search": self._search,
            "ranges": self._restore_ranges,
            "figure": self._download_figure,
            "table": self._download_table,
            "export": self._download_result,
            "cancel": self._cancel,
        }
        action, was_calibrated = message.pop("action"), self._state.calibration is not None
        self._notices.clear("action", "link", "cancelled", "download")
        try:
            actions[action](**message)
        except Exception as error:
            self._notices.set("action", expected(error))
        if was_calibrated and self._state.calibration is None and action == "set":
            self._notices.set("action", notes=[UNCALIBRATED])
        if self._state.calibration is None or self._notices.has_error("calibration"):
            self._notices.clear("calibration")
        if not self._state.choices.get(FOUND) or self._notices.has_error("search"):
            self._notices.clear("search")

    def _visit(self, query: str) -> None:
        """Show what the address says, after Back or Forward. The files stay."""
        state, launch = self._state, self._launch
        state.entries, state.choices, state.preset = dict(launch.entries), dict(launch.choices), ""
        self._follow_link(parse(query))
        state.check_calibration()
        self._compute()

    def _follow_link(self, query: Query) -> None:
        self._query = link.understood(query, self._launch)
        self._notices.set("link", link.follow(self._state, self._query, self._launch.is_saved))

    def _set(self, values: Values) -> None:
        state, before, asked = self._state, self._request(), question_in(self._state.choices)
        for key, value in values.items():
            if key.startswith("file:"):
                _, number, keyword = key.split(":")
                state.answer(int(number), keyword, value)
                return self._read(int(number))
            if key.startswith("scan:"):
                _, condition, number = key.split(":")
                state.describe(list(state.measured)[int(number)], condition, value)
                self._jobs.cancel("calibration")
            elif key == PRESET.key and PRESET.checked(value):
                state.load_preset(str(value))
            elif key in state.entries:
                state.enter(key, value)
            elif key != PRESET.key:
                state.choose(key, value)
        if question_in(state.choices) != asked:
            self._jobs.cancel("search")
        self._follow(needs_scan=self._request() != before)

    def _follow(self, needs_scan: bool) -> None:
        if needs_scan:
            self._compute()
        elif "scan" not in self._jobs.running:  # which redraws when it ends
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

        for kind in ("view", "rest", "calibration", "search"):  # they are of the chamber before
            self._jobs.cancel(kind)
        self._notices.clear("scan")
        self._jobs.start("scan", work, self._adopt)

    def _adopt(self, study: ChamberStudy) -> None:
        has_other_dims = self._study and self._study.result.status.dims != study.result.status.dims
        if has_other_dims and "overlay" not in self._query:
            self._state.choices.pop("overlay", None)
        self._study = study
        self._follow_study()
        self._redraw()

    def _follow_study(self) -> None:
        """Show the voltages that an automatic range has found."""
        if self._study and self._study.entries and self._study.entries["automatic"] == ON:
            self._state.entries = self._state.entries | {"values": self._study.entries["values"]}

    def _context(self) -> Callable[[Report], Context]:
        """Makes, within a job, the context of the page as it is now."""
        assert self._study is not None
        state, file = self._state, str(self._launch.file and self._launch.file.name)
        selection = Selection(self._study, dict(state.choices))
        measured, calibration = state.measured, state.calibration
        return lambda progress: Context(
            selection,
            self._computer.reporting_to(progress),
            Program(selection, calibration, file),
            measured,
            calibration,
        )

    def _redraw(self) -> None:
        if self._study is None:
            return
        state, query, make_context = self._state, self._query, self._context()
        ranges, entries, gases = state.ranges, self._study.entries, dict(state.gases)

        def work(progress: Report, is_in_hurry: bool = False) -> Screen:
            context = replace(make_context(progress), is_in_hurry=is_in_hurry)
            for problem in link.problems_of_views(context, query):
                warn(problem, RccscanWarning)
            return screen_of(context, (entries | ranges, gases) if entries and ranges else None)

        def finish(screen: Screen) -> None:
            self._show(screen)
            if screen.content.is_partial:
                self._jobs.start("rest", work, self._show)

        self._query = {}
        self._notices.set("limits", question_in(state.choices).mistake)
        self._notices.clear("rest")
        self._jobs.cancel("rest")
        self._jobs.start("view", partial(work, is_in_hurry=True), finish)

    def _show(self, screen: Screen) -> None:
        self._screen = screen
        self.page.draw(screen.content.cards)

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
        self._jobs.cancel("calibration")  # it is of other scans
        self._state.adopt(number, upload)
        self._follow(needs_scan=self._state.gases != gases)

    def _calibrate(self) -> None:
        if "scan" in self._jobs.running or self._notices.has_error("scan"):
            raise ValueError("A calibration needs the chamber in the form: wait for its curves.")
        make_context = self._context()

        def finish(fit: FormFit) -> None:
            self._state.apply(fit)
            self._compute()

        self._jobs.start("calibration", lambda at: fit_of(answering(make_context(at))), finish)

    def _undo(self) -> None:
        self._state.undo_calibration()
        self._compute()

    def _search(self) -> None:
        state = self._state
        search = search_of(state.entries | state.ranges, state.gases, state.choices)

        def finish(answer: Values) -> None:
            state.load_answer(answer)
            self._compute()

        self._notices.clear("search")
        self._jobs.start("search", lambda at: search.answer(self._launch.client(), at), finish)

    def _restore_ranges(self) -> None:
        self._state.restore_ranges()
        self._compute()

    def _download_figure(self, number: int, kind: str) -> None:
        card = self._screen.content.cards[number]
        self._download(f"{number}.{kind}", lambda _: downloads.figure_file(card, kind))

    def _download_table(self) -> None:
        if table := self._screen.content.table:
            self.page.download(*downloads.table_file(table))

    def _download_result(self, kind: str) -> None:
        make_context = self._context()
        self._download(kind, lambda progress: downloads.result_file(make_context(progress), kind))

    def _download(self, which: str, make: Callable[[Report], tuple[str, bytes]]) -> None:
        self._jobs.start(f"download {which}", make, lambda made: self.page.download(*made))

    def _cancel(self) -> None:
        state, shown, running = self._state, self._screen.study, self._jobs.running
        if "search" in running:  # which leaves the rest of the page to go on
            self._jobs.cancel("search")
            return self._notices.set("cancelled", notes=["The search is cancelled."])
        if shown and (shown is not self._study or "scan" in running):
            self._study = shown
            state.go_back_to(shown)
        self._jobs.cancel_all()
        state.choices[TABS.key] = self._screen.view or TABS.default
        self._notices.set("cancelled", notes=["Cancelled. The page is as it was before."])

    def _file_names(self) -> list[str]:
        served = [str(file), file.name] if (file := self._launch.file) else []
        return [*served, *(upload.source.name for upload in self._state.uploads.values())]

    def _write(self) -> None:
        state, launch, running = self._state, self._launch, self._jobs.running
        is_saved = launch.is_saved and launch.file is not None
        is_stale = bool(running.keys() & {"scan", "view"})
        progress = self._jobs.progress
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
            tabs=TABS,
            target=TARGET,
            choices=state.choices,
            is_busy=bool(running),
            is_stale=is_stale,
            is_searching="search" in running,
            is_behind=self._study is not None and self._notices.has_error("scan"),
            quantities=QUANTITIES,
            progress=progress.get("search") or next(iter(progress.values()), None),
            notices=self._notices,
            calibration=state.calibration,
            screen=NOTHING if self._screen is WAITING and not running else self._screen,
            most_cards=MOST_CARDS,
            figure_kinds=downloads.FIGURE_KINDS,
            uploads=state.uploads,
            measured=state.measured,
            conditions=condition_fields(state.gases_of_scans),
            most_megabytes=MOST_MEGABYTES,
            typical_errors=trust.typical_errors(),
        )


def _cancel(jobs: "weakref.ref[Jobs]", _: Any) -> None:
    if alive := jobs():
        alive.cancel_all()
