"""Numbers as people type them: one, a list or a range, with or without units."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from rccscan.grid.describe import spell
from rccscan.grid.kinds import rounded

MOST_VALUES = 20_000
VALUES_IN_SPAN = 5  # of a range that has no step
CELSIUS = {"°c", "c", "degc"}
KELVIN_AT_0_CELSIUS = 273.15
# For each of the form's units, its spellings and those of its relatives, with their sizes in it.
UNITS: dict[str, dict[str, float]] = {
    "mm": {"mm": 1, "um": 1e-3, "cm": 10, "m": 1e3},
    "V": {"v": 1, "kv": 1e3},
    "kV/cm": {"kv/cm": 1, "v/cm": 1e-3, "kv/mm": 10, "v/mm": 1e-2, "kv/m": 1e-2},
    "fC": {"fc": 1, "pc": 1e3},
    "pC": {"pc": 1, "fc": 1e-3, "nc": 1e3},
    "mbar": {
        "mbar": 1,
        "hpa": 1,
        "pa": 0.01,
        "kpa": 10,
        "bar": 1e3,
        "atm": 1013.25,
        "torr": 1013.25 / 760,
    },
    "K": dict.fromkeys(["k", *CELSIUS], 1),
    "degrees": {"°": 1, "deg": 1, "degree": 1, "degrees": 1, "rad": 180 / math.pi},
    "Hz/cm²": {"hz/cm2": 1, "khz/cm2": 1e3, "hz": 1, "khz": 1e3, "hz/mm2": 100},
    "Ω·cm": {"ohmcm": 1, "ohmm": 100, "gohmcm": 1e9, "tohmcm": 1e12},
    "%": {"%": 1},
    "ns": {"ns": 1, "ps": 1e-3},
    "nA/cm²": {"na/cm2": 1, "ua/cm2": 1e3, "ua/m2": 0.1},
}
QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(.*)")
RANGE = re.compile(r"(.{1,40}?)\s+to\s+(.{1,40}?)(?:\s+step\s+(.{1,40}))?")
TIGHT_COMMA = re.compile(r"(?<=\d),(?=\d)")
THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


class Doubt(NamedTuple):
    """How a text was read, and the text to put in its place if the other reading was meant."""

    reading: str
    instead: str = ""


def read_numbers(text: str, unit: str = "", infinity: str = "") -> list[float]:
    """The values in ``text``, in ``unit``. A comma always separates two values.

    A number without a unit takes that of the next number that has one, as in "5 to 7 kV". A
    range without a step has five values.

    Raises
    ------
    ValueError
        If the text is not understood, or gives too many values.

    Examples
    --------
    >>> read_numbers("5.8 kV, 6000 to 6100 V step 50", "V")
    [5800.0, 6000.0, 6050.0, 6100.0]
    """
    parts = filter(None, map(str.strip, re.split("[,;]", text.lower().replace("−", "-"))))
    spans = ((part, RANGE.fullmatch(part)) for part in parts)
    groups = [[*filter(None, span.groups())] if span else [part] for part, span in spans]
    words = [_split(word, unit, infinity) for group in groups for word in group]
    if not words:
        raise ValueError("give a value")
    given = [name for _, name in words]
    units = iter(_shared_units(given))
    numbers = iter(number for number, _ in words)
    values: list[float] = []
    for group in groups:
        taken = [(next(numbers), next(units)) for _ in group]
        sized = [number * UNITS[unit][name] if name else number for number, name in taken]
        ends = [
            value + KELVIN_AT_0_CELSIUS * (name in CELSIUS)
            for value, (_, name) in zip(sized[:2], taken, strict=False)
        ]
        step = sized[2] if len(group) == 3 else (ends[-1] - ends[0]) / (VALUES_IN_SPAN - 1)
        values += ends if len(group) == 1 else _range(ends[0], ends[1], step, len(values))
    return rounded(np.array(values)).tolist()


def read_number(text: str, unit: str = "") -> float:
    """The one value in ``text``. Here a comma marks thousands (10,000) or decimals (97,5)."""
    values = read_numbers(_without_commas(text), unit)
    if len(values) > 1:
        raise ValueError("give one value")
    return values[0]


def doubt_about(text: str, unit: str = "", infinity: str = "") -> Doubt | None:
    """What to say under a field whose text has other units, or a comma that may be a decimal one.

    Examples
    --------
    >>> doubt_about("1,5", "mm")
    Doubt(reading='Read as 2 values: 1 and 5 mm.', instead='1.5')
    """
    parts = re.split(r";|,\s|\s(?:to|step)\s", text)
    with_comma = [part for part in parts if TIGHT_COMMA.search(part)]
    is_ambiguous = bool(with_comma) and all(
        "." not in part and (part.count(",") == 1 or THOUSANDS.fullmatch(part.strip()))
        for part in with_comma
    )
    instead = _without_commas(text) if is_ambiguous else ""
    try:
        values = read_numbers(text, unit, infinity)
    except ValueError:
        return Doubt("A comma separates values.", instead) if instead else None
    if instead and 1 < len(values) < 6:
        listed = f"{numbers_text(values[:-1])} and {spell(values[-1])} {unit}".strip()
        return Doubt(f"Read as {len(values)} values: {listed}.", instead)
    has_units = re.search(r"\d\s*(?!to\b|step\b|e[-+\d])[^\d\s.,;]", text.lower())
    lacks_step = text.lower().count(" to ") > text.lower().count(" step ")
    if (
        instead
        or lacks_step
        or (has_units and not text.strip().endswith(f"{numbers_text(values)} {unit}"))
    ):
        return Doubt(f"Read as {numbers_text(values)[:80]} {unit}".strip() + ".", instead)
    return None


def even_step(values: list[Any]) -> float | None:
    """The step of a long, evenly rising list."""
    if len(values) < 6 or not all(isinstance(v, int | float) and np.isfinite(v) for v in values):
        return None
    step = float(f"{(values[-1] - values[0]) / (len(values) - 1):.12g}")
    even = rounded(values[0] + step * np.arange(len(values), dtype=float))
    return step if step > 0 and even.tolist() == values else None


def numbers_text(values: list[Any]) -> str:
    """A text that ``read_numbers`` turns into ``values``."""
    if step := even_step(values):
        return f"{number_text(values[0])} to {number_text(values[-1])} step {number_text(step)}"
    return ", ".join(map(number_text, values))


def number_text(value: Any) -> str:
    """One value, with a large one such as a resistivity written as 1e10."""
    if isinstance(value, float) and 1e7 <= value < np.inf:
        return np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
    return spell(value)


def _without_commas(text: str) -> str:
    def rewritten(number: re.Match[str]) -> str:
        # Nobody means 5800 kV by 5,800 kV.
        in_kilo = text[number.end() :].strip().lower().startswith("k")
        is_thousands = THOUSANDS.fullmatch(number[0]) and not in_kilo
        return number[0].replace(",", "" if is_thousands else ".")

    return re.sub(r"\d+(?:,\d+)+", rewritten, text)


def _split(word: str, unit: str, infinity: str) -> tuple[float, str]:
    """A number, and the key in UNITS of the unit after it."""
    if infinity and word in (infinity, "inf"):
        return math.inf, ""
    quantity = QUANTITY.fullmatch(word)
    name = re.sub(r"[\s·*^]", "", quantity[2]) if quantity else ""
    name = name.replace("µ", "u").replace("μ", "u").replace("²", "2").replace("ω", "ohm")
    if not quantity or (name and name not in UNITS.get(unit, {})):
        wanted = f"a number in {unit}" if unit else "a number"
        raise ValueError(
            f"give {wanted}, a list like 1, 1.5, 2 or a rising range like 1 to 2 step 0.25"
        )
    return float(quantity[1]), name


def _shared_units(given: list[str]) -> list[str]:
    current = next(filter(None, reversed(given)), "")
    shared = []
    for name in reversed(given):
        current = name or current
        shared.append(current)
    return shared[::-1]


def _range(first: float, last: float, step: float, n_before: int) -> list[float]:
    if not (np.isfinite([first, last, step]).all() and step > 0 and last >= first):
        raise ValueError("a range must rise, as 1 to 2 step 0.25 does")
    count = (last - first) / step + 1
    if count + n_before > MOST_VALUES:
        raise ValueError(f"it has more than {MOST_VALUES:,} values, so take a larger step")
    return (first + step * np.arange(int(count + 1e-9))).tolist()
