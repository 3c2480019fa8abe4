"""Find the best: the optimiser's task from the ranges in the form, and its answer as entries."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from distributed import Client

from rccscan.analysis.optimisation.optimum import optimise
from rccscan.dashboard.computer import at_target
from rccscan.dashboard.controls.entries import (
    choice_text,
    keywords_under_rate,
    listed,
    scan_of,
)
from rccscan.dashboard.controls.fields import Value, Values
from rccscan.dashboard.controls.form import COMPONENTS, MIXTURE, SPELLINGS
from rccscan.dashboard.controls.numbers import number_text, read_numbers
from rccscan.dashboard.question import additions, question_in
from rccscan.dashboard.selection import DESIGN, picker_key
from rccscan.dashboard.study import TARGET, target_of
from rccscan.errors import RccscanWarning, collected_warnings, warn
from rccscan.execution.progress import Progress
from rccscan.grid.kinds import Number
from rccscan.grid.parameters import PARAMETERS, VOLTAGE_PARAMETERS
from rccscan.physics.gas import Gas, streamer_note
from rccscan.scan import Scan

# Two choices, which a link carries: the entries that an answer has replaced, written as a query,
# and whether the form and the question are still those of that answer.
RANGES, FOUND = "ranges", "found"
NOTHING_TO_VARY = (
    "There is nothing to search yet. Type a range on the left, such as 1 to 2 as the gap, or as "
    "the CO2 of your own mixture."
)


class DesignSearch(NamedTuple):
    """The arguments of ``optimise``, and the keywords that the form lacked for them."""

    scan: Scan
    minimise: str
    vary: dict[str, Any]
    at_most: dict[str, float]
    added: dict[str, Any]

    def answer(self, client: Client, progress: Progress) -> Values:
        """The entries of the best design. What holds it back is given as a warning."""
        best = optimise(
            self.scan,
            self.minimise,
            vary=self.vary,
            at_most=self.at_most,
            client=client,
            progress=progress,
        )
        for note in best.notes:
            if note != streamer_note(best.scan.parameters["gas"]):  # which the views give
                warn(note, RccscanWarning)
        return self.entries_at(best.design)

    def entries_at(self, design: Mapping[str, Any]) -> Values:
        """The entries that put ``design``, the values of what was varied, into the form."""
        entries: Values = {"gas": [MIXTURE]} if self.vary.keys() & COMPONENTS else {}
        needed = {name: self.added[name] for name in ("rate", "fluctuations") if name in self.added}
        for name, value in [*design.items(), *needed.items()]:
            if name in self.vary or name in needed:
                is_typed = name in COMPONENTS or isinstance(PARAMETERS[name], Number)
                text = value.name if isinstance(value, Gas) else choice_text(value)
                entries[name] = text if is_typed else [text]
        return entries

    @property
    def in_words(self) -> str:
        """What is varied, such as "gap from 1 to 2 mm"."""
        return "; ".join(_varied_in_words(name, values) for name, values in self.vary.items())


def search_of(
    entries: Values, gases: Mapping[str, Gas], choices: Mapping[str, Value]
) -> DesignSearch:
    """Vary whatever has several values in the design. A condition keeps its selected value.

    Raises
    ------
    ValueError
        If nothing has several values, or an entry cannot be used.
    """
    question, vary = question_in(choices), _component_ranges(entries)
    if question.mistake:
        raise question.mistake
    with collected_warnings():  # the form's own scan gives them
        scan = scan_of(entries | ({"gas": [MIXTURE]} if vary else {}), gases)
    single: dict[str, Any] = {}
    for name in (name for name in scan.sizes if name not in VOLTAGE_PARAMETERS):
        values = scan.parameters[name]
        picked = [v for v in values if choice_text(v) == choices.get(picker_key(name))]
        single[name] = values[0] if name in DESIGN else (picked or values)[0]
        if name in DESIGN and not (name == "gas" and vary.keys() & COMPONENTS):
            vary[name] = _span(name, values)
    if not vary:
        raise ValueError(NOTHING_TO_VARY)
    added = additions(scan, question.quantities, keywords_under_rate(entries, gases))
    target = target_of(TARGET.text_in(choices))
    chamber = at_target(scan, target, **{"timing": False} | single | added)
    return DesignSearch(chamber, question.minimise, vary, question.at_most, added)


def _component_ranges(entries: Values) -> dict[str, Any]:
    """With C2H2F4 typed too, nothing can make up the rest, so its mixtures are mere choices."""
    if MIXTURE not in entries["gas"] or entries["C2H2F4"]:
        return {}
    typed = {name: read_numbers(str(entries[name]), "%") for name in COMPONENTS if entries[name]}
    return {name: (min(shares), max(shares)) for name, shares in typed.items() if len(shares) > 1}


def _span(name: str, values: list[Any]) -> Any:
    """A tuple for a range, or a list of choices. A radius may have both: tubes, or planar."""
    about = PARAMETERS[name]
    if not isinstance(about, Number) or about.whole:
        return values
    finite = [value for value in values if np.isfinite(value)]
    span = (min(finite), max(finite)) if len(finite) > 1 else finite[0]
    return span if len(finite) == len(values) else [span, about.infinity]


def _varied_in_words(name: str, values: Any) -> str:
    is_share = name in COMPONENTS
    label = SPELLINGS.get(name, name) if is_share else PARAMETERS[name].label.lower()
    unit = "%" if is_share else PARAMETERS[name].unit
    texts = [
        f"{number_text(one[0])} to {number_text(one[1])} {unit}".strip()
        if isinstance(one, tuple)
        else (one.name if isinstance(one, Gas) else choice_text(one))
        for one in listed(values)
    ]
    return f"{label} {' or '.join(texts)}" if len(texts) < 5 else f"{label}, {len(texts)} choices"
