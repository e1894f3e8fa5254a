"""A CSV file or a workbook as rows of cells, within the size limits."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from ...support.errors import InputError
from ...support.limits import MAX_PERIODS
from ...support.text import decode, folded
from ..notation.numerals import Cell

Row = Sequence[Cell]

MAX_ROWS = MAX_PERIODS
MAX_CELLS = 30_000_000
MAX_UNPACKED_BYTES = 1024 * 2**20
HEAD_ROWS = 200  # how far down a header is looked for

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SEPARATORS = "\t;|,"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\n"])"?[ ,;\t]*(?=\n)', re.IGNORECASE)
_NUMBER_WITH_COMMAS = re.compile(r"\s*[-+\u2212]?\d[\d.,]*\s*")
_FILLED_CELL_BEYOND_Z = re.compile(rb' r="([A-Z]{2,3})\d+"[^<>]*(?<!/)>')
_FILLED_CELL_FAR_DOWN = re.compile(rb' r="[A-Z]{1,3}(\d{5,})"[^<>]*(?<!/)>')


@dataclass(frozen=True)
class Sheet:
    """`rows[i]` is what a spreadsheet shows as row i + 1. A workbook has no `separator`."""

    source: str
    rows: Sequence[Row]
    separator: str | None = None


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def split_sheets(
    data: bytes, path: str | Path, hints: Sequence[str] = (), quiet: bool = False
) -> list[Sheet]:
    """The sheets that hold something. The content, not the name, tells a workbook from text."""
    if is_workbook(data):
        sheets = list(_workbook_sheets(data, path))
    else:
        sheets = [_split_text(decode(data, path, hints, quiet), str(path), hints)]
    if not (filled := [_unpacked(sheet, hints) for sheet in sheets if not all(map(is_blank, sheet.rows))]):
        raise InputError(f"{path}: the file is empty. Save or download it again.")
    return filled


def is_blank(row: Row) -> bool:
    # The first cell settles nearly every row, and this runs once for each.
    return not row or (isinstance(row[0], str) and not row[0].strip() and not any(map(cell_text, row)))


def cell_text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _check_size(source: str | Path, rows: int, cells: int) -> None:
    if rows > MAX_ROWS + HEAD_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{source}: larger than the limits of {MAX_ROWS:,} rows and {MAX_CELLS:,} cells. "
            "Split the table, or delete stray cells far from it."
        )


def _split_text(text: str, source: str, hints: Sequence[str]) -> Sheet:
    lines = text.count("\n")
    _check_size(source, lines, 0)
    if stated := _SEPARATOR_LINE.match(text):
        text, separator = text[stated.end() :], stated[1]
    else:
        separator = _find_separator([line for line in text[:100_000].split("\n") if line.strip()], hints)
    _check_size(source, lines, lines + text.count(separator))
    rows: list[list[str]] = []
    try:
        rows.extend(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        # Spaces after a closing quote are harmless. A quote left open would swallow the rows below it.
        failed = len(rows) + 1
        try:
            rows = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
        except csv.Error:
            rows = []
        if not rows or any("\n" in cell for row in rows[failed - 1 :] for cell in row):
            raise InputError(
                f"{source}, row {failed}: a quotation mark is never closed, or a cell is far too long. "
                "Correct that row."
            ) from None
    return Sheet(source, rows, separator)


def _find_separator(lines: list[str], hints: Sequence[str]) -> str:
    lines = [line.replace("BZN|", "") for line in lines[:HEAD_ROWS]]  # as ENTSO-E writes a zone
    wanted = set(map(folded, hints))

    def merit(separator: str) -> tuple[int, float]:
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
        split = [row for row in rows if len(row) > 1]
        named = max((len(wanted.intersection(map(folded, row))) for row in split), default=0) if wanted else 0
        # Commas also occur in numbers and titles, so they count for less.
        return named, len(split) * (0.6 if separator == "," else 1)

    present = [separator for separator in _SEPARATORS if any(separator in line for line in lines)]
    best = present[0] if len(present) == 1 else max(present, key=merit, default=",")
    return ";" if best == "," and _is_one_column(lines) else best


def _is_one_column(lines: list[str]) -> bool:
    """A name without commas over numbers with them: the commas are not separators."""
    body = [bool(_NUMBER_WITH_COMMAS.fullmatch(line)) or folded(line) == "closed" for line in lines]
    first = body.index(True) if any(body) else 0
    return first > 0 and "," not in lines[first - 1] and all(body[first:])


def _unpacked(sheet: Sheet, hints: Sequence[str]) -> Sheet:
    """Split again where a spreadsheet of another locale has put each whole line into its first column."""
    head = [row for row in sheet.rows[:HEAD_ROWS] if not is_blank(row)]
    packed = sum(isinstance(row[0], str) and any(mark in row[0] for mark in ";,") for row in head)
    if 2 * packed <= len(head) or not all(is_blank(row[1:]) for row in sheet.rows):
        return sheet
    lines = [cell_text(row[0]) if row else "" for row in sheet.rows]
    if _is_one_column([line for line in lines[:HEAD_ROWS] if line]):
        return sheet
    return _split_text("\n".join(lines), sheet.source, hints)


def _workbook_sheets(data: bytes, path: str | Path) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if data.startswith(_ZIP):
            _check_archive(data, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        cells = 0
        for name in names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            cells += (last_row + 1) * (last_column + 1)
            _check_size(path, last_row, cells)
            rows = [_plain_cells(row) for row in sheet.to_python(skip_empty_area=False)]
            yield Sheet(f'{path}, sheet "{name}"' if len(names) > 1 else str(path), rows)
    except (InputError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise InputError(
            f"{path}: not a workbook that can be read ({error!s:.80}). "
            "Unpack it if it is an archive; else save it again as .xlsx or CSV, without a password."
        ) from None


def _check_archive(data: bytes, path: str | Path) -> None:
    """Calamine allocates the whole rectangle around a sheet's cells, so measure that before it does."""
    import zipfile

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB. Split it."
            )
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                xml = archive.read(name)
                if wide := set(_FILLED_CELL_BEYOND_Z.findall(xml)):
                    height = max(map(int, _FILLED_CELL_FAR_DOWN.findall(xml)), default=0)
                    _check_size(path, height, height * max(map(_column_number, wide)))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _plain_cells(row: Iterable[Any]) -> list[Cell]:
    return [cell if type(cell) in (float, str) else _plain_cell(cell) for cell in row]


def _plain_cell(cell: Any) -> Cell:
    if type(cell) is int:
        return float(cell)
    # A workbook stores times as fractions of a day, so a filled-down 02:00 can be 01:59:59.995.
    if isinstance(cell, datetime):
        return (cell + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
