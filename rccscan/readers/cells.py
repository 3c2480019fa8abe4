"""Numbers and column names as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_GROUP = r"[ '’]"
NUMBER = re.compile(
    rf"(?P<sign>[-+]?)(?P<digits>\d{{1,3}}(?:{_GROUP}\d{{3}})+(?:[.,]\d*)?|[.,]?\d[\d.,]{{0,40}})"
    r"(?P<exponent>e[-+]?\d{1,3})?\s*(?P<unit>%|k?v)?",
    re.ASCII,
)
MISSING = re.compile(r"|-+|[–—?]|nan|na|n/a|n\.a\.|null|none|#[\w/¡]+[!?]|#n/[adv]|#nv|err:\d+|#+")
UNIT_IN_BRACKETS = re.compile(r"(.*?)[\[({](.*)[\])}](.*)")
OTHER_MARK = {".": ",", ",": "."}


def normalised(cell: str) -> str:
    """Without padding, invisible characters and typographic variants."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "")
    return cell.strip()


def is_missing(cell: str) -> bool:
    return bool(MISSING.fullmatch(cell.lower()))


class Written(NamedTuple):
    """A number before its marks are read: "6,200" may be 6.2 or 6200."""

    sign: str
    digits: str
    exponent: str
    unit: str

    def as_decimal(self, mark: str) -> float | None:
        """The value if ``mark`` is the decimal mark; None if it cannot be."""
        whole, _, fraction = self.digits.partition(mark)
        other = OTHER_MARK[mark]
        if other in whole and not re.fullmatch(rf"[1-9]\d{{0,2}}(\{other}\d{{3}})+", whole):
            return None
        if not (fraction or "0").isdigit() or (other in whole and self.exponent):
            return None
        return float(f"{self.sign}0{whole.replace(other, '')}.{fraction}0{self.exponent}")


def written(cell: str) -> Written | None:
    match = NUMBER.fullmatch(cell.lower().removeprefix("'"))
    if not match:
        return None
    sign, digits, exponent, unit = match.groups("")
    number = Written(sign, re.sub(_GROUP, "", digits), exponent, unit)
    return None if number.as_decimal(".") is None and number.as_decimal(",") is None else number


def decimal_marks(numbers: Iterable[Written | None]) -> set[str]:
    """The decimal marks that some of these numbers leave no doubt of."""
    return {
        mark
        for number in numbers
        for mark, other in OTHER_MARK.items()
        if number and number.as_decimal(other) is None
    }


class Heading(NamedTuple):
    """A column's name, split into lower-case words and a unit."""

    words: frozenset[str]
    unit: str


def word_set(words: str) -> set[str]:
    return set(words.split())


def heading(name: str, units: Iterable[str]) -> Heading:
    """A unit is in brackets, after a slash, or else one of ``units`` at the end of the name."""
    known = sorted(units, key=len, reverse=True)
    text, unit = name, ""
    if bracketed := UNIT_IN_BRACKETS.fullmatch(name):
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
    text = re.sub(r"\de[-+]?\d", "", text)  # an exponent is no word
    words = re.findall(r"[^\W\d_]+|±", text.lower().replace("h.v", "hv").replace("+/-", "±"))
    return Heading(frozenset(words), unit)


def _plain_unit(text: str) -> str:
    unit = re.sub(r"^in\s+|[\s^{}$*]", "", text.strip().lower()).replace("−", "-")
    return re.sub(r"^(k?v|1)?[.·]?([cm]?m)-1$|^/([cm]?m)$", _per_length, unit)


def _per_length(match: re.Match[str]) -> str:
    return f"{match[1] or 1}/{match[2] or match[3]}"
