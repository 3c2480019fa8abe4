"""A plot that takes new data without being rebuilt."""

import weakref
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import holoviews as hv
import panel as pn

FILLING: dict[str, Any] = {"responsive": True}
LOWEST = 220  # px


class LivePlot(pn.viewable.Viewer):
    """BokehJS fails if one message brings new data and then changes the layout.

    So ``show`` must not be called while the document is held, and the plot's size never changes.
    """

    def __init__(self, on_tap: Callable[[float, float], None] | None = None) -> None:
        super().__init__()
        self.pane = pn.pane.HoloViews(linked_axes=False, sizing_mode="stretch_both", margin=(0, 4))
        self.on_tap = on_tap
        self._structure: Hashable = None
        self._pipe: Any = None

    def __panel__(self) -> pn.pane.HoloViews:
        return self.pane

    def show(self, figure: hv.Overlay, structure: Hashable = None) -> None:
        """Bokeh cannot change the kind of an axis or the layers, so those make a new plot."""
        options = figure.opts.get("plot").kwargs
        fixed = [options.get(name) for name in ("logx", "logy", "xlabel", "ylabel", "show_legend")]
        structure = (structure, *fixed, len(figure))
        # HoloViews keeps options in a global, which must not keep the visitor's page alive.
        figure.opts(min_height=LOWEST, hooks=[partial(_listen_for_taps, weakref.ref(self))])
        # A pane that has left the page does not listen, and would come back with its first frame.
        if structure == self._structure and self._pipe.subscribers:
            self._pipe.send(figure)
            return
        self._structure, self._pipe = structure, hv.streams.Pipe(figure)
        self.pane.object = hv.DynamicMap(_passed_on, streams=[self._pipe], cache_size=1)


def _listen_for_taps(owner: "weakref.ref[LivePlot]", plot: Any, _: Any) -> None:
    """HoloViews's own Tap stream does not attach to an overlay that comes from a Pipe."""
    live = owner()
    if live and (on_tap := live.on_tap) and "tap" not in plot.state.subscribed_events:
        plot.state.on_event("tap", lambda event: on_tap(event.x, event.y))


def _passed_on(data: hv.Overlay) -> hv.Overlay:
    return data
