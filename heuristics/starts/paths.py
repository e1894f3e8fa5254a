"""The compiled passes over time that plan some assets together, while the others keep their plans.

A pass grows paths period by period, under the exact rules. Of the paths that reach about the same state,
it keeps the best. The plan so far is always kept too, so a pass never makes it worse.
"""

import math
from typing import Annotated, Any

import numpy as np

from ..compiling import Counts, Cube, Kernel, Matrix, record
from ..repair.cells import Cells, Row
from ..repair.generator import Units
from ..repair.market import Segments
from ..repair.storage import Stores
from .planned import STORE, UNIT, Assets, choices, first_state, interpolate, key_count, outcome, state_key

# What the rest of a period can take from the planned assets, and what those behind the connection may bring.
SLOT = record(
    step=float, least=float, most=float, least_export=float, most_export=float, hours=float, fine=float
)
Slots = Annotated[Any, SLOT, 1]
# One asset's part in a path's newest period. The sums cover it and the assets before it.
LINK = record(
    y=float,
    stock=float,
    second=float,
    third=float,
    value=float,
    outlook=float,
    brought=float,
    exported=float,
    key=int,
    tried=int,
    count=int,
)
Links = Annotated[Any, LINK, 2]
ROUNDING = 1e-9
MOST_EDGES = 40
NAMED_VOLUMES = 9
CORRIDOR = 2  # steps to each side of the plan


@Kernel
def extend(
    cells: Cells,
    segments: Segments,
    units: Units,
    stores: Stores,
    slots: Slots,
    worth: Matrix,
    outlooks: Cube,
    assets: Assets,
    chosen: Counts,
    near: bool,
    strict: bool,
    plan: Matrix,
    paths: Links,
    grown: Links,
    trial: Links,
    volumes: Matrix,
    places: Counts,
    history: Cube,
) -> float:
    """The grid's planner: it improves the `chosen` columns of `plan`, and returns the gain.

    If `near`, it tries small steps from the plan only. If `strict`, it drops paths that cannot be balanced.
    `paths` and `grown` are (path, asset), and their
    first row is the plan so far. `history` is (period, path, the path before and each asset's volume).
    """
    count, last, alive = len(chosen), len(chosen) - 1, 1
    for depth in range(count):
        link = paths[0, depth]
        link.stock, link.second, link.third = first_state(assets[chosen[depth]], units[0])
        link.value = 0.0
    for period in range(len(plan)):
        row, slot, now, links, born = cells[period], slots[period], plan[period], trial[0], 1
        brought = exported = 0.0
        for index in range(len(assets)):
            brought += now[index]
            exported += now[index] * row[assets[index].flow].at_plant
        for key in range(len(places)):
            places[key] = 0
        grown[0, last].value = -math.inf
        for path in range(alive):
            depth, entering, faithful = 0, paths[path, last].value > -math.inf, path == 0
            while depth >= 0 and (entering or paths[path, last].value > -math.inf):
                index, link, old = chosen[depth], links[depth], paths[path, depth]
                asset, state, before = (
                    assets[index],
                    (old.stock, old.second, old.third),
                    links[max(depth - 1, 0)],
                )
                # Until their turn comes, the later assets count as in the plan.
                others = (before.brought if depth else brought) - now[index]
                if entering:
                    open_ = choices(asset, row, units[period], stores[period], state)
                    aims = slot.least - others, slot.most - others, brought - others
                    line = slot.most_export if row[asset.flow].at_plant else math.inf
                    line -= (before.exported if depth else exported) - now[index]
                    link.count = _list_volumes(
                        asset, row, segments, open_, now[index], aims, line, near, volumes[depth]
                    )
                    link.tried, entering = 0, False
                if link.tried == link.count:
                    depth -= 1
                    continue
                y = link.y = volumes[depth, link.tried]
                link.tried += 1
                gain, state = outcome(
                    asset, row, units[period], stores[period], segments, slot.hours, state, y
                )
                link.stock, link.second, link.third = state
                link.value = (before.value if depth else paths[path, last].value) + gain
                link.outlook = before.outlook if depth else 0.0
                if asset.kind != UNIT and asset.most_stock:
                    link.outlook += interpolate(
                        outlooks[index, period], state[0] / asset.most_stock * (outlooks.shape[2] - 1)
                    )
                link.brought = others + y
                link.exported = (before.exported if depth else exported) + (y - now[index]) * row[
                    asset.flow
                ].at_plant
                key, keys = state_key(asset, state), key_count(asset)
                if near:
                    away = (
                        (state[0] - grown[0, depth].stock) / asset.width
                        if asset.most_stock and not faithful
                        else 0.0
                    )
                    key, keys = int(np.rint(min(max(away, -CORRIDOR), CORRIDOR))) + CORRIDOR, 2 * CORRIDOR + 1
                link.key = (before.key if depth else 0) * keys + key
                if depth < last:
                    depth, entering = depth + 1, True
                    continue

                miss = _miss(slot, link.brought, link.exported) + _overlap(assets, chosen, links, now)
                if strict and miss > ROUNDING * slot.step and not faithful:
                    continue
                value = link.value + _worth(slot, worth[period], link.brought) - slot.fine * miss
                place = 0 if faithful else places[link.key]
                if not (faithful or place):
                    place = places[link.key] = born
                    born += 1
                elif (
                    not faithful
                    and value + link.outlook <= grown[place, last].value + grown[place, last].outlook
                ):
                    continue
                history[period, place, 0], faithful = path, False
                for each in range(count):
                    grown[place, each] = links[each]
                    history[period, place, 1 + each] = links[each].y
                grown[place, last].value = value
        paths, grown, alive = grown, paths, born

    best = 0
    for path in range(alive):
        best = path if paths[path, last].value > paths[best, last].value else best
    gain = paths[best, last].value - paths[0, last].value
    for period in range(len(plan) - 1 if paths[best, last].value > -math.inf else -1, -1, -1):
        for depth in range(count):
            plan[period, chosen[depth]] = history[period, best, 1 + depth]
        best = int(history[period, best, 0])
    return gain


