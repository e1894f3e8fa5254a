"""The one reader of tables: series, schedules, forecasts and contracts, as CSV or a workbook."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from itertools import chain
from pathlib import Path

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.errors import InputError, suggest
from ...support.limits import MAX_MAGNITUDE
from ...support.text import SAVE_AS_UTF8, UNREADABLE, read_bytes, tidy
from ..notation.numerals import CellError, decimal_marks, parse_numbers
from ..notation.times import is_unix_time, parse_times
from .layout import column_name, find_body, find_header, is_date, is_value, spellings
from .notes import Found, Notes
from .sheets import HEAD_ROWS, Cell, Sheet, cell_text, split_sheets

log = logging.getLogger(__name__)


class Table:
    """Named columns, each parsed when asked for, so that a flaw in an unused one does no harm."""

    def __init__(self, sheet: Sheet, header: int) -> None:
        self.source = sheet.source
        self._sheet = sheet
        self._header = [column_name(cell) for cell in sheet.rows[header]]
        self._body, around = find_body(sheet, header)
        rows = self._rows = [sheet.rows[index] for index in self._body]
        self._notes = Notes(sheet, header, around, rows)
        self._index_names()
        if rows and not self._header[0]:  # pandas leaves its index unnamed
            first = cell_text(rows[0][0])
            name = "start" if is_date(first) else "time" if _is_other_time(first) else ""
            self._header[0] = "" if self.has(name) else name
            self._index_names()
        self.names = [name for name in self._header if name]
        self._file_marks = cache(lambda: decimal_marks(chain.from_iterable(rows)))

    def __len__(self) -> int:
        return len(self._rows)

    def place(self, index: int, name: str | None = None) -> str:
        """A row of data, or one of its cells, as a spreadsheet would show it."""
        return f"{self.source}, row {self._body[index] + 1}" + (f', column "{name}"' if name else "")

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def own_name(self, name: str) -> str:
        """The name as the table spells it."""
        return self._header[self._column(name)]

    def own_names(self, names: Iterable[str]) -> set[str]:
        """The same, for those of the names that it has."""
        return {self._header[column] for name in names for column in self._search(name)[1]}

    def looseness(self, name: str) -> int:
        """0 if a column has just this name, and more the more its spelling differs."""
        return self._search(name)[0]

    def distinct_names(self) -> list[str]:
        """The names that tell one column."""
        return [name for name in dict.fromkeys(self.names) if len(self._matches(name)) == 1]

    def notes_beside(self, name: str) -> list[tuple[str, bool]]:
        """The cells above and below a column's name, and whether each is in a row of units."""
        return self._notes.beside(self._column(name))

    def in_titles(
        self, name: str, find: Callable[[str], Sequence[Found]]
    ) -> tuple[list[tuple[str, Found]], list[tuple[str, Found]]]:
        """What `find` finds in the titles, with its text: for this column, and for others by name."""
        return self._notes.in_titles(self.own_name(name), self.names, find)

    def cells(self, name: str) -> list[Cell]:
        return self._cells(self._column(name))

    def sample(self, name: str) -> list[str]:
        """The first texts of a column, blanks left out."""
        column = self._column(name)
        texts = (cell_text(row[column]) for row in self._rows[:HEAD_ROWS] if column < len(row))
        return [text for text in texts if text]

    def row(self, index: int, names: Iterable[str] | None = None) -> list[str]:
        """A row's texts, in all columns or in those named."""
        row = self._rows[index]
        columns = range(len(row)) if names is None else map(self._column, names)
        return [cell_text(row[column]) for column in columns if column < len(row)]

    def numbers(
        self, name: str, closed: bool = False, absent: Sequence[str] = (), rows: Ints | None = None
    ) -> Floats:
        """NaN stands for the words in `absent`, and for "closed" where that is allowed.

        With `rows`, only those are given, and a flaw in another does no harm.
        """
        words = (*absent, "closed") if closed else absent
        with self.naming_cells(name):
            return parse_numbers(
                self.cells(name), self._file_marks, self._sheet.separator == ",", words, rows
            )

    def texts(self, name: str) -> list[str]:
        texts = [tidy(cell_text(cell)) for cell in self.cells(name)]
        for index, text in enumerate(texts):
            if not text or UNREADABLE in text:
                problem = SAVE_AS_UTF8 if text else "the cell is empty. Fill it in, or delete the row."
                raise InputError(f"{self.place(index, name)}: {problem}")
        return texts

    def whole_numbers(self, name: str) -> list[int]:
        numbers = self.numbers(name)
        for index in np.flatnonzero((numbers % 1 != 0) | (abs(numbers) > MAX_MAGNITUDE))[:1]:
            raise InputError(
                f"{self.place(index, name)}: {numbers[index]:g} is not a count. Write 1, 2, 3..."
            )
        return numbers.astype(int).tolist()

    def times(self, name: str) -> list[datetime]:
        """A column's times as they are written. `read_timeline` places rows in time."""
        with self.naming_cells(name):
            times, flaws = parse_times([cell_text(cell) for cell in self.cells(name)])
            for index, problem in flaws.items():
                raise CellError(index, problem)
        return [*filter(None, times)]

    @contextmanager
    def naming_cells(self, name: str) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise InputError(f"{self.place(error.index, name)}: {error}") from None

    def _column(self, name: str) -> int:
        matches = self._matches(name)
        if len(matches) > 1:
            numbers = " and ".join(str(column + 1) for column in matches)
            raise InputError(f'{self.source}: columns {numbers} are each named "{name}". Rename all but one.')
        if not matches:
            cure = SAVE_AS_UTF8 if UNREADABLE in "".join(self.names) else suggest(name, self.names)
            raise InputError(f'{self.source}: there is no column "{name}". {cure}')
        return matches[0]

    def _cells(self, column: int) -> list[Cell]:
        return [row[column] if column < len(row) else "" for row in self._rows]

    def _index_names(self) -> None:
        self._columns: dict[tuple[int, str], list[int]] = {}
        for column, name in enumerate(self._header):
            for key in enumerate(spellings(name)) if name else ():
                self._columns.setdefault(key, []).append(column)
        self._is_copy = cache(lambda one, other: self._content(one) == self._content(other))

    def _content(self, column: int) -> tuple[object, ...]:
        return self._header[column], self._notes.beside(column), self._cells(column)

    def _matches(self, name: str) -> list[int]:
        found = self._search(name)[1]
        return found[:1] if all(self._is_copy(found[0], other) for other in found[1:]) else found

    def _search(self, name: str) -> tuple[int, list[int]]:
        wanted = spellings(name)
        # The last is for a name that leaves out the column's unit.
        keys = enumerate((*wanted[:-1], wanted[-2]))
        return next(((key[0], self._columns[key]) for key in keys if key in self._columns), (len(wanted), []))


