"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.text import folded

Cell = str | float  # a float only where a workbook stores a number

_SIGNS_AND_SPACES = str.maketrans(
    {0xFF01 + offset: 0x21 + offset for offset in range(94)}  # full-width forms
    | dict.fromkeys(map(ord, "\u2212\u2013\u2010\u2011"), ord("-"))
    | dict.fromkeys(map(ord, "\xa0\u202f\u2009\u2019'"), ord(" "))
)
# Only units that leave the value as it is: "kW" or "%" beside a number must not pass.
_UNIT = re.compile(r"\s*(?:(?:[€$£]|EUR|USD|GBP)(?:\s*/\s*MWh)?|MW(?!h))\s*", re.IGNORECASE)
_UNIT_AT_AN_END = re.compile(rf"^([-+(]?){_UNIT.pattern}|{_UNIT.pattern}(\)?)$", re.IGNORECASE)
_SPELLINGS = {
    mark: re.compile(
        rf"(?=\D?\d)(?:\d*|[1-9]\d{{0,2}}([ {thousands}])\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, thousands in (".,", ",.")
}
_NOT_PLAIN = re.compile(r"[^-+.\deE \n]")
_DOT_THEN_THREE = re.compile(r"\.\d{3} *$", re.MULTILINE)


class CellError(ValueError):
    """A cell that cannot be read. Its table adds the file, the row and the column."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def readings(text: str) -> dict[str, float]:
    """The value under each decimal mark with which the text is a well-formed number."""
    if len(text) > 400:
        return {}
    text = _UNIT_AT_AN_END.sub(r"\1\2", text.translate(_SIGNS_AND_SPACES).strip())
    sign = -1.0
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    elif text.startswith("-"):
        text = text[1:]
    elif text.endswith("-"):
        text = text[:-1]
    else:
        sign, text = 1.0, text.removeprefix("+")
    text, values = text.strip(), {}
    for mark, spelling in _SPELLINGS.items():
        if match := spelling.fullmatch(text):
            with suppress(ValueError):
                values[mark] = sign * float(text.replace(match[1] or " ", "").replace(",", ".")) + 0.0
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that some cell proves to be decimal: 12,5 does, 1,234 does not."""
    marks: set[str] = set()
    for cell in set(cells):
        # A cell proves nothing new unless it holds a mark not yet proven, or thousands.
        if isinstance(cell, str) and any(
            mark in cell and (mark not in marks or len(cell) > 8) for mark in ".,"
        ):
            values = readings(cell)
            if len(values) == 1:
                marks.update(values)
    return marks


def parse_numbers(
    cells: Sequence[Cell],
    file_marks: Callable[[], set[str]],
    comma_separated: bool,
    absent: Sequence[str] = (),
    rows: Ints | None = None,
) -> Floats:
    """A column's values, or those in `rows`, with NaN for the words in `absent`.

    1.234 and 1,234 are settled by the column's other cells, then by the whole file's.
    """
    column_marks = cache(lambda: decimal_marks(cells))

    def mark_for(written: str) -> str | None:
        marks = column_marks() or file_marks()
        if len(marks) == 1:
            return next(iter(marks))
        return "." if comma_separated and written == "." and not column_marks() else None

    indices = range(len(cells)) if rows is None else rows.tolist()
    chosen = cells if rows is None else [cells[index] for index in indices]
    with suppress(TypeError, ValueError):
        joined = "\n".join(chosen)  # type: ignore[arg-type]
        if not _NOT_PLAIN.search(joined) and (not _DOT_THEN_THREE.search(joined) or mark_for(".") == "."):
            plain = np.array(chosen, dtype=float)
            if np.isfinite(plain).all():
                return plain

    @cache
    def value(cell: str) -> float:
        if folded(cell) in absent:
            return math.nan
        values = readings(cell)
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if values and (mark := mark_for("." if "." in cell else ",")):
            return values[mark]
        raise ValueError(_explain(cell.strip(), sorted(values.values(), key=abs), absent))

    numbers = np.empty(len(chosen))
    for index, cell in enumerate(chosen):
        try:
            numbers[index] = value(cell) if isinstance(cell, str) else cell
        except ValueError as error:
            raise CellError(indices[index], str(error)) from None
    return numbers


def _explain(cell: str, values: list[float], absent: Sequence[str]) -> str:
    if values:
        small, large = values
        return f'"{cell}" is ambiguous: {small:g} or {large:g}. Write {cell}0 or {large:g}.'
    cure = 'Write a number, or "closed" for no trade.' if "closed" in absent else "Write a number."
    return f'"{cell:.60}" is not a number. {cure}' if cell else f"the cell is empty. {cure}"
