"""A table with times of its own, such as a production forecast, joined to a scenario's periods."""

import logging
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.checked import Checked
from ...support.errors import InputError
from ..assets.values import Name
from ..tables.table import Table, read_table
from ..tables.timeline import TIME_NAMES, Timeline, read_timeline, stated_zone
from ..tables.times import instants, name_days, time_zone

log = logging.getLogger(__name__)


class Join(Checked):
    """A `[[join]]` of a scenario file."""

    file: str
    time: Name | None = None
    timezone: Name | None = None


class JoinedTable:
    """Gives each period the time-weighted mean of the rows that it overlaps."""

    def __init__(
        self, join: Join, path: Path, periods: Sequence[datetime], minutes: float, expect: Sequence[str]
    ) -> None:
        self.table = read_table(path, expect=[*expect, *TIME_NAMES])
        zone = time_zone(join.timezone) if join.timezone else None
        days = {moment.date() for moment in periods}
        timeline = read_timeline(
            self.table, join.time, zone, lambda times: any(moment.date() in days for moment in times)
        )
        self.time_columns = timeline.columns
        zone = stated_zone([self.table.name_and_unit(name) for name in timeline.columns]) or zone
        if zone is None and (timeline.times[0].tzinfo is None) != (periods[0].tzinfo is None):
            whose = "its times" if periods[0].tzinfo else "the series table's times"
            raise InputError(
                f"{self.table.source}: {whose} have no UTC offset. Name their time zone, as in "
                '--timezone Europe/Lisbon for init, or timezone = "Europe/Lisbon" under [[join]].'
            )
        self._begins = np.array([start or 0 for start in instants(periods, zone or UTC)])
        self._length = round(minutes * 60)
        starts = _row_starts(self.table, timeline, zone or UTC)
        self._order = np.argsort(starts, kind="stable")
        self._starts = starts[self._order]
        self._step = self._find_step(timeline)
        if timeline.ends:
            log.info(f'{self.table.source}: column "{timeline.columns[-1]}" is read as each period\'s end.')
            self._starts -= self._step
        self._check_coverage(periods)

    @property
    def row_minutes(self) -> float:
        return self._step / 60

    def numbers(self, name: str, closed: bool) -> Floats:
        return self._means(self.table.numbers(name, closed=closed)[self._order])

    def _find_step(self, timeline: Timeline) -> int:
        steps = np.diff(self._starts)
        for index in np.flatnonzero(steps == 0)[:1]:
            raise InputError(
                f"{self.table.place(self._order[index + 1], timeline.columns[-1])}: a repeated time. "
                "Keep one row for each time, with a column for each plant."
            )
        return int(steps.min()) if len(steps) else self._length

    def _overlaps(self) -> tuple[Ints, Ints, Ints]:
        """For each pair of a period and a row that overlap: both indices, and the seconds they share."""
        first = np.searchsorted(self._starts + self._step, self._begins, side="right")
        counts = np.searchsorted(self._starts, self._begins + self._length) - first
        periods = np.repeat(np.arange(len(first)), counts)
        rows = np.arange(len(periods)) + np.repeat(first - (counts.cumsum() - counts), counts)
        starts, begins = self._starts[rows], self._begins[periods]
        return periods, rows, np.minimum(starts + self._step, begins + self._length) - starts.clip(min=begins)

    def _means(self, values: Floats) -> Floats:
        periods, rows, seconds = self._overlaps()
        shares = values[rows] * (seconds / self._length)
        return np.bincount(periods, shares, len(self._begins)).astype(float).round(12)

    def _check_coverage(self, periods: Sequence[datetime]) -> None:
        uncovered = np.flatnonzero(self._means(np.ones(len(self._starts))) < 1 - 1e-9)
        if len(uncovered):
            first = periods[uncovered[0]]
            days = name_days(sorted({periods[index].date() for index in uncovered.tolist()}))
            raise InputError(
                f"{self.table.source}: its rows of {self.row_minutes:g} minutes leave {len(uncovered):,} "
                f"of {len(periods):,} periods uncovered, on {days}; the first is {first.isoformat()}. "
                "Add the rows, check the time zone, or import fewer days with --from and --to."
            )


def _row_starts(table: Table, timeline: Timeline, zone: tzinfo) -> Ints:
    times = timeline.times
    # Of a time that the clocks show twice, the first met is the earlier only if the rows run forwards.
    backwards = times[0].replace(tzinfo=None) > times[-1].replace(tzinfo=None)
    starts = instants(times[::-1], zone)[::-1] if backwards else instants(times, zone)
    if None in starts:
        raise InputError(
            f"{table.place(starts.index(None), timeline.columns[-1])}: the clocks of {zone} skip this time. "
            "Delete the row, or name the right time zone (UTC or +01:00 if it has no summer time)."
        )
    return np.array(starts)
