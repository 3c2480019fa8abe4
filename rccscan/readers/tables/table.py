"""A table of a user's file: its columns as numbers, and the errors and warnings about them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from rccscan.errors import DataWarning, ReadError, warn
from rccscan.physics.arrays import Flags, Floats
from rccscan.readers.source import Source
from rccscan.readers.tables.cells import (
    Written,
    as_cell,
    decimal_marks,
    is_missing,
    normalised,
    written,
)
from rccscan.readers.tables.headings import without_unit
from rccscan.readers.tables.rows import SPACES, FileRow, Sheet, check_size
from rccscan.readers.tables.workbook import RECALCULATE, UNCALCULATED

MOST_LISTED = 30

Column = str | int


@dataclass
class FileTable:
    """The named columns of a file, with their cells still as text."""

    source: Source
    sheet: Sheet
    names: list[str]
    rows: list[FileRow]  # below the header, without comments
    notes: str = ""  # what stands above the header, and comments below it
    recognised: bool = False
    later_header: FileRow | None = None

    @classmethod
    def from_columns(
        cls, source: Source, name: str, columns: Mapping[str, Collection[Any]], notes: str = ""
    ) -> Self:
        """The table of a file that keeps its columns apart, under the ``name`` it has there."""
        n_rows = max(map(len, columns.values()), default=0)
        check_size(source, n_rows, n_rows * len(columns))
        if not n_rows:
            raise source.error(f"{name!r} is empty.")
        values = enumerate(zip(*columns.values(), strict=True), start=1)
        rows = [FileRow(number, list(map(as_cell, row))) for number, row in values]
        sheet = Sheet(rows, name, row_word="row")
        return cls(source, sheet, list(map(as_cell, columns)), rows, notes)

    def ask(
        self, problem: str, advice: str, keyword: str, columns: Iterable[int] = ()
    ) -> ReadError:
        """An error that lists the columns, and offers ``columns`` (or all) for ``keyword``."""
        options = map(self.option, list(columns) or range(len(self.names)))
        advice += f" The columns are {listing(list(map(repr, self.names)))}."
        return self.source.error(problem, advice, keyword or None, options if keyword else ())

    def option(self, column: int) -> str:
        """A text by which a keyword can name this column, even if another has its name."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else f"column {column}"

    def quoted(self, columns: Iterable[int]) -> str:
        """The names of some columns, for a message."""
        return " and ".join(repr(self.names[i] or self.option(i)) for i in columns)

    def warn(self, message: str) -> None:
        """Give a ``DataWarning`` about this file."""
        warn(f"{self.source.name}: {message}", DataWarning)

    def refuse_rows(
        self,
        column: int,
        wrong: Flags,
        problem: str,
        advice: str,
        keyword: str | None = None,
        options: Iterable[str] = (),
    ) -> None:
        """Raise an error about the first cell of ``column`` that is ``wrong``, if there is one."""
        for i in np.flatnonzero(wrong)[:1]:
            cell = f"{self.sheet.row_word} {self.rows[i].line} has {self.cells(column)[i]!r}"
            raise self.source.error(
                f"{cell} in {self.quoted([column])}, {problem}", advice, keyword, options
            )

    def lines(self, chosen: Flags) -> str:
        """Some rows, for a message: "line 3, 4"."""
        numbers = [str(self.rows[i].line) for i in np.flatnonzero(chosen)]
        return f"{self.sheet.row_word} {listing(numbers)}"

    def column(self, keyword: str, wanted: Column) -> int:
        """The column that a keyword names, with or without its unit, or numbers from 0."""
        number = isinstance(wanted, int | np.integer) and not isinstance(wanted, bool)
        if number and 0 <= int(wanted) < len(self.names):
            return int(wanted)
        for found in (
            [i for i, name in enumerate(self.names) if wanted in (name, self.option(i))],
            [i for i, name in enumerate(self.names) if _fold(name) == _fold(wanted)],
            [i for i, name in enumerate(self.names) if _fold(without_unit(name)) == _fold(wanted)],
        ):
            if found:
                return self.only(found, f"column {wanted!r}", keyword)
        advice = f"Give {keyword}= a name, or a number from 0."
        raise self.ask(f"{wanted!r} is not a column.", advice, keyword)

    def only(self, candidates: list[int], what: str, keyword: str = "") -> int:
        """The one candidate, or the first of several that hold the same numbers."""
        advice = f"Name it with {keyword}=, or number it from 0." if keyword else "Edit the header."
        if not candidates:
            self._check_calculated(range(len(self.names)))
            raise self.ask(f"no column looks like the {what}.", advice, keyword)
        first, *others = (self.numbers(column)[0] for column in candidates)
        if not all(np.array_equal(first, other, equal_nan=True) for other in others):
            problem = f"{self.quoted(candidates)} could each be the {what}."
            raise self.ask(problem, advice, keyword, candidates)
        return candidates[0]

    def cells(self, column: int) -> list[str]:
        """The text of a column, one entry a row."""
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def has_numbers(self, column: int) -> bool:
        """Whether any row has a number in this column."""
        return bool(np.isfinite(self.numbers(column)[0]).any())

    def numbers(self, column: int, large: bool = False) -> tuple[Floats, list[str]]:
        """A column's values, NaN where it has none, and the units written beside them.

        "6,200" is read by the decimal mark that the column or else the file shows. In a column of
        ``large`` numbers, it is 6200 unless the column itself shows otherwise.
        """
        numbers = [written(cell) for cell in self.cells(column)]
        return self._values(numbers, large), [number.unit if number else "" for number in numbers]

    def errors_in_cells(self, column: int) -> tuple[Floats, list[str]]:
        """The errors written beside a column's values, NaN where there is none, and their units."""
        errors = [number.errors if number else () for number in map(written, self.cells(column))]
        first, last = (self._values([e[side] if e else None for e in errors]) for side in (0, -1))
        return (first + last) / 2, [sides[0].unit if sides else "" for sides in errors]

    def keep(self, usable: Flags, columns: Sequence[int]) -> Flags:
        """Check that some rows are ``usable``, and report the others that have data."""
        if not usable.any():
            self._check_calculated(columns)
            raise self.source.error(f"no row has numbers in {self.quoted(columns)}.")
        cells = zip(*(self.cells(column) for column in columns), strict=True)
        dropped = [
            f"{row.line} ({', '.join(map(repr, shown))})"
            for row, shown, kept in zip(self.rows, cells, usable, strict=True)
            if not kept
            and (not all(map(is_missing, shown)) or (self._is_ragged(row) and row.is_data))
        ]
        if dropped:
            self.warn(
                f"dropped rows without usable numbers in {self.quoted(columns)}: "
                f"{self.sheet.row_word} {listing(dropped)}."
            )
        if formulas := self._uncalculated(range(len(self.names))):
            self.warn(f"the formulas in {formulas} were saved without values. {RECALCULATE}")
        return usable

    def check_ending(self, usable: Flags, columns: Sequence[int]) -> None:
        """Without a last line end, a number that is cut short looks like any other."""
        last = len(self.rows[-1].cells) - 1
        if self._ends_in_data and usable[-1] and last in columns:
            *earlier, final = self.cells(last)
            lengths = [len(cell) for cell in earlier if written(cell)][-3:]
            if lengths and written(final) and len(final) < min(lengths):
                self.warn(f"it ends in {final!r}, which is short: check that it is not truncated.")

    def check_shape(self) -> None:
        """Refuse a second table, a last row that is cut short, and rows wider than the header."""
        if self.later_header:
            raise self.source.error(
                f"line {self.later_header.line} begins a second table.",
                "Keep one table in a file, with a column that tells its parts apart.",
            )
        *earlier, last = self.rows
        widths = [len(row.cells) for row in earlier if row.is_data] or [len(self.names)]
        if (
            self._ends_in_data
            and last.n_numbers
            and len(last.cells) < min(*widths, len(self.names))
        ):
            raise self.source.error(
                f"it is truncated: line {last.line} ends after {len(last.cells)} of "
                f"{len(self.names)} cells.",
                "Copy the file again, or remove that line.",
            )
        for row in self.rows:
            beyond = row.cells[len(self.names) :]
            if self.sheet.separator in (",", SPACES) and beyond and written(beyond[0]):
                raise self.source.error(
                    f"line {row.line} has more numbers than the header has names "
                    f"({len(self.names)}).",
                    "Name every column, and with decimal commas separate the cells by semicolons.",
                )

    def _values(self, numbers: list[Written | None], large: bool = False) -> Floats:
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
        return values

    def _uncalculated(self, columns: Iterable[int]) -> str:
        return self.quoted(i for i in columns if UNCALCULATED in self.cells(i))

    def _check_calculated(self, columns: Iterable[int]) -> None:
        if names := self._uncalculated(columns):
            raise self.source.error(
                f"the formulas in {names} were saved without values.", RECALCULATE
            )

    @property
    def _ends_in_data(self) -> bool:
        return self.sheet.ends_abruptly and self.rows[-1] == self.sheet.rows[-1]

    def _is_ragged(self, row: FileRow) -> bool:
        """Between spaces an empty cell leaves no trace, so the later ones would shift."""
        return self.sheet.separator == SPACES and len(row.cells) < self._filled_width

    @cached_property
    def _filled_width(self) -> int:
        ends = [i for row in self.rows for i, cell in enumerate(row.cells) if written(cell)]
        return min(max(ends, default=0) + 1, len(self.names))

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return decimal_marks(written(cell) for row in self.rows for cell in row.cells)


def listing(items: list[str]) -> str:
    """The first of some items, and how many more there are."""
    more = f" and {len(items) - MOST_LISTED} more" if len(items) > MOST_LISTED else ""
    return ", ".join(items[:MOST_LISTED]) + more


def _fold(name: Column) -> str:
    return re.sub(r"[\s_]", "", normalised(str(name)).casefold())
