"""A table with times of its own, such as a production forecast, joined to a scenario's periods."""

import logging
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np

from ...support.arrays import Ints
from ...support.checked import Checked
from ...support.errors import InputError
from ..assets.values import Name
from ..notation.times import name_days
from ..notation.zones import instants, time_zone
from ..tables.table import read_table
from ..timelines.steps import Overlap
from ..timelines.time_columns import TIME_NAMES, stated_zones, time_columns
from ..timelines.timeline import Timeline, read_timeline
from .periods import ADD_TIMEZONE, Periods, Source

log = logging.getLogger(__name__)


class Clock(Checked):
    """The keys that say how to read a table's times."""

    time: Name | None = None
    timezone: Name | None = None

    @property
    def zone(self) -> tzinfo | None:
        return time_zone(self.timezone) if self.timezone else None


class Join(Clock):
    """A `[[join]]` of a scenario file."""

    file: str


def read_joined(join: Join, path: Path, periods: Periods, expect: Sequence[str]) -> Source:
    """Gives each period the time-weighted mean of the rows that it overlaps. Other rows do not matter."""
    table = read_table(path, expect=[*expect, *TIME_NAMES])
    columns = time_columns(table, join.time, table.own_names(expect))
    days, length = {moment.date() for moment in periods.times}, round(periods.length * 60)

    def read(zone: tzinfo | None) -> Timeline:
        return read_timeline(
            table, columns, zone, [lambda times: any(t.date() in days for t in times)], length
        )

    timeline = read(join.zone)
    if periods.times[0].tzinfo and not timeline.is_placed:
        timeline = read(_series_zone(periods, table.source))
    begins = _begins(periods, timeline, join.zone)
    overlap = Overlap(timeline.starts, timeline.lengths, begins, length)
    rows = timeline.one_row_each(overlap.used)
    _check_coverage(timeline, overlap, periods.times)
    if timeline.lengths.min() < timeline.lengths[overlap.used].max():
        log.info(f"{table.source}: {timeline.changes_of_step()}.")
    return Source(table, timeline.lengths[overlap.used] / 60, rows, overlap, columns.names)


def _series_zone(periods: Periods, source: str) -> tzinfo:
    """A title that puts the series in a local time is likely to hold for a table beside it."""
    series = periods.timeline
    if series and series.zone and series.zone is not UTC and not periods.labels[0].tzinfo:
        log.warning(
            f"{source}: names no time zone, so it is taken as {series.zone}. "
            f"If not, add timezone to its [[join]]."
        )
        return series.zone
    raise InputError(
        f"{source}: its times have no UTC offset. Name their time zone, as in "
        '--timezone Europe/Lisbon for init, or timezone = "Europe/Lisbon" under [[join]].'
    )


def _begins(periods: Periods, joined: Timeline, given: tzinfo | None) -> Ints:
    zone: tzinfo | None = UTC
    if joined.is_placed and not periods.times[0].tzinfo:
        source = periods.source.table.source
        # A forecast in UTC says nothing of the prices' clock.
        stated, _ = stated_zones(joined.table, [joined.columns.main])
        zones = [joined.zone, *(zone for _, zone in stated)]
        if not (zone := given or next((own for own in zones if own and own is not UTC), None)):
            raise InputError(
                f"{source}: its times have no UTC offset, unlike those of {joined.table.source}. "
                f"{ADD_TIMEZONE}"
            )
        log.warning(f"{source}: names no time zone, so it is taken as {zone}. Not so? {ADD_TIMEZONE}")
    return np.array([begin or 0 for begin in instants(periods.times, zone or UTC)])


def _check_coverage(timeline: Timeline, overlap: Overlap, periods: Sequence[datetime]) -> None:
    uncovered, flaws = overlap.uncovered(), timeline.real_flaws()
    used = timeline.rows[np.isin(timeline.slots, overlap.used)]
    first, last = (used.min(), used.max()) if len(used) else (0, len(timeline.table))
    # A row with no time may be the one that is missing, or hide a finer step.
    reach = int(len(uncovered) > 0)
    for row, error in flaws.items():
        if first - reach <= row <= last + reach and (reach or timeline.looks_timed(row)):
            raise InputError(error)
    if len(uncovered):
        if not timeline.has_clock:  # dates that repeat, with times of day that were not found
            timeline.one_row_each(np.arange(len(timeline.starts)))
        days = name_days(sorted({periods[index].date() for index in uncovered.tolist()}))
        raise InputError(
            f"{timeline.table.source}: its rows of {timeline.lengths.min() / 60:g} minutes leave "
            f"{len(uncovered):,} of {len(periods):,} periods uncovered, on {days}; the first is "
            f"{periods[uncovered[0]].isoformat()}. "
            "Add the rows, check the time zone, or import fewer days with --from and --to."
        )
    if flaws:
        log.warning(f"{flaws[min(flaws)]} No period needs this row, so it is left out.")