def _is_other_time(text: str) -> bool:
    return is_unix_time(text) or (text.startswith(("[", "(")) and is_date(text[1:]))


def read_table(
    path: str | Path, expect: Iterable[str] = (), allow_empty: bool = False, hints: Iterable[str] = ()
) -> Table:
    """`expect` are names that mark the header and its sheet; `hints`, other words that it may hold."""
    expect = list(expect)
    table = find_table(split_sheets(read_bytes(path), path, [*expect, *hints]), expect)
    if not len(table) and not allow_empty:
        raise InputError(f"{table.source}: no rows of data. Put column names in one row, and values below.")
    return table


def find_table(sheets: Sequence[Sheet], expect: Sequence[str]) -> Table:
    headers = [find_header(sheet, expect) for sheet in sheets]
    merits = [
        (named, any(is_value(cell) for row in sheet.rows[header + 1 : header + 5] for cell in row))
        for sheet, (header, named) in zip(sheets, headers, strict=True)
    ]
    best = [index for index, merit in enumerate(merits) if merit == max(merits)]
    chosen = best[0] if max(merits)[0] else max(best, key=lambda index: len(sheets[index].rows))
    if len(best) > 1:
        log.warning(f"{sheets[chosen].source}: only this sheet is read. To use another, save it on its own.")
    return Table(sheets[chosen], headers[chosen][0])
