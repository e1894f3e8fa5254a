"""Bending wished volumes to the rules that tie periods. Arrays are (period, candidate)."""

import numpy as np

from ...scenario.arrays import Battery, ScenarioArrays, Unit
from ...scenario.feasibility import most_charge
from ...support.arrays import Floats, total

# Room for rounding, so that a wish that keeps the rules is never bent.
SLACK = 1 + 1e-11


def limit_energy(wish: Floats, cap: Floats, most: float) -> Floats:
    """Scale `wish` in place to a sum of at most `most`. Returns limits that share out what is left."""
    used = total(wish)
    wish *= np.divide(most, used, out=np.ones_like(used), where=used > most * SLACK)
    room = np.maximum(cap - wish, 0.0)
    return wish + room * np.clip((most - used) / np.maximum(total(room), 1e-300), 0.0, 1.0)


class UnitRules:
    def __init__(self, arrays: ScenarioArrays, unit: Unit) -> None:
        self.unit = unit
        self.floor, cap = arrays.floors[unit.flow], arrays.caps[unit.flow]
        # The most output from which the unit can still come down in time for a later, lower limit.
        self.ceiling = cap.copy()
        for period in reversed(range(len(cap) - 1)):
            after = self.ceiling[period + 1]
            carry_on = after + unit.ramp if after > 0 else 0.0
            self.ceiling[period] = min(cap[period], max(unit.switch_step[period], carry_on))
        outages = np.concatenate([[0], np.cumsum(cap == 0)])
        self.may_start = outages[np.minimum(np.arange(len(cap)) + unit.up, len(cap))] == outages[:-1]

    def follow(self, wish: Floats) -> Floats:
        """The output nearest to the wish, period by period. A unit led into a dead end stays off."""
        unit, count = self.unit, wish.shape[1]
        wanted = wish > 0
        wish = np.minimum(np.maximum(wish, self.floor[:, None]), self.ceiling[:, None])
        starting = np.minimum(wish, unit.switch_step[:, None]) * (wanted & self.may_start[:, None])
        output, last = np.zeros_like(wish), np.zeros(count)
        on, free_from = np.zeros(count, bool), np.zeros(count, int)
        for period in range(len(wish)):
            free = free_from <= period
            may_stop = free & (last <= unit.switch_step[period - 1] * SLACK)
            running = np.minimum(np.maximum(wish[period], last - unit.ramp), last + unit.ramp)
            running *= wanted[period] | ~may_stop
            last = output[period] = np.where(on, running, starting[period] * free)
            switched = on != (last > 0)
            on = last > 0
            if unit.up > 1 or unit.down > 1:
                free_from = np.where(switched, np.where(on, period + unit.up, period + unit.down), free_from)
        outside = (output * SLACK < self.floor[:, None]) | (output > self.ceiling[:, None] * SLACK)
        return output * ~(outside & (output > 0)).any(axis=0)


def least_levels(arrays: ScenarioArrays, battery: Battery) -> Floats:
    """The lowest level at the end of each period from which the final level is within reach."""
    gains = battery.stored * most_charge(arrays, battery)
    return np.maximum(battery.final - np.append(np.cumsum(gains[:0:-1])[::-1], 0.0), 0.0)


def level_change(battery: Battery, brought: Floats) -> Floats:
    """MWh gained by bringing these MW to the grid, or by taking them if negative."""
    return -brought * np.where(brought > 0, battery.drawn, battery.stored)


def power_for(battery: Battery, change: Floats) -> Floats:
    """The inverse of `level_change`."""
    return -change / np.where(change < 0, battery.drawn, battery.stored)


def follow_storage(battery: Battery, least: Floats, brought: Floats) -> Floats:
    """The MW nearest to those wished that keep the level between `least` and the capacity."""
    wished = level_change(battery, brought)
    levels = np.full((len(wished) + 1, wished.shape[1]), battery.initial)
    for period, change in enumerate(wished):
        np.minimum(
            np.maximum(levels[period] + change, least[period]), battery.capacity, out=levels[period + 1]
        )
    granted = np.diff(levels, axis=0)
    rounding = 1e-13 * np.maximum(levels[1:], levels[:-1])
    granted *= np.abs(granted) > rounding
    return np.where(np.abs(granted - wished) <= rounding, brought, power_for(battery, granted))
