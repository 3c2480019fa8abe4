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
from rccscan.errors import ClusterError, collected_warnings
from rccscan.execution.progress import Report

REPORT_SECONDS = 0.4

log = logging.getLogger(__name__)


class _Cancelled(Exception):
    pass


class Jobs:
    """One visitor's running work. A job replaces the last one of its kind.

    Parameters
    ----------
    notices
        Takes each job's error and warnings, under its kind.
    on_change
        Called on the page's side when a job reports progress or ends.
    """

    def __init__(self, notices: Notices, on_change: Callable[[], None]) -> None:
        self.running: dict[str, threading.Event] = {}
        self.progress: dict[str, tuple[int, int]] = {}  # points done and their total, by kind
        self._notices, self._on_change = notices, on_change
        self._document = pn.state.curdoc
        self._loop = self._document.session_context.server_context.application_context.io_loop
        # Changes would not reach a page that is still loading, so they wait for its first message.
        self._before_load: list[Callable[[], None]] | None = []

    def start(
        self, kind: str, work: Callable[[Report], Any], finish: Callable[[Any], None]
    ) -> None:
        """Run ``work`` in a thread, then hand its result to ``finish`` on the page's side."""
        self.cancel(kind)
        cancelled = self.running[kind] = threading.Event()
        arguments = (kind, cancelled, work, finish)
        threading.Thread(target=self._run, args=arguments, daemon=True).start()

    def answer(self, action: Callable[[], None]) -> None:
        """Do what the browser has asked for, in turn with the jobs' own changes to the page."""
        waiting, self._before_load = self._before_load or [], None
        for schedule in waiting:
            self._loop.add_callback(schedule)
        self._on_page(threading.Event(), action)

    def cancel(self, kind: str) -> None:
        """Stop the job of this kind, if there is one."""
        if kind in self.running:
            self.running.pop(kind).set()
            self.progress.pop(kind, None)

    def cancel_all(self) -> None:
        """Stop every job."""
        for kind in list(self.running):
            self.cancel(kind)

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
                self._on_page(cancelled, partial(self.progress.update, {kind: (done, total)}))

        result, failure = None, None
        with collected_warnings() as notes:
            try:
                result = work(report)
            except _Cancelled:
                return
            except Exception as raised:
                failure = raised

        def conclude() -> None:
            del self.running[kind]
            self.progress.pop(kind, None)
            self._notices.set(kind, failure and expected(failure), notes)
            try:
                if failure is None:
                    finish(result)
            except Exception as raised:
                self._notices.set(kind, expected(raised))

        self._on_page(cancelled, conclude)

    def _on_page(self, cancelled: threading.Event, action: Callable[[], None]) -> None:
        def unless_cancelled() -> None:
            if cancelled.is_set():
                return
            self._document.hold()  # so that the plots arrive before the word "Ready"
            try:
                with set_curdoc(self._document):
                    action()
                    self._on_change()
            finally:
                self._document.unhold()

        def schedule() -> None:
            if self._before_load is not None:
                self._before_load.append(schedule)
            elif not cancelled.is_set():
                self._document.add_next_tick_callback(unless_cancelled)

        # Added from this thread, a callback is lost if Panel is just releasing held events.
        self._loop.add_callback(schedule)


def expected(error: Exception) -> Exception:
    """``error`` if its message is for the visitor. Any other goes to the server's log."""
    if isinstance(error, ValueError | ClusterError):
        return error
    log.error("A dashboard job failed", exc_info=error)
    return RuntimeError("That failed unexpectedly. The server's log has the details.")
