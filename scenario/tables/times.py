"""Dates and times as people and spreadsheets write them, and time zones."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo, available_timezones

from ...support.errors import InputError, suggest
from ...support.text import plain_words
from .numerals import CellError, readings
from .sheets import Cell, cell_text

_OFFSET_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1}
_OFFSET_HOURS |= {"CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_REGIONS = {"WET": "Europe/Lisbon", "CET": "Europe/Madrid", "EET": "Europe/Helsinki"}
# English, Spanish, Portuguese, French, German and Italian.
_MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar mrz",
    "apr abr avr",
    "may mai mag",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou",
    "sep set",
    "oct out okt ott",
    "nov",
    "dec dic dez",
)
_OFFSET = r"(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?"
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)[:h.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    rf"\s*\(?(?P<zone>[a-z]{{1,4}})?\s*(?:{_OFFSET})?\)?",
    re.IGNORECASE,
)
_DATE_THEN_CLOCK = re.compile(r"(.{6,}?\d)(?:T|,?\s+)(\d\d?[:h.]\d\d.*)", re.IGNORECASE)
_INTERVAL = re.compile(r"\s[-\u2013]\s(?=.*\d:\d\d)")
_UNSPACED_END = re.compile(r"(?<=:\d\d)-\d\d:\d\d$")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_EXAMPLE = "Write it as 2026-03-13T14:00, with its UTC offset if known (+01:00)."


def parse_times(
    cells: Sequence[Cell], plausible: Callable[[list[datetime]], bool] | None = None
) -> list[datetime]:
    """A column's times. Whether the day or the month comes first is settled by the whole column."""
    texts = [cell_text(cell) for cell in cells]
    # 14:00-15:00 looks like a UTC offset, but no time zone has more than two of those.
    if len({text[-6:] for text in texts}) > 2 and all(map(_UNSPACED_END.search, texts)):
        texts = [_UNSPACED_END.sub("", text) for text in texts]
    times = _settled_times(texts, plausible)
    for index, moment in enumerate(times):
        if (moment.tzinfo is None) != (times[0].tzinfo is None):
            raise CellError(index, "some times have a UTC offset and some have none. Give all one.")
    return times


def _settled_times(texts: list[str], plausible: Callable[[list[datetime]], bool] | None) -> list[datetime]:
    try:
        by_day = _read_all(texts, True)
    except CellError as by_day_error:
        try:
            return _read_all(texts, False)
        except CellError as by_month_error:
            raise max(by_day_error, by_month_error, key=lambda error: error.index) from None
    try:
        by_month = _read_all(texts, False)
    except CellError:
        return by_day
    if by_day == by_month:
        return by_day
    for test in filter(None, (_runs_through_midnight, plausible)):
        if len(passing := [times for times in (by_day, by_month) if test(times)]) == 1:
            return passing[0]
    index = next(index for index, pair in enumerate(zip(by_day, by_month, strict=True)) if pair[0] != pair[1])
    raise CellError(
        index,
        f'"{texts[index]}" is ambiguous: {by_day[index]:%Y-%m-%d} or {by_month[index]:%Y-%m-%d}. '
        "Write dates as year-month-day.",
    )


def _runs_through_midnight(times: list[datetime]) -> bool:
    clocks = [moment.replace(tzinfo=None) for moment in times]
    return all(abs(after - before) < timedelta(days=1) for before, after in pairwise(clocks))


def _read_all(texts: list[str], day_first: bool) -> list[datetime]:
    times = []
    for index, text in enumerate(texts):
        try:
            times.append(parse_time(text, day_first))
        except (ValueError, OverflowError):
            problem = (
                f'"{text:.60}" is not a date and time like the others'
                if index
                else f'"{text:.60}" is not a date'
            )
            raise CellError(index, f"{problem if text else 'the cell is empty'}. {_EXAMPLE}") from None
    return times


def parse_time(text: str, day_first: bool) -> datetime:
    """Raises ValueError. Of an interval, "start - end", it gives the start."""
    if text[4:5] == "-" and " - " not in text:
        with suppress(ValueError):
            return _in_range(datetime.fromisoformat(text))
    if len(text) > 100:
        raise ValueError(text)
    if " - " in text or "\u2013" in text:
        first, *rest = _INTERVAL.split(text, maxsplit=1)
        text = first if ":" in first else " ".join([first, *rest])
    if parts := _DATE_THEN_CLOCK.fullmatch(text):
        with suppress(ValueError):
            since_midnight, zone = _clock(parts[2])
            return datetime.combine(_date(parts[1], day_first), time(), zone) + since_midnight
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's count of days, 1982 to 2091
        days = next(iter(readings(text).values()))
        return _SPREADSHEET_EPOCH + timedelta(minutes=round(days * 1440))
    if re.fullmatch(r"\d{8}(T?\d{4}(\d\d)?(Z|[-+][\d:]+)?)?", text):
        return _in_range(datetime.fromisoformat(f"{text[:8]}T{text[8:].lstrip('T') or '00'}"))
    return datetime.combine(_date(text, day_first), time())


