"""Plans across periods for one asset at a time, given what its energy is worth to the markets.

`worth(period, mw)` is the period's profit if the asset brings these MW, or takes them if negative.
"""

from collections.abc import Callable

import numpy as np

from ...scenario.arrays import Battery, ScenarioArrays, Unit
from ...support.arrays import Floats
from ..repair.ties import SLACK, least_levels, level_change, power_for

Worth = Callable[[int, Floats], Floats]
STORAGE_LEVELS = 121
POWER_STEPS = 33
OUTPUT_LEVELS = 17


def plan_storage(arrays: ScenarioArrays, battery: Battery, worth: Worth) -> Floats:
    """MW brought in each period, by dynamic programming over the level."""
    least, shares = least_levels(arrays, battery), np.linspace(-1, 1, POWER_STEPS)
    gains = np.cumsum(battery.stored * arrays.caps[battery.charge])
    most = np.maximum(np.minimum(battery.initial + gains, battery.capacity), least)
    grids = np.linspace(least, most, STORAGE_LEVELS, axis=1)
    future = np.zeros_like(grids)

    def moves(period: int, level: Floats) -> tuple[Floats, Floats]:
        power = np.where(shares > 0, *arrays.caps[[battery.discharge, battery.charge], period]) * shares
        after = np.clip(level + level_change(battery, power), least[period], battery.capacity)
        return after, worth(period, power_for(battery, after - level)) + np.interp(
            after, grids[period], future[period]
        )

    for period in reversed(range(1, arrays.periods)):
        future[period - 1] = moves(period, grids[period - 1, :, None])[1].max(axis=1)
    levels = [battery.initial]
    for period in range(arrays.periods):
        after, value = moves(period, np.array(levels[-1]))
        levels.append(after[value.argmax()])
    return power_for(battery, np.diff(levels))


def plan_unit(arrays: ScenarioArrays, unit: Unit, worth: Worth) -> Floats:
    """Output in each period, by dynamic programming over the output and the time since the last switch."""
    levels, flow, last = _output_levels(arrays, unit), arrays.flows[unit.flow], arrays.periods - 1
    may_switch = levels <= unit.switch_step[:, None] * SLACK
    longer_on = np.minimum(np.arange(unit.up) + 1, unit.up - 1)
    longer_off = np.minimum(np.arange(unit.down) + 1, unit.down - 1)
    on, off = np.zeros((last + 1, unit.up, levels.shape[1])), np.zeros((last + 1, unit.down))

    def starts(period: int) -> Floats:
        return np.where(may_switch[period], on[period, 0] - unit.start_cost, -np.inf)

    def ramps(period: int) -> Floats:
        return np.where(
            np.abs(levels[period - 1, :, None] - levels[period]) <= unit.ramp * SLACK, 0.0, -np.inf
        )

    for period in range(last, -1, -1):
        if period < last:
            on[period] = (on[period + 1, longer_on, None] + ramps(period + 1)).max(axis=-1)
            on[period, -1] = np.maximum(
                on[period, -1], np.where(may_switch[period], off[period + 1, 0], -np.inf)
            )
            off[period] = off[period + 1, longer_off]
            off[period, -1] = max(off[period, -1], starts(period + 1).max())
        fuel = flow.price[period] * levels[period] * arrays.hours
        on[period] += np.where(
            levels[period] >= flow.floor[period], worth(period, levels[period]) - fuel, -np.inf
        )
        off[period] += worth(period, np.zeros(1))

    output, level, held = np.zeros(last + 1), None, unit.down - 1
    for period in range(last + 1):
        if level is None:
            running = starts(period) if held == unit.down - 1 else np.array([-np.inf])
            resting, held_if = off[period, longer_off[held]], (0, longer_off[held])
        else:
            running = on[period, longer_on[held]] + ramps(period)[level]
            may_stop = held == unit.up - 1 and may_switch[period - 1, level]
            resting, held_if = off[period, 0] if may_stop else -np.inf, (longer_on[held], 0)
        level, held = (int(running.argmax()), held_if[0]) if running.max() > resting else (None, held_if[1])
        output[period] = 0.0 if level is None else levels[period, level]
    return output


def _output_levels(arrays: ScenarioArrays, unit: Unit) -> Floats:
    """(period, level): even steps, and the outputs that whole ramps lead to."""
    floor, cap = arrays.floors[unit.flow], arrays.caps[unit.flow]
    levels = [np.linspace(floor.min(), cap.max(), OUTPUT_LEVELS)]
    if np.isfinite(unit.ramp):
        climbs = unit.ramp * np.arange(min(OUTPUT_LEVELS, cap.max() // unit.ramp + 1))
        levels += [floor.min() + climbs, unit.switch_step.min() + climbs, cap.max() - climbs]
    return np.clip(np.unique(np.clip(np.concatenate(levels), 0, cap.max())), floor[:, None], cap[:, None])


def share_energy(volumes: Floats, values: Floats, most: float) -> Floats:
    """One of each period's volumes, the first of which is 0, for a high value at a sum of at most `most`."""
    rows = np.arange(len(volumes))
    gains = values - values[:, :1]

    def picks(price: float) -> np.ndarray:
        return (gains - price * volumes).argmax(axis=1)

    cheap, dear = 0.0, 2 * max((gains / np.where(volumes > 0, volumes, np.inf)).max(), 1e-9)
    for _ in range(60):
        middle = (cheap + dear) / 2
        cheap, dear = (middle, dear) if volumes[rows, picks(middle)].sum() > most else (cheap, middle)
    chosen = picks(dear)
    # No price uses the cap up exactly, so hand out the rest where it gains most.
    for _ in range(min(len(rows), 50)):
        extra = volumes - volumes[rows, chosen, None]
        fits = extra <= most * SLACK - volumes[rows, chosen].sum()
        upgrades = np.where(fits, gains - gains[rows, chosen, None], 0.0)
        period, option = np.unravel_index(upgrades.argmax(), upgrades.shape)
        if upgrades[period, option] <= 0:
            break
        chosen[period] = option
    return volumes[rows, chosen]
