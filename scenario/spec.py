"""The scenario: what a player has and where it may trade. docs/scenario.md describes every key."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from ..support.checked import Checked
from ..support.limits import MAX_PERIODS
from .assets.values import (
    Amount,
    ClosableSeries,
    Listed,
    Name,
    Number,
    PowerSeries,
    PriceSeries,
    StartLabels,
    TimedSeries,
    series_in,
    start_labels,
)

FORMAT = 1
MAX_SEGMENTS = 5_000
MAX_SEGMENT_PERIODS = 100_000_000


class Side(Checked):
    """The terms for selling or for buying in one market: a flat `price`, or a `curve`."""

    price: ClosableSeries | None = None
    curve: Literal["blocks", "tiers", "linear"] | None = None
    volumes: Annotated[tuple[Amount, ...], Listed] = ()
    prices: Annotated[tuple[PriceSeries, ...], Listed] = ()
    base: ClosableSeries = 0.0
    max: PowerSeries | None = None
    max_energy: Amount | None = None

    @model_validator(mode="after")
    def _flat_or_curve(self) -> Self:
        if self.price is not None:
            if self.curve or self.volumes or self.prices or self.base != 0:
                raise ValueError("price is for a flat side. Remove it, or curve, volumes, prices and base.")
            return self
        if self.curve is None or not self.volumes:
            raise ValueError(
                'give a price, or a curve ("blocks", "tiers", "linear") with volumes and prices.'
            )
        if len(self.volumes) != len(self.prices):
            raise ValueError(
                f"{len(self.volumes)} volumes but {len(self.prices)} prices. Give one price per volume."
            )
        for before, after in pairwise(self.volumes):
            if after <= before:
                raise ValueError(
                    f"volumes must increase, but {after:g} follows {before:g}. Sort them, with their prices."
                )
        return self


class Market(Checked):
    name: Name
    sell: Side | None = None
    buy: Side | None = None
    exclusive: StrictBool = False
    deviations: Annotated[tuple[PriceSeries, ...], Listed] = ()

    @model_validator(mode="after")
    def _has_bounded_sides(self) -> Self:
        if self.sell is None and self.buy is None:
            raise ValueError("there is neither sell nor buy. Add one, such as sell = { price = 50 }.")
        if self.buy and self.buy.curve is None and self.buy.max is None:
            raise ValueError("a flat buy has no limit. Add max (MW) to buy.")
        return self


class Generator(Checked):
    name: Name
    max: PowerSeries
    cost: PriceSeries = 0.0
    min: PowerSeries = 0.0
    start_cost: Amount = 0.0
    min_up_hours: Amount = 0.0
    min_down_hours: Amount = 0.0
    ramp: Annotated[Number, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        least, most = np.array(self.min, ndmin=1), np.array(self.max, ndmin=1)
        for key in ("start_cost", "min_up_hours", "min_down_hours"):
            if getattr(self, key) and not least.all():
                raise ValueError(f"{key} needs min above 0 in every period. Set min, or remove {key}.")
        if len(least) != len(most) and min(len(least), len(most)) > 1:
            return self  # the scenario reports lists of unequal length
        least, most = np.broadcast_arrays(least, most)
        outage = (most == 0) & most.any()
        for period in np.flatnonzero((least > most) & ~outage)[:1]:
            where = f" in period {period + 1}" if len(least) > 1 else ""
            raise ValueError(
                f"min ({least[period]:g}) is above max ({most[period]:g}){where}. Lower min or raise max."
            )
        return self


class Storage(Checked):
    name: Name
    power: Amount
    capacity: Amount
    initial: Amount = 0.0
    final: Amount | None = None
    charge_efficiency: Annotated[Number, Field(gt=0, le=1)] = 1.0
    discharge_efficiency: Annotated[Number, Field(gt=0, le=1)] = 1.0

    @model_validator(mode="after")
    def _levels_fit(self) -> Self:
        for key, level in (("initial", self.initial), ("final", self.final or 0)):
            if level > self.capacity:
                raise ValueError(
                    f"{key} ({level:g}) is above capacity ({self.capacity:g}). Lower it or raise capacity."
                )
        return self


class Risk(Checked):
    weight: Annotated[Number, Field(ge=0, le=1)]
    confidence: Annotated[Number, Field(ge=0, lt=1)]


class Scenario(Checked):
    """An immutable problem. A series is a number, or a list, array or pandas column of periods."""

    name: Name = "scenario"
    currency: Name = "EUR"
    # 0 stands for "not given" until the lists and the start labels have been read.
    periods: Annotated[int, Field(strict=True, ge=1, le=MAX_PERIODS), Listed] = 0
    period_minutes: Annotated[Number, Field(gt=0)] = 0.0
    start: StartLabels = ()
    allow_surplus: StrictBool = False
    generators: tuple[Generator, ...] = ()
    markets: tuple[Market, ...]
    storage: tuple[Storage, ...] = ()
    risk: Risk | None = None

    def _series(self) -> Iterator[tuple[str, Any]]:
        yield "start", self.start or None
        for place, _, holder, key in series_in(type(self), self):
            yield place, holder[key]

    @model_validator(mode="after")
    def _settle_horizon(self) -> Self:
        periods, source = self.periods, "periods is"
        for place, series in self._series():
            if isinstance(series, tuple):
                if not periods:
                    periods, source = len(series), f"{place} has"
                if len(series) != periods:
                    raise ValueError(
                        f"{place}: {len(series)} entries, but {source} {periods}. "
                        "Give every list and column one entry per period."
                    )
        self._adopt_times()
        self.__dict__["periods"] = periods or 1
        self.__dict__["period_minutes"] = self.period_minutes or _spacing(self.start)
        return self

    def _adopt_times(self) -> None:
        """The times of pandas columns must agree, and serve as `start` if that is not given."""
        timed = [(place, series.times) for place, series in self._series() if isinstance(series, TimedSeries)]
        for place, times in timed[1:]:
            if times != timed[0][1]:
                raise ValueError(f"{place}: its index differs from that of {timed[0][0]}. Align the two.")
        if timed and not self.start:
            try:
                self.__dict__["start"] = start_labels(timed[0][1])
            except ValueError as error:
                raise ValueError(f"{timed[0][0]}: in its index, {error}") from None
            self.model_fields_set.add("start")

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if not self.markets:
            raise ValueError("markets: the list is empty. Add a market to sell in.")
        parts: list[Generator | Market | Storage] = [*self.generators, *self.markets, *self.storage]
        for name, count in Counter(part.name for part in parts).items():
            if count > 1:
                raise ValueError(
                    f'duplicate name "{name}". Give each generator, market and storage a name of its own.'
                )
        outcomes = {market.name: len(market.deviations) for market in self.markets if market.deviations}
        if len(set(outcomes.values())) > 1:
            counts = ", ".join(f'{count} in "{name}"' for name, count in outcomes.items())
            raise ValueError(f"deviations: markets differ in outcomes ({counts}). Give each equally many.")
        if self.risk and not outcomes:
            raise ValueError("risk: no market has deviations. Add them to a market, or remove [risk].")
        sides = [side for market in self.markets for side in (market.sell, market.buy) if side]
        segments = len(parts) + sum(len(side.volumes) for side in sides)
        cells = (segments + sum(outcomes.values())) * self.periods
        if segments > MAX_SEGMENTS or cells > MAX_SEGMENT_PERIODS:
            raise ValueError(
                f"{segments:,} curve points and assets over {self.periods:,} periods exceed the limits of "
                f"{MAX_SEGMENTS:,} a period and {MAX_SEGMENT_PERIODS:,} in all (outcomes included). "
                "Use fewer points, or split the horizon."
            )
        return self


def minutes_between(labels: tuple[str, ...]) -> list[float]:
    times = map(datetime.fromisoformat, labels)
    return [(after - before).total_seconds() / 60 for before, after in pairwise(times)]


def _spacing(labels: tuple[str, ...]) -> float:
    """Minutes between start labels. Missing days are fine; a change of spacing is not."""
    if not (steps := minutes_between(labels)):
        return 60.0
    usual = min(steps)
    for index, step in enumerate(steps):
        if step % usual or usual < step < 23 * 60:
            raise ValueError(
                f"start: period {index + 2} begins {step:g} minutes after the one before, others {usual:g}. "
                "Make the spacing even, or set period_minutes if rows are missing on purpose."
            )
    return usual
