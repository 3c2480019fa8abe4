"""The page's settings in its URL. Whatever comes from there is checked before it is used."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from urllib.parse import parse_qs, urlencode

from rccscan.dashboard.controls import form
from rccscan.dashboard.controls.entries import scan_of
from rccscan.dashboard.controls.fields import OFF, ON, Field, Value, Values
from rccscan.dashboard.controls.model import MODEL, PAPER, with_model
from rccscan.dashboard.launch import Launch
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.state import State
from rccscan.dashboard.study import TARGET, ChamberStudy, target_of
from rccscan.dashboard.views import TABS, VIEWS
from rccscan.errors import collected_warnings
from rccscan.physics.gas import gas_named

Query = dict[str, list[str]]

MOST_GASES = 20
FOREIGN_KEYS = ("bokeh-", "utm_")  # what Bokeh and mailers add to a URL


def query_of(values: Mapping[str, Value]) -> str:
    """The end of a URL that holds ``values``."""
    text = urlencode({key: "" if v == [] else v for key, v in values.items()}, doseq=True)
    return f"?{text}" if text else ""


def parse(query: str) -> Query:
    """The inverse of ``query_of``, with a list of texts for each key."""
    found = parse_qs(query.removeprefix("?"), keep_blank_values=True)
    return {key: texts for key, texts in found.items() if not key.startswith(FOREIGN_KEYS)}


def values_for(fields: Iterable[Field], query: Query) -> tuple[Values, list[str]]:
    """The values in ``query`` that the controls can take, and a message for each other one."""
    values, problems = {}, []
    for field in fields:
        if field.key in query:
            try:
                values[field.key] = field.checked(query[field.key])
            except ValueError as error:
                text = ", ".join(query[field.key][0 if field.kind == "ticks" else -1 :])[:80]
                problems.append(f"{field.label}: the link's {text!r} is ignored: {error}.")
    return values, list(dict.fromkeys(problems))


def address(study: ChamberStudy, choices: Values, opening: Values) -> str:
    """The link to what is shown, so that it never holds an entry that was refused."""
    entries = study.entries or opening
    plain = with_model(opening, entries[MODEL.key])
    changed = {key: value for key, value in entries.items() if value != plain[key]}
    if entries["automatic"] == ON:
        changed.pop("values", None)
    chosen = {key: value for key, value in choices.items() if value != ""}
    if TARGET.key in chosen:
        chosen[TARGET.key] = f"{100 * study.target:.10g}"
    is_opening = not (changed or chosen) and plain == opening
    model = {MODEL.key: entries[MODEL.key]} if study.entries and not is_opening else {}
    return query_of(model | changed | chosen)


def follow(state: State, query: Query, launch: Launch) -> str:
    """Put a link's values into ``state``. Returns what has to be said of those that are ignored.

    The views' controls depend on the result, so ``problems_of_views`` checks them later.
    """
    choices, problems = values_for([TABS, TARGET], query)
    try:
        target_of(TARGET.text_in(choices))
    except ValueError as error:
        problems.append(f"The link's target is ignored. {error}")
        del choices[TARGET.key]
    for key in query.keys() - state.entries.keys() - {TABS.key, TARGET.key}:
        state.choices[key] = query[key] if key == "overlay" else query[key][-1]
    state.choices |= choices
    if launch.is_saved:
        return " ".join(problems)

    for name in query.get("gas", [])[:MOST_GASES]:
        with suppress(ValueError):  # a mixture's name is all that it takes to make it
            gas = gas_named(name)
            state.gases.setdefault(gas.name, gas)
    entries, ignored = values_for(form.fields(state.entries, state.gases).values(), query)
    if "values" in entries:
        entries.setdefault("automatic", OFF)
    if launch.file is None and MODEL.key not in query and query:
        entries[MODEL.key] = PAPER  # the links that name no model were made with these settings
    state.entries = with_model(state.entries, entries.get(MODEL.key, state.entries[MODEL.key]))
    try:
        if entries:
            with collected_warnings():
                scan_of(state.entries | entries, state.gases)
        state.entries |= entries
    except ValueError as error:
        ignored.append(f"The link's scan is ignored. {error}")
    return " ".join(problems + ignored)


def problems_of_views(selection: Selection, query: Query) -> list[str]:
    """A message for each of a link's choices that the result does not offer."""
    if not query:
        return []
    controls = [control for view in VIEWS.values() for control in view.controls(selection)]
    return values_for({control.key: control for control in controls}.values(), query)[1]
