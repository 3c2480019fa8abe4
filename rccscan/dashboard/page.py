"""The page as one Panel component: plain HTML controls around Bokeh plots.

Each Panel widget is a Bokeh model with style sheets of its own, which delays the first plot, and
this page has dozens of controls. So they are the browser's own, written by the templates, and
``static/page.js`` changes only the elements that differ.
"""

import base64
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import panel as pn
import param
from bokeh.models import BoxZoomTool, Column, CustomJS
from panel.custom import Children, JSComponent

from rccscan.dashboard.controls.entries import choice_text
from rccscan.dashboard.controls.fields import Values
from rccscan.dashboard.selection import picker_key
from rccscan.dashboard.views.base import Card
from rccscan.plots.live import LivePlot

STATIC = Path(__file__).parent / "static"
REGIONS = ("sidebar", "header", "notices", "toolbar", "stage", "trust")
MOST_CARDS = 5

# Escaping is automatic, so that no text of a user's can become markup.
TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("rccscan.dashboard"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


class Page(JSComponent):
    """The regions of the page, each as HTML, and the boxes that hold its plots."""

    first_html = param.Dict(doc="The HTML of each region when the page opens.")
    boxes = Children()

    _esm = (STATIC / "page.js").read_text("utf-8")
    _stylesheets = [(STATIC / "page.css").read_text("utf-8")]  # noqa: RUF012

    def __init__(
        self, on_message: Callable[[dict[str, Any]], None], on_pick: Callable[[Values], None]
    ) -> None:
        self._columns = [Column(sizing_mode="stretch_both") for _ in range(MOST_CARDS)]
        boxes = [pn.pane.Bokeh(column) for column in self._columns]
        super().__init__(boxes=boxes, sizing_mode="stretch_both", margin=0)
        self._on_message, self._on_pick = on_message, on_pick
        self._figures: dict[int, LivePlot] = {}
        self._cards: Sequence[Card] = ()
        self._html: dict[str, str] = {}

    def write(self, handled: int, address: str | None, **names: Any) -> None:
        """Fill in the templates, and send the regions that have changed to the browser.

        ``handled`` is how many of the browser's messages the HTML accounts for. It travels as a
        message, since Panel walks through every model of every plot when a parameter changes.
        ``address`` is the link to what is shown, unless that is about to change.
        """
        html = {name: TEMPLATES.get_template(f"{name}.html").render(names) for name in REGIONS}
        if self._html:
            changed = {name: text for name, text in html.items() if text != self._html[name]}
            self._send_msg({"regions": changed, "handled": handled, "address": address})
        else:
            self.first_html = html
        self._html = html

    def draw(self, cards: Sequence[Card]) -> None:
        """Show ``cards``. A plot that is there already takes the new data in place."""
        self._cards = cards
        for number, column in enumerate(self._columns):
            if number >= len(cards):
                self._figures.pop(number, None)
                column.children = []
                continue
            card, live = cards[number], self._figures.get(number)
            if live is None or not live.update(card.figure, legend=card.has_legend):
                self._figures[number] = live = _zoomable(card)
                live.figure.on_event("tap", partial(self._tapped, number))
                column.children = [live.figure]

    def download(self, name: str, content: bytes) -> None:
        """Have the browser save a file."""
        self._send_msg({"name": name, "content": base64.b64encode(content).decode()})

    def _handle_msg(self, data: Any) -> None:
        self._on_message(data)

    def _tapped(self, number: int, event: Any) -> None:
        if number >= len(self._cards) or event.x is None or event.y is None:
            return
        card, live = self._cards[number], self._figures[number]
        if card.picks is not None and (design := live.design_at(event.x, event.y)):
            self._on_pick(card.picks | {picker_key(d): choice_text(v) for d, v in design.items()})


def _zoomable(card: Card) -> LivePlot:
    """A drag zooms and a double click goes back. A toolbar would cover the curves' plateau."""
    live = LivePlot(
        card.figure, card.has_legend, sizing_mode="stretch_both", tools="", toolbar_location=None
    )
    if live.is_zoomable:
        live.figure.add_tools(zoom := BoxZoomTool())
        live.figure.toolbar.active_drag = zoom
        live.figure.js_on_event("doubletap", CustomJS(code="cb_obj.origin.reset.emit()"))
    return live
