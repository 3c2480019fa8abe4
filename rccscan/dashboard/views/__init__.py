"""The page's tabs. Each turns a selection into a sentence, plots and perhaps a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from rccscan.dashboard.code import call
from rccscan.dashboard.controls.fields import Field, Values
from rccscan.dashboard.notices import in_words
from rccscan.dashboard.question import LIMITS, MINIMISE, question_in
from rccscan.dashboard.search import FOUND, search_of
from rccscan.dashboard.study import ChamberStudy
from rccscan.dashboard.views.base import Content, Context, View
from rccscan.dashboard.views.curves import ChargesView, EfficiencyView
from rccscan.dashboard.views.design import DesignView, asked
from rccscan.dashboard.views.gas import GasView
from rccscan.dashboard.views.measured import MeasuredView
from rccscan.dashboard.views.point import AvalancheView, EventsView
from rccscan.dashboard.views.rate import RateView
from rccscan.dashboard.views.time import TimeView
from rccscan.physics.gas import Gas

VIEWS: dict[str, View] = {
    view.key: view
    for view in (
        *(EfficiencyView(), ChargesView(), DesignView(), TimeView(), RateView()),
        *(EventsView(), AvalancheView(), GasView(), MeasuredView()),
    )
}
TABS = Field("view", "View", "select", {key: view.title for key, view in VIEWS.items()}, "curves")


@dataclass(frozen=True)
class Screen:
    """A view as it is shown, with the program that gives its numbers."""

    view: str
    controls: list[Field]
    content: Content
    has_target: bool = True  # whether the visitor can set it
    question: list[Field] = field(default_factory=list)  # the limits, where they can be typed
    code: str = ""
    searched: str = ""  # the ranges that the form's design came from, in words
    study: ChamberStudy | None = None


def answering(context: Context) -> Context:
    """``context``, with the design that answers the visitor's question as the best one."""
    question = question_in(context.selection.choices)
    if context.selection.designs is None or question.is_plain:
        return context
    merit = asked(context, question.quantities)[0].merit
    return replace(context, selection=replace(context.selection, merit=merit))


def screen_of(context: Context, ranges: tuple[Values, Mapping[str, Gas]] | None = None) -> Screen:
    """The chosen view. One that has nothing to show says why, and keeps its controls.

    ``ranges`` are the form and its gases as they were before a search.
    """
    view, selection = VIEWS[context.chosen(TABS)], context.selection
    searched = _recall_search(context, *ranges) if ranges else ""
    try:
        context = answering(context)
        content = view.read(context)
    except ValueError as error:
        content = Content(in_words(str(error)))
    return Screen(
        view.key,
        view.controls(context),
        content,
        bool(selection.sweep) and view.key not in ("gas", "measured"),
        [MINIMISE, *LIMITS.values()] if view.key == "design" else [],
        str(context.program),
        searched,
        selection.study,
    )


def _recall_search(context: Context, entries: Values, gases: Mapping[str, Gas]) -> str:
    """The search in words. If the form still holds its answer, the program repeats it."""
    try:
        search = search_of(entries, gases, context.selection.choices)
    except ValueError:
        return ""
    if context.selection.choices.get(FOUND):
        task = {"vary": search.vary} | ({"at_most": search.at_most} if search.at_most else {})
        first = context.program.scan(search.scan), repr(search.minimise)
        context.program.add(f"best = {call('optimise', task, *first)}", "print(best)")
    return search.in_words
