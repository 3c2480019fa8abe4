"""Which columns of a measured scan hold the error of its efficiency."""

import re

import numpy as np

from rccscan.readers.scans import columns as names
from rccscan.readers.scans.columns import describe, having, role
from rccscan.readers.scans.efficiencies import (
    LARGEST_ERROR,
    Efficiencies,
    efficiency_columns,
    is_side_of,
)
from rccscan.readers.tables.cells import PLUS_MINUS
from rccscan.readers.tables.table import Table

ADVICE = "Name the efficiency's error with error=, or give error=False."
SAYS_EFFICIENCY = names.EFFICIENCY | names.EFFICIENCY_ERROR
# Words that say what kind of error a column holds, and not whose it is.
GENERIC = SAYS_EFFICIENCY | names.ERROR | names.METHODS | names.FILLERS | names.RELATIVE
GENERIC |= names.ERROR_PREFIXES | {"limit", "bound", "total", "tot", "y"}
OTHER_QUANTITIES = names.VOLTAGE | names.SHORT_VOLTAGE | names.FIELD | names.READINGS | {"rate"}
CONFIDENCE_LEVEL = re.compile(r"(?<![\d.])(68(?:\.\d+)?|9[059](?:\.\d+)?)(?!\d)\s*%?")


def find_error_columns(table: Table, efficiency: Efficiencies) -> list[int]:
    """No column, one, or two sides. A column that may be the error is never left out unsaid."""
    column = efficiency.columns[-1]
    if after_sign := _after_a_sign(table, column):
        return after_sign
    rivals = [i for i in efficiency_columns(table) if i != column]
    errors = [i for i in having(table, "error") if i not in efficiency.columns]
    errors += [i for i in range(len(table.names)) if _is_lone_side(table, i, column)]
    owners = {i: _owner(table, i, efficiency, rivals) for i in sorted(set(errors))}

    def owned_by(*kinds: str) -> list[int]:
        found = [i for i, owner in owners.items() if owner in kinds]
        return [i for i in found if not is_relative(table.names[i])] or found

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
    elif (beside := _run_after(column, owned_by("unknown"))) and efficiency.triggers is None:
        chosen = _one_or_two_sides(table, beside, column)
        _say_taken(table, chosen)
    else:
        chosen = []

    if chosen:
        unread = [i for i in owned_by("unsaid") if _words(table, i) & {"sys", "syst", "systematic"}]
    else:
        unread = owned_by("unknown", "rival") + _unnamed_beside(table, efficiency)
    if unread := [i for i in unread if i not in chosen]:
        table.warn(f"{table.quoted(unread)} may hold an error, and is not read. {ADVICE}")
    return chosen


def is_relative(name: str) -> bool:
    """Whether a column's errors are shares of the efficiency."""
    return bool(describe(name).words & names.RELATIVE)


def _words(table: Table, column: int) -> frozenset[str]:
    """The words and numbers that tell a column from others of its kind."""
    name = table.names[column]
    if role(name) == "error":
        name = re.sub(r"\d\s*(?=σ|sigma)", "", CONFIDENCE_LEVEL.sub(" ", name))
    words, _, numbers = describe(name)
    return words | numbers


def _owner(table: Table, column: int, efficiency: Efficiencies, rivals: list[int]) -> str:
    """Whose error a column is: own, rival, any efficiency, unsaid, unknown, or other."""
    words = _words(table, column)
    unit = describe(table.names[column]).unit
    own, *others = (_words(table, i) - GENERIC for i in (efficiency.columns[-1], *rivals))
    if len(efficiency.columns) == 2:
        own = frozenset()
    # "eff_up" may be the upper chamber, and then "up" is no side.
    label = words - GENERIC - (names.SIDES - own.union(*others))
    says_efficiency = bool(words & SAYS_EFFICIENCY)
    if unit in names.VOLTS or ((words - own) & names.VOLTAGE):
        return "other"
    if label == own and (label or says_efficiency) and own not in others:
        return "own"
    if label in others and (label or (says_efficiency and own not in others)):
        return "rival"
    if not label:
        return ("any efficiency" if rivals else "own") if says_efficiency else "unsaid"
    matches = [label <= one or one < label for one in (own, *others) if one]
    if own and matches[0] and not any(matches[1:]) and (says_efficiency or label <= own):
        elsewhere = _named_elsewhere(table, label, [efficiency.columns[-1]])
        return "own" if says_efficiency or not elsewhere else "unknown"
    if says_efficiency:
        return "unknown" if rivals else "own"
    if label & OTHER_QUANTITIES or _named_elsewhere(table, label, efficiency.columns):
        return "other"
    return "unknown"


def _named_elsewhere(table: Table, label: frozenset[str], apart_from: list[int]) -> bool:
    return any(
        label <= _words(table, i)
        for i, name in enumerate(table.names)
        if role(name) != "error" and i not in apart_from
    )


def _is_lone_side(table: Table, column: int, efficiency: int) -> bool:
    """For names such as "eff_low" and "upper", which do not say "error"."""
    name = table.names[column]
    return (
        role(name) in ("", "efficiency")
        and table.has_numbers(column)
        and is_side_of(table, column, efficiency)
    )


def _after_a_sign(table: Table, column: int) -> list[int]:
    """The column after one that holds nothing but ±."""
    has_sign = any(re.fullmatch(PLUS_MINUS, cell) for cell in table.cells(column + 1))
    return [column + 2] if has_sign and column + 2 < len(table.names) else []


def _run_after(column: int, candidates: list[int]) -> list[int]:
    run: list[int] = []
    while column + len(run) + 1 in candidates:
        run.append(column + len(run) + 1)
    return run


def _one_or_two_sides(table: Table, candidates: list[int], efficiency: int) -> list[int]:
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


def _unnamed_beside(table: Table, efficiency: Efficiencies) -> list[int]:
    """The next column, if its name says nothing that we know and its values could be errors."""
    column = efficiency.columns[-1] + 1
    if column >= len(table.names) or efficiency.triggers is not None:
        return []
    words, unit, _ = describe(table.names[column])
    if role(table.names[column]) or words & OTHER_QUANTITIES or unit not in ("", *names.PERCENT):
        return []
    values = table.numbers(column)[0] * efficiency.scale
    values = values[np.isfinite(values)]
    could_be = values.size and values.min() >= 0 and 0 < values.max() < LARGEST_ERROR
    return [column] if could_be and (efficiency.scale == 1 or (values * 100 % 1).any()) else []


def _say_taken(table: Table, columns: list[int]) -> None:
    table.warn(
        f"{table.quoted(columns)} is taken as the efficiency's error; error=False ignores it."
    )
