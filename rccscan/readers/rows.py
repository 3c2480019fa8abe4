"""The ways to split a text file or a workbook into rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from rccscan.readers.cells import is_missing, normalised
from rccscan.readers.source import MEGABYTE, Source

MOST_ROWS = 20_000
MOST_CELLS = 200_000
MOST_UNPACKED = 30 * MEGABYTE
LONGEST_CELL = 300
SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)
COMMENT = re.compile(r"\s*(#+|//|%(?=\s*\w)|!)\s*")


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False


class Sheet(NamedTuple):
    rows: list[Row]
    name: str = ""  # of a workbook's sheet
    separator: str = ""
    ends_abruptly: bool = False  # the last line has no line end


def is_workbook(source: Source) -> bool:
    return source.data.startswith(b"PK\x03\x04")


def text_sheets(source: Source) -> Iterator[Sheet]:
    """The file as split by each separator that it holds."""
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("it is a binary xls or an encrypted workbook. Save it as xlsx or CSV.")
    text = source.text()
    if text.count("\n") > MOST_ROWS or len(re.findall(r"[\t;|, ]+", text)) > MOST_CELLS:
        raise _too_large(source)
    for separator in SEPARATORS:
        if separator in text:
            rows = [row for row in _split(text, separator) if any(row.cells)]
            yield Sheet(rows, "", separator, bool(text.rpartition("\n")[2].strip()))


def _split(text: str, separator: str) -> Iterator[Row]:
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
        yield Row(first_line, [_tidy(cell) for cell in _cells(line, separator)], bool(comment))


def _cells(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        # A unit in brackets or after a slash stays with its name, and a per cent with its number.
        cells = re.findall(r'"[^"]*"|\S+(?:\s(?:\[[^\]]*\]|\([^)]*\)|/\s\S+|%(?!\S)))?', line)
        return [cell.strip('"') for cell in cells]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _tidy(cell: str) -> str:
    return normalised(cell[:LONGEST_CELL] if len(cell.strip()) > LONGEST_CELL else cell)


def workbook_sheets(source: Source) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            too_large = sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED
        if not too_large:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # about styles and charts
                book = openpyxl.load_workbook(
                    io.BytesIO(source.data), read_only=True, data_only=True
                )
                return [Sheet(_sheet_rows(sheet), sheet.title) for sheet in book.worksheets]
    except OverflowError:
        pass
    except Exception as error:  # zip, XML and openpyxl's own errors have no common base
        raise source.error(
            "it is a truncated or damaged xlsx, or another kind of archive. Save it as xlsx or CSV."
        ) from error
    raise _too_large(source)


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows: list[Row] = []
    n_cells = 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        n_cells += len(cells)
        if n_cells > MOST_CELLS or len(rows) > MOST_ROWS or line > 2**20:
            raise OverflowError
        if any(texts := [_cell_text(cell) for cell in cells]):
            rows.append(Row(line, texts, texts[0].startswith("# ")))
    return rows


def _cell_text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else _tidy(str(value))
    # In exponent form the point cannot be taken for a thousands mark.
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{value * 100:.14e}%"
    return f"{value:.16e}"


def _too_large(source: Source) -> Exception:
    return source.error(
        f"it is larger than the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells. "
        "Keep only the table."
    )
