"""Prices of many files, markets and resolutions as one table."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path

import numpy as np

from ...support.arrays import Bools, Floats, Ints
from ...support.errors import InputError
from ...support.limits import MAX_PERIODS
from ...support.output import csv_text, write_text
from ..assets.values import CLOSED
from ..notation.times import name_days
from ..notation.zones import midnight
from .prices import HOUR, MARKET_CLOCK, SPOT, Prices

_ROUNDING = 0.0101  # publishers round to the cent

log = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class PriceTable:
    """`start` labels the periods. `prices` has a series for each market, of numbers and "closed"."""

    start: list[str]
    prices: dict[str, list[float | str]]
    period_minutes: int
    zone: str | None
    currency: str

    def __repr__(self) -> str:
        days = " to ".join(dict.fromkeys([self.start[0][:10], self.start[-1][:10]]))
        return (
            f"{len(self.start):,} periods of {self.period_minutes} minutes, "
            f"{days}{f', zone {self.zone}' if self.zone else ''}, "
            f"{self.currency}/MWh: {', '.join(self.prices)}"
        )

    def csv(self) -> str:
        return csv_text(["start", *self.prices], zip(self.start, *self.prices.values(), strict=True))

    def to_csv(self, path: str | Path) -> None:
        write_text(path, self.csv())


def merge(found: Sequence[Prices], minutes: int | None, first: date | None, last: date | None) -> PriceTable:
    clocks = {prices.clock for prices in found}
    clock = clocks.pop() if len(clocks) == 1 else MARKET_CLOCK
    days, priced_days, found = _select_days(found, clock, first, last)
    priced = [prices for prices in found if not np.isnan(prices.values).all()] or found
    seconds = 60 * minutes if minutes else math.gcd(*(prices.seconds for prices in priced))
    step = math.gcd(seconds, *(prices.seconds for prices in priced))
    if len(priced_days) * 24 * HOUR // step > MAX_PERIODS:
        raise InputError(f"more than the limit of {MAX_PERIODS:,} periods. Narrow them with --from and --to.")
    by_day = [np.arange(midnight(day, clock), midnight(_next(day), clock), seconds) for day in priced_days]
    starts = np.concatenate(by_day)
    markets = sorted({prices.market for prices in found}, key=lambda market: (market != SPOT, market))
    columns = {
        market: _column([p for p in priced if p.market == market], starts, seconds, step, clock)
        for market in markets
    }
    day_of_row = np.repeat(np.arange(len(by_day)), list(map(len, by_day)))
    rows = slice(None)
    if markets == [SPOT]:  # a download in another time zone, or of a few hours, ends inside a day
        begin = min(prices.starts.min() for prices in found)
        end = max(prices.starts.max() + prices.seconds for prices in found)
        rows = slice(np.searchsorted(starts + seconds, begin, side="right"), np.searchsorted(starts, end))
    if missing := sorted(set(days).difference(priced_days)):
        log.warning(f"Missing days, left out of the table: {name_days(missing)}.")
    for market, values in columns.items():
        _report_gaps(market, np.isnan(values[rows]), day_of_row[rows], priced_days)
    _report_resampling(priced, seconds)
    return PriceTable(
        [_label(start, clock) for start in starts[rows].tolist()],
        {
            market: [CLOSED if math.isnan(x) else x for x in (values[rows].round(6) + 0.0).tolist()]
            for market, values in columns.items()
        },
        seconds // 60,
        next((prices.zone for prices in found if prices.zone), None),
        _currency(priced),
    )


def _next(day: date) -> date:
    return day + timedelta(days=1)


def _label(start: int, clock: tzinfo) -> str:
    return datetime.fromtimestamp(start, clock).isoformat()


def _select_days(
    found: Sequence[Prices], clock: tzinfo, first: date | None, last: date | None
) -> tuple[list[date], list[date], list[Prices]]:
    """The days asked for, those of them that the table holds, and the prices that touch them."""
    earliest = datetime.fromtimestamp(min(int(prices.starts.min()) for prices in found), clock).date()
    latest = datetime.fromtimestamp(max(int(prices.starts.max()) for prices in found), clock).date()
    first, last = first or earliest, last or latest
    days = [first + timedelta(days=offset) for offset in range((last - first).days + 1)]
    edges = np.array([midnight(day, clock) for day in (*days, _next(last))])
    listed, priced, touching = np.zeros(len(days), bool), np.zeros(len(days), bool), []
    for prices in found:
        index = np.searchsorted(edges, prices.starts, side="right") - 1
        if (inside := (index >= 0) & (index < len(days))).any():
            touching.append(prices)
            listed[index[inside]] = True
            priced[index[inside & ~np.isnan(prices.values)]] = True
    if not priced.any() and all(prices.market == SPOT for prices in touching):
        raise InputError(
            f"no prices in the range asked for; the files cover {earliest} to {latest}, "
            "perhaps with gaps. Change --from and --to."
        )
    return days, [days[index] for index in np.flatnonzero(priced if priced.any() else listed)], touching


def _column(found: Sequence[Prices], starts: Ints, seconds: int, step: int, clock: tzinfo) -> Floats:
    """A market's mean price in each period, worked out on a grid of `step` seconds."""
    grid = (starts[:, None] + np.arange(0, seconds, step)).ravel()
    values = np.full(len(grid), np.nan)
    # Prices published at the table's own resolution come first, then the finest.
    for length in sorted({prices.seconds for prices in found}, key=lambda own: (own != seconds, own)):
        layer = _layer([prices for prices in found if prices.seconds == length], grid, step, clock)
        _report_disagreement(found[0].market, values, layer, grid, clock)
        values = np.where(np.isnan(values), layer, values)
    by_period = values.reshape(len(starts), -1)
    means: Floats = by_period.mean(axis=1)
    if (partial := np.isnan(means) & ~np.isnan(by_period).all(axis=1)).any():
        log.warning(
            f"{found[0].market}: closed in {partial.sum()} periods that are priced only in part, "
            f"first at {_label(int(starts[partial][0]), clock)}."
        )
    return means


