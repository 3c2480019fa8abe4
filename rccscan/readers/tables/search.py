"""The search for a table's header, among the sheets and the ways to split a file."""

import re
from collections.abc import Callable
from itertools import dropwhile, pairwise, zip_longest

import numpy as np

from rccscan.errors import ReadError
from rccscan.readers.source import Source
from rccscan.readers.tables.cells import is_missing, written
from rccscan.readers.tables.rows import SPACES, FileRow, Sheet, text_sheets
from rccscan.readers.tables.table import FileTable, listing
from rccscan.readers.tables.workbook import RECALCULATE, UNCALCULATED, is_workbook, workbook_sheets

Recogniser = Callable[[list[str]], bool]

UNIT_CELL = re.compile(
    r"[\[(]?(|-|1|%|[kmuµμn]?[va]|k?hz(/cm\^?2)?|(k?v|1)?/[cm]?m|[cm]?m\^?(-1|2)|td|[fp]c|[cm]m|ns"
    r"|m?bar|[hk]?pa|torr|mmhg|atm|k|(°|deg ?)?[cf]|[cmuµμk]?m/[muµμn]?s|(sqrt\(cm\)|√cm))[\])]?",
    re.IGNORECASE,
)
SUMMARY = re.compile(r"(totale?|sum|summe|mean|average|avg):?", re.IGNORECASE)
MOST_TITLE_ROWS = 30  # that are tried as the header


def read_table(source: Source, recognises: Recogniser, sheet: str | None = None) -> FileTable:
    """The table whose header ``recognises`` accepts, or else the likeliest one."""
    sheets = workbook_sheets(source) if is_workbook(source) else list(text_sheets(source))
    if sheet is not None:
        names = [one.name for one in sheets if one.name]
        sheets = [sheets[names.index(choose_sheet(source, names, sheet))]]
    tables = [table for one in sheets if (table := _find_table(source, one, recognises))]
    if not tables:
        raise _no_table(source, sheets, recognises)
    rivals = [table.sheet.name for table in tables if table.sheet.name and table.recognised]
    if rivals:
        choose_sheet(source, rivals, None)
    table = max(tables, key=_merit)
    if not table.recognised and recognises([row.cells[0] for row in table.rows[:MOST_TITLE_ROWS]]):
        raise source.error(
            "its quantities run along the rows.", "Transpose it, so that each has a column."
        )
    table.check_shape()
    _drop_summary(table)
    return table


def choose_sheet(source: Source, names: list[str], wanted: str | None, kind: str = "sheets") -> str:
    """The name that is ``wanted``, in full or by its last part, or else the only one."""
    shown = f"[{listing(list(map(repr, names)))}]"
    if wanted is None:
        matching, problem = names, f"the {kind} {shown} each hold a table."
        advice = "To read it, choose one with sheet=."
    else:
        ending = f"/{str(wanted).strip('/')}"
        matching = [wanted] if wanted in names else [n for n in names if f"/{n}".endswith(ending)]
        problem = f"it has {f'several {kind}' if matching else f'no {kind[:-1]}'} {wanted!r}."
        advice = f"The {kind} that can be read are {shown}." if names else "It is no workbook."
    if len(matching) != 1:
        raise source.error(problem, advice, "sheet", names)
    return matching[0]


def _drop_summary(table: FileTable) -> None:
    """Leave out a last row of totals or means, unless its word labels other rows too."""
    labels = [row.cells[0] for row in table.rows]
    if len(labels) > 2 and SUMMARY.fullmatch(labels[-1]) and labels.count(labels[-1]) == 1:
        table.warn(f"line {table.rows.pop().line} is a summary ({labels[-1]!r}), and is left out.")


def _no_table(source: Source, sheets: list[Sheet], recognises: Recogniser) -> ReadError:
    rows = [row for sheet in sheets for row in sheet.rows]
    if any(UNCALCULATED in row.cells for row in rows):
        return source.error("its formulas were saved without values.", RECALCULATE)
    if any(row.is_comment and row.n_numbers > 1 for row in rows[1:]) and not any(
        row.n_numbers for row in rows if not row.is_comment
    ):
        return source.error("all its rows of numbers are comments.", "Remove their comment marks.")
    if any(recognises(row.cells) for sheet in sheets for row in sheet.rows[:MOST_TITLE_ROWS]):
        return source.error("it has a header, but no rows of two or more numbers under it.")
    return source.error(
        "it is not a table: it has no rows of two or more numbers.",
        "Separate the columns by commas, semicolons, tabs or spaces.",
    )


