"""The columns that a scenario file can name: its series table's, and those joined to it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...support.arrays import Floats
from ...support.errors import InputError, suggest
from ..assets.values import Measure
from ..notation.units import Kind, Unit
from ..tables.quantities import money_unit, tell_conversion, volume_unit
from ..tables.table import read_table
from .join import Join, read_joined
from .periods import Request, Source, read_periods


class SeriesTables:
    def __init__(
        self, folder: Path, series: str, joins: Sequence[Join], expect: Sequence[str], request: Request
    ) -> None:
        table = read_table(locate(folder, series), expect=[request.time or "start", *expect])
        request = replace(request, needs_times=request.needs_times or bool(joins))
        self.periods = read_periods(table, request, table.own_names(expect))
        self.main = self.periods.source
        self.joined = [read_joined(join, locate(folder, join.file), self.periods, expect) for join in joins]
        self.units: dict[str, Unit] = {}  # of the columns read so far

    def owner(self, name: str) -> Source:
        """The table whose column has the closest name."""
        every = [self.main, *self.joined]
        closest = min(source.table.looseness(name) for source in every)
        owners = [
            own for own in every if own.table.has(name) and own.table.looseness(name) <= max(closest, 2)
        ]
        if len(owners) > 1:
            sources = " and ".join(owner.table.source for owner in owners)
            raise InputError(f'{sources} each have a column "{name}". Rename all but one.')
        if not owners and self.joined:
            cure = suggest(name, [own for source in every for own in source.table.names])
            raise InputError(
                f'no column "{name}" in {" or ".join(own.table.source for own in every)}. {cure}'
            )
        return owners[0] if owners else self.main

    def numbers(self, name: str, measure: Measure) -> Floats:
        """A column as the value of a scenario's key, in the measure's unit; NaN stands for closed."""
        source = self.owner(name)
        if measure is Measure.POWER:
            unit, result = volume_unit(source.table, name), "MW"
        elif measure is Measure.MONEY:
            unit, result = money_unit(source.table, name, Kind.RATE), "money per hour"
        else:
            unit, result = money_unit(source.table, name), "prices per MWh"
        self.units[name] = unit
        is_energy = unit.kind is Kind.ENERGY
        values = source.numbers(name, measure is Measure.PRICE_OR_CLOSED, is_energy)
        factor = unit.size * (60 / float(source.row_minutes.min()) if is_energy else 1)
        tell_conversion(source.table, name, factor, result)
        return values if factor == 1 else (values * factor).round(12)


def locate(folder: Path, name: str) -> Path:
    """A scenario written on Windows may part its folders with backslashes."""
    path = folder / name.replace("\\", "/")
    # ".." cannot be followed out of a folder that init has yet to make.
    return path if folder.is_dir() else Path(os.path.normpath(path))
