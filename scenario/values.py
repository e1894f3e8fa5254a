"""The kinds of value that a scenario's keys take, and their checks."""

import numbers
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

CLOSED = "closed"
MAX_PERIODS = 2_000_000
MAX_MAGNITUDE = 1e9


def _number(value: Any) -> float:
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
        raise ValueError(f"{value!r:.60} is not a number. Write a number, without quotes.")
    number: Any = value
    if not abs(number) <= MAX_MAGNITUDE:
        raise ValueError(f"{value!s:.30} cannot be used. Write a finite number between -1e9 and 1e9.")
    return float(value)


def _amount(value: Any) -> float:
    if (number := _number(value)) < 0:
        raise ValueError(f"{number:g} is negative. Write 0 or more.")
    return number


def _number_or_closed(value: Any) -> float | str:
    if isinstance(value, str) and value.strip().casefold() == CLOSED:
        return CLOSED
    return _number(value)


def _as_list(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


class TimedSeries(tuple[Any, ...]):
    """A series that came with times, as a pandas column can."""

    times: tuple[datetime, ...]


def _series_of(entry: Any) -> BeforeValidator:
    def check(value: Any) -> Any:
        if hasattr(value, "columns"):
            raise ValueError('this is a whole table. Give one column, as in table["spot"].')
        index, value = getattr(value, "index", None), _as_list(value)
        if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
            return entry(value)
        entries = []
        for period, item in enumerate(value, start=1):
            if period > MAX_PERIODS:
                raise ValueError(f"more than {MAX_PERIODS:,} entries. Split the horizon.")
            try:
                entries.append(entry(item))
            except ValueError as error:
                raise ValueError(f"period {period}: {error}") from None
        if not entries:
            raise ValueError("the list is empty. Give one entry per period, or a single number.")
        if not hasattr(index, "to_pydatetime"):
            return tuple(entries)
        timed = TimedSeries(entries)
        timed.times = tuple(index.to_pydatetime())  # type: ignore[union-attr]
        return timed

    return BeforeValidator(check)


def _name(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError("must be text in quotes, and not empty.")
    if len(value) > 200 or any(ord(character) < 32 for character in value):
        raise ValueError("must be one line of at most 200 characters. Shorten it.")
    return value.strip()


def start_labels(value: Any) -> tuple[str, ...]:
    try:
        times = [item if isinstance(item, datetime) else datetime.fromisoformat(str(item)) for item in value]
        labels = tuple(time.isoformat() for time in times)
        # From the labels, because datetimes of one zone compare by wall clock across a clock change.
        rising = [a < b for a, b in pairwise(map(datetime.fromisoformat, labels))]
    except (TypeError, ValueError):
        raise ValueError("give ISO 8601 times, all with a UTC offset or all without.") from None
    if not all(rising):
        period = rising.index(False) + 2
        raise ValueError(
            f"period {period} ({labels[period - 1]}) does not come after period {period - 1}. "
            "Sort the rows and remove repeats; around a clock change, give each time its UTC offset."
        )
    return labels


if TYPE_CHECKING:
    Series: TypeAlias = Any
    AmountSeries: TypeAlias = Any
    PriceSeries: TypeAlias = Any
else:
    Series = Annotated[Any, _series_of(_number)]
    AmountSeries = Annotated[Any, _series_of(_amount)]
    PriceSeries = Annotated[Any, _series_of(_number_or_closed)]

Number = Annotated[float, BeforeValidator(_number)]
Amount = Annotated[float, BeforeValidator(_amount)]
Name = Annotated[str, BeforeValidator(_name)]
StartLabels = Annotated[tuple[str, ...], BeforeValidator(start_labels)]
Listed = BeforeValidator(_as_list)


def as_array(series: Any, periods: int) -> Floats:
    """A read-only array with one entry per period; NaN stands for closed."""
    entries = series if isinstance(series, tuple) else (series,)
    array = np.array([np.nan if entry == CLOSED else entry for entry in entries], dtype=float)
    return np.broadcast_to(array, periods)