def _merit(table: FileTable) -> tuple[float, ...]:
    data = [row for row in table.rows if row.is_data]
    share = sum(row.n_numbers for row in data) / sum(bool(c) for row in data for c in row.cells)
    fitting = sum(len(row.cells) == len(table.names) for row in data)
    return table.recognised, len(data), fitting * table.recognised, share, fitting


def _is_text(row: FileRow) -> bool:
    words = [cell for cell in row.cells if not is_missing(cell) and not written(cell)]
    return len(words) >= 2 and len(words) > 2 * row.n_numbers


def _is_title(row: FileRow, typical: FileRow) -> bool:
    """Whether a line with numbers, such as "Chamber 17 run 40", lacks the shape of the data."""
    pairs = zip(row.cells, typical.cells, strict=False)
    words = [not (written(cell) or is_missing(cell)) for cell, below in pairs if written(below)]
    return any(words if len(row.cells) != len(typical.cells) else words[:1])


def _is_units(row: FileRow) -> bool:
    cells = row.cells
    return (
        not row.is_data and all(map(UNIT_CELL.fullmatch, cells)) and not all(map(is_missing, cells))
    )


def _find_table(source: Source, sheet: Sheet, recognises: Recogniser) -> FileTable | None:
    rows = sheet.rows
    data = [i for i, row in enumerate(rows) if row.is_data]
    if not data:
        return None
    width = int(np.median([len(rows[i].cells) for i in data]))
    typical = rows[data[len(data) // 2]]
    data = list(dropwhile(lambda i: _is_title(rows[i], typical), data))

    def names_at(index: int) -> list[str]:
        names = rows[index].cells
        if _is_units(rows[index + 1]):
            pairs = zip_longest(names, rows[index + 1].cells, fillvalue="")
            names = [
                name if is_missing(unit) else f"{name} [{_bare(unit)}]" for name, unit in pairs
            ]
        return names

    # Each stretch between rows of data may offer one header.
    headers = []
    for before, after in pairwise([-1, *data]):
        texts = [
            i for i in range(before + 1, after) if _is_text(rows[i]) and not _is_units(rows[i])
        ]
        ranked = [
            (recognises(names_at(i)), len(rows[i].cells) == width, not rows[i].is_comment, i)
            for i in texts[-MOST_TITLE_ROWS:]
        ]
        headers += [max(ranked)] if ranked else []
    known = [header for header in headers if header[0] and (header[1] or header[2])]
    if not known:
        # Too few unknown names are a title, unless decimal commas may have split the numbers.
        may_be_split = sheet.separator == "," and "." not in "".join(typical.cells)
        fewest = width if sheet.separator in (",", SPACES) and not may_be_split else 0
        known = [header for header in headers if header[0]] or [
            (recognised, fits, plain, i)
            for recognised, fits, plain, i in headers
            if i < data[0] and (fits or plain) and len(rows[i].cells) >= fewest
        ]
    if not known:
        below = [row for row in rows[data[0] :] if not row.is_comment]
        return FileTable(source, sheet, [f"column {i}" for i in range(width)], below)
    recognised, *_, index = known[0]
    first = index + 1 + _is_units(rows[index + 1])
    notes = [*rows[:index], *(row for row in rows[first:] if row.is_comment)]
    return FileTable(
        source,
        sheet,
        names_at(index),
        [row for row in rows[first:] if not row.is_comment],
        notes="\n".join((sheet.separator or " ").join(row.cells) for row in notes),
        recognised=recognised,
        later_header=rows[known[1][3]] if len(known) > 1 else None,
    )


def _bare(unit: str) -> str:
    return unit[1:-1] if unit[0] in "[(" and unit[-1] in "])" else unit
