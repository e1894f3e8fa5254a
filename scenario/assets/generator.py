"""Generators: renewable output that can be curtailed, and thermal units that are on or off."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from ...support.arrays import Floats
from ...support.checked import Checked
from .flow import Curve, Flow, curve_through, side_by_side
from .values import (
    Amount,
    Listed,
    MoneySeries,
    Name,
    Number,
    PowerSeries,
    PriceSeries,
    as_array,
    check_points,
)
from .violation import Violation, broken

# The keys that can make a scenario impossible, each with a value that asks for nothing.
LOOSEST = {"ramp": None, "min_up_hours": 0, "min_down_hours": 0, "must_run": False, "initial_mw": 0}

log = logging.getLogger(__name__)


class CostCurve(Checked):
    volumes: Annotated[tuple[Amount, ...], Listed]
    prices: Annotated[tuple[PriceSeries, ...], Listed]

    @model_validator(mode="after")
    def _has_points(self) -> Self:
        check_points(self.volumes, self.prices)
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
    initial_mw: Amount = 0.0
    initial_hours: Amount | None = None
    no_load_cost: MoneySeries = 0.0
    stop_cost: Amount = 0.0
    quadratic_cost: Amount = 0.0
    cost_curve: CostCurve | None = None
    must_run: StrictBool = False

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        least, most = np.array(self.min, ndmin=1), np.array(self.max, ndmin=1)
        for key in ("start_cost", "min_up_hours", "min_down_hours", "no_load_cost", "stop_cost"):
            if np.any(getattr(self, key)) and not least.all():
                raise ValueError(f"{key} needs min above 0 in every period. Set min, or remove {key}.")
        if self.cost_curve and least.max() > self.cost_curve.volumes[-1]:
            raise ValueError(f"cost_curve ends below min ({least.max():g}). Extend its volumes to max.")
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


def generator_flow(generator: Generator, periods: int) -> Flow:
    name, limit = generator.name, as_array(generator.max, periods)
    if generator.cost_curve and limit.max() > (last := generator.cost_curve.volumes[-1]):
        log.warning(f'generator "{name}": cost_curve ends at {last:g} MW, so output does too. Extend it.')
        limit = np.minimum(limit, last)
    if generator.must_run and not np.any(generator.min):
        log.warning(f'generator "{name}": without min, must_run still lets it fall to 0 MW. Set min.')
    flow = Flow(name, "generate", limit, as_array(generator.cost, periods), _cost_curve(generator, periods))
    flow.floor, flow.standing = as_array(generator.min, periods), as_array(generator.no_load_cost, periods)
    flow.forced = generator.must_run & (limit > 0) & (flow.floor > 0)
    return flow


def _cost_curve(generator: Generator, periods: int) -> Curve | None:
    if not (generator.cost_curve or generator.quadratic_cost):
        return None
    points = generator.cost_curve or CostCurve(volumes=(float(np.max(generator.max)),), prices=(0.0,))
    curve = curve_through("blocks", np.array([points.volumes]), side_by_side(points.prices, periods))
    return replace(curve, square=curve.square + generator.quadratic_cost)


@dataclass(frozen=True, eq=False)
class Unit:
    """A generator whose periods are tied. Times are in periods, the ramp in MW a period."""

    flow: int
    start_cost: float
    stop_cost: float
    up: int
    down: int
    ramp: float
    switch_step: Floats  # most output in its first and its last period on
    initial: float
    held: int  # the first periods, in which it must stay on or off as it began

    def switching_costs(self, flow: Flow, output: Floats) -> Floats:
        on = output > flow.floor / 2
        was_on = _before(on, self.initial > 0)
        return self.start_cost * (on & ~was_on) + self.stop_cost * (was_on & ~on)

    def least_output(self, flow: Flow) -> Floats:
        """What it must generate in each period, even if it comes down as fast as it may."""
        least, last = flow.floor * flow.forced, self.initial
        for period in range(len(least)):
            must_stay = period < self.held or flow.forced[period]
            if not last or (not must_stay and last <= self.switch_step[max(period - 1, 0)] * (1 + 1e-9)):
                break
            last = least[period] = max(flow.floor[period], last - self.ramp)
        return least

    def violations(self, flow: Flow, output: Floats, slack: Floats, hours: float) -> Iterator[Violation]:
        on = output > np.where(flow.floor > 0, flow.floor / 2, slack)
        was_on = _before(on, self.initial > 0)
        starts, stops = on & ~was_on, was_on & ~on
        step_out = _before(self.switch_step, self.switch_step[0])
        excess = np.abs(output - _before(output, self.initial))
        excess -= np.select([starts, stops], [self.switch_step, step_out], self.ramp)
        room = slack + _before(slack, 1e-9 * self.initial)
        yield from broken("ramp", flow.name, excess, room, "exceeds its ramp")

        switches = np.flatnonzero(starts | stops)
        for rule, at, least, verb in (
            ("min_up_hours", stops, self.up, "stops"),
            ("min_down_hours", starts, self.down, "restarts"),
        ):
            early = np.zeros(len(on))
            early[switches] = np.append(self.held, switches + least)[:-1] - switches
            yield from broken(rule, flow.name, early * at * hours, 0.0, f"{verb} too early for {rule}", "h")


def unit_of(generator: Generator, index: int, flow: Flow, hours: float) -> Unit | None:
    """None where nothing ties the generator's periods."""

    def in_periods(length: float) -> int:
        return min(max(math.ceil(length / hours - 1e-9), 0), len(flow.limit))

    up, down = max(in_periods(generator.min_up_hours), 1), max(in_periods(generator.min_down_hours), 1)
    least_hours = generator.min_up_hours if generator.initial_mw else generator.min_down_hours
    held = 0 if generator.initial_hours is None else in_periods(least_hours - generator.initial_hours)
    if not (generator.start_cost or generator.stop_cost or generator.ramp or up > 1 or down > 1 or held):
        return None
    ramp = generator.ramp * hours if generator.ramp else math.inf
    costs = generator.start_cost, generator.stop_cost
    return Unit(index, *costs, up, down, ramp, np.maximum(flow.floor, ramp), generator.initial_mw, held)


def _before(series: np.ndarray, first: float) -> np.ndarray:
    return np.concatenate([np.array([first], series.dtype), series[:-1]])
