"""Work that runs off the server's event loop, so that no visitor's page waits for it."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from rccscan.dashboard.notices import Notices
from rccscan.dashboard.widgets import caption
from rccscan.errors import ClusterError, collected_warnings
from rccscan.execution.progress import Report

REPORT_SECONDS = 0.4

log = logging.getLogger(__name__)


class _Cancelled(Exception):
    pass


class Jobs(pn.viewable.Viewer):
    """One visitor's running work, with its progress bar. A job replaces the last of its kind."""

    def __init__(self, notices: Notices, on_busy: Callable[[bool], None]) -> None:
        super().__init__()
        self._on_busy = on_busy
        self._document, self._notices = pn.state.curdoc, notices
        self._loop = self._document.session_context.server_context.application_context.io_loop
        # Changes to a page that is still connecting may never reach it, so they wait here.
        self._before_load: list[Callable[[], None]] | None = []
        pn.state.onload(self._loaded)
        self._running: dict[str, threading.Event] = {}
        self._text = caption(width=230, align="center", css_classes=["activity"])
        self._bar = pn.indicators.Progress(width=120, max=100, align="center", visible=False)
        self._cancel = pn.widgets.Button(
            label="Cancel", align="center", margin=(0, 5), visible=False
        )
        self._cancel.on_click(self._cancel_by_user)

    def __panel__(self) -> pn.Row:
        return pn.Row(self._text, self._bar, self._cancel, align="center", height=36)

    def start(
        self, kind: str, work: Callable[[Report], Any], finish: Callable[[Any], None]
    ) -> None:
        """Run ``work`` in a thread, then hand its result to ``finish`` on the page's side."""
        self.cancel(kind)
        cancelled = self._running[kind] = threading.Event()
        self._text.object = "Working..."
        self._on_busy(True)
        arguments = (kind, cancelled, work, finish)
        threading.Thread(target=self._run, args=arguments, daemon=True).start()

    def cancel(self, kind: str) -> None:
        if kind in self._running:
            self._running.pop(kind).set()

    def cancel_all(self) -> None:
        while self._running:
            self._running.popitem()[1].set()

    def _loaded(self) -> None:
        waiting, self._before_load = self._before_load or [], None
        for schedule in waiting:
            self._loop.add_callback(schedule)

    def _cancel_by_user(self, _: Any) -> None:
        for kind in self._running:
            self._notices.set(
                kind, notes=["Cancelled. The plots are those of the last finished scan."]
            )
        self.cancel_all()
        self._rest()

    def _run(
        self,
        kind: str,
        cancelled: threading.Event,
        work: Callable[[Report], Any],
        finish: Callable[[Any], None],
    ) -> None:
        reported = time.monotonic()

        def report(done: int, total: int) -> None:
            nonlocal reported
            if cancelled.is_set():
                raise _Cancelled
            if time.monotonic() - reported > REPORT_SECONDS:
                reported = time.monotonic()
                self._on_page(cancelled, partial(self._show_progress, done, total))

        result, error = None, ""
        with collected_warnings() as notes:
            try:
                result = work(report)
            except _Cancelled:
                return
            except Exception as raised:
                error = _plain(raised)

        def conclude() -> None:
            del self._running[kind]
            self._notices.set(kind, error, notes)
            try:
                if not error:
                    finish(result)
            except Exception as raised:
                self._notices.set(kind, _plain(raised))
            if not self._running:
                self._rest()

        self._on_page(cancelled, conclude)

    def _on_page(self, cancelled: threading.Event, action: Callable[[], None]) -> None:
        def unless_cancelled() -> None:
            if not cancelled.is_set():
                with set_curdoc(self._document):
                    action()

        def schedule() -> None:
            if self._before_load is not None:
                self._before_load.append(schedule)
            elif not cancelled.is_set():
                self._document.add_next_tick_callback(unless_cancelled)

        # Added from this thread, a callback is lost if Panel is just releasing held events.
        self._loop.add_callback(schedule)

    def _show_progress(self, done: int, total: int) -> None:
        self._text.object = f"Computing: {done:,} of {total:,} points"
        self._bar.param.update(value=100 * done // total, visible=True)
        self._cancel.visible = True

    def _rest(self) -> None:
        self._on_busy(False)
        self._text.object = "Ready"
        self._bar.visible = self._cancel.visible = False


def _plain(error: Exception) -> str:
    if isinstance(error, ValueError | ClusterError):
        return str(error)
    log.error("A dashboard job failed", exc_info=error)
    return f"That failed unexpectedly ({type(error).__name__}). The server's log has the details."
