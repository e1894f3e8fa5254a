"""SCIP on the quadratic model. It reads only the scenario's keys, so it also checks Wattfolio's model."""

import math

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from wattfolio.scenario import Scenario, Side


def at(series: object, period: int) -> float:
    value = series[period] if isinstance(series, tuple) else series
    return math.nan if value == "closed" else value


def price_lines(side: Side, period: int) -> list[tuple[float, float, float, float, float]]:
    """Per segment: its two ends, and a, b, c of the money a q^2 + b q + c."""
    prices = [at(price, period) + at(side.base, period) for price in side.prices]
    lines, start, paid = [], 0.0, 0.0
    for index, (end, price) in enumerate(zip(side.volumes, prices, strict=True)):
        rise = (price - prices[index - 1]) / (end - start) if side.curve == "linear" and index else 0.0
        lines.append(
            (start, end, rise, price - rise * end, paid - price * start if side.curve == "blocks" else 0)
        )
        start, paid = end, paid + price * (end - start)
    return lines


def most_volume(side: Side, period: int) -> float:
    if math.isnan(at(side.base if side.curve else side.price, period)):
        return 0.0
    return min(
        math.inf if side.max is None else at(side.max, period), side.volumes[-1] if side.curve else math.inf
    )


def add_side(model: Model, side: Side, period: int, most: float, sign: int) -> tuple[object, object]:
    """The side's volume and its contribution to profit an hour."""
    if most == 0:
        return model.addVar(ub=0), 0
    if not side.curve:
        volume = model.addVar(ub=most)
        return volume, sign * at(side.price, period) * volume
    volumes, gains, switches = [], [], []
    for start, end, a, b, c in price_lines(side, period):
        if start > most * (1 + 1e-10):
            break
        volume, on = model.addVar(ub=min(end, most)), model.addVar(vtype="B")
        model.addCons(volume >= min(start, most) * on)
        model.addCons(volume <= min(end, most) * on)
        gain = sign * (b * volume + c * on)
        if a:
            curved = model.addVar(lb=None)
            model.addCons(curved <= sign * a * volume * volume)
            gain += curved
        volumes.append(volume)
        gains.append(gain)
        switches.append(on)
    model.addCons(quicksum(switches) <= 1)
    return quicksum(volumes), quicksum(gains)


def solve_period(scenario: Scenario, period: int, tuned: bool) -> float:
    """`tuned` is the quickest of six settings tried on these models."""
    model = Model()
    model.hideOutput()
    if tuned:
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.FAST)
        model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setParam("limits/gap", 1e-6)
    spare, profit = [], []
    supply = sum(at(unit.max, period) for unit in scenario.generators)
    supply += sum(most_volume(market.buy, period) for market in scenario.markets if market.buy)
    for unit in scenario.generators:
        output = model.addVar(ub=at(unit.max, period))
        if at(unit.min, period):
            on = model.addVar(vtype="B")
            model.addCons(output >= at(unit.min, period) * on)
            model.addCons(output <= at(unit.max, period) * on)
        spare.append(output)
        profit.append(-at(unit.cost, period) * output)
    for market in scenario.markets:
        selling = model.addVar(vtype="B") if market.exclusive else None
        for side, sign in ((market.sell, 1), (market.buy, -1)):
            if side:
                most = min(most_volume(side, period), supply)
                volume, gain = add_side(model, side, period, most, sign)
                if selling is not None:
                    model.addCons(volume <= most * (selling if sign > 0 else 1 - selling))
                spare.append(-sign * volume)
                profit.append(gain)
    model.addCons(quicksum(spare) >= 0 if scenario.allow_surplus else quicksum(spare) == 0)
    model.setObjective(quicksum(profit), "maximize")
    model.optimize()
    return model.getObjVal() * scenario.period_minutes / 60


def solve_periods(scenario: Scenario, periods: list[int] | None = None, tuned: bool = False) -> np.ndarray:
    return np.array([solve_period(scenario, period, tuned) for period in periods or range(scenario.periods)])
