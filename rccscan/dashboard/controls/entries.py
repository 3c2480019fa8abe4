"""A scan as what is typed and ticked in the form, and back."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from rccscan.dashboard.controls import model
from rccscan.dashboard.controls.fields import OFF, ON, FieldError, Value, Values
from rccscan.dashboard.controls.form import COMPONENTS, MIXTURE, fields, unit_of
from rccscan.dashboard.controls.numbers import number_text, numbers_text, read_number, read_numbers
from rccscan.errors import ParameterWarning, collected_warnings, warn
from rccscan.grid.keywords import Keywords
from rccscan.grid.kinds import Choice, Number
from rccscan.grid.parameters import PARAMETERS, SETTINGS, VOLTAGE_PARAMETERS
from rccscan.physics.gas import Gas
from rccscan.scan import Scan
from rccscan.studies import presets

T = TypeVar("T")

ROUGH_FIELDS = list(range(0, 100, 10))  # kV/cm; they stand in while the range is being found
MOST_POINTS = 20_000
MOST_EVENTS = 1_000_000  # at a point
MOST_EVENTS_IN_ALL = 500_000_000
MOST_STEPS = 2000
MOST_MIXTURES = 125
UNDER_RATE = ("background", "background_ionisation", "resistivity")  # idle without one

TUBES: Keywords = {
    "hv": range(4900, 8101, 50),
    "gap": 1,
    "radius": 2,
    "polarity": presets.POLARITIES,
}
OPENING = Scan.realistic(**TUBES)
DESIGN_STUDY = "Design study of 36 chambers"
PRESETS = {
    "A tube in both polarities": OPENING,
    "CMS double gap": presets.CMS_DOUBLE_GAP,
    "Multigap timing chamber": presets.MULTIGAP,
    DESIGN_STUDY: presets.DESIGN,
    "The paper's RCC": Scan(**TUBES),
    "The paper's RCCs, 1 and 0.5 mm": presets.PAPER_RCC,
    "The paper's RPCs, 2, 1 and 0.5 mm": presets.PAPER_RPC,
}


def choice_text(value: Any) -> str:
    """A parameter's value as the form and links write it."""
    return ("on" if value else "off") if isinstance(value, bool) else number_text(value)


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def entries_of(scan: Scan, automatic: bool) -> Values:
    """The form that gives ``scan``. The gases in it must be offered under their names."""
    defaults = {name: about.default for name, about in (PARAMETERS | SETTINGS).items()}
    given = defaults | scan.parameters
    sweep = "hv" if given["field"] is None else "field"
    entries: Values = {
        "sweep": sweep,
        "values": "" if given[sweep] is None else numbers_text(listed(given[sweep])),
        "automatic": ON if automatic or given[sweep] is None else OFF,
        **COMPONENTS,
        **model.choices_of(scan),
    }
    given["rate"] = given["rate"] or 0
    for name, value in given.items():
        if name in VOLTAGE_PARAMETERS:
            continue
        if name in SETTINGS:
            entries[name] = str(value)
        elif name in model.FOLLOWING and value == model.value_if_empty(name, entries):
            entries[name] = ""
        elif isinstance(PARAMETERS[name], Number):
            entries[name] = "" if value is None else numbers_text(listed(value))
        else:
            entries[name] = list(map(choice_text, listed(value)))
    return entries


def scan_of(entries: Mapping[str, Value], gases: Mapping[str, Gas]) -> Scan:
    """The scan that was entered.

    Raises
    ------
    ValueError
        If the scan cannot be declared or is too large. A FieldError names the control at fault.
    """
    keywords = keywords_of(entries, gases)
    if "rate" not in keywords:
        keywords = {name: value for name, value in keywords.items() if name not in UNDER_RATE}
    following = {n: value for n, value in model.defaults(entries).items() if n not in keywords}
    scan = Scan(**keywords, **following)
    check_size(scan)
    return scan


