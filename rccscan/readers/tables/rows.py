"""The ways to split a text file into rows of cells."""

import csv
import re
from collections.abc import Iterator
from statistics import median_low
from typing import NamedTuple

from rccscan.readers.source import MEGABYTE, Source
from rccscan.readers.tables.cells import PLUS_MINUS, as_cell, is_missing, written

MOST_ROWS = 20_000
MOST_CELLS = 200_000
MOST_UNPACKED = 30  # MB
SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)
COMMENT = re.compile(r"\s*(#+|//|%(?=\s*\w)|!)\s*")
# A sign between a value and its error, or between their names.
SIGN_OF_ERROR = re.compile(
    rf"(?<=[\d%])[ \t]*{PLUS_MINUS}[ \t]*(?=[\d.])|[ \t]+{PLUS_MINUS}[ \t]+(?=err|unc|sig|stat|σ)",
    re.IGNORECASE,
)
NUMBERED = re.compile(r'\s*#"?\d')
# A unit in brackets or after a slash stays with its name, and a per cent with its number.
CELL_BETWEEN_SPACES = re.compile(r'"[^"]*"|\S+(?:\s(?:\[[^\]]*\]|\([^)±]*\)|/\s\S+|%(?!\S)))?')
WIDE_GAP = re.compile(r"\s{2,}|\t")


class FileRow(NamedTuple):
    """The cells of one line, which is counted from 1."""

    line: int
    cells: list[str]
    is_comment: bool = False

    @property
    def n_numbers(self) -> int:
        """How many cells hold a number."""
        return sum(written(cell) is not None for cell in self.cells)

    @property
    def is_data(self) -> bool:
        """Whether it could be a row of a table of numbers."""
        return not self.is_comment and self.n_numbers >= 2


class Sheet(NamedTuple):
    """A workbook's sheet, or one way to split a text."""

    rows: list[FileRow]
    name: str = ""  # of a workbook's sheet
    separator: str = ""
    ends_abruptly: bool = False  # the last line has no line end
    row_word: str = "line"  # what messages call a row


def text_sheets(source: Source) -> Iterator[Sheet]:
    """The file as split by each separator that it holds."""
    text = source.text()
    check_size(source, text.count("\n"), len(re.findall(r"[\t;|, ]+", text)))
    ends_abruptly = bool(text.rpartition("\n")[2].strip())
    for separator in SEPARATORS:
        if separator in text:
            for variant in _between_spaces(text) if separator == SPACES else [text]:
                rows = _numbered_rows_as_data(list(_split(variant, separator)), variant, separator)
                yield Sheet([row for row in rows if any(row.cells)], "", separator, ends_abruptly)


def _between_spaces(text: str) -> list[str]:
    """The readings of a text in columns, where a space may also lie inside a cell."""
    texts = [text]
    if SIGN_OF_ERROR.search(text):  # the error shares its value's column, or has its own
        texts += [SIGN_OF_ERROR.sub("±", text), SIGN_OF_ERROR.sub("  ", text)]
    texts += ["\n".join(map(_quoted_between_gaps, one.split("\n"))) for one in texts]
    return list(dict.fromkeys(texts))


def _quoted_between_gaps(line: str) -> str:
    """The line with quotes around each name of several words that wide gaps set apart."""
    comment = COMMENT.match(line)
    start = comment.end() if comment else 0
    cells = WIDE_GAP.split(line[start:].strip())
    if len(cells) < 2 or '"' in line or all(map(written, line[start:].split())):
        return line
    return line[:start] + " ".join(f'"{cell}"' if " " in cell else cell for cell in cells)


def _split(text: str, separator: str) -> Iterator[FileRow]:
    lines = text.split("\n")
    number = 0
    while number < len(lines):
        line, number = lines[number], number + 1
        first_line = number
        comment = COMMENT.match(line)
        if (
            comment
            and re.match(r"\s*#[^\s#]", line)
            and is_missing(re.split(r"[\s;|,]", line.strip())[0])
        ):
            comment = None  # a spreadsheet's error cell, such as #N/A
        if comment:
            line = line[comment.end() :]
        elif line.count('"') % 2:  # a quoted cell may hold line breaks
            for extra, following in enumerate(lines[number : number + 4], start=1):
                if '"' in following:
                    if following.count('"') % 2 and re.search(r'(^|[\t;|, ])"[^"]*$', line):
                        line = " ".join([line, *lines[number : number + extra]])
                        number += extra
                    break
        yield FileRow(
            first_line, [as_cell(cell) for cell in _cells(line, separator)], bool(comment)
        )


def _numbered_rows_as_data(rows: list[FileRow], text: str, separator: str) -> list[FileRow]:
    """Rows that begin with a label such as "#3 run" are data. A row "#6200,0.5" is switched off."""
    lines = text.split("\n")
    numbered = [row for row in rows if row.is_comment and NUMBERED.match(lines[row.line - 1])]
    if not numbered:
        return rows
    others = [row for row in rows if row.is_data]
    header = [row for row in rows if row.line < numbered[0].line and any(row.cells)][-1:]
    width = median_low(len(row.cells) for row in others or header or numbered)
    first_is_number = any(written(row.cells[0]) for row in others)
    data = {}
    for row in numbered:
        # Between spaces, a label of several words has been split.
        n_words = max(len(row.cells) - width + 1, 1) if separator == SPACES else 1
        label, rest = " ".join(row.cells[:n_words]), row.cells[n_words:]
        whole = FileRow(row.line, [f"#{label}", *rest])
        is_sentence = n_words > 1 and not all(map(written, rest))
        switched_off = first_is_number and all(map(written, row.cells[:n_words]))
        if whole.is_data and len(whole.cells) == width and not (switched_off or is_sentence):
            data[row.line] = whole
    return [data.get(row.line, row) for row in rows]


def _cells(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [cell.strip('"') for cell in CELL_BETWEEN_SPACES.findall(line)]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def check_size(source: Source, n_rows: int = 0, n_cells: int = 0, n_bytes: int = 0) -> None:
    """Refuse a table beyond the limits, which hold for what a file unpacks to."""
    if n_rows > MOST_ROWS or n_cells > MOST_CELLS or n_bytes > MOST_UNPACKED * MEGABYTE:
        raise source.error(
            f"it is larger than the limit of {MOST_ROWS:,} rows, {MOST_CELLS:,} cells or "
            f"{MOST_UNPACKED} MB unpacked.",
            "Keep only the table, with a row for each voltage.",
        )
