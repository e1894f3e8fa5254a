"""Repair and scoring, as plain loops over one candidate. Every point of every search comes through here."""

import math

from ..compiling import Counts, Cube, Kernel, Matrix, Vector
from .balance import balance
from .cells import FREE, UNIT, Cells, Periods
from .generator import Units, bend_unit, may_be_off, running_costs, wait_after
from .market import Segments, keep_larger_sides, limit_energy, money
from .risk import risk_premium
from .storage import Stores, bend_store, state_after


@Kernel
def evaluate(
    cells: Cells,
    periods: Periods,
    segments: Segments,
    units: Units,
    stores: Stores,
    most: Vector,
    exposed: Counts,
    gains: Cube,
    tail: Matrix,
    mode: int,
    firsts: Counts,
    points: Cube,
    allowed: Counts,
    values: Matrix,
) -> None:
    """The evaluation: it fills `values`, and leaves the volumes of each period's last point in `cells`.

    `points` are (search, point, variable), and a search covers the periods from its entry in `firsts`.
    Points past the number `allowed` are worth minus infinity. So is one that not even the anchor mends.
    """
    span = points.shape[2] // cells.shape[1]
    for search in range(len(points)):
        own = slice(firsts[search], firsts[search] + span)
        for index in range(points.shape[1]):
            value, rank = -math.inf, UNIT + 1
            # In a corner, the units take the anchor's volumes, then the storages too, and last all flows.
            while index < allowed[search] and value == -math.inf and rank >= FREE:
                _wish(cells[own], points[search, index], most, rank)
                value = _follow(cells[own], periods[own], segments, units[own], stores[own], mode)
                rank -= 1
            if len(exposed) and value > -math.inf:
                value += risk_premium(cells, exposed, gains, tail)
            values[search, index] = value


def _wish(cells: Cells, point: Vector, most: Vector, anchored_rank: int) -> None:
    span, flows = cells.shape
    for period in range(span):
        row = cells[period]
        for flow in range(flows):
            row[flow].mw = min(max(point[flow * span + period], 0.0), 1.0)
        keep_larger_sides(row)
        for cell in row:
            cell.mw = cell.anchor if cell.rank >= anchored_rank else cell.mw * cell.cap
            cell.low, cell.high = 0.0, cell.cap
    for flow in range(flows):
        if most[flow] < math.inf:
            limit_energy(cells, flow, most[flow])


def _follow(
    cells: Cells, periods: Periods, segments: Segments, units: Units, stores: Stores, mode: int
) -> float:
    """Bend the wishes to the rules, period by period. Returns the profit, or minus infinity in a dead end."""
    for unit in units[0]:
        unit.last, unit.wait = unit.initial, unit.held
    for store in stores[0]:
        store.low, store.high, store.used = store.initial, store.initial, 0.0
    profit = 0.0
    for period in range(len(cells)):
        row, possible = cells[period], True
        for unit in units[period]:
            possible &= bend_unit(unit, row[unit.flow])
        for store in stores[period]:
            possible &= bend_store(store, row)
        running = units.shape[1]
        while possible and not balance(row, periods[period], mode):  # stop units, the last one first
            if not running:
                return -math.inf
            running -= 1
            unit = units[period, running]
            if may_be_off(unit, unit.last, unit.wait):
                row[unit.flow].mw = row[unit.flow].low = row[unit.flow].high = 0.0
        if not possible:
            return -math.inf

        earned = periods[period].fixed
        for cell in row:
            earned += money(cell, cell.mw, segments)
        profit += earned * periods[period].hours
        following = min(period + 1, len(cells) - 1)
        for index in range(units.shape[1]):
            unit, after = units[period, index], units[following, index]
            mw = row[unit.flow].mw
            profit -= running_costs(unit, unit.last, mw)
            after.last, after.wait = mw, wait_after(unit, unit.last, unit.wait, mw)
        for index in range(stores.shape[1]):
            store, after = stores[period, index], stores[following, index]
            mw = row[store.charge + 1].mw - row[store.charge].mw
            after.low, after.high, after.used = state_after(store, store.low, store.high, store.used, mw)
    return profit