def keywords_of(entries: Mapping[str, Value], gases: Mapping[str, Gas]) -> dict[str, Any]:
    """What was entered, as keywords of a scan. The voltages are always a list.

    Greyed and empty controls are left out, and an automatic range has rough fields in its place.
    """
    form = fields(entries, gases)

    def read(key: str, convert: Callable[[Any], T]) -> T:
        try:
            return convert(entries[key])
        except ValueError as error:
            raise FieldError(key, str(error)) from error

    def numbers(key: str) -> list[float]:
        try:
            return read_numbers(str(entries[key]), *unit_of(key, entries))
        except ValueError as error:
            label = form[key].label.split(" [")[0]
            typed = f"{entries[key][:80]!r} is not understood: " if entries[key] else ""
            raise FieldError(key, f"{label}: {typed}{error}.") from error

    sweep = str(entries["sweep"])
    keywords: dict[str, Any] = {"field": ROUGH_FIELDS}
    if entries["automatic"] != ON:
        keywords = {sweep: read("values", lambda _: PARAMETERS[sweep].check(numbers("values")))}
    for name, about in PARAMETERS.items():
        is_left_empty = name in model.FOLLOWING and not entries[name]
        if name in VOLTAGE_PARAMETERS or form[name].unused or is_left_empty:
            continue
        values: list[Any]
        if isinstance(about, Number):
            values = numbers(name)
        elif isinstance(about, Choice):
            values = [{choice_text(c): c for c in about.choices}[text] for text in entries[name]]
        else:
            values = [gases[text] for text in entries[name] if text != MIXTURE]
            if MIXTURE in entries[name]:
                typed = {key: numbers(key) for key in COMPONENTS if entries[key]}
                values += [gas for gas in _mixtures(typed) if gas not in values]
        if not values:
            raise FieldError(name, f"{form[name].label}: tick at least one.")
        try:
            about.check(values)
        except ValueError as error:
            raise FieldError(name, str(error)) from error
        if name != "rate" or any(values):
            keywords[name] = values if len(values) > 1 else values[0]
    keywords |= {name: read(name, _setting) for name in ("n_events", "seed", "n_steps")}
    return keywords | {"method": entries["method"], "timing": entries["timing"] == ON}


def keywords_under_rate(entries: Mapping[str, Value], gases: Mapping[str, Gas]) -> dict[str, Any]:
    """What a form without a rate says of one, for the views that add a rate of their own."""
    with collected_warnings():  # the form's scan gives them
        typed = keywords_of(entries, gases)
    return {n: listed(typed[n])[0] for n in UNDER_RATE if n in typed and "rate" not in typed}


def check_size(scan: Scan) -> None:
    """Refuse a scan that would keep the server from its other visitors for long."""
    n_events, n_steps = (scan.parameters[name] for name in ("n_events", "n_steps"))
    for amount, most, what in (
        (scan.size, MOST_POINTS, "points"),
        (n_events, MOST_EVENTS, "events at a point"),
        (scan.size * n_events, MOST_EVENTS_IN_ALL, "events in all"),
        (0 if n_steps == "auto" else n_steps, MOST_STEPS, "steps"),
    ):
        if amount > most:
            raise ValueError(
                f"This asks for {amount:,} {what}, above the dashboard's limit of {most:,}. "
                "Ask for fewer, or compute it with rccscan run and open the result here."
            )


def _setting(text: str) -> int | float | str:
    """A number if it is one. The scan refuses any other text but its own words."""
    text = text.strip()
    if text.isdecimal() and len(text) < 30:
        return int(text)  # a large seed does not survive being a float
    try:
        return read_number(text)
    except ValueError:
        return text


def _mixtures(typed: Mapping[str, list[float]]) -> list[Gas]:
    """Every combination of the percentages. C2H2F4 is the rest, unless it is typed too."""
    if (count := math.prod(map(len, typed.values()))) > MOST_MIXTURES:
        raise FieldError(
            "gas", f"These percentages give {count:,} mixtures, above the limit of {MOST_MIXTURES}."
        )
    combinations = [dict(zip(typed, s, strict=True)) for s in itertools.product(*typed.values())]
    least = 99.999 if "C2H2F4" in typed else 0
    possible = [shares for shares in combinations if least <= sum(shares.values()) <= 100.001]
    if not possible:
        raise FieldError(
            "gas",
            f"The percentages add up to {sum(combinations[0].values()):g}, not to 100. "
            "Leave C2H2F4 empty to make it the rest.",
        )
    if left_out := count - len(possible):
        warn(
            f"Of the {count} mixtures, {left_out} cannot add up to 100 %, and are left out.",
            ParameterWarning,
        )
    try:
        return [_mixture(shares) for shares in possible]
    except ValueError as error:
        raise FieldError("gas", str(error)) from error


def _mixture(percent: dict[str, Any]) -> Gas:
    rest: dict[str, Any] = {"C2H2F4": round(100 - sum(percent.values()), 9)}
    return Gas.mixture(**rest | percent)
