"""A chart as a HoloViews object. HoloViews is slow to import, so it loads on the first use."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rccscan.plots.old.chart import Chart

if TYPE_CHECKING:
    import holoviews as hv

# The options that every plot takes. Any other goes to HoloViews as it is.
CHART_OPTIONS = ("title", "xlabel", "ylabel", "xlim", "ylim", "logx", "logy", "legend")


@dataclass(frozen=True, eq=False)
class Origin:
    """The chart that a HoloViews element was made from, as one of its ``parts``.

    It travels as a plot hook that does nothing, since options are what HoloViews keeps when an
    element is copied or composed. ``rows`` tells whether the element was cut since.
    """

    chart: Chart
    part: int
    parts: int
    rows: int

    def __call__(self, plot: Any, element: Any) -> None:
        """Leave the plot as it is."""


def draw(chart: Chart, options: dict[str, Any]) -> "hv.Overlay":
    """``chart`` with the user's ``options``."""
    from rccscan.plots.old.holoviews_figure import overlay

    own = {name: value for name, value in options.items() if name in CHART_OPTIONS}
    # Limits and scales go through the chart. A label that the user gave may hold TeX on purpose.
    passed = {n: v for n, v in options.items() if n not in own or n in ("xlabel", "ylabel")}
    return overlay(chart.replace(**own), passed)
