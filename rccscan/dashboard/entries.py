"""A scan as what is typed and ticked in the form, and back."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from rccscan.grid.describe import spell
from rccscan.grid.parameters import PARAMETERS, SETTINGS, Choice, Number, rounded
from rccscan.physics.gas import Gas
from rccscan.scan import Scan
from rccscan.studies import presets

# Numbers are one text, and choices a list of texts. "sweep" says whether "values" are hv or field.
Entries = dict[str, Any]

MOST_POINTS = 20_000
MOST_EVENTS = 1_000_000  # at a point
MOST_EVENTS_IN_ALL = 500_000_000
MOST_STEPS = 2000
RANGE = re.compile(r"(\S{1,30})\s+to\s+(\S{1,30})\s+step\s+(\S{1,30})")

OPENING = Scan(hv=range(4900, 8101, 50), gap=1, radius=2, polarity=presets.POLARITIES)
PRESETS = {
    "The paper's RCC": OPENING,
    "The paper's RCCs, 1 and 0.5 mm": presets.PAPER_RCC,
    "The paper's RPCs, 2, 1 and 0.5 mm": presets.PAPER_RPC,
    "Design study: gap, radius, polarity": presets.DESIGN,
}


def choice_text(value: Any) -> str:
    return ("on" if value else "off") if isinstance(value, bool) else spell(value)


def even_step(values: list[Any]) -> float | None:
    """The step of a long, evenly rising list."""
    if len(values) < 6 or not all(isinstance(v, int | float) and np.isfinite(v) for v in values):
        return None
    step = float(f"{(values[-1] - values[0]) / (len(values) - 1):.12g}")
    even = rounded(values[0] + step * np.arange(len(values), dtype=float))
    return step if step > 0 and even.tolist() == values else None


def numbers_text(values: list[Any]) -> str:
    if step := even_step(values):
        return f"{spell(values[0])} to {spell(values[-1])} step {spell(step)}"
    return ", ".join(map(spell, values))


def entries_of(scan: Scan) -> Entries:
    given = scan.parameters
    entries: Entries = {"gas_scale": "", "sweep": "hv" if "hv" in given else "field"}
    for name, value in given.items():
        values = value if isinstance(value, list) else [value]
        if name in SETTINGS or isinstance(PARAMETERS[name], Number):
            entries["values" if name == entries["sweep"] else name] = numbers_text(values)
        else:
            entries[name] = list(map(choice_text, values))
    return entries


def scan_of(entries: Entries, gases: Mapping[str, Gas]) -> Scan:
    """The scan that was entered. Several values make a dimension, as the voltages always do."""
    keywords: dict[str, Any] = {entries["sweep"]: _numbers(entries["sweep"], entries["values"])}
    for name, about in PARAMETERS.items():
        if name not in entries or (name == "gas_scale" and not entries[name].strip()):
            continue
        values: list[Any]
        if isinstance(about, Number):
            values = _numbers(name, entries[name])
        else:
            known = (
                {choice_text(c): c for c in about.choices} if isinstance(about, Choice) else gases
            )
            values = [known[text] for text in entries[name]]
        if not values:
            raise ValueError(f"{about.label} has no value: tick at least one.")
        keywords[name] = values if len(values) > 1 else values[0]
    for name in SETTINGS:
        text = entries[name].strip()
        if text.isdecimal() and len(text) < 30:
            keywords[name] = int(text)
        else:
            keywords[name] = float(text) if re.fullmatch(r"\d+(\.\d+)?e\d\d?", text) else text
    return Scan(**keywords)


def check_size(scan: Scan) -> None:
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


def _numbers(name: str, text: str) -> list[float]:
    about = PARAMETERS[name]
    problem = ValueError(
        f"{about.label}: {text[:80]!r} is not understood. Give {about.allowed}, as one number, "
        "a list like 1, 1.5, 2 or a rising range like 1 to 2 step 0.25."
    )
    values: list[float] = []
    for part in filter(None, map(str.strip, re.split("[,;]", text.lower()))):
        span = RANGE.fullmatch(part)
        try:
            numbers = [
                float(word) for word in (span.groups() if span else [part.replace("planar", "inf")])
            ]
        except ValueError:
            raise problem from None
        if span:
            first, last, step = numbers
            if not (np.isfinite(numbers).all() and step > 0 and last >= first):
                raise problem
            count = (last - first) / step + 1
            if count + len(values) > MOST_POINTS:
                raise ValueError(
                    f"{about.label} has {count:,.0f} values, above the dashboard's limit of "
                    f"{MOST_POINTS:,} points. Take a larger step."
                )
            numbers = (first + step * np.arange(int(count + 1e-9))).tolist()
        values += numbers
    if not values:
        raise problem
    return values
