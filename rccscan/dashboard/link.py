"""The page's settings in its URL. Whatever comes from there is checked before it is used."""

from contextlib import suppress

from rccscan.dashboard.controls import form
from rccscan.dashboard.controls.entries import scan_of
from rccscan.dashboard.controls.fields import OFF, ON, Query, Values, query_of, values_for
from rccscan.dashboard.controls.model import MODEL, PAPER, with_model
from rccscan.dashboard.launch import Launch
from rccscan.dashboard.question import CURRENT
from rccscan.dashboard.state import State
from rccscan.dashboard.study import TARGET, ChamberStudy, target_of
from rccscan.dashboard.views import TABS, VIEWS
from rccscan.dashboard.views.base import Context
from rccscan.errors import collected_warnings
from rccscan.physics.gas import gas_named

MOST_GASES = 20
# What links may also say, by the keys of the controls.
OTHER_NAMES = {
    "view": {"map": "design", "trade": "design"},
    **{key: {"current_density": CURRENT} for key in ("map", "across", "up")},
    "sort": {"current_density": CURRENT, "-current_density": f"-{CURRENT}"},
}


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


def understood(query: Query, launch: Launch) -> Query:
    """``query`` in the page's own terms. A link that names no model has the paper's settings."""
    query = {
        key: [OTHER_NAMES.get(key, {}).get(text, text) for text in texts]
        for key, texts in query.items()
    }
    if not query or MODEL.key in query or launch.is_saved:
        return query
    if query.get("rate", [launch.entries["rate"]])[-1] == "0":  # then only this one counts
        query["resistivity"] = query.pop("rate_resistivity", [""])
    return query if launch.file else query | {MODEL.key: [PAPER]}


def follow(state: State, query: Query, is_saved: bool) -> str:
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
    if is_saved:
        return " ".join(problems)

    for name in query.get("gas", [])[:MOST_GASES]:
        with suppress(ValueError):  # a mixture's name is all that it takes to make it
            gas = gas_named(name)
            state.gases.setdefault(gas.name, gas)
    entries, ignored = values_for(form.fields(state.entries, state.gases).values(), query)
    if "values" in entries:
        entries.setdefault("automatic", OFF)
    state.entries = with_model(state.entries, entries.get(MODEL.key, state.entries[MODEL.key]))
    try:
        if entries:
            with collected_warnings():
                scan_of(state.entries | entries, state.gases)
        state.entries |= entries
    except ValueError as error:
        ignored.append(f"The link's scan is ignored. {error}")
    return " ".join(problems + ignored)


def problems_of_views(context: Context, query: Query) -> list[str]:
    """A message for each of a link's choices that the result does not offer."""
    if not query:
        return []
    controls = [control for view in VIEWS.values() for control in view.controls(context)]
    return values_for({control.key: control for control in controls}.values(), query)[1]
