"""What volumes are worth. Arrays are (flow, period, candidate), so searches score many at once."""

import numpy as np

from ..support.arrays import Floats, Ints, total
from .arrays import ScenarioArrays


def trading_profit(arrays: ScenarioArrays, mw: Floats, periods: Ints, tolerance: float = 0.0) -> Floats:
    """Income less purchases and fuel, per (period, candidate). Row i of `mw` belongs to periods[i]."""
    profit = np.zeros(mw.shape[1:])
    for flow, volume in zip(arrays.flows, mw, strict=True):
        money = flow.money(volume, periods[:, None], tolerance)
        (np.subtract if flow.sign > 0 else np.add)(profit, money, out=profit)
    profit *= arrays.hours
    return profit


def start_costs(arrays: ScenarioArrays, mw: Floats) -> Floats:
    """Start costs, shaped like `mw`. A unit is on from half its minimum, which no rounding can blur."""
    costs = np.zeros_like(mw)
    for unit in arrays.units:
        if unit.start_cost:
            on = mw[unit.flow] > arrays.flows[unit.flow].floor[:, None] / 2
            on[1:] &= ~on[:-1]
            costs[unit.flow] = unit.start_cost * on
    return costs


def horizon_profit(arrays: ScenarioArrays, mw: Floats, tolerance: float = 0.0) -> Floats:
    """Profit at the forecast prices, per candidate."""
    profit = trading_profit(arrays, mw, np.arange(arrays.periods), tolerance)
    if arrays.units:
        profit -= total(start_costs(arrays, mw))
    return total(profit)


def outcome_profits(arrays: ScenarioArrays, mw: Floats, profit: Floats) -> Floats:
    """Profit per (outcome, candidate). Without deviations the forecast is the only outcome."""
    outcomes = profit[None]
    for flow, volume in zip(arrays.flows, mw, strict=True):
        if flow.deviations is not None:
            exposure = np.array([total(outcome[:, None] * volume) for outcome in flow.deviations])
            outcomes = outcomes - flow.sign * arrays.hours * exposure
    return outcomes


def tail_weights(outcomes: int, confidence: float) -> Floats:
    """CVaR's weight on each outcome, worst first. The outcome at the tail's edge counts in part."""
    tail = (1 - confidence) * outcomes
    return np.clip(tail - np.arange(outcomes), 0, 1) / tail


def cvar(outcomes: Floats, confidence: float) -> Floats:
    return total(np.sort(outcomes, axis=0) * tail_weights(len(outcomes), confidence)[:, None])


def horizon_objective(arrays: ScenarioArrays, mw: Floats, tolerance: float = 0.0) -> Floats:
    """The objective, per candidate."""
    profit = horizon_profit(arrays, mw, tolerance)
    if (risk := arrays.risk) is None:
        return profit
    outcomes = outcome_profits(arrays, mw, profit)
    return (1 - risk.weight) * total(outcomes) / len(outcomes) + risk.weight * cvar(outcomes, risk.confidence)
