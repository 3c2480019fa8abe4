"""Small helpers on Panel's widgets."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import panel as pn

WIDE = {"sizing_mode": "stretch_width"}


class Changes:
    """Calls ``react`` when the user changes a watched widget, but not when the code does."""

    def __init__(self, react: Callable[[Any], None]) -> None:
        self._react, self._quiet = react, 0

    def watch(self, widgets: Iterable[Any]) -> None:
        for widget in widgets:
            widget.param.watch(self._changed, "value")

    @contextmanager
    def quietly(self) -> Iterator[None]:
        self._quiet += 1
        try:
            yield
        finally:
            self._quiet -= 1

    def _changed(self, event: Any) -> None:
        if not self._quiet:
            self._react(event.obj)


def caption(html: str = "", **layout: Any) -> pn.pane.HTML:
    """A pane for HTML of our own. Whatever comes from a user must be escaped first."""
    return pn.pane.HTML(html, disable_math=True, **{"margin": (4, 10)} | layout)


def fold(title: str, contents: list[Any]) -> pn.Card:
    """A folded card, whose contents go to the browser only once it is opened."""
    card = pn.Card(title=title, collapsed=True, margin=(5, 10), **WIDE)
    card.param.watch(lambda _: card.param.update(objects=contents), "collapsed")
    return card


def offer(select: Any, options: list[str]) -> None:
    """Give a Select new options. It keeps its value if it can, and else takes the first."""
    select.param.update(
        options=options, value=select.value if select.value in options else options[0]
    )
