"""The assets that `grid` plans over time, as its compiled loops see them.

Each brings one signed volume a period, and has a state of three numbers. The first is its stock.

| kind | state |
| --- | --- |
| a unit, or any other generator | its last output; the periods until it may switch |
| a storage | its highest level; its lowest; the day's discharge |
| a market's side | the MW that its cap still allows |
"""

import math
from typing import Annotated, Any

import numpy as np

from ...scenario.arrays import ScenarioArrays
from ..compiling import record
from ..repair.cells import Row
from ..repair.generator import may_be_off, running_costs, running_range, wait_after
from ..repair.market import Segments, money, most_volumes
from ..repair.storage import power_range, state_after

UNIT, STORE, FLOW = range(3)
State = tuple[float, float, float]

ASSET = record(
    kind=int,
    flow=int,
    column=int,  # in the table of units or of stores
    rival=int,  # the asset that excludes it, or -1
    reach=float,  # the span of its volumes
    first_stock=float,
    most_stock=float,  # 0 if what it does now does not limit what it can do later
    daily=float,  # the limit on a day's discharge; 0 if it cannot bind
    up=int,
    down=int,
    step=float,  # for the pass at hand: between the volumes tried,
    width=float,  # between the stocks told apart,
    stocks=int,  # how many those are,
    cycles=int,  # and how many amounts of the day's discharge
)
Assets = Annotated[Any, ASSET, 1]


def assets_of(arrays: ScenarioArrays, units: Any) -> Assets:
    """Whatever is tied or can be off, so that the rest of a period can take any volume within one range."""
    reach, most, rows = arrays.caps.max(axis=1), most_volumes(arrays), []

    def add(kind: int, flow: int, **fields: Any) -> None:
        fields = {"kind": kind, "flow": flow, "rival": -1, "reach": reach[flow]} | fields
        rows.append(tuple(fields.get(name, 0) for name in ASSET.names or ()))

    for column, unit in enumerate(units[0]):
        flow, times = unit["flow"], {"up": unit["up"], "down": unit["down"]}
        top = reach[flow] * (unit["ramp"] < reach[flow])
        add(UNIT, flow, column=column, first_stock=unit["initial"], most_stock=top, **times)
    for column, store in enumerate(arrays.batteries):
        top = store.initial + store.stored * arrays.caps[store.charge].sum() + store.inflow.sum()
        stocks = {"first_stock": store.initial, "most_stock": min(store.capacity, top)}
        binds = store.daily_discharge < np.bincount(arrays.days, arrays.caps[store.discharge]).max()
        span = reach[store.charge] + reach[store.discharge]
        add(
            STORE,
            store.charge,
            column=column,
            reach=span,
            daily=store.daily_discharge if binds else 0,
            **stocks,
        )
    rivals = {own: other for pair in arrays.exclusive for own, other in (pair, pair[::-1])}
    flows = sorted({*arrays.capped, *(rivals[flow] for flow in arrays.capped if flow in rivals)})
    if flows and np.isfinite(arrays.line).any():
        # With assets on both sides of the connection, a period's worth would depend on two sums.
        taken = units["flow"][0]
        flows += [
            index
            for index, flow in enumerate(arrays.flows)
            if flow.action == "generate" and index not in taken
        ]
    first = len(rows)
    for flow in flows:
        rival = first + flows.index(rivals[flow]) if flow in rivals else -1
        binds = most[flow] < arrays.caps[flow].sum()
        add(FLOW, flow, rival=rival, first_stock=most[flow], most_stock=most[flow] if binds else 0.0)
    return np.array(rows, ASSET)


def first_state(asset: Any, units: Any) -> State:
    if asset.kind == UNIT:
        return asset.first_stock, float(units[asset.column].held), 0.0
    return asset.first_stock, asset.first_stock, 0.0


def choices(asset: Any, row: Row, units: Any, stores: Any, state: State) -> tuple[float, float, bool]:
    """The range of its volume, which is empty in a dead end, and whether 0 is open too."""
    if asset.kind == UNIT:
        unit, wait = units[asset.column], int(state[1])
        least, most = running_range(unit, state[0], wait)
        return least, most, may_be_off(unit, state[0], wait)
    if asset.kind == STORE:
        least, most = power_range(stores[asset.column], row, state[1], state[0], state[2])
        return least, most, least <= 0 <= most
    most = row[asset.flow].sign * min(row[asset.flow].cap, max(state[0], 0.0))
    return min(most, 0.0), max(most, 0.0), True


def outcome(
    asset: Any, row: Row, units: Any, stores: Any, segments: Segments, hours: float, state: State, y: float
) -> tuple[float, State]:
    """What bringing y MW earns by itself, and the state that follows."""
    gain = hours * money(row[asset.flow + (asset.kind == STORE and y > 0)], abs(y), segments)
    if asset.kind == UNIT:
        unit = units[asset.column]
        wait = wait_after(unit, state[0], int(state[1]), y)
        return gain - running_costs(unit, state[0], y), (y, float(wait), 0.0)
    if asset.kind == STORE:
        low, high, used = state_after(stores[asset.column], state[1], state[0], state[2], y)
        return gain, (high, low, used)
    return gain, (state[0] - abs(y), 0.0, 0.0)


def state_key(asset: Any, state: State) -> int:
    """From 0 to under `key_count`. Paths with the same key compete."""
    key = int(min(max(state[0] / asset.width + 0.5, 0.0), asset.stocks - 1)) if asset.most_stock else 0
    if asset.kind != UNIT:
        return key * asset.cycles + int(
            np.rint(min(state[2] / max(asset.daily, 1e-300), 1.0) * (asset.cycles - 1))
        )
    if state[0] > 0:
        return asset.down + min(int(state[1]), asset.up - 1) * asset.stocks + key
    return min(int(state[1]), asset.down - 1)


def key_count(asset: Any) -> int:
    return (
        asset["down"] + asset["up"] * asset["stocks"]
        if asset["kind"] == UNIT
        else asset["stocks"] * asset["cycles"]
    )


def interpolate(table: Any, at: float) -> float:
    if not math.isfinite(at):
        return 0.0
    at = min(max(at, 0.0), len(table) - 1.0)
    below = min(int(at), len(table) - 2)
    return table[below] + (at - below) * (table[below + 1] - table[below])
