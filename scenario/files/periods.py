"""The rows of a series table as a scenario's periods."""

import logging
import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.errors import InputError
from ...support.limits import MAX_PERIODS
from ..tables.table import Table
from ..timelines.steps import DAY, HOUR, Overlap
from ..timelines.time_columns import TIME_NAMES, find_time_columns, time_columns, words_of
from ..timelines.timeline import Timeline, read_timeline

ADD_TIMEZONE = 'Add timezone = "Europe/Madrid", or its own zone, below series (for init: --series-timezone).'

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Source:
    """A table that gives a value for each period: of its `rows`, directly or as an `overlap`'s means."""

    table: Table
    row_minutes: Floats
    rows: Ints | None = None
    overlap: Overlap | None = None
    time_columns: Collection[str] = ()

    def numbers(self, name: str, closed: bool = False, is_energy: bool = False) -> Floats:
        """Energy is given for the shortest of the rows' lengths."""
        values = self.table.numbers(name, closed=closed, rows=self.rows)
        if is_energy:
            values = values * (self.row_minutes.min() / self.row_minutes)
        return self.overlap.means(values) if self.overlap else values


@dataclass(frozen=True, eq=False)
class Periods:
    """`times` are when the periods begin. `labels` and `minutes` are what the scenario must be told."""

    source: Source
    count: int
    length: float  # minutes
    minutes: float | None = None
    times: list[datetime] = field(default_factory=list)
    labels: list[datetime] = field(default_factory=list)
    timeline: Timeline | None = None


@dataclass(frozen=True)
class Request:
    """What a scenario says of its series table. It `needs_times` to join tables."""

    time: str | None = None
    zone: tzinfo | None = None
    minutes: float | None = None
    has_labels: bool = False  # of its own
    is_explicit: bool = False  # it has a key that makes every time a label, with its offset
    needs_times: bool = False


def read_periods(table: Table, request: Request, values: Collection[str]) -> Periods:
    """`values` are the columns that cannot hold times.

    Labels count towards a scenario's SHA-256. So rows that mean the same without them get none from a column
    that is not named `start`, and times get no offsets that change nothing, unless the request is explicit.
    """
    named = request.time or ("start" if table.has("start") else None)
    if named or request.needs_times or request.zone:
        timeline = _timeline(table, named, request, values)
        return _through_a_clock_change(timeline, request) or _labelled(timeline, request)
    if request.has_labels or not find_time_columns(table, None, values):
        return _untimed(table, request, values)
    try:
        timeline = _timeline(table, None, request, values)
    except InputError as error:
        return _undated(table, request, values, error) or _untimed(table, request, values, error)
    if periods := _through_a_clock_change(timeline, request):
        return periods
    if request.is_explicit or not _needs_no_labels(timeline, request.minutes):
        return _labelled(timeline, request)
    times = timeline.labels(timeline.starts[timeline.slots]) if len(timeline.starts) == len(table) else []
    return replace(_in_their_order(table, request.minutes, timeline), times=times, timeline=timeline)


def _timeline(table: Table, named: str | None, request: Request, values: Collection[str]) -> Timeline:
    alone = round(60 * (request.minutes or 60))
    timeline = read_timeline(table, time_columns(table, named, values), request.zone, alone=alone)
    for error in timeline.real_flaws().values():
        raise InputError(error)
    if timeline.flaws:
        log.warning(f"{table.place(min(timeline.flaws))}: left out, like any row with no time and no figure.")
    return timeline


def _undated(table: Table, request: Request, values: Collection[str], error: InputError) -> Periods | None:
    """Whether 01/02/2026 is in January makes no difference to the order and length of one day's rows."""

    def is_either(times: list[datetime]) -> bool:
        return times[0].day > times[0].month

    with suppress(InputError):
        timeline = read_timeline(table, time_columns(table, None, values), tests=[is_either])
        if not timeline.flaws and np.ptp(timeline.starts) < DAY and len(timeline.starts) == len(table):
            periods = _labelled(timeline, request)
            log.warning(
                f"{error} Its rows are taken as periods of {periods.length:g} minutes, with no times."
            )
            return Periods(periods.source, periods.count, periods.length, periods.length)
    return None


def _in_their_order(table: Table, minutes: float | None, timeline: Timeline | None = None) -> Periods:
    rows, names = (timeline.rows, timeline.columns.names) if timeline else (np.arange(len(table)), [])
    source = Source(table, np.array([minutes or 60]), rows, time_columns=names)
    return Periods(source, len(rows), minutes or 60, minutes)


def _untimed(
    table: Table, request: Request, values: Collection[str], error: InputError | None = None
) -> Periods:
    """Times of day tell the step even where they have no date, or one that cannot be read."""
    steps = set() if request.minutes or request.has_labels else _clock_steps(table, values)
    if len(steps) > 1:
        cause = error or f"{table.source}: its times of day are {min(steps)} to {max(steps)} minutes apart."
        raise InputError(f"{cause} To take each row as a period, add period_minutes.")
    periods = _in_their_order(table, request.minutes or min(steps, default=None))
    if error and not request.minutes:
        log.warning(f"{error} Its rows are taken as periods of {periods.length:g} minutes, with no times.")
    with suppress(InputError):
        numbers = table.whole_numbers("period")
        if len(set(numbers)) == len(numbers) and numbers != sorted(numbers):
            log.warning(f'{table.source}: rows are read in their order, not by "period". Sort them.')
    return periods


