"""The page's tabs. Each turns a selection into a sentence, plots and perhaps a table."""

from dataclasses import dataclass

from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.notices import in_words
from rccscan.dashboard.views.base import Content, Context, View
from rccscan.dashboard.views.curves import ChargesView, EfficiencyView
from rccscan.dashboard.views.designs import MapView, TradeOffView
from rccscan.dashboard.views.files import GasView, MeasuredView
from rccscan.dashboard.views.point import AvalancheView, EventsView
from rccscan.dashboard.views.rate import RateView
from rccscan.dashboard.views.time import TimeView

VIEWS: dict[str, View] = {
    view.key: view
    for view in (
        *(EfficiencyView(), ChargesView(), MapView(), TradeOffView(), TimeView(), RateView()),
        *(EventsView(), AvalancheView(), GasView(), MeasuredView()),
    )
}
TABS = Field("view", "View", "select", {key: view.title for key, view in VIEWS.items()}, "curves")


@dataclass(frozen=True)
class Screen:
    """A view as it is shown."""

    view: str
    controls: list[Field]
    content: Content
    has_target: bool = True  # whether the visitor can set it


def screen_of(context: Context) -> Screen:
    """The chosen view. One that has nothing to show says why, and keeps its controls."""
    view, selection = VIEWS[context.chosen(TABS)], context.selection
    controls = view.controls(selection)
    try:
        content = view.read(context)
    except ValueError as error:
        content = Content(in_words(str(error)))
    return Screen(view.key, controls, content, bool(selection.sweep) and view.key != "gas")
