"""Prices on the rules, and the bound that they give without any solver.

A schedule that keeps the rules loses nothing when each row's slack is paid at a price of the right sign.
With every row priced, the periods come apart, and each one's best has a closed form. So the prices need
not be right, or even come from a solver that works: they only make the bound lower.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...scenario.piecewise.dispatch import clearing_prices
from ...scenario.piecewise.pieces import chunks_of, pieces_of
from ...support.arrays import Floats, Ints
from ..milp import highs
from ..milp.clock import Clock
from ..milp.formulation import Formulation
from ..milp.rules import Rules
from ..milp.segments import joined, segments_of
from .screening import ROUGH_HALVINGS, lagrangian_bound

STRETCH_PERIODS = 1_500
LEAST_MEMORY_HOURS = 24


@dataclass(frozen=True, eq=False)
class Pricing:
    """`prices` are in the rules' units, and the rest in money. Each row counts in its last period."""

    prices: Floats
    row_terms: Floats  # price x limit
    by_period: Floats
    overall: float  # of the rows over all periods, and the lone variables
    usual_price: float  # of energy

    @property
    def bound(self) -> float:
        return float(self.by_period.sum() + self.overall)


def priced(rules: Rules, prices: Floats, energy_prices: Floats | None = None) -> Pricing:
    arrays, (mw, money) = rules.arrays, rules.units
    limits = np.where(prices > 0, rules.upper, rules.lower)
    prices = np.where(np.isfinite(limits) & np.isfinite(prices), prices, 0.0)
    row_terms = prices * np.where(prices != 0, limits, 0.0) * money
    gains, local = (rules.gain - prices @ rules.matrix) * money, ~rules.is_overall
    own = gains * np.where(gains > 0, np.where(np.isfinite(rules.most), rules.most, 0.0), rules.least)
    by_period = rules.table(own)[:, rules.defined :].sum(axis=1)
    by_period += np.bincount(rules.last_period[local], row_terms[local], arrays.periods)

    table, found = rules.table(gains) / arrays.hours, []
    premiums = -arrays.signs[:, None] * table[:, : len(arrays.flows)].T / mw
    for periods in chunks_of(arrays, 1000):
        pieces = pieces_of(arrays, periods, premiums=premiums)
        bonus = sum(table[periods, column, None] * (pieces.flow == flow) for flow, column in rules.on.items())
        pieces = replace(pieces, constant=pieces.constant + bonus)
        found.append(
            clearing_prices(pieces, ROUGH_HALVINGS)[0] if energy_prices is None else energy_prices[periods]
        )
        by_period[periods] += lagrangian_bound(pieces, found[-1]) * arrays.hours
    overall = row_terms[~local].sum() + own[arrays.periods * rules.width :].sum()
    return Pricing(prices, row_terms, by_period, float(overall), float(np.median(np.concatenate(found))))


def first_bound(rules: Rules) -> float:
    """With equal weights on the outcomes, and the usual price of energy on what is stored."""
    arrays, (mw, money) = rules.arrays, rules.units
    prices = np.zeros(len(rules.lower))
    if arrays.risk and (tail := rules.named("tail")).any():
        prices[tail] = -arrays.risk.weight / tail.sum()
    free = priced(rules, prices)
    if not arrays.batteries:
        return free.bound
    prices[rules.named("carry_level")] = max(free.usual_price, 0.0) * mw / money
    return min(free.bound, priced(rules, prices).bound)


class Relaxed(NamedTuple):
    """An LP's prices and values, for the rows, variables and periods that it speaks for."""

    rows: Ints
    prices: Floats
    variables: slice
    values: Floats
    energy_prices: Floats


def stretches(rules: Rules) -> list[tuple[int, int, int]]:
    """(first, stop, margin) for each LP. A single one is slower, but ties with a long memory need it."""
    arrays, memory = rules.arrays, [LEAST_MEMORY_HOURS / rules.arrays.hours]
    memory += [unit.up + unit.down for unit in arrays.units]
    memory += [
        each.capacity / max(each.drawn * arrays.caps[each.discharge].max(), 1e-300)
        for each in arrays.batteries
    ]
    margin = 2 * max(memory)
    if rules.is_overall.any() or margin > STRETCH_PERIODS / 4:
        return [(0, arrays.periods, 0)]
    cuts = np.linspace(0, arrays.periods, -(-arrays.periods // STRETCH_PERIODS) + 1).astype(int).tolist()
    return [(first, stop, int(margin)) for first, stop in pairwise(cuts)]


def relax(rules: Rules, clock: Clock, first: int, stop: int, margin: int) -> Relaxed | highs.Answer:
    """Solve the LP on the curves' envelopes, with a margin to each side. Returns the answer if it fails."""
    arrays, begin, end = rules.arrays, max(first - margin, 0), min(stop + margin, rules.periods)
    size, parts = len(chunks_of(arrays, 1000)[0]), []
    for periods in np.split(np.arange(begin, end), range(size, end - begin, size)):
        clock.checkpoint()
        parts.append(segments_of(pieces_of(arrays, periods), periods, tangents=0).envelope())
    form = Formulation(joined(parts), arrays.hours, rules, window := rules.window(begin, end))
    answer = highs.solve(form, clock, relaxed=True, options={"presolve": "off"})
    if answer.solution is None or answer.duals is None:
        return answer
    prices, values = form.duals("rules", answer.duals), form.rule_values(answer.solution)
    energy_prices = -form.duals("balance", answer.duals) * rules.units.money / rules.units.mw / arrays.hours
    if stop - first == rules.periods:
        return Relaxed(window.rows, prices, slice(None), values, energy_prices)
    own = (rules.last_period[window.rows] >= first) & (rules.last_period[window.rows] < stop)
    values = values[(first - begin) * rules.width : (stop - begin) * rules.width]
    variables = slice(first * rules.width, stop * rules.width)
    return Relaxed(
        window.rows[own], prices[own], variables, values, energy_prices[first - begin : stop - begin]
    )


def pricing_and_plan(rules: Rules, parts: list[Relaxed]) -> tuple[Pricing, Floats]:
    prices, plan = np.zeros(len(rules.lower)), np.zeros(len(rules.gain))
    for part in parts:
        prices[part.rows], plan[part.variables] = part.prices, part.values
    return priced(rules, prices, np.concatenate([part.energy_prices for part in parts])), plan
