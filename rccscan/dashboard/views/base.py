"""What every view is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import xarray as xr

from rccscan.dashboard.computer import Computer
from rccscan.dashboard.controls.calibration import Applied
from rccscan.dashboard.controls.fields import Field, Values
from rccscan.dashboard.selection import Selection
from rccscan.plots.chart import Chart


@dataclass(frozen=True)
class Context:
    """Everything that a view may draw on."""

    selection: Selection
    computer: Computer
    measured: Mapping[str, xr.Dataset] = field(default_factory=dict)
    calibration: Applied | None = None

    def chosen(self, control: Field) -> str:
        """The value of one of the view's controls."""
        return control.text_in(self.selection.choices)


class Card(NamedTuple):
    """A plot with its title. Its downloads have a legend even where the page leaves it out."""

    title: str
    chart: Chart
    has_legend: bool = True
    picks: Values | None = None  # if given, a click selects a design, with these choices as well


class ResultRow(NamedTuple):
    name: str
    cells: list[str]
    remark: str = ""  # stands in place of the cells that are left over
    picks: Values | None = None  # the choices that select this row's chamber
    is_selected: bool = False
    is_beaten: bool = False


class ResultTable(NamedTuple):
    title: str
    columns: dict[str, str]  # headings, by the key that sorts by them
    sorted_by: str  # a key, with a minus in front for descending order
    rows: list[ResultRow]
    footnote: str = ""


class Offer(NamedTuple):
    """A button that sets controls."""

    label: str
    values: Values


@dataclass(frozen=True)
class Content:
    """What a view shows. All of its text is plain text."""

    headline: str
    remark: str = ""
    cards: Sequence[Card] = ()
    table: ResultTable | None = None
    offer: Offer | None = None


class View:
    """One tab of the page. It holds no state, and its methods run in a job's thread."""

    key: str  # in links
    title: str

    def controls(self, selection: Selection) -> list[Field]:
        """The controls above the plots."""
        return selection.pickers()

    def read(self, context: Context) -> Content:
        """Compute what is shown. A ValueError says why there is nothing to show."""
        raise NotImplementedError
