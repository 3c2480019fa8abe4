"""Column names as people write them: words and a unit."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from rccscan.readers.tables.cells import PLUS_MINUS

UNIT_IN_BRACKETS = re.compile(r"(.*?)[\[({](.*)[\])}](.*)")
INNERMOST_BRACKETS = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")


class Heading(NamedTuple):
    """A column's name, split into lower-case words, a unit, and the numbers in it."""

    words: frozenset[str]
    unit: str
    numbers: frozenset[str]


def word_set(words: str) -> set[str]:
    """The words of a text, for writing a vocabulary without quotes and commas."""
    return set(words.split())


def heading(name: str, units: Iterable[str]) -> Heading:
    """Split a name. Its unit is in brackets, after a slash, or else one of ``units`` at its end."""
    known = sorted(units, key=lambda unit: (-len(unit), unit))
    text, unit = name, ""
    brackets = list(INNERMOST_BRACKETS.finditer(name))
    stated = [found for found in brackets if _plain_unit(found[1]) in known]
    if stated and len(brackets) > 1:  # as in "HV (top) [kV]"
        text, unit = name.replace(stated[-1][0], " "), _plain_unit(stated[-1][1])
    elif bracketed := UNIT_IN_BRACKETS.fullmatch(name):
        before, inside, after = bracketed.groups()
        text, unit = f"{before} {after}", _plain_unit(inside)
        if unit not in known:  # it may be words, as in "error (efficiency)"
            text += f" {inside}"
    if not unit:
        plain = name.lower()
        for candidate in known:
            spelled = re.escape(candidate).replace("/", r"\s*(?:/|_?per_?|_)\s*")
            gap = "" if candidate == "%" else r"(?<=.)(?:[\s_/,.-]+(?:in\s+)?)"
            if found := re.search(rf"{gap}{spelled}$", plain):
                text, unit = name[: found.start()], candidate
                break
        else:
            unit = _plain_unit(name.partition("/")[2])
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\b[a-z])(?=[A-Z][a-z])", " ", text)
    text = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    text = re.sub(r"\de[-+]?\d+", "", text)  # an exponent is no word
    text = re.sub(PLUS_MINUS, "±", text.lower().replace("h.v", "hv"))
    words = re.findall(r"[^\W\d_]+|±", text)
    return Heading(frozenset(words), unit, frozenset(re.findall(r"\d+", text)))


def without_unit(name: str) -> str:
    """The name up to its brackets or its slash: "threshold" for "threshold [mV]"."""
    return re.split(r"[\[({/]", name)[0].strip() or name


def _plain_unit(text: str) -> str:
    unit = re.sub(r"^in\s+|[\s^{}$*]", "", text.strip().lower()).replace("−", "-")
    unit = unit.replace("μ", "u").replace("µ", "u")
    return re.sub(r"^(k?v|1)?[.·]?([cm]?m)-1$|^/([cm]?m)$", _per_length, unit)


def _per_length(match: re.Match[str]) -> str:
    return f"{match[1] or 1}/{match[2] or match[3]}"
