"""JSON as nested dictionaries, and the tables that they make.

A list becomes a dictionary with the keys 0, 1, 2 and so on. Records and columns are then one
thing: a series of numbered entries. Series that have the same keys are the columns of one table.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from rccscan.readers.source import JSON_START, Source
from rccscan.readers.tables.cells import as_cell, written
from rccscan.readers.tables.rows import check_size

Node = dict[str | int, Any]  # its values are nodes, or the text of cells
Columns = dict[str, list[str]]

STRING = r'"(?:[^"\\\n]|\\.)*+"?'
DEEPEST = 12
LONGEST_IN_RECORD = 3  # a value and its errors; a longer list, such as one of strips, is no cell
KEYS = "key"  # the column that holds the keys of a table's rows, unless they are a list's


def is_json(source: Source) -> bool:
    """Whether the file begins with an object or a list."""
    return bool(re.match(JSON_START, _strict(source.decoded()[:5000]).lstrip()))


def _strict(text: str) -> str:
    """With spaces for the comments and the last commas that people type, but JSON forbids."""
    for pattern in (r"(?://|#).*|/\*(?s:.*?)(?:\*/|\Z)", r",(?=\s*[\]}])"):
        text = re.sub(rf"({STRING})|{pattern}", lambda m: m[1] or re.sub(".", " ", m[0]), text)
    return text


def parse_json(source: Source) -> Node:
    """The content of a file of JSON, or of JSON Lines."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values = [key for key, value in pairs if not isinstance(value, str) or written(value)]
        for key, count in Counter(values).most_common(1):
            if count > 1:
                raise source.error(f"it has the key {key[:50]!r} twice in one object.", "Keep one.")
        return dict(pairs)

    text = _strict(source.decoded())
    check_size(source, n_cells=text.count(",") + text.count("{"))
    decoder = json.JSONDecoder(object_pairs_hook=without_repeats, parse_int=float)
    values, end = [], 0
    try:
        while start := re.compile(r"\S").search(text, end):
            value, end = decoder.raw_decode(text, start.start())
            values.append(value)
        return _nested(values if len(values) > 1 else values[0], [], DEEPEST)
    except json.JSONDecodeError as error:
        raise source.error(
            f"its JSON is truncated or damaged at line {error.lineno}, column {error.colno}: "
            f"{error.msg.removesuffix(' at').lower()}.",
            "Correct that place, or save it again.",
        ) from error
    except RecursionError:
        raise source.error(f"its JSON is nested more than {DEEPEST} deep.") from None


def _nested(value: Any, headers: list[list[str]], depth: int) -> Any:
    """Rows of a list take their names from the first row, or from ``headers`` beside the list."""
    if depth < 0:
        raise RecursionError
    if isinstance(value, dict):
        beside = list(filter(_is_header, value.values()))[:DEEPEST]
        return {key: _nested(item, beside, depth - 1) for key, item in value.items()}
    if not isinstance(value, list):
        return as_cell(value)
    if value and all(isinstance(row, list) for row in value):
        for header in [value[0]] if _is_header(value[0]) else headers:
            if all(len(row) == len(set(header)) == len(header) for row in value):
                value = [dict(zip(header, row, strict=True)) for row in value if row is not header]
                break
    return {i: _nested(item, [], depth - 1) for i, item in enumerate(value)}


def _is_header(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(v, str) and not written(v) for v in value)


def tables_in(source: Source, node: Node) -> list[Columns]:
    """The ways to read a node as a table. A column is named by its path, as in "top.efficiency"."""
    tables: dict[frozenset[str | int], dict[str | int, dict[str, str]]] = defaultdict(dict)
    for path, series in _series(node, ()):
        rows = tables[frozenset(series)]
        for key, entry in series.items():
            rows.setdefault(key, {}).update(_cells(entry, path, is_row=True))
    found = []
    for rows in tables.values():
        names = dict.fromkeys(name for row in rows.values() for name in row)
        check_size(source, len(rows), len(rows) * len(names))
        columns = {name: [row.get(name, "") for row in rows.values()] for name in names}
        found.append(columns if 0 in rows else {**columns, KEYS: list(map(str, rows))} | columns)
    return found


def rows_of(node: Node) -> list[str | int]:
    """The keys that count rows. Beside "step1" and "step2", "chamber" and "fit" do not."""
    if 0 in node:
        return list(node)
    forms = {key: re.sub(r"\d[\d.,]*", "0", str(key)) for key in node}
    for form, count in Counter(forms.values()).most_common(1):
        if count > 1:
            return [key for key in node if forms[key] == form]
    records = [key for key, child in node.items() if isinstance(child, dict)]
    return records if len(records) > 1 else []


def _series(node: Node, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Node]]:
    if keys := rows_of(node):
        yield path, {key: node[key] for key in keys}
    for key, child in node.items():
        if isinstance(key, str) and isinstance(child, dict):
            yield from _series(child, (*path, key))


def _cells(entry: Any, path: tuple[str, ...], is_row: bool = False) -> Iterable[tuple[str, str]]:
    if not isinstance(entry, dict):
        yield ".".join(path) or "value", entry
    elif is_row or LONGEST_IN_RECORD not in entry:
        for key, child in entry.items():
            yield from _cells(child, (*path, key if isinstance(key, str) else f"column {key}"))
