"""The sheets of an xlsx workbook as rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from rccscan.errors import ReadError
from rccscan.readers.source import MEGABYTE, Source
from rccscan.readers.tables.rows import MOST_CELLS, MOST_ROWS, Row, Sheet, tidy, too_large

MOST_UNPACKED = 30 * MEGABYTE
UNCALCULATED = "#FORMULA!"  # stands for a formula that was saved without its value
RECALCULATE = "Open it in a spreadsheet program, let that calculate them, and save it again."


def is_workbook(source: Source) -> bool:
    """Whether the file is a zip archive, as every xlsx workbook is."""
    return source.data.startswith(b"PK\x03\x04")


def workbook_sheets(source: Source) -> list[Sheet]:
    """Every worksheet, with the values that the spreadsheet program last calculated."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and charts
            return list(_sheets(source))
    except ReadError:
        raise
    except Exception as error:  # zip, XML and openpyxl's own errors have no common base
        raise source.error("it is a truncated or damaged xlsx.", "Copy it again.") from error


def _sheets(source: Source) -> Iterator[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
            raise too_large(source)
        names = archive.namelist()
    if "content.xml" in names:
        raise source.error("it is an OpenDocument file.", "Save it as xlsx or CSV.")
    if not any(re.fullmatch(r"xl/.*workbook.*\.xml", name) for name in names):
        raise source.error(
            "it is a zip archive, but no xlsx workbook.", "Unpack it, or save it as xlsx or CSV."
        )
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
        yield Sheet(_rows(source, sheet, twin), sheet.title)


def _rows(source: Source, values: Any, formulas: Any) -> list[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    rows: list[Row] = []
    results = []  # of formulas: the row's texts, the column, and the cell
    n_cells = 0
    pairs = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    for line, (cells, twins) in enumerate(pairs, start=1):
        n_cells += len(cells)
        if n_cells > MOST_CELLS or len(rows) > MOST_ROWS or line > 2**20:
            raise too_large(source)
        texts = [_text(cell) for cell in cells]
        found = [(texts, i, cells[i]) for i, twin in enumerate(twins) if twin.data_type == "f"]
        results += found
        if any(texts) or found:
            rows.append(Row(line, texts, texts[0].startswith("# ")))
    # A program that cannot calculate writes no value, or 0 for every formula.
    all_zero = len(results) > 2 and all(cell.value == 0 for *_, cell in results)
    for texts, column, cell in results:
        if all_zero or (cell.value is None and cell.data_type == "n"):
            texts[column] = UNCALCULATED
    return [row for row in rows if any(row.cells)]


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else tidy(str(value))
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return _unmistakable(f"{value * 100:.15g}") + "%"
    return _unmistakable(repr(value))


def _unmistakable(number: str) -> str:
    """With a fourth decimal, the point cannot be taken for a thousands mark."""
    return number + "0" if re.search(r"\.\d{3}$", number) else number
