"""When each row of a user's table begins and how long it lasts: the one reader of times and zones."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache

import numpy as np

from ...support.arrays import Ints
from ...support.errors import InputError
from ..notation.times import Plausible, is_unix_time, spaced_spans
from ..notation.zones import instants
from ..tables.table import Table
from .stamps import Stamps, read_stamps
from .steps import DAY, HOUR, row_lengths
from .time_columns import TimeColumns, stated_zones

_SPEAKS_OF_TIMES = re.compile(
    r"time|zone|hora|hour|zeit|heure|offset|\b(tz|tid|in)\b|[(\[]|^\S+$", re.IGNORECASE
)
_OFFSET_AT_END = re.compile(r":\d\d(\.\d+)? ?(Z|[-+]\d\d:?\d\d)$")
_SECOND = timedelta(seconds=1)

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The distinct `starts` in order, in seconds since 1970, with their `lengths` and UTC `offsets`.

    `rows` are the table's rows that have a time, and `slots` their places in `starts`; `flaws` has the
    error for each other row. Times with no offset and no `zone` are counted as if they were UTC.
    """

    table: Table
    columns: TimeColumns
    starts: Ints
    lengths: Ints
    offsets: Ints
    rows: Ints
    slots: Ints
    flaws: dict[int, str]
    zone: tzinfo | None
    has_offsets: bool  # as written

    @property
    def is_placed(self) -> bool:
        return self.has_offsets or self.zone is not None

    @property
    def has_clock(self) -> bool:
        """Whether there are times of day, and not only dates."""
        return bool(((self.starts + self.offsets) % DAY).any())

    @property
    def is_even(self) -> bool:
        return bool((np.diff(self.starts) == self.lengths[0]).all())

    def labels(self, starts: Ints, with_offsets: bool = True) -> list[datetime]:
        """These times as the table's own clock shows them."""
        offsets = self.offsets[(np.searchsorted(self.starts, starts, side="right") - 1).clip(min=0)]
        if not (with_offsets and self.is_placed):
            return (starts + offsets).astype("datetime64[s]").tolist()  # type: ignore[no-any-return]
        zone = cache(lambda offset: timezone(offset * _SECOND))
        return list(map(datetime.fromtimestamp, starts.tolist(), map(zone, offsets.tolist())))

    def one_row_each(self, slots: Ints) -> Ints:
        """The rows in these slots. A time may be repeated only by a copy of its row."""
        first = self.rows[np.unique(self.slots, return_index=True)[1]]
        repeats = np.flatnonzero((self.rows != first[self.slots]) & np.isin(self.slots, slots))
        has_clock = self.has_clock
        for row, original in zip(
            self.rows[repeats].tolist(), first[self.slots[repeats]].tolist(), strict=True
        ):
            if not has_clock or self.table.row(row) != self.table.row(original):
                raise InputError(
                    f"{self.table.place(row, self.columns.main)}: a repeated time. Keep one row for each "
                    "time, with a column for each plant or zone."
                    + ("" if self.is_placed else " At a clock change, add the table's timezone.")
                )
        if len(repeats):
            log.warning(f"{self.table.place(self.rows[repeats[0]])}: left out, like any copy of another row.")
        return first[slots]

    def real_flaws(self) -> dict[int, str]:
        """Without the rows that hold no figure at all, as for the hour that spring skips."""
        return {
            row: error
            for row, error in sorted(self.flaws.items())
            if _figures(self.table.row(row)) > _figures(self.table.row(row, self.columns.names))
        }

    def looks_timed(self, row: int) -> bool:
        """Unlike a subtotal or a remark."""
        return bool(_figures(self.table.row(row, self.columns.names)))

    def changes_of_step(self) -> str:
        firsts = np.flatnonzero(np.diff(self.lengths, prepend=0))
        pairs = zip(self.lengths[firsts[:4]].tolist(), self.labels(self.starts[firsts[:4]]), strict=True)
        listed = ", ".join(f"{length / 60:g} minutes from {start:%Y-%m-%d %H:%M}" for length, start in pairs)
        return f"its rows last {listed}{', and so on' * (len(firsts) > 4)}"


def _figures(texts: list[str]) -> int:
    return sum(any(map(str.isdigit, text)) for text in texts)


