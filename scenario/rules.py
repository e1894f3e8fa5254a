"""The rules that a schedule must keep, one function for each family."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats
from .arrays import Battery, ScenarioArrays, Unit

# Floating-point slack, relative to the quantities compared.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Violation:
    """A broken rule. `period` counts from 1 and is None for a rule over the whole horizon."""

    rule: str
    period: int | None
    name: str | None
    amount: float
    unit: str
    message: str


def storage_levels(battery: Battery, mw: Floats) -> Floats:
    """MWh at the end of each period."""
    change = battery.stored * mw[battery.charge] - battery.drawn * mw[battery.discharge]
    return battery.initial + np.cumsum(change, axis=0)


def violations(arrays: ScenarioArrays, mw: Floats, tolerance: float) -> list[Violation]:
    """Every broken rule, in order of time. Each volume other than 0 may be off by `tolerance` MW."""
    noise = ROUNDING * np.abs(mw).max(axis=0) + 1e-13 * arrays.caps.max(axis=0)
    slack = noise + tolerance * (mw != 0)
    found = [
        *_limits(arrays, mw, slack),
        *_exclusive(arrays, mw, slack),
        *_balance(arrays, mw, slack),
        *_energy_caps(arrays, mw, slack),
    ]
    for battery in arrays.batteries:
        found += _storage(battery, mw, slack)
    for unit in arrays.units:
        found += _commitment(arrays, unit, mw[unit.flow], slack[unit.flow])
    return sorted(found, key=lambda violation: violation.period or arrays.periods + 1)


def _broken(
    rule: str, name: str | None, excess: Floats, slack: Floats | float, text: str, unit: str = "MW"
) -> Iterator[Violation]:
    for period in np.flatnonzero(excess > slack).tolist():
        amount = float(excess[period])
        subject = f'"{name}" ' if name else ""
        message = f"period {period + 1}: {subject}{text} by {amount:.6g} {unit}"
        yield Violation(rule, period + 1, name, amount, unit, message)


def _limits(arrays: ScenarioArrays, mw: Floats, slack: Floats) -> Iterator[Violation]:
    for flow, volume, room in zip(arrays.flows, mw, slack, strict=True):
        yield from _broken("negative", flow.name, -volume, room, f"{flow.action} is below 0")
        closed = (flow.limit == 0) & (flow.action in ("sell", "buy"))
        yield from _broken(
            "closed", flow.name, volume * closed, room, f"is closed to {flow.action}, yet used"
        )
        excess = np.where(closed, 0.0, volume - flow.limit)
        yield from _broken("max", flow.name, excess, room, f"{flow.action} exceeds its max")
        short = np.where(volume > room, flow.floor - volume, 0.0)
        yield from _broken("min", flow.name, short, room, "runs under its min")


def _exclusive(arrays: ScenarioArrays, mw: Floats, slack: Floats) -> Iterator[Violation]:
    for out, into in arrays.exclusive:
        first, second = arrays.flows[out], arrays.flows[into]
        text = f"has both {first.action} and {second.action}, overlapping"
        yield from _broken("exclusive", first.name, np.minimum(mw[out], mw[into]), slack[out], text)


def _balance(arrays: ScenarioArrays, mw: Floats, slack: Floats) -> Iterator[Violation]:
    spare, room = arrays.signs @ mw, slack.sum(axis=0)
    yield from _broken("balance", None, -spare, room, "sales exceed output plus purchases")
    if not arrays.allow_surplus:
        yield from _broken("balance", None, spare, room, "output plus purchases exceed sales")


def _energy_caps(arrays: ScenarioArrays, mw: Floats, slack: Floats) -> Iterator[Violation]:
    for index in arrays.capped:
        flow = arrays.flows[index]
        excess = float(mw[index].sum() * arrays.hours - (flow.max_energy or 0.0))
        if excess > slack[index].sum() * arrays.hours:
            message = f'"{flow.name}" {flow.action} exceeds max_energy by {excess:.6g} MWh'
            yield Violation("max_energy", None, flow.name, excess, "MWh", message)


def _storage(battery: Battery, mw: Floats, slack: Floats) -> Iterator[Violation]:
    level, name = storage_levels(battery, mw), battery.name
    drift = np.cumsum(battery.stored * slack[battery.charge] + battery.drawn * slack[battery.discharge])
    room = drift + ROUNDING * np.maximum(np.abs(level), battery.initial)
    yield from _broken("capacity", name, level - battery.capacity, room, "is over its capacity", "MWh")
    yield from _broken("empty", name, -level, room, "is below empty", "MWh")
    if battery.final:
        short = np.zeros_like(level)
        short[-1] = battery.final - level[-1]
        yield from _broken("final", name, short, room, "ends under its final level", "MWh")


def _commitment(arrays: ScenarioArrays, unit: Unit, output: Floats, slack: Floats) -> Iterator[Violation]:
    flow = arrays.flows[unit.flow]

    def before(series: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros(1, series.dtype), series[:-1]])

    on = output > np.where(flow.floor > 0, flow.floor / 2, slack)
    starts, stops = on & ~before(on), before(on) & ~on
    allowed = np.select([starts, stops], [unit.switch_step, before(unit.switch_step)], unit.ramp)
    excess = np.abs(output - before(output)) - allowed
    yield from _broken("ramp", flow.name, excess, slack + before(slack), "exceeds its ramp")

    switches = np.flatnonzero(starts | stops)
    held = np.full(len(on), np.inf)  # at each switch but the first, the periods since the last one
    held[switches[1:]] = np.diff(switches)
    for rule, at, least, verb in (
        ("min_up_hours", stops, unit.up, "stops"),
        ("min_down_hours", starts, unit.down, "restarts"),
    ):
        early = np.where(at, least - held, 0.0) * arrays.hours
        yield from _broken(rule, flow.name, early, 0.0, f"{verb} too early for {rule}", "h")
