"""The constraints that tie periods together, one function for each family."""

import math
from typing import TYPE_CHECKING, Any

import pyomo.core as pyo

from ..scenario.arrays import ScenarioArrays, Unit

if TYPE_CHECKING:
    from .formulation import Formulation


def add_ties(form: "Formulation", arrays: ScenarioArrays, profit: Any) -> Any:
    """Add every tie, and return the objective."""
    _storage(form, arrays)
    _energy_caps(form, arrays)
    profit = profit - _commitment(form, arrays)
    return _risk(form, arrays, profit)


def _storage(form: "Formulation", arrays: ScenarioArrays) -> None:
    """The level follows charge and discharge, stays within the capacity and ends at final or above."""
    batteries, last = arrays.batteries, arrays.periods - 1

    def limits(_: Any, number: int, period: int) -> tuple[float, float]:
        battery = batteries[number]
        return battery.final / form.mw_unit if period == last else 0.0, battery.capacity / form.mw_unit

    level = form.model.level = pyo.Var(range(len(batteries)), range(arrays.periods), bounds=limits)
    carry_level = form.family("carry_level")
    for number, battery in enumerate(batteries):
        for period in range(arrays.periods):
            before = level[number, period - 1] if period else battery.initial / form.mw_unit
            charge, discharge = -form.brought[battery.charge, period], form.brought[battery.discharge, period]
            carry_level(level[number, period] == before + battery.stored * charge - battery.drawn * discharge)


def _energy_caps(form: "Formulation", arrays: ScenarioArrays) -> None:
    max_energy = form.family("max_energy")
    for index in arrays.capped:
        flow = arrays.flows[index]
        volume = pyo.quicksum(flow.sign * form.brought[index, period] for period in range(arrays.periods))
        max_energy(volume <= (flow.max_energy or 0.0) / arrays.hours / form.mw_unit)


def _commitment(form: "Formulation", arrays: ScenarioArrays) -> Any:
    """Starts, stops and their least spacing (Rajan and Takriti's rows). Returns the start costs."""
    model, periods = form.model, range(arrays.periods)
    flows = [unit.flow for unit in arrays.units if unit.flow in arrays.thermal]
    model.starts, model.stops = (pyo.Var(flows, periods, bounds=(0, 1)) for _ in range(2))
    switch, min_up, min_down, ramp = map(form.family, ("switch", "min_up", "min_down", "ramp"))
    costs = []
    for unit in arrays.units:
        flow = unit.flow
        for period in periods:
            if flow in flows:
                on, starts = form.running[flow, period], model.starts[flow, period]
                switch(starts - model.stops[flow, period] == on - form.running[flow, period - 1])
                min_up(sum(model.starts[flow, t] for t in periods[: period + 1][-unit.up :]) <= on)
                min_down(sum(model.stops[flow, t] for t in periods[: period + 1][-unit.down :]) <= 1 - on)
                costs.append(unit.start_cost / form.money_unit * starts)
            if math.isfinite(unit.ramp):
                rise = form.brought[flow, period] - form.brought[flow, period - 1]
                up, down = _ramp_room(form, unit, period, flow in flows)
                ramp(rise <= up)
                ramp(-rise <= down)
    return pyo.quicksum(costs)


def _ramp_room(form: "Formulation", unit: Unit, period: int, switches: bool) -> tuple[Any, Any]:
    """How far output may rise and fall into a period."""
    ramp = unit.ramp / form.mw_unit
    if not switches:
        return ramp, ramp
    starts, stops = form.model.starts[unit.flow, period], form.model.stops[unit.flow, period]
    steady = ramp * (form.running[unit.flow, period] - starts)
    step_in, step_out = (unit.switch_step[[period, max(period - 1, 0)]] / form.mw_unit).tolist()
    return steady + step_in * starts, steady + step_out * stops


def _risk(form: "Formulation", arrays: ScenarioArrays, profit: Any) -> Any:
    """CVaR in Rockafellar and Uryasev's linear form.

    Outcomes differ only by deviations times volumes, so the forecast profit stays outside the tail.
    """
    if (risk := arrays.risk) is None:
        return profit
    model, unit = form.model, arrays.hours * form.mw_unit / form.money_unit
    exposed = {
        index: flow.deviations for index, flow in enumerate(arrays.flows) if flow.deviations is not None
    }
    outcomes = range(len(next(iter(exposed.values()))))
    model.threshold = pyo.Var()
    model.surprise = pyo.Var(outcomes)
    model.shortfall = pyo.Var(outcomes, bounds=(0, None))
    outcome_profit, tail = form.family("outcome_profit"), form.family("tail")
    for outcome in outcomes:
        surprise = pyo.quicksum(
            -unit * deviation * form.brought[index, period]
            for index, deviations in exposed.items()
            for period, deviation in enumerate(deviations[outcome].tolist())
        )
        outcome_profit(model.surprise[outcome] == surprise)
        tail(model.shortfall[outcome] >= model.threshold - model.surprise[outcome])
    mean = pyo.quicksum(model.surprise.values()) / len(outcomes)
    # A tail thinner than one outcome is the worst outcome.
    cvar = model.threshold - pyo.quicksum(model.shortfall.values()) / max(
        (1 - risk.confidence) * len(outcomes), 1
    )
    return profit + (1 - risk.weight) * mean + risk.weight * cvar
