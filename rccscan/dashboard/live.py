"""A plot that takes new data without being rebuilt."""

from collections.abc import Callable, Hashable
from typing import Any

import holoviews as hv
import panel as pn

FILLING: dict[str, Any] = {"responsive": True}


class LivePlot(pn.viewable.Viewer):
    def __init__(self, on_tap: Callable[[float, float], None] | None = None, **layout: Any) -> None:
        super().__init__()
        layout = {"sizing_mode": "stretch_both", "min_height": 220, "margin": (0, 4)} | layout
        self.pane = pn.pane.HoloViews(linked_axes=False, **layout)
        self._on_tap = on_tap
        self._structure: Hashable = None
        self._pipe: Any = None

    def __panel__(self) -> pn.pane.HoloViews:
        return self.pane

    def show(self, figure: hv.Overlay, structure: Hashable = None) -> None:
        """Bokeh cannot change the kind of an axis or the layers, so those make a new plot."""
        options = figure.opts.get("plot").kwargs
        fixed = [options.get(name) for name in ("logx", "logy", "xlabel", "ylabel", "show_legend")]
        structure = (structure, *fixed, len(figure))
        if structure == self._structure:
            self._pipe.send(figure)
            return
        self._structure, self._pipe = structure, hv.streams.Pipe(figure)
        live = hv.DynamicMap(_passed_on, streams=[self._pipe], cache_size=1)
        if self._on_tap:
            self._taps = hv.streams.Tap(source=live, transient=True)
            self._taps.add_subscriber(self._on_tap)
        self.pane.object = live


def _passed_on(data: hv.Overlay) -> hv.Overlay:
    return data
