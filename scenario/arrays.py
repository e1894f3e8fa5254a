"""A scenario as arrays. Every volume that a schedule sets in each period is a flow."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any
from weakref import finalize

import numpy as np

from ..support.arrays import Floats, Ints
from .assets.values import as_array
from .spec import Generator, Market, Scenario, Side, Storage

SUPPLY = ("buy", "generate", "discharge")
ACTIONS = (*SUPPLY, "sell", "charge")
# A volume this close to a tier boundary, relatively, is on it: 0.7 + 0.1 must reach a tier at 0.8.
ON_BOUNDARY = 1e-10
# On fewer, NumPy's cost is per call rather than per number.
FEW_VOLUMES = 1000


@dataclass(frozen=True, eq=False)
class Curve:
    """Money per hour on segment k, from edges[k] to edges[k + 1]: square q^2 + slope q + constant.

    The tables have one row, or one per period.
    """

    edges: Floats
    square: Floats
    slope: Floats
    constant: Floats
    kind: str

    def money(self, mw: Floats, periods: Ints, better: int, tolerance: float) -> Floats:
        """`better` is +1 where the player wants a high price, -1 a low one."""
        rows, segments = self.slope.shape
        row = periods if rows > 1 else 0
        cuts = self.edges[1:-1]
        if self.kind == "tiers":
            slope = self.slope[row]
            lower_tier_wins = np.sign(better * (slope[..., :-1] - slope[..., 1:]))
            cuts = cuts + lower_tier_wins * (tolerance + ON_BOUNDARY * cuts)
        if cuts.ndim == 1 and mw.size < FEW_VOLUMES:
            passed = np.sort(cuts).searchsorted(mw)
        else:  # counting beats a binary search: there are few cuts and no branches to mispredict
            passed = np.zeros(mw.shape, np.uint8 if segments < 256 else np.uint16)
            for cut in range(segments - 1):
                passed += (mw > cuts[..., cut]).view(np.uint8)
        index = passed + row * segments if rows > 1 else passed.astype(np.intp)
        price = self.slope.take(index)
        if self.kind == "linear":
            price += self.square.take(index) * mw
        price *= mw
        if self.kind == "blocks":
            price += self.constant.take(index)
        return price


def _curve(side: Side, periods: int) -> Curve:
    rows = periods if any(isinstance(price, tuple) for price in side.prices) else 1
    prices = np.stack([as_array(price, rows) for price in side.prices], axis=1)
    edges = np.array([0.0, *side.volumes])
    square, slope, constant = np.zeros_like(prices), prices.copy(), np.zeros_like(prices)
    if side.curve == "linear":
        square[:, 1:] = np.diff(prices) / np.diff(edges[1:])
        slope -= square * edges[1:]
    elif side.curve == "blocks":
        constant = np.cumsum(prices * np.diff(edges), axis=1) - prices * edges[1:]
    return Curve(edges, square, slope, constant, str(side.curve))


@dataclass(frozen=True, eq=False)
class Flow:
    name: str
    action: str
    limit: Floats  # as the scenario states it: 0 when closed, infinite for a sale without max
    price: Floats  # the flat price or the cost; under a curve, its base
    floor: Floats  # least volume other than 0
    curve: Curve | None = None
    max_energy: float | None = None
    deviations: Floats | None = None  # (outcomes, periods)

    @property
    def sign(self) -> int:
        """+1 for a flow that brings energy, -1 for one that takes it."""
        return 1 if self.action in SUPPLY else -1

    def money(self, mw: Floats, periods: Ints, tolerance: float = 0.0) -> Floats:
        """What changes hands per hour. `periods` broadcasts against `mw`."""
        money = mw * self.price[periods]
        if self.curve:
            money += self.curve.money(mw, periods, -self.sign, tolerance)
        return money


@dataclass(frozen=True)
class Unit:
    """A generator whose periods are tied. Times are in periods, the ramp in MW a period."""

    flow: int
    start_cost: float
    up: int
    down: int
    ramp: float
    switch_step: Floats = field(compare=False)  # most output in its first and its last period on


@dataclass(frozen=True)
class Battery:
    """A storage. `stored` and `drawn` are MWh of level per MW held for one period."""

    name: str
    charge: int
    discharge: int
    capacity: float
    initial: float
    final: float
    stored: float
    drawn: float


class ScenarioArrays:
    """Flows, and the rules between them. Arrays of volumes are indexed (flow, period, ...)."""

    def __init__(self, scenario: Scenario) -> None:
        self.periods = scenario.periods
        self.hours = scenario.period_minutes / 60
        self.allow_surplus = scenario.allow_surplus
        self.risk = scenario.risk
        self.flows: list[Flow] = []
        self.exclusive: list[tuple[int, int]] = []  # (taking flow, bringing flow): never both at once
        self.units: list[Unit] = []
        self.batteries: list[Battery] = []
        for generator in scenario.generators:
            self._add_generator(generator)
        for market in scenario.markets:
            self._add_market(market)
        for storage in scenario.storage:
            self._add_storage(storage)
        self.signs = np.array([flow.sign for flow in self.flows], dtype=float)
        self.capped = [index for index, flow in enumerate(self.flows) if flow.max_energy is not None]
        self.thermal = [index for index, flow in enumerate(self.flows) if flow.floor.any()]
        # Of the units and storages, whose volume in one period limits that in the next.
        self.asset_flows = [unit.flow for unit in self.units]
        self.asset_flows += [flow for each in self.batteries for flow in (each.charge, each.discharge)]
        self.tied = bool(self.units or self.batteries or self.capped or self.risk)

    def _add(self, name: str, action: str, limit: Any, price: Any, floor: Any = 0.0) -> int:
        limit, price, floor = (as_array(series, self.periods) for series in (limit, price, floor))
        self.flows.append(Flow(name, action, limit, price, floor))
        return len(self.flows) - 1

    def _add_generator(self, generator: Generator) -> None:
        index = self._add(generator.name, "generate", generator.max, generator.cost, generator.min)
        up, down = (
            min(max(1, math.ceil(hours / self.hours - 1e-9)), self.periods)
            for hours in (generator.min_up_hours, generator.min_down_hours)
        )
        if generator.start_cost or generator.ramp or up > 1 or down > 1:
            ramp = generator.ramp * self.hours if generator.ramp else math.inf
            step = np.maximum(self.flows[index].floor, ramp)
            self.units.append(Unit(index, generator.start_cost, up, down, ramp, step))

    def _add_market(self, market: Market) -> None:
        outcomes = [as_array(outcome, self.periods) for outcome in market.deviations]
        for action, side in (("sell", market.sell), ("buy", market.buy)):
            if side is None:
                continue
            price = side.base if side.curve else side.price
            flow = self.flows[self._add(market.name, action, np.inf if side.max is None else side.max, price)]
            limit = np.minimum(flow.limit, side.volumes[-1]) if side.curve else flow.limit
            self.flows[-1] = replace(
                flow,
                limit=np.where(np.isnan(flow.price), 0.0, limit),
                price=np.nan_to_num(flow.price),
                curve=_curve(side, self.periods) if side.curve else None,
                max_energy=side.max_energy,
                deviations=np.array(outcomes) if outcomes else None,
            )
        if market.exclusive and market.sell and market.buy:
            self.exclusive.append((len(self.flows) - 2, len(self.flows) - 1))

    def _add_storage(self, storage: Storage) -> None:
        charge, discharge = (
            self._add(storage.name, act, storage.power, 0.0) for act in ("charge", "discharge")
        )
        self.exclusive.append((charge, discharge))
        final = storage.initial if storage.final is None else storage.final
        stored, drawn = self.hours * storage.charge_efficiency, self.hours / storage.discharge_efficiency
        self.batteries.append(
            Battery(storage.name, charge, discharge, storage.capacity, storage.initial, final, stored, drawn)
        )

    @cached_property
    def caps(self) -> Floats:
        """(flow, period): the most that a feasible schedule can hold, given what the other flows allow."""
        caps = np.array([flow.limit for flow in self.flows])
        for index in self.capped:
            caps[index] = np.minimum(caps[index], (self.flows[index].max_energy or 0.0) / self.hours)
        brings = self.signs > 0
        caps[~brings] = np.minimum(caps[~brings], caps[brings].sum(axis=0))
        if not self.allow_surplus:
            caps[brings] = np.minimum(caps[brings], caps[~brings].sum(axis=0))
        stated = np.array([flow.floor for flow in self.flows])
        caps = np.where(caps < stated * (1 - ON_BOUNDARY), 0.0, np.maximum(caps, stated))
        caps.flags.writeable = False
        return caps

    @cached_property
    def useful_caps(self) -> Floats:
        """Caps that still hold an optimum, so that a huge max on a dear market cannot swamp the numbers.

        A flat purchase and a flat sale that gain nothing together can both shrink until one is 0.
        """
        tied = {*self.thermal, *self.asset_flows}
        prices = {  # (outcome, period)
            index: flow.price + (flow.deviations if self.risk and flow.deviations is not None else [[0.0]])
            for index, flow in enumerate(self.flows)
            if not (flow.curve or index in tied)
        }
        useful = self.caps.copy()
        for index, own in prices.items():
            sign, partners = self.signs[index], np.zeros(self.periods)
            for other in np.flatnonzero(self.signs != sign).tolist():
                gains = (sign * (prices[other] - own) > 0).any(axis=0) if other in prices else True
                partners += useful[other] * gains
            dumping_pays = self.allow_surplus and sign > 0 and (own < 0).any(axis=0)
            useful[index] = np.where(dumping_pays, useful[index], np.minimum(useful[index], partners))
        return useful

    @cached_property
    def floors(self) -> Floats:
        """(flow, period): the least volume other than 0, where the flow can run at all."""
        return np.minimum([flow.floor for flow in self.flows], self.caps)


_compiled: dict[int, ScenarioArrays] = {}


def arrays_of(scenario: Scenario) -> ScenarioArrays:
    """The scenario's arrays, built once. Kept by identity, because hashing a long scenario is slow."""
    key = id(scenario)
    if key not in _compiled:
        _compiled[key] = ScenarioArrays(scenario)
        finalize(scenario, _compiled.pop, key, None)
    return _compiled[key]
