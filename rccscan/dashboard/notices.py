"""Plain messages on the page."""

from collections.abc import Sequence
from html import escape

from rccscan.dashboard.widgets import WIDE, caption

LONGEST = 700  # characters
STYLES = {
    "error": "background:#fdecea;border-left:4px solid #c0392b",
    "note": "background:#fff8e1;border-left:4px solid #e0a800",
}


class Notices:
    """Each source of messages replaces only its own."""

    def __init__(self) -> None:
        self.pane = caption(margin=(0, 10), **WIDE)
        self._by_source: dict[str, list[tuple[str, str]]] = {}

    def set(self, source: str, error: str = "", notes: Sequence[str] = ()) -> None:
        self._by_source[source] = [("error", error), *(("note", note) for note in notes)]
        messages = dict.fromkeys(m for kept in self._by_source.values() for m in kept if m[1])
        self.pane.object = "".join(
            f'<div class="{kind}" role="alert" style="{STYLES[kind]};padding:3px 8px;margin:2px 0;'
            f'overflow-wrap:anywhere">{escape(text[:LONGEST])}{"..." * (len(text) > LONGEST)}</div>'
            for kind, text in sorted(messages, key=lambda message: message[0])
        )