def _in_range(moment: datetime) -> datetime:
    if not 1900 <= moment.year < 2200:
        raise ValueError(moment)
    return moment


@lru_cache(maxsize=4096)
def _date(text: str, day_first: bool) -> date:
    parts = re.findall(r"\d+|[^\W\d]+", plain_words(re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)))
    if len(parts) > 3 and parts[0].isalpha():
        parts = parts[1:]  # the day of the week
    parts = [part for part in parts if part not in ("de", "of")]
    if len(parts) != 3 or ":" in text:
        raise ValueError(text)
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (parts[0].isdigit() and (day_first or "." in text)):
        day, month, year = parts  # dotted dates are day first wherever they are used
    else:
        month, day, year = parts
    if len(year) not in (2, 4):
        raise ValueError(text)
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    return _in_range(datetime(century + int(year), _month(month), int(day))).date()


def _month(word: str) -> int:
    for number, starts in enumerate(_MONTHS, start=1):
        if word.startswith(tuple(starts.split())):
            return number
    return int(word)


@lru_cache(maxsize=4096)
def _clock(text: str) -> tuple[timedelta, tzinfo | None]:
    if not (parts := _CLOCK.fullmatch(text.strip())):
        raise ValueError(text)
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if parts["half"] and hour <= 12:
        hour = hour % 12 + 12 * (parts["half"].lower() == "p")
    name = (parts["zone"] or "").upper()
    if (
        (hour, minute, second) > (24, 0, 0)
        or max(minute, second) > 59
        or (name and name not in _OFFSET_HOURS)
    ):
        raise ValueError(text)
    zone = (
        _offset(parts) if parts["sign"] else timezone(timedelta(hours=_OFFSET_HOURS[name])) if name else None
    )
    return timedelta(hours=hour, minutes=minute, seconds=second), zone


def _offset(parts: re.Match[str]) -> tzinfo:
    size = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
    return timezone(-size if parts["sign"] == "-" else size)


def time_zone(name: str) -> tzinfo:
    """Europe/Lisbon, UTC, +01:00, or CET, which like EET and WET follows summer time."""
    name = name.strip()
    if region := _REGIONS.get(re.sub(r"/.EST$", "", name.upper())):
        return ZoneInfo(region)
    if name.upper() in ("UTC", "Z"):
        return UTC
    if parts := re.fullmatch(f"(?:UTC|GMT)?{_OFFSET}", name.upper()):
        with suppress(ValueError):
            return _offset(parts)
    if known := _zone_names().get(name.casefold()):
        return ZoneInfo(known)
    hint = suggest(name, _zone_names().values())
    cure = hint if hint.endswith("?") else "Give a name such as Europe/Lisbon or UTC, or an offset."
    raise InputError(f'unknown time zone "{name}". {cure}')


@cache
def _zone_names() -> dict[str, str]:
    return {name.casefold(): name for name in sorted(available_timezones())}


def midnight(day: date, zone: tzinfo) -> int:
    """When the day begins, in seconds since 1970."""
    return int(datetime.combine(day, time(), zone).timestamp())


def instants(times: Sequence[datetime], zone: tzinfo) -> list[int | None]:
    """Seconds since 1970, reading times without an offset in `zone`; None for one that its clocks skip.

    A time that the clocks show twice is the summer one where it first occurs, and the winter one after.
    """
    seen: set[datetime] = set()
    seconds: list[int | None] = []
    for moment in times:
        if moment.tzinfo:
            seconds.append(int(moment.timestamp()))
            continue
        early = int(moment.replace(tzinfo=zone).timestamp())
        late = int(moment.replace(tzinfo=zone, fold=1).timestamp())
        seconds.append(None if late < early else late if moment in seen else early)
        if late > early:
            seen.add(moment)
    return seconds


def name_days(days: Sequence[date]) -> str:
    """Sorted days, with each run as "first to last"."""
    runs: list[list[date]] = []
    for day in days:
        if runs and day - runs[-1][1] == timedelta(days=1):
            runs[-1][1] = day
        else:
            runs.append([day, day])
    return ", ".join(str(first) if first == last else f"{first} to {last}" for first, last in runs)
