"""Which columns hold a table's times, and what their names say of them."""

import logging
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, tzinfo

from ...support.errors import InputError
from ...support.text import name_words, plain_words
from ..notation.times import is_unix_time, parse_time
from ..notation.zones import without_summer_time, zones_in
from ..tables.table import Table


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


# English, Spanish, Portuguese, French, German, Italian, Dutch, Polish and the Nordic languages.
TIME_NAMES = _vocabulary(
    "start time timestamp datetime date day hour period fecha data dia datum hora heure zeit uhrzeit stunde "
    "periodo"
)
_STARTS = _vocabulary(
    "start starts starting begin begins beginning beginn from inicio inizio desde von debut anfang fra fran "
    "van od alku hb"
)
_ENDS = _vocabulary(
    "end ends ending ended to until till til thru stop finish fin fim fine final hasta ate bis ende eind "
    "einde tot slut slutt koniec loppu he close"
)
_HOURS = _vocabulary("hour hours hr hrs he hb hora heure stunde ora uur timme godzina from von")
_COUNTS = _HOURS | _vocabulary("period periodo periode quarter qh interval sp isp ptu mtu viertelstunde")
_OTHER_TIMES = _vocabulary("unix epoch ts t dt utc zeitstempel")
_ISSUED = _vocabulary(
    "issued issue created creation run updated modified published publish publication trade reference init"
)
_NOT_TIMES = _vocabulary("ahead price mw kw mwh kwh")
_PARTS = (
    "hour|hr|period|intervall?|time|stamp|date|delivery|utc|unix|epoch|local|liefer|zeit|tid|tijd|datum|dato|"
    "valid"
)
_RUN_TOGETHER = re.compile(
    rf"({_PARTS}|settlement|start|beginning|beginn?|ending|ended|ende?|einde?|slutt?|from|to)"
)
_AN_END = re.compile(
    r"(?:end|eind|slut|loppu|paatty)\w*|(?!.*(?:week|wochen|tr|bl|sp|sc|leg)end)\w+end(?:e|ing|time)?"
)
_A_START = re.compile(r"(?:start|begin|anfang|alku)\w*|\w+(?:start|beginn?|beginning|anfang)")
_SAYS_ENDS = re.compile(
    r"\b(?:(?:hour|period|interval|time)s? end(?:ing|s)?|end of (?:the |each |every )?(?:\w+ )?"
    r"(?:hour|period|interval)|(?:perioden|intervall|stunden)ende|"
    r"(?:fin|final) del? (?:la |cada )?(?:hora|periodo?e?))\b"
    r"(?! (?:on )?(?:\d|\w{3,9} \d))"
)
_NO_SUMMER = re.compile(
    r"\b(?:no|without|ohne|sin) (?:dst|daylight|summer|sommer|cambio)|standard time|winter ?(?:time|zeit)",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d\d?[abAB]?[:h]\d\d|\d\d? ?(?:[apAP]\.?[mM]|Uhr)|\d\d?\s?[-\u2013]\s?\d\d?$")
# 14.30, 1430, or a spreadsheet's fraction of a day.
_BARE_CLOCK = re.compile(r"([012]?\d)\.(00|15|30|45)$|([012]\d)([0-5][05])$|0(?:[.,]\d+)?$")
COUNT = re.compile(r"(?:HE?|P|SP|Q)? ?(\d{1,3})(?:\.0)?(?:Q([1-4]))?[*ABX]?", re.IGNORECASE)
_DATE_PARTS = ("year ano jahr annee yr", "month mes monat mois", "day dia tag jour")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TimeColumns:
    """A `date` is one column, or a year, a month and a day. A `clock` or a `count` may complete it.

    `part` divides a count of hours, `until` gives each row's end, and `local` repeats UTC in local time.
    """

    date: list[str]
    clock: str | None = None
    count: str | None = None
    part: str | None = None
    until: str | None = None
    local: str | None = None

    @property
    def main(self) -> str:
        return self.clock or self.count or self.date[-1]

    @property
    def names(self) -> list[str]:
        return [*self.date, *filter(None, (self.clock, self.count, self.part, self.until, self.local))]


def words_of(name: str) -> set[str]:
    """With words that are run together taken apart, as in "hourending"."""
    words = set(name_words(name))
    for word in list(words):
        if "".join(parts := _RUN_TOGETHER.findall(word)) == word:
            words.update(parts)
        words.update(
            meaning for meaning, form in (("end", _AN_END), ("start", _A_START)) if form.fullmatch(word)
        )
    return words


def is_named_start(name: str) -> bool:
    return bool(words_of(name) & _STARTS)


def counts_hours(name: str) -> bool:
    return bool(words_of(name) & _HOURS) and "quarter" not in words_of(name) and "half" not in words_of(name)


def _is_named_end(name: str) -> bool:
    return bool(words_of(name) & _ENDS) and not is_named_start(name)


def marks_ends(table: Table, name: str) -> bool:
    """Whether the column's name, or a note on it, says that its times are the periods' ends."""
    if is_named_start(name):
        return False
    notes = [text for text, _ in table.notes_beside(name)]
    in_titles, _ = table.in_titles(name, lambda text: _SAYS_ENDS.findall(plain_words(text)))
    return any(map(_is_named_end, [name, *notes])) or bool(in_titles) or name == "SETTLEMENTDATE"  # AEMO's


def stated_zones(table: Table, names: Sequence[str]) -> tuple[list[tuple[str, tzinfo]], bool]:
    """The zones that the table gives these columns, each with its text, and whether a title gave them."""
    own = [(name, zone) for name in names for zone in zones_in(name, is_name=True)]
    own = own or [
        (text, zone) for name in names for text, _ in table.notes_beside(name) for zone in zones_in(text)
    ]
    in_titles, for_others = table.in_titles(names[-1], zones_in)
    if "local" in words_of(names[-1]):
        in_titles, for_others = [(text, zone) for text, zone in in_titles if zone is not UTC], []
    stated = own or in_titles or for_others
    is_fixed = any(_NO_SUMMER.search(text) for text, _ in stated)
    if is_fixed or table.in_titles(names[-1], _NO_SUMMER.findall)[0]:
        stated = [(text, without_summer_time(zone)) for text, zone in stated]
    return stated, not own


def _sample_times(table: Table, name: str) -> list[datetime]:
    """The times in a column's first rows, if most of them hold one."""
    texts, words, times = table.sample(name)[:30], words_of(name), []
    is_named = bool(words & (TIME_NAMES | _OTHER_TIMES | _STARTS | _ENDS)) and not words & _NOT_TIMES
    for text in texts:
        # A bare number is a date only under a name that says so.
        if re.fullmatch(r"[-\d.,]*", text) and text.count(".") < 2 and text.count("-") < 2:
            is_first = name == table.names[0] and is_unix_time(text)
            if not (is_named or is_first):
                continue
        for day_first in (True, False):
            with suppress(ValueError, OverflowError):
                times.append(parse_time(text, day_first))
                break
    return times if 2 * len(times) >= len(texts) else []


def _holds(table: Table, name: str, form: re.Pattern[str]) -> bool:
    texts = table.sample(name)
    return 2 * sum(bool(form.match(text)) for text in texts) > len(texts)


def _clock_columns(table: Table, names: Sequence[str]) -> list[str]:
    return [
        name
        for name in names
        if _holds(table, name, _CLOCK)
        or (
            words_of(name) & (TIME_NAMES | {"klo"}) - _NOT_TIMES == words_of(name)
            and _is_bare_clock(table, name)
        )
    ]


def _is_bare_clock(table: Table, name: str) -> bool:
    texts = table.sample(name)
    return len(set(texts)) > 1 and all(map(_BARE_CLOCK.match, texts))


def clock_text(text: str) -> str:
    if not (bare := _BARE_CLOCK.match(text)):
        return text
    if bare[1] or bare[3]:
        return ":".join(filter(None, bare.groups()))
    return "{}:{:02}".format(*divmod(round(1440 * float(text.replace(",", "."))), 60))


def _count_columns(table: Table, names: Sequence[str]) -> list[str]:
    counts = [
        name
        for name in names
        if words_of(name) & (_COUNTS | {"minute", "min"})
        and not words_of(name) & _NOT_TIMES
        and _holds(table, name, re.compile(f"{COUNT.pattern}$", re.IGNORECASE))
    ]
    return sorted(counts, key=lambda name: (not counts_hours(name), not words_of(name) & _COUNTS))


def _role(name: str) -> tuple[bool, bool, bool]:
    return not words_of(name) & _ISSUED, is_named_start(name), not _is_named_end(name)


def _likeliest_date(table: Table, dated: dict[str, list[datetime]]) -> tuple[str, str | None]:
    """The column of dates, and one that repeats it in local time."""

    def merit(name: str) -> tuple[bool, ...]:
        times = dated[name]
        is_fine = len(set(times)) > 1 and any(moment.time() != time() for moment in times)
        return _role(name)[0], is_fine, *_role(name)[1:]

    best = [name for name in dated if merit(name) == max(map(merit, dated))]
    if len(best) == 1:
        return best[0], None
    for name in best:
        offset = dated[name][0].utcoffset()
        if offset:
            return name, None
    for name in best:
        if dated[name][0].tzinfo or [zone for _, zone in stated_zones(table, [name])[0]] == [UTC]:
            return name, next((other for other in best if other != name and not dated[other][0].tzinfo), None)
    log.warning(f'{table.source}: times are taken from column "{best[0]}", not from "{best[1]}".')
    return best[0], None


def find_time_columns(
    table: Table, named: str | None = None, skip: Collection[str] = ()
) -> TimeColumns | None:
    """`named` is the user's choice, of a date or of a time of day. The columns in `skip` hold values."""
    named = named and table.own_name(named)
    names = [name for name in table.distinct_names() if name not in skip or name == named]
    dated = {name: times for name in names if (times := _sample_times(table, name))}
    others = [name for name in names if name not in dated]
    clocks, counts = _clock_columns(table, others), _count_columns(table, others)
    parts = [name for words in _DATE_PARTS for name in others if plain_words(name) in words.split()]
    within_day = named in (*clocks, *counts)
    local = None
    if named and not within_day and not (len(parts) == 3 and named in parts):
        date = [named]
    elif dated:
        column, local = _likeliest_date(table, dated)
        date = [column]
    elif len(parts) == 3:
        date = parts
    else:
        return None
    times = dated.get(date[0], [])
    is_whole = any(moment.time() != time() for moment in times) or len(set(times)) == len(table) > 2
    is_whole |= (
        len(times) == 30 and len(set(times)) == 30 and len(table.sample(date[0])) >= min(len(table), 200)
    )
    if is_whole and not within_day:
        until = [name for name in (*dated, *clocks) if _is_named_end(name) and not _is_named_end(date[0])]
        return TimeColumns(date, until=next(iter(until), None), local=local)
    if named in clocks or (clocks and named not in counts):
        clock = named if named and named in clocks else max(clocks, key=_role)
        until = [name for name in clocks if _is_named_end(name) and not _is_named_end(clock)]
        return TimeColumns(date, clock=clock, until=next(iter(until), None))
    if counts := [name for name in counts if name == named] + [name for name in counts if name != named]:
        part = counts[1] if len(counts) > 1 and counts_hours(counts[0]) else None
        return TimeColumns(date, count=counts[0], part=part)
    return TimeColumns(date)


def time_columns(table: Table, named: str | None = None, skip: Collection[str] = ()) -> TimeColumns:
    """The same, for a table that must have times."""
    if found := find_time_columns(table, named, skip):
        return found
    # Reading a column that should hold dates names the cell at fault.
    for name in table.names:
        if name not in skip and words_of(name) & TIME_NAMES - _COUNTS:
            return TimeColumns([name])
    raise InputError(
        f'{table.source}: no column holds dates. Add a column "start" with times like 2026-03-13T14:00.'
    )
