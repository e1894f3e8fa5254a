"""When each row of a user's table begins, from one column or from a date and an hour."""

import logging
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo

from ...support.errors import InputError
from ...support.text import plain_words
from .sheets import cell_text
from .table import Table
from .times import midnight, parse_time, time_zone

# English, Spanish, Portuguese, French and German.
TIME_NAMES = ["start", "time", "timestamp", "datetime", "date", "day", "hour", "period"]
TIME_NAMES += ["fecha", "data", "dia", "datum", "hora", "heure", "zeit", "uhrzeit", "stunde", "periodo"]
_STARTS = {"start", "begin", "beginning", "from", "inicio", "desde", "von", "debut"}
_ENDS = {"end", "ending", "to", "until", "fin", "fim", "hasta", "bis", "ende", "he"}
_COUNTS = {"hour", "hr", "he", "period", "quarter", "hora", "periodo", "heure", "stunde"}
_ISSUED = {"issued", "issue", "created", "run", "updated", "published", "trade"}
_TIME_OF_DAY = re.compile(r"\d\d?[:h]\d\d")
_MIDNIGHT_END = re.compile(r"[^:]*(?<!\d)24:00")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Timeline:
    """`columns` are where the times come from. With `ends`, each time is when its row's period ends."""

    columns: list[str]
    times: list[datetime]
    ends: bool


def _words(name: str) -> set[str]:
    return set(plain_words(name).split())


def _first_text(table: Table, name: str) -> str:
    return cell_text(table.cells(name)[0])


def _holds_dates(table: Table, name: str) -> bool:
    text = _first_text(table, name)
    # A bare number is a date only under a name that says so.
    if re.fullmatch(r"[\d.,]*", text) and text.count(".") < 2 and not _words(name) & {*TIME_NAMES, *_ENDS}:
        return False
    for day_first in (True, False):
        with suppress(ValueError, OverflowError):
            return bool(parse_time(text, day_first))
    return False


def _likeliest(table: Table, names: Sequence[str]) -> str:
    def merit(name: str) -> tuple[bool, bool, bool]:
        words = _words(name)
        return not words & _ISSUED, bool(words & _STARTS), not words & _ENDS

    best = [name for name in names if merit(name) == max(map(merit, names))]
    if len(best) > 1:
        log.warning(f'{table.source}: times are taken from column "{best[0]}", not from "{best[1]}".')
    return best[0]


def date_column(table: Table) -> str:
    dated = [name for name in table.names if _holds_dates(table, name)]
    # Failing that, reading a column that should hold dates names the cell at fault.
    dated = dated or [name for name in table.names if _words(name) & set(TIME_NAMES) - _COUNTS][:1]
    if not dated:
        raise InputError(
            f'{table.source}: no column holds dates. Add a column "start" with times like 2026-03-13T14:00.'
        )
    return _likeliest(table, dated)


def stated_zone(names: Sequence[str]) -> tzinfo | None:
    """The time zone in a name such as "Time (UTC)"."""
    for name in names:
        if found := re.search(
            r"(?<![a-z])((?:UTC|GMT)(?:[-+][\d:]+)?|[CEW]ET)(?![a-z])", name, re.IGNORECASE
        ):
            return time_zone(found[1].upper().replace("GMT", "UTC"))
    return None


def read_timeline(
    table: Table,
    column: str | None = None,
    zone: tzinfo | None = None,
    plausible: Callable[[list[datetime]], bool] | None = None,
) -> Timeline:
    """`zone` places hours that are counted from midnight; `plausible` settles day against month."""
    column = column or date_column(table)
    times = table.times(column, plausible)
    others = [name for name in table.names if name != column]
    if len(set(times)) == len(times) or any(moment.time() != time() for moment in times):
        return Timeline([column], times, _are_ends(table, column))
    if clocks := [name for name in others if _TIME_OF_DAY.match(_first_text(table, name))]:
        clock = _likeliest(table, clocks)
        return Timeline([column, clock], table.times_of_day(clock, times), _are_ends(table, clock))
    if counts := [name for name in others if plain_words(name) and _is_count(name)]:
        zone = stated_zone([column, counts[0]]) or zone
        return Timeline([column, counts[0]], _counted(table, counts[0], times, zone), ends=False)
    return Timeline([column], times, _are_ends(table, column))


def _is_count(name: str) -> bool:
    return plain_words(name).split()[0] in _COUNTS


def _are_ends(table: Table, name: str) -> bool:
    """By the column's name, or by a day that ends at 24:00."""
    if _words(name) & _STARTS:
        return False
    return bool(_words(name) & _ENDS) or any(
        _MIDNIGHT_END.match(cell_text(cell)) for cell in table.cells(name)
    )


def _counted(table: Table, name: str, days: list[datetime], zone: tzinfo | None) -> list[datetime]:
    numbers = table.whole_numbers(name)
    least, most = min(numbers), max(numbers)
    if least == 0 and most < 24:
        return [day + timedelta(hours=hour) for day, hour in zip(days, numbers, strict=True)]
    per_hour = next((count for count in (1, 2, 4) if 23 * count <= most <= 25 * count), None)
    if least != 1 or not per_hour:
        raise InputError(
            f'{table.source}: column "{name}" runs from {least} to {most}, so its times cannot be told. '
            "Give whole days, numbered 0 to 23, 1 to 24 or 1 to 96, or write times such as 14:00."
        )
    times = []
    for index, (day, number) in enumerate(zip(days, numbers, strict=True)):
        # Numbers from 1 count straight through a clock change, as the markets' own do.
        seconds = midnight(day.date(), zone or UTC) + (number - 1) * 3600 // per_hour
        moment = datetime.fromtimestamp(seconds, zone or UTC)
        if zone and moment.date() != day.date():
            raise InputError(
                f"{table.place(index, name)}: {day.date()} has no period {number} in {zone}. "
                "Number each day's periods from 1 without gaps."
            )
        times.append(moment if zone else moment.replace(tzinfo=None))
    return times
