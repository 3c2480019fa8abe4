"""The measured scan in a JSON file."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from rccscan.readers.scans.columns import role
from rccscan.readers.source import Source
from rccscan.readers.tables.cells import written
from rccscan.readers.tables.nested import KEYS, Columns, Node, parse_json, rows_of, tables_in
from rccscan.readers.tables.search import Recogniser, choose_sheet
from rccscan.readers.tables.table import FileTable, listing

NEEDED = ("hv", "field", "efficiency", "hits", "triggers")


class Found(NamedTuple):
    """A table, with the place where it stands."""

    path: str
    columns: Columns
    notes: tuple[str, ...] = ()  # the single values around it, such as the pressure
    unread: tuple[str, ...] = ()  # what stands beside it, and looks like a part of it


def json_table(source: Source, recognises: Recogniser, sheet: str | None) -> FileTable:
    """The table whose names ``recognises`` accepts, or else the likeliest one."""
    content = parse_json(source)
    found = list(_search(source, content, "/", recognises))
    by_keys = []
    if not found:
        others = tables_in(source, content)
        _check_lengths(source, others)
        keyed = _search(source, content, "/", lambda names: recognises([*names, "hv"]))
        by_keys = [one for one in keyed if one.columns.get(KEYS, "0")[0] != "0"]  # not an index
        found = by_keys or [Found("/", max(others, key=_merit))]
    n_sharing = Counter(one.path for one in found)
    by_name = {
        one.path if n_sharing[one.path] == 1 else f"{one.path} ({next(iter(one.columns))})": one
        for one in found
    }
    name = choose_sheet(source, list(by_name), sheet, "tables")
    _, columns, notes, unread = by_name[name]
    if by_keys:
        columns = {"HV" if column == KEYS else column: cells for column, cells in columns.items()}
    table = FileTable.from_columns(source, name, columns, "\n".join(notes))
    if by_keys and written(columns["HV"][0]):
        table.warn(f"its keys, such as {columns['HV'][0]!r}, are taken as the voltages.")
    if unread:
        table.warn(f"what does not line up with its table is not read: {listing(list(unread))}.")
    return table


def _search(source: Source, node: Node, path: str, recognises: Recogniser) -> Iterator[Found]:
    """The innermost tables that have the names that are needed."""
    notes = tuple(f"{key}: {value}" for key, value in node.items() if isinstance(value, str))
    rest = dict(node)
    for key, child in node.items():
        if isinstance(child, dict):
            for inner in _search(source, child, f"{path}/{key}".lstrip("/"), recognises):
                yield inner._replace(notes=inner.notes + notes)
                rest.pop(key, None)
    tables = tables_in(source, rest)
    for columns in tables:
        rows = list(zip(*columns.values(), strict=True))
        filled = Counter(
            tuple(
                name
                for name, cell in zip(columns, row, strict=True)
                if written(cell) or name == KEYS
            )
            for row in rows
        )
        n_whole = sum(count for names, count in filled.items() if recognises(list(names)))
        if n_whole >= min(2, len(rows)) > 0:
            yield Found(path, columns, notes, _unread(rest, columns, tables))


def _unread(node: Node, columns: Columns, tables: list[Columns]) -> tuple[str, ...]:
    """Records under a key of another form, and lists of errors that have another length."""
    rows = set(rows_of(node))
    records = [
        key
        for key, child in node.items()
        if key not in rows and isinstance(child, dict) and len(child.keys() & columns) > 1
    ]
    lists = [name for table in tables if KEYS not in table for name in table if name not in columns]
    errors = [name for name in lists if role(name) == "error" and "fit" not in name.lower()]
    return tuple(map(repr, records + errors * ("error" not in map(role, columns))))


def _check_lengths(source: Source, tables: list[Columns]) -> None:
    if not tables:
        raise source.error(
            "its JSON holds no table.",
            "Save a record for each voltage, or a list of values for each quantity.",
        )
    lengths = {name: len(table[name]) for table in tables if KEYS not in table for name in table}
    needed = {name: length for name, length in lengths.items() if role(name) in NEEDED}
    if len(set(needed.values())) > 1:
        counts = listing([f"{name!r} has {length}" for name, length in needed.items()])
        raise source.error(
            f"its lists differ in length: {counts}.", "Write null where a value is missing."
        )


def _merit(columns: Columns) -> tuple[int, bool]:
    """How many numbers it has, and whether it has the file's names."""
    cells = (cell for name, column in columns.items() if name != KEYS for cell in column)
    return sum(written(cell) is not None for cell in cells), "column 0" not in "".join(columns)
