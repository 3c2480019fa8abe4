"""Which columns of a measured scan hold the error of its efficiency."""

import re

import numpy as np

from rccscan.readers.scans import columns as names
from rccscan.readers.scans.columns import LARGEST_ERROR, describe, having, role
from rccscan.readers.scans.efficiencies import (
    Efficiencies,
    efficiency_columns,
    is_side_of,
)
from rccscan.readers.tables.cells import PLUS_MINUS
from rccscan.readers.tables.headings import word_set
from rccscan.readers.tables.table import FileTable

ADVICE = "Name the efficiency's error with error=, or give error=False."
SAYS_EFFICIENCY = names.EFFICIENCY | names.EFFICIENCY_ERROR | names.BINOMIAL
# Words that say what kind of error a column holds, and not whose it is.
GENERIC = SAYS_EFFICIENCY | names.ERROR | names.METHODS | names.FILLERS | names.RELATIVE
GENERIC |= names.ERROR_PREFIXES | {"limit", "bound", "total", "tot", "y"}
OTHER_QUANTITIES = names.VOLTAGE | names.SHORT_VOLTAGE | names.FIELD | names.READINGS
OTHER_QUANTITIES |= word_set("rate t time ps ns x mm um p pressure temperature code flag")
SAYS_ERROR = word_set("err error unc uncertainty")  # "sigma" and "delta" are often something else
CONFIDENCE_LEVEL = re.compile(r"(?<![\d.])(68(?:\.\d+)?|9[059](?:\.\d+)?)(?!\d)\s*%?")


def find_error_columns(table: FileTable, efficiency: Efficiencies) -> list[int]:
    """No column, one, or two sides. A column that may be the error is never left out unsaid."""
    column = efficiency.columns[-1]
    if after_sign := _after_a_sign(table, column):
        return after_sign
    owners = _owners(table, efficiency)

    def owned_by(*kinds: str) -> list[int]:
        return [i for i, owner in owners.items() if owner in kinds]

    if own := owned_by("own"):
        chosen = _one_or_two_sides(table, own, column)
    elif beside := _run_after(column, owned_by("unsaid", "any efficiency")):
        chosen = _one_or_two_sides(table, beside, column)
    elif shared := owned_by("any efficiency") or owned_by("unsaid"):
        chosen = _one_or_two_sides(table, shared, column)
        before = chosen[0] - 1
        if before >= 0 and owners[chosen[0]] == "unsaid" and len(table.names) > 2 + len(chosen):
            problem = f"{table.quoted(chosen)} may be the error of {table.quoted([before])}."
            raise table.ask(problem, ADVICE, "error", chosen)
        _say_taken(table, chosen)
    elif beside := _run_after(column, _likely(table, owned_by("unknown"), efficiency)):
        chosen = _one_or_two_sides(table, beside, column)
        _say_taken(table, chosen)
    else:
        _say_unread(table, owned_by("unknown", "rival") + _unnamed_beside(table, efficiency))
        return []
    systematic = [i for i in owned_by("own", "unsaid") if _words(table, i) & names.SYSTEMATIC]
    _say_unread(table, [i for i in systematic if i not in chosen])
    return chosen


def warn_of_other_errors(table: FileTable, efficiency: Efficiencies) -> None:
    """Report columns of errors that are left out, because the efficiency's cells hold theirs."""
    _say_unread(table, [i for i, owner in _owners(table, efficiency).items() if owner == "own"])


def is_relative(name: str) -> bool:
    """Whether a column's errors are shares of the efficiency."""
    return bool(describe(name).words & names.RELATIVE)


def _words(table: FileTable, column: int) -> frozenset[str]:
    """The words and numbers that tell a column from others of its kind."""
    name = table.names[column]
    if role(name) == "error":
        name = re.sub(r"\d\s*(?=σ|sigma)", "", CONFIDENCE_LEVEL.sub(" ", name))
    words, _, numbers = describe(name)
    return words | numbers


def _owners(table: FileTable, efficiency: Efficiencies) -> dict[int, str]:
    column = efficiency.columns[-1]
    rivals = [i for i in efficiency_columns(table) if i != column]
    sides = [i for i in range(len(table.names)) if _is_lone_side(table, i, column)]
    errors = set(having(table, "error") + sides) - set(efficiency.columns)
    return {i: _owner(table, i, efficiency, rivals) for i in sorted(errors)}