def read_timeline(
    table: Table,
    columns: TimeColumns,
    zone: tzinfo | None = None,
    tests: Sequence[Plausible] = (),
    alone: int = HOUR,
    one_row_each: bool = True,
) -> Timeline:
    """`zone` is the user's word, for times without an offset, and yields to the table's own.

    `tests` settle day against month. `alone` is a row's length in seconds where the table cannot tell it.
    """
    sample = table.sample(columns.main)
    is_unix = bool(sample) and is_unix_time(sample[0])
    if not is_unix and not all(map(_OFFSET_AT_END.search, spaced_spans(sample))):
        zone = _zone(table, columns, zone)
    stamps = read_stamps(table, columns, zone, tests)
    flaws = dict(stamps.flaws)
    rows = [index for index, moment in enumerate(stamps.times) if moment]
    times = [*filter(None, stamps.times)]
    naive = [moment.tzinfo is None for moment in times]
    if not zone and len(set(naive)) > 1:
        place = table.place(rows[naive.index(not naive[0])], columns.main)
        raise InputError(f"{place}: some times have a UTC offset and some have none. Give all one.")
    seconds = _place(times, zone or UTC, stamps.ends)
    for row in (row for row, second in zip(rows, seconds, strict=True) if second is None):
        flaws[row] = (
            f"{table.place(row, columns.main)}: the clocks of {zone} skip this time. "
            "Delete the row, or name the right time zone (UTC or +01:00 if it has no summer time)."
        )
    if not (kept := [index for index, second in enumerate(seconds) if second is not None]):
        raise InputError(flaws[min(flaws)])
    if zone and not one_row_each:
        _refuse_doubled_times(table, columns, zone, rows, times)
    marks, first, slots = np.unique([seconds[i] for i in kept], return_index=True, return_inverse=True)
    placed_rows = np.array(rows)[kept]
    lengths = _lengths(marks, stamps, placed_rows[first], alone)
    if not one_row_each and not stamps.lengths:
        # Periods may have no rows, so only the shortest distance tells.
        lengths = np.full(len(marks), np.diff(marks).min(initial=alone))
    starts = marks - lengths if stamps.ends else marks
    if zone and (is_unix or any(naive)):
        offsets = _offsets([datetime.fromtimestamp(start, zone) for start in starts.tolist()])
    else:
        offsets = _offsets([times[kept[index]] for index in first.tolist()])
        offsets = np.append(offsets[0], offsets[:-1]) if stamps.ends else offsets
    if columns.local:
        offsets = _local_offsets(table, columns.local, placed_rows[first], marks, offsets)
    if stamps.ends:
        log.info(f'{table.source}: column "{columns.main}" is read as each period\'s end.')
    has_offsets = not any(naive) and not columns.count
    zone = None if has_offsets and not is_unix else zone
    return Timeline(table, columns, starts, lengths, offsets, placed_rows, slots, flaws, zone, has_offsets)


def _zone(table: Table, columns: TimeColumns, given: tzinfo | None) -> tzinfo | None:
    stated, in_title = stated_zones(table, list(dict.fromkeys([*columns.date, columns.main])))
    if not stated or (given and any(_agree(given, zone) for _, zone in stated)):
        return given
    text, zone = stated[0]
    if not all(_agree(zone, other) for _, other in stated):
        listed = " and ".join(dict.fromkeys(str(zone) for _, zone in stated))
        raise InputError(
            f"{table.source}: it names several time zones ({listed}). Say which holds for column "
            f'"{columns.main}": add timezone = "{zone}" or the like to the scenario.'
        )
    if given and in_title and not _SPEAKS_OF_TIMES.search(text):
        raise InputError(
            f'{table.source}: "{text:.80}" mentions {zone}, but timezone is {given}. Remove timezone, or '
            f'name the zone in the column, as in "{columns.main} ({given})".'
        )
    if given:
        log.warning(
            f'{table.source}: its times are read in {zone}, as "{text:.80}" says, and not in {given}.'
        )
    return zone


def _agree(one: tzinfo, other: tzinfo) -> bool:
    return all(
        one.utcoffset(day) == other.utcoffset(day) for day in (datetime(2025, 1, 1), datetime(2025, 7, 1))
    )


def _place(times: list[datetime], zone: tzinfo, ends: bool) -> list[int | None]:
    # Of a time that the clocks show twice, the first met is the earlier only if the rows run forwards.
    order = -1 if times and times[0].replace(tzinfo=None) > times[-1].replace(tzinfo=None) else 1
    plain = instants(times[::order], zone)[::order]
    if not ends or zone is UTC:
        return plain
    # An end at a clock change is written by the clock that begins then, or by the one that has just ended.
    before = instants([moment - _SECOND for moment in times[::order]], zone)[::order]
    return min(plain, [second and second + 1 for second in before], key=_unevenness)


def _unevenness(seconds: list[int | None]) -> tuple[int, int]:
    distinct = np.unique([*filter(None, seconds)])
    return len(seconds) - len(distinct), int(np.count_nonzero(np.diff(distinct, 2)))


def _refuse_doubled_times(
    table: Table, columns: TimeColumns, zone: tzinfo, rows: list[int], times: list[datetime]
) -> None:
    """With several rows for each time, their order cannot tell summer from winter."""
    for moment, row in dict(zip(times, rows, strict=True)).items():
        if not moment.tzinfo and zone.utcoffset(moment) != zone.utcoffset(moment.replace(fold=1)):
            raise InputError(
                f"{table.place(row, columns.main)}: the clocks of {zone} change at this time. "
                "Give each time its UTC offset."
            )


def _lengths(marks: Ints, stamps: Stamps, rows: Ints, alone: int) -> Ints:
    if stamps.lengths:
        stated, distances = np.array(stamps.lengths)[rows], np.diff(marks)
        if stamps.ends:
            return stated
        # Ends far beyond the next row are those of something else, such as a contract.
        if 2 * np.count_nonzero(stated[:-1] > distances) <= len(distances):
            return np.minimum(stated, np.append(distances, stated[-1]))
    return row_lengths(-marks[::-1], alone)[::-1] if stamps.ends else row_lengths(marks, alone)


def _offsets(times: list[datetime]) -> Ints:
    return np.array([(moment.utcoffset() or timedelta()) // _SECOND for moment in times])


def _local_offsets(table: Table, name: str, rows: Ints, marks: Ints, otherwise: Ints) -> Ints:
    """From a column that repeats the times by the local clock."""
    try:
        local = np.array(table.times(name), "datetime64[s]").astype(np.intp)[rows] - marks
    except InputError:
        return otherwise
    return (
        local
        if np.ptp(local) <= HOUR and abs(local).max() < DAY * 0.6 and not any(local % 900)
        else otherwise
    )
