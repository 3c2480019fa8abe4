"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

LONGEST_CELL = 300
_GROUP = r"[ '’]"
NUMBER = re.compile(
    rf"(?P<sign>[-+]?)(?P<digits>\d{{1,3}}(?:{_GROUP}\d{{3}})+(?:[.,]\d*)?|[.,]?\d[\d.,]{{0,40}})"
    r"(?:[ed](?P<exponent>[-+]?\d{1,3}))?\s*(?P<unit>%|k?v)?",
    re.ASCII,
)
PLUS_MINUS = r"(?:[Ââ]?±|\+\s?/\s?-|\+-|\\pm)"
_SIDE = r"[\d.,]+(?:e[-+]?\d+)?\s*%?"
# Each gives the value, its errors, and a unit that follows them all.
WITH_ERRORS = (
    re.compile(rf"\(?([^()]+?)\s*\(?{PLUS_MINUS}\s*({_SIDE})\)?\s*(%|k?v)?"),
    re.compile(rf"\(?([^()]+?)\s*\(?\+({_SIDE})[ /,]*-({_SIDE})\)?\s*(%|k?v)?"),
    re.compile(rf"\(?([^()]+?)\s*\(?-({_SIDE})[ /,]*\+({_SIDE})\)?\s*(%|k?v)?"),
)
SECOND_ERROR = re.compile(rf"({PLUS_MINUS}\s*{_SIDE})\s*{PLUS_MINUS}\s*{_SIDE}")  # systematic
LAST_DIGITS_ERROR = re.compile(r"(\d+[.,](\d+))\((\d{1,3})\)\s*(%|k?v)?")  # 0.344(12)
MISSING = re.compile(r"|-+|[–—?]|nan|na|n/a|n\.a\.|null|none|#[\w/¡]+[!?]|#n/[adv]|#nv|err:\d+|#+")
OTHER_MARK = {".": ",", ",": "."}


def normalised(cell: str) -> str:
    """The cell without padding, invisible characters and typographic variants."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "")
    return cell.strip()


def as_cell(value: object) -> str:
    """A value as the text of a cell, no longer than any name or number needs."""
    if value is None:
        return ""
    if not isinstance(value, float | np.floating):
        text = str(value)
        return normalised(text[:LONGEST_CELL] if len(text.strip()) > LONGEST_CELL else text)
    text = str(value).removesuffix(".0")
    # With a fourth decimal, the point cannot be taken for a thousands mark.
    return text + "0" if re.search(r"\.\d{3}$", text) else text


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or holds one of the usual marks for no value."""
    return bool(MISSING.fullmatch(cell.lower()))


class Written(NamedTuple):
    """A number before its marks are read: "6,200" may be 6.2 or 6200."""

    sign: str
    digits: str
    exponent: str
    unit: str
    errors: tuple["Written", ...] = ()  # written in the same cell: one, or two sides

    def as_decimal(self, mark: str) -> float | None:
        """The value if ``mark`` is the decimal mark, or None if it cannot be."""
        whole, _, fraction = self.digits.partition(mark)
        other = OTHER_MARK[mark]
        if other in whole and not re.fullmatch(rf"[1-9]\d{{0,2}}(\{other}\d{{3}})+", whole):
            return None
        if not (fraction or "0").isdigit() or (other in whole and self.exponent):
            return None
        return float(f"{self.sign}0{whole.replace(other, '')}.{fraction}0e{self.exponent or 0}")


@lru_cache(maxsize=2**16)
def written(cell: str) -> Written | None:
    """The number in a cell, with any unit and errors beside it, or None if it holds none."""
    text = cell.lower().removeprefix("'")
    if number := _plain(re.sub(rf"^{PLUS_MINUS}\s*", "", text)):
        return number
    text = re.sub(r"[$^_{}]|\\(?=%)", "", text)  # LaTeX
    text = SECOND_ERROR.sub(r"\1", re.sub(r"\s*\((stat|sys)\w*\.?\)", "", text))
    if short := LAST_DIGITS_ERROR.fullmatch(text):
        value, decimals, error, unit = short.groups("")
        text = f"{value}±{error}e-{len(decimals)}{unit}"
    for pattern in WITH_ERRORS:
        if match := pattern.fullmatch(text):
            *parts, unit = match.groups("")
            numbers = [number for part in parts if (number := _plain(part.strip()))]
            if len(numbers) == len(parts):
                first, *errors = numbers
                unit = first.unit or unit or errors[-1].unit
                # In "0.96 ± 1.5 %" only the error is in per cent, so the column must tell.
                own = first.unit or (unit if unit != "%" or text.startswith("(") else "")
                sides = tuple(side._replace(unit=unit) for side in errors)
                return first._replace(unit=own, errors=sides)
    return None


def _plain(text: str) -> Written | None:
    match = NUMBER.fullmatch(text)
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