def _clock_steps(table: Table, values: Collection[str]) -> set[int]:
    for name in table.distinct_names():
        clocks = [re.search(r"(\d\d?):(\d\d)", text) for text in table.sample(name)]
        is_timed = name == table.names[0] or words_of(name) & {*TIME_NAMES, "from", "von", "end"}
        if is_timed and name not in values:
            minutes = [60 * int(clock[1]) + int(clock[2]) for clock in clocks if clock]
            distances = np.diff(minutes).astype(int) % 720  # with AM and PM, too
            if steps := set(np.minimum(distances, 720 - distances).tolist()) - {0}:
                return {60} if all(step % 60 == 0 for step in steps) and len(steps) > 1 else steps
    return set()


def _needs_no_labels(timeline: Timeline, minutes: float | None) -> bool:
    """Whether the rows are the periods as they stand, each of `minutes` or else of an hour."""
    distances = np.diff(timeline.starts[timeline.slots])
    if len(timeline.starts) < len(timeline.rows):
        if timeline.has_clock:
            return False
        most = np.bincount(timeline.slots).max()  # rows that share a date
        return bool(minutes or most <= 25 or (len(timeline.starts) == 1 and most not in (48, 92, 96, 100)))
    if ((distances < 0) & (distances > -300 * DAY)).any():  # a typical year takes its months from several
        return False
    shortest = int(timeline.lengths.min())
    if _changes_step(timeline, minutes):
        return False
    return shortest >= 60 * minutes if minutes else abs(shortest - HOUR) <= 60


def _changes_step(timeline: Timeline, minutes: float | None) -> bool:
    shortest, longest = timeline.lengths.min(), timeline.lengths.max()
    # With period_minutes, rows may be missing on purpose. But hours among quarter-hours are hours.
    is_sparse = (
        minutes and 60 * minutes <= shortest and HOUR not in timeline.lengths[timeline.lengths > shortest]
    )
    return bool(shortest < longest and shortest < DAY - HOUR and not is_sparse)


def _through_a_clock_change(timeline: Timeline, request: Request) -> Periods | None:
    """Local times of no known zone that skip or repeat an hour early on a Sunday in spring or autumn."""
    table, clocks = timeline.table, timeline.starts[timeline.slots]
    distances = np.diff(clocks)
    if (
        timeline.is_placed
        or not (distances > 0).any()
        or (step := int(distances[distances > 0].min())) > HOUR
    ):
        return None
    odd = np.flatnonzero((distances != step) & (distances < DAY - HOUR))
    days = timeline.labels(clocks[odd + 1] - 1)
    if not days or (abs(distances[odd] - step) != HOUR).any() or (request.minutes and distances.min() > 0):
        return None
    if not all(day.month in (3, 4, 10, 11) and day.weekday() == 6 and not 4 < day.hour < 23 for day in days):
        return None
    problem = (
        f"{table.place(timeline.rows[odd[0] + 1])}: the clocks change here, but the table names no time zone."
    )
    if request.needs_times or request.is_explicit:
        raise InputError(f"{problem} {ADD_TIMEZONE}")
    log.warning(f"{problem} Its rows are taken in their order, with no times. {ADD_TIMEZONE}")
    return _in_their_order(table, request.minutes or step / 60, timeline)


def _labelled(timeline: Timeline, request: Request) -> Periods:
    table, starts, lengths = timeline.table, timeline.starts, timeline.lengths
    rows = timeline.one_row_each(np.arange(len(starts)))
    if (np.diff(rows) < 0).any():
        log.info(f"{table.source}: its rows are put in order of time.")
    overlap, row_minutes = None, lengths / 60
    if _changes_step(timeline, request.minutes):
        length = round(60 * request.minutes) if request.minutes else int(np.gcd.reduce(lengths))
        starts, overlap = _even_periods(timeline, max(length, 1))
    else:
        length = int(lengths.min())
        row_minutes = np.array([request.minutes or length / 60])
    times = timeline.labels(starts)
    labels = times
    if not (request.is_explicit or timeline.has_offsets or _needs_offsets(timeline, starts, request)):
        labels = timeline.labels(starts, with_offsets=False)
    is_evident = len(starts) > 1 and np.diff(starts).min() == length
    source = Source(table, row_minutes, rows, overlap, timeline.columns.names)
    minutes = request.minutes or length / 60
    return Periods(source, len(starts), minutes, None if is_evident else minutes, times, labels, timeline)


def _needs_offsets(timeline: Timeline, starts: Ints, request: Request) -> bool:
    if timeline.columns.date != [timeline.table.own_name("start") if timeline.table.has("start") else ""]:
        return True
    distances = np.diff(starts)
    by_clock = np.diff(np.array(timeline.labels(starts, False), "datetime64[s]").astype(np.intp))
    return bool(
        (by_clock <= 0 if request.minutes else (by_clock != distances) & (distances < DAY - HOUR)).any()
    )


def _even_periods(timeline: Timeline, length: int) -> tuple[Ints, Overlap]:
    """Periods of one length over rows of several."""
    table, starts, lengths = timeline.table, timeline.starts, timeline.lengths
    step = math.gcd(length, int(np.gcd.reduce(lengths)))
    if (counts := lengths // step).sum() > MAX_PERIODS:
        raise InputError(f"{table.source}: more than the limit of {MAX_PERIODS:,} periods. Split the table.")
    steps = np.repeat(starts - step * (counts.cumsum() - counts), counts) + step * np.arange(counts.sum())
    begins = starts[0] + length * np.unique((steps - starts[0]) // length)
    overlap = Overlap(starts, lengths, begins, length)
    for begin in timeline.labels(begins[overlap.uncovered()[:1]]):
        raise InputError(
            f"{table.source}: its rows cover only a part of the period from {begin.isoformat()}. "
            "Add the rows, or change period_minutes."
        )
    log.info(f"{table.source}: {timeline.changes_of_step()}. Periods last {length / 60:g} minutes.")
    return begins, overlap
