"""The one reader of tables: series, schedules, forecasts and contracts, as CSV or a workbook."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from itertools import chain
from pathlib import Path

import numpy as np

from ...support.arrays import Floats
from ...support.errors import InputError, suggest
from ...support.limits import MAX_MAGNITUDE
from ...support.text import SAVE_AS_UTF8, UNREADABLE, read_bytes, tidy
from .layout import column_name, find_body, find_header, is_date, is_value, spellings
from .numerals import CellError, decimal_marks, parse_numbers
from .sheets import Cell, Sheet, cell_text, split_sheets
from .times import parse_times

log = logging.getLogger(__name__)


class Table:
    """Named columns, each parsed when asked for, so that a flaw in an unused one does no harm."""

    def __init__(self, sheet: Sheet, header: int) -> None:
        self.source = sheet.source
        self._sheet = sheet
        self._header = [column_name(cell) for cell in sheet.rows[header]]
        self._body, self._units = find_body(sheet, header)
        rows = [sheet.rows[index] for index in self._body]
        if rows and not self._header[0] and is_date(rows[0][0]) and not self.has("start"):
            self._header[0] = "start"  # pandas leaves its index unnamed
        self.names = [name for name in self._header if name]
        self._rows = rows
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

    def name_and_unit(self, name: str) -> str:
        """The same, followed by what a row of units says of the column."""
        column = self._column(name)
        unit = cell_text(self._units[column]) if column < len(self._units) else ""
        return f"{self._header[column]} ({unit.strip('()[]')})" if unit else self._header[column]

    def cells(self, name: str) -> list[Cell]:
        column = self._column(name)
        return [row[column] if column < len(row) else "" for row in self._rows]

    def numbers(self, name: str, closed: bool = False, absent: Sequence[str] = ()) -> Floats:
        """NaN stands for the words in `absent`, and for "closed" where that is allowed."""
        words = (*absent, "closed") if closed else absent
        with self.naming_cells(name):
            return parse_numbers(self.cells(name), self._file_marks, self._sheet.separator == ",", words)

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

    def times(self, name: str, plausible: Callable[[list[datetime]], bool] | None = None) -> list[datetime]:
        """`plausible` may rule out one reading of dates like 01/02/2026."""
        with self.naming_cells(name):
            return parse_times(self.cells(name), plausible)

    def times_of_day(self, name: str, days: Sequence[datetime]) -> list[datetime]:
        texts = map(cell_text, self.cells(name))
        with self.naming_cells(name):
            return parse_times(
                [text and f"{day.date()} {text}" for day, text in zip(days, texts, strict=True)]
            )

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

    def _matches(self, name: str) -> list[int]:
        for level, spelling in enumerate(spellings(name)):
            if found := [
                i for i, own in enumerate(self._header) if own and spellings(own)[level] == spelling
            ]:
                return found
        return []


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
