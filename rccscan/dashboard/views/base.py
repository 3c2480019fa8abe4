"""What every view is given, and what it gives back."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd
import xarray as xr

from rccscan.dashboard import words
from rccscan.dashboard.code import Program
from rccscan.dashboard.computer import Computer
from rccscan.dashboard.controls.calibration import Applied, MeasuredScan
from rccscan.dashboard.controls.fields import Field, Values
from rccscan.dashboard.selection import Selection, loaded
from rccscan.errors import NotComputedWarning, warn
from rccscan.scan import Scan

if TYPE_CHECKING:
    import holoviews as hv


@dataclass(frozen=True)
class Context:
    """Everything that a view may draw on, and the program to which it adds what it computes.

    In a hurry, a view leaves out what takes long and can follow, and says so by ``is_partial``.
    """

    selection: Selection
    computer: Computer
    program: Program
    measured: Mapping[str, MeasuredScan] = field(default_factory=dict)
    calibration: Applied | None = None
    is_in_hurry: bool = False

    def chosen(self, control: Field) -> str:
        """The value of one of the view's controls."""
        return control.text_in(self.selection.choices)

    def run(self, name: str, scan: Scan, method: str = "compute") -> xr.Dataset:
        """The result of a method of ``scan``, which the program calls ``name``."""
        self.program.add(f"{name} = {self.program.scan(scan)}.{method}()")
        return self.computer.run(scan, method)

    def curves(self, keep: Collection[str] = ()) -> xr.Dataset:
        """The selected chamber's curve, whole also along ``keep``. Missing points are explained."""
        selection = self.selection
        selection.check_count(keep)
        if selection.study.scan is None:
            part = loaded(selection.cut([*keep, selection.along]))
        elif (rise := selection.rise(keep)) is None:
            part = self.computer.run(selection.chamber(keep))
        else:
            part = self.computer.curves(selection.chamber(keep), rise)
        if message := words.missing_points(part.status.values):
            warn(message, NotComputedWarning)
        return part


class Card(NamedTuple):
    """A plot with its title. Its downloads have a legend even where the page leaves it out."""

    title: str
    figure: "hv.Overlay"
    has_legend: bool = True
    picks: Values | None = None  # if given, a click selects a design, with these choices as well


class ResultRow(NamedTuple):
    name: str
    cells: list[str]
    remark: str = ""  # stands in place of the cells that are left over
    picks: Values | None = None  # the choices that select this row's chamber
    is_selected: bool = False
    is_on_front: bool = False
    over_limit: Collection[str] = ()  # the keys of the columns whose limits it breaks
    is_simulated: bool = False  # the counterpart of the measured row above it
    group: str = ""  # a heading, for rows that are set apart from the first


class ResultTable(NamedTuple):
    title: str
    columns: dict[str, str]  # headings, by the key that sorts by them
    sorted_by: str  # a key, with a minus in front for descending order
    rows: list[ResultRow]
    footnote: str = ""
    numbers: pd.DataFrame | None = None  # what its download holds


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
    offers: Sequence[Offer] = ()
    caveats: str = ""  # what the headline's bands mean, and what they leave out
    is_partial: bool = False


class View:
    """One tab of the page. It holds no state, and its methods run in a job's thread."""

    key: str  # in links
    title: str

    def controls(self, context: Context) -> list[Field]:
        """The controls above the plots."""
        return context.selection.pickers()

    def read(self, context: Context) -> Content:
        """Compute what is shown. A ValueError says why there is nothing to show."""
        raise NotImplementedError
