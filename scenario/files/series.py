"""The columns that a scenario file can name: its series table's, and those joined to it."""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from ...support.arrays import Floats
from ...support.errors import InputError, suggest
from ..assets.values import Measure
from ..tables.layout import is_date
from ..tables.table import read_table
from ..tables.timeline import read_timeline
from ..tables.units import price_factor, volume_unit
from .join import Join, JoinedTable

log = logging.getLogger(__name__)


class SeriesTables:
    def __init__(
        self,
        folder: Path,
        series: str,
        joins: Sequence[Join],
        expect: Sequence[str],
        period_minutes: float | None = None,
    ) -> None:
        self.main = read_table(locate(folder, series), expect=["start", *expect])
        self.start = read_timeline(self.main, "start").times if self.main.has("start") else []
        self._period_minutes = period_minutes
        if joins and not self.start:
            raise InputError(f'{self.main.source}: joining by time needs a column "start" here. Add one.')
        if not self.start:
            self._check_unlabelled_rows()
        self.joined = [
            JoinedTable(join, locate(folder, join.file), self.start, self._minutes, expect) for join in joins
        ]

    def _check_unlabelled_rows(self) -> None:
        table = self.main
        for name in () if self._period_minutes else table.names:
            with suppress(InputError):  # a flaw in an unused column does no harm
                if is_date(table.cells(name)[0]):
                    log.warning(
                        f"{table.source}: periods are taken to last 60 minutes. "
                        f'Rename column "{name}" to "start", or set period_minutes.'
                    )
                    break
        with suppress(InputError):
            numbers = table.whole_numbers("period")
            if len(set(numbers)) == len(numbers) and numbers != sorted(numbers):
                log.warning(f'{table.source}: rows are read in their order, not by "period". Sort them.')

    @cached_property
    def _minutes(self) -> float:
        steps = ((after - before).total_seconds() / 60 for before, after in pairwise(self.start))
        return self._period_minutes or min((step for step in steps if step > 0), default=60)

    def numbers(self, name: str, measure: Measure) -> Floats:
        """A column as the value of a scenario's key, in MW or per MWh; NaN stands for closed."""
        owners = [joined for joined in self.joined if joined.table.has(name)]
        tables = [self.main] * self.main.has(name) + [joined.table for joined in owners]
        if len(tables) > 1:
            sources = " and ".join(table.source for table in tables)
            raise InputError(f'{sources} each have a column "{name}". Rename all but one.')
        if not tables and self.joined:
            every = [self.main, *(joined.table for joined in self.joined)]
            cure = suggest(name, [own for table in every for own in table.names])
            raise InputError(f'no column "{name}" in {" or ".join(table.source for table in every)}. {cure}')
        values = (owners[0] if owners else self.main).numbers(name, closed=measure is Measure.PRICE_OR_CLOSED)
        own_name = tables[0].name_and_unit(name)
        if measure is Measure.POWER:
            if "%" in own_name:
                log.warning(
                    f'{tables[0].source}: column "{own_name}" is read as MW. Convert its percentages.'
                )
            _, factor, is_energy = volume_unit(own_name)
            if is_energy:
                factor *= 60 / (owners[0].row_minutes if owners else self._minutes)
        else:
            factor = price_factor(own_name)
        if factor == 1:
            return values
        unit = "MW" if measure is Measure.POWER else "prices per MWh"
        log.info(f'{tables[0].source}: column "{own_name}" is multiplied by {factor:g} to give {unit}.')
        return (values * factor).round(12)


def locate(folder: Path, name: str) -> Path:
    """A scenario written on Windows may part its folders with backslashes."""
    path = folder / name.replace("\\", "/")
    # ".." cannot be followed out of a folder that init has yet to make.
    return path if folder.is_dir() else Path(os.path.normpath(path))