@Kernel
def look_back(
    cells: Cells,
    segments: Segments,
    units: Units,
    stores: Stores,
    slots: Slots,
    worth: Matrix,
    outlooks: Cube,
    assets: Assets,
    index: int,
    plan: Matrix,
    volumes: Matrix,
) -> None:
    """What each stock of one asset, left after each period, will roughly earn. It ranks rival paths."""
    asset, outlook, levels = assets[index], outlooks[index], outlooks.shape[2]
    for period in range(len(plan) - 1, 0, -1):
        row, slot, others = cells[period], slots[period], -plan[period, index]
        for each in range(len(assets)):
            others += plan[period, each]
        aims = slot.least - others, slot.most - others, 0.0
        for level in range(levels):
            stock = asset.most_stock * level / (levels - 1)
            short = max(stores[period - 1, asset.column].least - stock, 0.0) if asset.kind == STORE else 0.0
            state, best = (stock + short, stock + short, 0.0), -math.inf
            least, most, may_rest = choices(asset, row, units[period], stores[period], state)
            open_ = min(least, most), most, may_rest
            for tried in range(
                _list_volumes(asset, row, segments, open_, 0.0, aims, math.inf, False, volumes[0])
            ):
                y = volumes[0, tried]
                gain, after = outcome(
                    asset, row, units[period], stores[period], segments, slot.hours, state, y
                )
                gain += interpolate(outlook[period], after[0] / asset.most_stock * (levels - 1))
                best = max(
                    best,
                    gain + _worth(slot, worth[period], others + y) - slot.fine * _miss(slot, others + y, 0.0),
                )
            outlook[period - 1, level] = best - short * slot.fine


def _worth(slot: Any, worth: Any, brought: float) -> float:
    return interpolate(worth, brought / slot.step + len(worth) // 2)


def _miss(slot: Any, brought: float, exported: float) -> float:
    """The MW that cannot be balanced, or sent through the connection."""
    miss = max(slot.least - brought, brought - slot.most, 0.0)
    return miss + max(slot.least_export - exported, exported - slot.most_export, 0.0)


def _overlap(assets: Assets, chosen: Counts, links: Any, now: Any) -> float:
    """The MW by which exclusive sides are used together."""
    overlap = 0.0
    for depth in range(len(chosen)):
        rival = assets[chosen[depth]].rival
        if rival >= 0:
            other = now[rival]
            for each in range(len(chosen)):
                other = links[each].y if chosen[each] == rival else other
            overlap += min(abs(links[depth].y), abs(other))
    return overlap


def _list_volumes(
    asset: Any,
    row: Row,
    segments: Segments,
    open_: tuple[float, float, bool],
    planned: float,
    aims: tuple[float, float, float],
    line: float,
    near: bool,
    volumes: Any,
) -> int:
    """The volumes worth a try, the planned one first. Returns how many."""
    least, most, may_rest = open_
    count, step, cell = 0, asset.step, row[asset.flow]
    resting = may_rest and (planned == 0 or least > most)
    if resting:
        volumes[0], count = 0.0, 1
    if least > most or (near and resting and least > 0):
        return count
    count = _add(volumes, count, min(max(planned, least), most))
    if may_rest and not near:
        count = _add(volumes, count, 0.0)
    if near:
        least, most = (
            max(least, min(planned - CORRIDOR * step, most)),
            min(most, max(planned + CORRIDOR * step, least)),
        )
    for y in (least, most, aims[0], aims[1], aims[2], line, 0.0):
        if least <= y <= most:
            count = _add(volumes, count, y)
    for segment in range(cell.first_segment, min(cell.last_segment, cell.first_segment + MOST_EDGES)):
        y = cell.sign * segments[segment].edge
        if least < y < most:
            count = _add(volumes, count, y)
    origin = planned if near else 0.0
    for multiple in range(math.floor((least - origin) / step) + 1, math.ceil((most - origin) / step)):
        if count < len(volumes):
            count = _add(volumes, count, origin + multiple * step)
    return count


def _add(volumes: Any, count: int, y: float) -> int:
    for index in range(min(count, NAMED_VOLUMES)):
        if volumes[index] == y:
            return count
    volumes[count] = y
    return count + 1