def _layer(found: Sequence[Prices], grid: Ints, step: int, clock: tzinfo) -> Floats:
    """Prices of one resolution on the grid. Where they overlap, they must agree."""
    layer, owners = np.full(len(grid), np.nan), np.zeros(len(grid), np.intp)
    for number, prices in enumerate(found):
        if (askew := prices.starts % prices.seconds != 0).any():
            raise InputError(
                f"{prices.source}: a period of {prices.seconds // 60} minutes cannot begin at "
                f"{_label(int(prices.starts[askew][0]), clock)}. Download the file again."
            )
        times = (prices.starts[:, None] + np.arange(0, prices.seconds, step)).ravel()
        values = np.repeat(prices.values, prices.seconds // step)
        cells = np.searchsorted(grid, times).clip(max=len(grid) - 1)
        used = (grid[cells] == times) & ~np.isnan(values)
        cells, values = cells[used], values[used]
        free = np.isnan(layer[cells])
        layer[cells[free]], owners[cells[free]] = values[free], number
        for clash in np.flatnonzero(np.abs(layer[cells] - values) > _ROUNDING / 2)[:1]:
            cell = cells[clash]
            raise InputError(
                f"{prices.market} has two prices for {_label(int(grid[cell]), clock)}: {layer[cell]:g} in "
                f"{found[owners[cell]].source} and {values[clash]:g} in {prices.source}. Leave one out."
            )
    return layer


def _report_disagreement(market: str, kept: Floats, other: Floats, grid: Ints, clock: tzinfo) -> None:
    both = ~np.isnan(kept - other)
    hours, index = np.unique(grid[both] // HOUR, return_inverse=True)
    apart = np.abs(np.bincount(index, (kept - other)[both])) > _ROUNDING * np.bincount(index)
    if apart.any():
        days = sorted({datetime.fromtimestamp(hour * HOUR, clock).date() for hour in hours[apart].tolist()})
        log.warning(
            f"{market}: prices of different resolutions disagree on {name_days(days)}. "
            "Those at the table's resolution are used, or else the finest."
        )


def _report_gaps(market: str, closed: Bools, day_of_row: Ints, days: list[date]) -> None:
    closed_rows, rows = np.bincount(day_of_row, closed), np.bincount(day_of_row)
    if whole := [days[index] for index in np.flatnonzero((closed_rows == rows) & (rows > 0))]:
        log.warning(f"{market}: no prices, so closed, on {name_days(whole)}.")
    # An intraday session covers part of a day by design.
    partial = [days[index] for index in np.flatnonzero((closed_rows > 0) & (closed_rows < rows))]
    if partial and market == SPOT:
        log.warning(f"{market}: some periods have no price, so are closed, on {name_days(partial)}.")


def _report_resampling(found: Sequence[Prices], seconds: int) -> None:
    for length in sorted({prices.seconds for prices in found} - {seconds}):
        how = "repeated" if length > seconds else "averaged"
        log.info(f"Prices for {length // 60} minutes are {how} over periods of {seconds // 60}.")


def _currency(found: Sequence[Prices]) -> str:
    sources = {prices.currency: prices.source for prices in found}
    if len(sources) > 1:
        listed = " and ".join(f"{currency} in {source}" for currency, source in sources.items())
        raise InputError(f"the files mix currencies: {listed}. Import them apart.")
    return next(iter(sources))
