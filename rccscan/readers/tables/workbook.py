"""The sheets of an xlsx workbook as rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from rccscan.errors import ReadError
from rccscan.readers.source import Source
from rccscan.readers.tables.cells import as_cell
from rccscan.readers.tables.rows import FileRow, Sheet, check_size

LAST_LINE = 2**20  # of a worksheet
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
        check_size(source, n_bytes=sum(member.file_size for member in archive.infolist()))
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


def _rows(source: Source, values: Any, formulas: Any) -> list[FileRow]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    rows: list[FileRow] = []
    results = []  # of formulas: the row's texts, the column, and the cell
    n_cells = 0
    pairs = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    for line, (cells, twins) in enumerate(pairs, start=1):
        n_cells += len(cells)
        check_size(source, len(rows) if line <= LAST_LINE else line, n_cells)
        texts = [_text(cell) for cell in cells]
        found = [(texts, i, cells[i]) for i, twin in enumerate(twins) if twin.data_type == "f"]
        results += found
        if any(texts) or found:
            rows.append(FileRow(line, texts, texts[0].startswith("# ")))
    # A program that cannot calculate writes no value, or 0 for every formula.
    all_zero = len(results) > 2 and all(cell.value == 0 for *_, cell in results)
    for texts, column, cell in results:
        if all_zero or (cell.value is None and cell.data_type == "n"):
            texts[column] = UNCALCULATED
    return [row for row in rows if any(row.cells)]


def _text(cell: Any) -> str:
    if type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return as_cell(float(f"{cell.value * 100:.15g}")) + "%"
    return as_cell(cell.value)
