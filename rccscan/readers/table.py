"""The table in a user's file: its header, and its columns as numbers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise, zip_longest

import numpy as np

from rccscan.errors import DataWarning, ReadError, warn
from rccscan.physics.arrays import Flags, Floats
from rccscan.readers.cells import decimal_marks, is_missing, written
from rccscan.readers.rows import SPACES, Row, Sheet, is_workbook, text_sheets, workbook_sheets
from rccscan.readers.source import Source

Recogniser = Callable[[list[str]], bool]

UNIT_CELL = re.compile(r"[\[(]?(|-|1|%|[kmuµμn]?[va]|k?hz|(k?v|1)?/[cm]?m|[cm]?m\^?-1)[\])]?", re.I)
MOST_LISTED = 30
_written = lru_cache(maxsize=2**16)(written)


@dataclass
class Table:
    source: Source
    sheet: Sheet
    names: list[str]
    rows: list[Row]  # below the header, without comments
    notes: str = ""  # what stands above the header, and comments below it
    recognised: bool = False
    later_header: Row | None = None

    def error(self, cause: str) -> ReadError:
        return self.source.error(cause)

    def ask(self, problem: str, cure: str) -> ReadError:
        """An error that lists the columns."""
        return self.source.error(problem, self._with_columns(cure))

    def _with_columns(self, advice: str) -> str:
        return f"{advice} The columns are {listing(list(map(repr, self.names)))}."

    def warn(self, message: str) -> None:
        warn(f"{self.source.name}: {message}", DataWarning)

    def column(self, keyword: str, wanted: str | int) -> int:
        """The column that a keyword names, or numbers from 0."""
        if isinstance(wanted, int) and 0 <= wanted < len(self.names):
            return wanted
        for fold in (str, lambda name: "".join(str(name).casefold().split())):
            found = [i for i, name in enumerate(self.names) if fold(name) == fold(wanted)]
            if found:
                return self.only(found, keyword, keyword)
        raise self.ask(f"{keyword}={wanted!r} is not a column.", "Give a name, or a number from 0.")

    def only(self, candidates: list[int], what: str, keyword: str = "") -> int:
        """The one candidate, or the first of several that hold the same numbers."""
        cure = f"Name it with {keyword}=, or number it from 0." if keyword else "Mend the header."
        if not candidates:
            raise self.ask(f"no column looks like the {what}.", cure)
        first, *others = (self.numbers(column)[0] for column in candidates)
        if not all(np.array_equal(first, other, equal_nan=True) for other in others):
            names = " and ".join(repr(self.names[column]) for column in candidates)
            options = [self.names[column] for column in candidates]
            raise self.source.error(f"{names} could each be the {what}.", self._with_columns(cure), keyword or None, options)
        return candidates[0]

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def numbers(self, column: int, large: bool = False) -> tuple[Floats, list[str]]:
        """A column's values, NaN where it has none, and the units written beside them.

        "6,200" is read by the decimal mark that the column or else the file shows. In a column of
        ``large`` numbers, it is 6200 unless the column itself shows otherwise.
        """
        numbers = [_written(cell) for cell in self.cells(column)]
        own_marks = decimal_marks(numbers)
        marks = own_marks or self._decimal_marks
        values = np.full(len(numbers), np.nan)
        for i, (number, row) in enumerate(zip(numbers, self.rows, strict=True)):
            if number and not self._is_ragged(row):
                readings = {mark: v for mark in ".," if (v := number.as_decimal(mark)) is not None}
                shown = [value for mark, value in readings.items() if mark in marks]
                if large and not own_marks and number.unit != "kv":
                    values[i] = max(readings.values(), key=abs)
                else:
                    values[i] = min(shown or readings.values(), key=abs)
        values[np.isinf(values)] = np.nan
        return values, [number.unit if number else "" for number in numbers]

    def keep(self, usable: Flags, columns: Sequence[int]) -> Flags:
        """Check that enough rows are ``usable``, and report the others that have data."""
        names = " and ".join(repr(self.names[column]) for column in columns)
        if not usable.any():
            raise self.error(f"no row has numbers in {names}.")
        cells = zip(*(self.cells(column) for column in columns), strict=True)
        dropped = [
            f"{row.line} ({', '.join(map(repr, shown))})"
            for row, shown, kept in zip(self.rows, cells, usable, strict=True)
            if not kept
            and (not all(map(is_missing, shown)) or (self._is_ragged(row) and _is_data(row)))
        ]
        if dropped:
            self.warn(f"dropped rows without usable numbers in {names}: line {listing(dropped)}.")
        return usable

    def check_ending(self, columns: Sequence[int]) -> None:
        """Without a last line end, a number that is cut short looks like any other."""
        last = len(self.rows[-1].cells) - 1
        if self._ends_in_data and last in columns:
            *earlier, final = self.cells(last)
            lengths = [len(cell) for cell in earlier if _written(cell)][-3:]
            if lengths and len(final) < min(lengths):
                self.warn(f"it ends in {final!r}, which is short: check that it is not truncated.")

    def check_shape(self) -> None:
        if self.later_header:
            raise self.error(
                f"line {self.later_header.line} begins a second table. Keep one table in a file."
            )
        *earlier, last = self.rows
        widths = [len(row.cells) for row in earlier if _is_data(row)] or [len(self.names)]
        if (
            self._ends_in_data
            and _n_numbers(last)
            and len(last.cells) < min(*widths, len(self.names))
        ):
            raise self.error(
                f"it is truncated: line {last.line} ends after {len(last.cells)} of "
                f"{len(self.names)} cells. Copy the file again, or remove that line."
            )
        for row in self.rows:
            beyond = row.cells[len(self.names) :]
            if self.sheet.separator in (",", SPACES) and beyond and _written(beyond[0]):
                raise self.error(
                    f"line {row.line} has more numbers than the header has names "
                    f"({len(self.names)}). Name every column, and with decimal commas separate "
                    "the cells by semicolons."
                )

    @property
    def _ends_in_data(self) -> bool:
        return self.sheet.ends_abruptly and self.rows[-1] == self.sheet.rows[-1]

    def _is_ragged(self, row: Row) -> bool:
        """Between spaces an empty cell leaves no trace, so the later ones would shift."""
        return self.sheet.separator == SPACES and len(row.cells) < self._filled_width

    @cached_property
    def _filled_width(self) -> int:
        ends = [i for row in self.rows for i, cell in enumerate(row.cells) if _written(cell)]
        return min(max(ends, default=0) + 1, len(self.names))

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return decimal_marks(_written(cell) for row in self.rows for cell in row.cells)


def listing(items: list[str]) -> str:
    more = f" and {len(items) - MOST_LISTED} more" if len(items) > MOST_LISTED else ""
    return ", ".join(items[:MOST_LISTED]) + more


def read_table(source: Source, recognises: Recogniser, sheet: str | None = None) -> Table:
    """The table whose header ``recognises`` accepts, or else the likeliest one."""
    sheets = workbook_sheets(source) if is_workbook(source) else list(text_sheets(source))
    if sheet is not None:
        names = [one.name for one in sheets if one.name]
        if sheet not in names:
            raise source.error(f"it has no sheet {sheet!r}. Its sheets are {names}.")
        sheets = [sheets[names.index(sheet)]]
    tables = [table for one in sheets if (table := _find_table(source, one, recognises))]
    if not tables:
        raise source.error(
            "it has no rows of two or more numbers: it is truncated, or not a table."
        )
    rivals = [table.sheet.name for table in tables if table.sheet.name and table.recognised]
    if len(rivals) > 1:
        raise source.error(f"the sheets {rivals} each hold a table: choose one with sheet=.")
    table = max(tables, key=_merit)
    table.check_shape()
    return table


def _merit(table: Table) -> tuple[float, ...]:
    data = [row for row in table.rows if _is_data(row)]
    share = sum(map(_n_numbers, data)) / sum(bool(cell) for row in data for cell in row.cells)
    fitting = sum(len(row.cells) == len(table.names) for row in data)
    return table.recognised, len(data), share, fitting


def _n_numbers(row: Row) -> int:
    return sum(_written(cell) is not None for cell in row.cells)


def _is_data(row: Row) -> bool:
    return not row.is_comment and _n_numbers(row) >= 2


def _is_text(row: Row) -> bool:
    words = [cell for cell in row.cells if not is_missing(cell) and not _written(cell)]
    return len(words) >= 2 and len(words) > 2 * _n_numbers(row)


def _is_units(row: Row) -> bool:
    cells = row.cells
    return (
        not _is_data(row)
        and all(map(UNIT_CELL.fullmatch, cells))
        and not all(map(is_missing, cells))
    )


def _find_table(source: Source, sheet: Sheet, recognises: Recogniser) -> Table | None:
    rows = sheet.rows
    data = [i for i, row in enumerate(rows) if _is_data(row)]
    if not data:
        return None
    width = int(np.median([len(rows[i].cells) for i in data]))

    def names_at(index: int) -> list[str]:
        names = rows[index].cells
        if _is_units(rows[index + 1]):
            pairs = zip_longest(names, rows[index + 1].cells, fillvalue="")
            names = [
                name if is_missing(unit) else f"{name} [{unit.strip('[]()')}]"
                for name, unit in pairs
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
            for i in texts[-MOST_LISTED:]
        ]
        headers += [max(ranked)] if ranked else []
    known = [header for header in headers if header[0] and (header[1] or header[2])]
    if not known:
        known = [header for header in headers if header[0]] or [
            header for header in headers if header[3] < data[0] and (header[1] or header[2])
        ]
    if not known:
        below = [row for row in rows[data[0] :] if not row.is_comment]
        return Table(source, sheet, [f"column {i}" for i in range(width)], below)
    recognised, *_, index = known[0]
    first = index + 1 + _is_units(rows[index + 1])
    notes = [*rows[:index], *(row for row in rows[first:] if row.is_comment)]
    return Table(
        source,
        sheet,
        names_at(index),
        [row for row in rows[first:] if not row.is_comment],
        notes="\n".join((sheet.separator or " ").join(row.cells) for row in notes),
        recognised=recognised,
        later_header=rows[known[1][3]] if len(known) > 1 else None,
    )