def _owner(table: FileTable, column: int, efficiency: Efficiencies, rivals: list[int]) -> str:
    """Whose error a column is: own, rival, any efficiency, unsaid, unknown, or other.

    Each efficiency has a label, such as "top" in "eff_top", which its error repeats.
    """
    own, *others = (
        _words(table, i) - SAYS_EFFICIENCY - names.PERCENT
        for i in (efficiency.columns[-1], *rivals)
    )
    own = own if len(efficiency.columns) == 1 else frozenset()
    labels = own.union(*others)  # "up" in "eff_up" may be the upper chamber, and then is no side
    words = frozenset(_spelled_as(word, labels) for word in _words(table, column))
    label = words - (GENERIC | names.SIDES) | (words & labels)
    says_efficiency = bool(words & SAYS_EFFICIENCY)
    is_voltage = (label - own) & (names.VOLTAGE | names.SHORT_VOLTAGE)
    if is_voltage or describe(table.names[column]).unit in names.VOLTS:
        return "other"
    if label or says_efficiency:
        if label == own and own not in others:
            return "own"
        if label in others and label != own:
            return "rival"
    if not label:
        return ("any efficiency" if rivals else "own") if says_efficiency else "unsaid"
    mine, *theirs = (bool(one) and (label <= one or one < label) for one in (own, *others))
    elsewhere = _named_elsewhere(table, label, efficiency.columns)
    if mine and not any(theirs) and (says_efficiency or (label <= own and not elsewhere)):
        return "own"
    if says_efficiency:
        return "unknown" if rivals else "own"
    return "other" if elsewhere or label & OTHER_QUANTITIES else "unknown"


def _spelled_as(word: str, labels: frozenset[str]) -> str:
    """The label of which ``word`` is a short or a long form, as "bot" is of "bottom"."""
    if word in labels or word in GENERIC or len(word) < 3 or word.isdigit():
        return word
    forms = [
        one for one in labels if len(one) > 2 and (one.startswith(word) or word.startswith(one))
    ]
    return forms[0] if len(forms) == 1 else word


def _named_elsewhere(table: FileTable, label: frozenset[str], apart_from: list[int]) -> bool:
    return any(
        label <= _words(table, i)
        for i, name in enumerate(table.names)
        if role(name) != "error" and i not in apart_from
    )


def _is_lone_side(table: FileTable, column: int, efficiency: int) -> bool:
    """For names such as "eff_low" and "upper", which do not say "error"."""
    name = table.names[column]
    return (
        role(name) in ("", "efficiency")
        and table.has_numbers(column)
        and is_side_of(table, column, efficiency)
    )


def _after_a_sign(table: FileTable, column: int) -> list[int]:
    """The column after one that holds nothing but ±."""
    has_sign = any(re.fullmatch(PLUS_MINUS, cell) for cell in table.cells(column + 1))
    return [column + 2] if has_sign and column + 2 < len(table.names) else []


def _run_after(column: int, candidates: list[int]) -> list[int]:
    run: list[int] = []
    while column + len(run) + 1 in candidates:
        run.append(column + len(run) + 1)
    return run


def _one_or_two_sides(table: FileTable, candidates: list[int], efficiency: int) -> list[int]:
    statistical = [i for i in candidates if not _words(table, i) & names.SYSTEMATIC] or candidates
    candidates = [i for i in statistical if not is_relative(table.names[i])] or statistical
    sides = [_words(table, i) - _words(table, efficiency) for i in candidates]
    low, high = (
        [i for i, words in zip(candidates, sides, strict=True) if words & side]
        for side in (names.LOW_SIDE, names.HIGH_SIDE)
    )
    if len(low) == len(high) == 1 and low != high and len(candidates) == 2:
        return low + high
    if len(candidates) == 1 and low + high:
        table.warn(f"{table.quoted(candidates)} is one side of the error, and is taken for both.")
    return [table.only(candidates, "efficiency's error", "error")]


def _unnamed_beside(table: FileTable, efficiency: Efficiencies) -> list[int]:
    """The next column, if its name says nothing that we know and its values could be errors."""
    column = efficiency.columns[-1] + 1
    if column >= len(table.names) or efficiency.triggers is not None:
        return []
    words, unit, _ = describe(table.names[column])
    if role(table.names[column]) or words & OTHER_QUANTITIES or unit not in ("", *names.PERCENT):
        return []
    is_count = efficiency.scale != 1 and not (table.numbers(column)[0] % 1 > 0).any()
    return [column] if _could_be_errors(table, column, efficiency) and not is_count else []


def _likely(table: FileTable, columns: list[int], efficiency: Efficiencies) -> list[int]:
    """Those of unknown kind that may be taken as the error, if there are no counts to go by."""
    named = [i for i in columns if _words(table, i) & SAYS_ERROR and efficiency.triggers is None]
    return [i for i in named if _could_be_errors(table, i, efficiency)]


def _could_be_errors(table: FileTable, column: int, efficiency: Efficiencies) -> bool:
    values = table.numbers(column)[0] * efficiency.scale
    return bool(not (values < 0).any() and 0 < np.nanmax(values, initial=0) < LARGEST_ERROR)


def _say_unread(table: FileTable, columns: list[int]) -> None:
    if columns:
        verb = "is" if len(columns) == 1 else "are"
        table.warn(f"{table.quoted(columns)} may hold an error, and {verb} not read. {ADVICE}")


def _say_taken(table: FileTable, columns: list[int]) -> None:
    table.warn(
        f"{table.quoted(columns)} is taken as the efficiency's error; error=False ignores it."
    )
