"""Storage in the compiled loops: the level's range, and the day's cycles."""

from typing import Annotated, Any

import numpy as np

from ...scenario.arrays import ScenarioArrays
from ...scenario.feasibility import most_charge
from ..compiling import record
from .cells import Row

STORE_PERIOD = record(
    capacity=float,
    min_level=float,
    least=float,  # the lowest level at the period's end from which all later limits are within reach
    initial=float,
    stored=float,
    drawn=float,
    kept=float,
    inflow=float,
    daily_discharge=float,
    charge=np.int32,  # its flow; the next one discharges
    ends_day=bool,
    low=float,  # the candidate at hand, before the period: its level if it has spilled all that it could,
    high=float,  # its level if it has spilled the least,
    used=float,  # and the day's discharge
)
Stores = Annotated[Any, STORE_PERIOD, 2]  # (period, storage)


def stores_of(arrays: ScenarioArrays) -> Stores:
    table = np.zeros((arrays.periods, len(arrays.batteries)), STORE_PERIOD)
    for own, battery in zip(table.T, arrays.batteries, strict=True):
        for key in STORE_PERIOD.names or ():
            own[key] = getattr(battery, key, 0)
        own["ends_day"] = np.diff(arrays.days, append=-1) != 0
        least = battery.least_levels.tolist()
        gains = (battery.stored * most_charge(arrays, battery) + battery.inflow).tolist()
        for period in reversed(range(len(least) - 1)):
            needed = (least[period + 1] - gains[period + 1]) / battery.kept
            least[period] = min(max(least[period], needed), battery.capacity)
        own["least"] = least
    return table


def power_for(store: Any, change: float) -> float:
    """The MW brought to the grid, or taken if negative, that change the level by so much."""
    return -change / (store.drawn if change < 0 else store.stored)


def power_range(store: Any, row: Row, low: float, high: float, used: float) -> tuple[float, float]:
    """The least and the most MW that it can bring. The least is above the most in a dead end."""
    rounding = 1e-13 * max(high, store.inflow, store.least)
    room, spare = store.capacity - store.kept * low, store.kept * high + store.inflow - store.least
    least = max(power_for(store, room * (room > rounding)), -row[store.charge].cap)
    most = min(power_for(store, -spare * (abs(spare) > rounding)), row[store.charge + 1].cap)
    most = min(most, max(store.daily_discharge - used, 0.0))
    return least, least if most < least <= most + 1e-11 * abs(least) else most


def state_after(store: Any, low: float, high: float, used: float, mw: float) -> tuple[float, float, float]:
    change = -mw * (store.drawn if mw > 0 else store.stored)
    high = min(store.kept * high + change + store.inflow, store.capacity)
    low = min(max(store.kept * low + change, store.min_level), high)
    return low, high, 0.0 if store.ends_day else used + max(mw, 0.0)


def bend_store(store: Any, row: Row) -> bool:
    """Move the wished charge or discharge to the nearest that is open."""
    charge, discharge = row[store.charge], row[store.charge + 1]
    least, most = power_range(store, row, store.low, store.high, store.used)
    mw = discharge.mw - charge.mw
    # A wish that oversteps by rounding alone stays, or it could fall off a tier's edge.
    rounding = 1e-12 * abs(mw)
    mw = most if mw > most + rounding else least if mw < least - rounding else mw
    charge.mw, charge.low, charge.high = max(-mw, 0.0), max(-most, 0.0), max(-least, 0.0)
    discharge.mw, discharge.low, discharge.high = max(mw, 0.0), max(least, 0.0), max(most, 0.0)
    return least <= most
