"""Blocks of periods: a bound for each, and one plan through them all.

Rows that cross a cut move into the objective at fixed prices, so the blocks' bounds add up to a true one.
A block's own best may not join its neighbours' plans. It is then solved again with those held.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...scenario.piecewise.pieces import pieces_of
from ...support.arrays import Bools, Floats
from ..milp.clock import Clock
from ..milp.rules import TOLERANCE, Rules
from ..milp.segments import CeilingSegments, joined, segments_of
from ..milp.window import Found, netted, runs_holding, solve_window, trading_profits
from .relaxation import Pricing

TANGENTS = 5
MENDED_PERIODS = 6


@dataclass(eq=False)
class Block:
    """All figures are money, and include the prices of the rows that end in the block."""

    first: int
    stop: int
    bound: float
    segments: CeilingSegments | None = None
    slack: float = math.inf  # between its bound and its own best
    solved_to: float = math.inf  # the gap of its last solve; infinite if its ceiling has been lowered since
    misfits: tuple[float, float] = (0.0, 0.0)  # of its own best with the plan, at its two cuts


@dataclass(frozen=True)
class Work:
    """What one solve has found: the block as it now stands, and values to offer the plan."""

    block: Block
    offer: Found


class Blocks:
    """`plan` has a value for each of the rules' variables. It keeps every row but those over all periods.

    It begins as the relaxation's solution, and is a schedule once every period is `whole`.
    """

    def __init__(self, rules: Rules, pricing: Pricing, plan: Floats, length: int) -> None:
        self.rules, self.arrays, self.pricing, self.plan = rules, rules.arrays, pricing, plan
        self._local = np.flatnonzero(~rules.is_overall)
        self._overall_gain = rules.gain - (pricing.prices * rules.is_overall) @ rules.matrix
        self.whole = self._whole_periods()
        cuts = self._calm_cuts(length)
        self.blocks = [Block(a, b, pricing.by_period[a:b].sum()) for a, b in pairwise(cuts)]

    @property
    def bound(self) -> float:
        return float(sum(block.bound for block in self.blocks) + self.pricing.overall)

    @property
    def mw(self) -> Floats:
        return self.rules.volumes(self.plan)

    def gaps(self) -> Floats:
        """For each block, how far its bound is above what the plan earns there."""
        rules, prices, local = self.rules, self.pricing.prices, self._local
        earned = rules.table((rules.gain - prices @ rules.matrix) * self.plan).sum(axis=1)
        earned += np.bincount(
            rules.last_period[local], (prices * (rules.matrix @ self.plan))[local], rules.periods
        )
        earned = np.where(
            self.whole, earned * rules.units.money + trading_profits(self.arrays, self.mw), -np.inf
        )
        return np.array([block.bound for block in self.blocks]) - np.add.reduceat(
            earned, [block.first for block in self.blocks]
        )

    def job(self, block: Block, clock: Clock, gap: float, plan_only: bool) -> Callable[[], Work]:
        """A solve that can run on any thread, while the blocks beside this one rest."""
        rules, prices, (first, stop) = self.rules, self.pricing.prices, (block.first, block.stop)

        def work() -> Work:
            periods = np.arange(first, stop)
            segments = block.segments or segments_of(pieces_of(self.arrays, periods), periods, TANGENTS)
            start = (
                self.rules.volumes(self.plan[first * rules.width : stop * rules.width])
                if self.whole[first:stop].all()
                else None
            )
            now = replace(block)
            if not plan_only:
                window = rules.window(first, stop, prices)
                own = solve_window(rules, window, segments, clock, gap, start)
                crossing = self._crossing_terms(first, stop)
                if own.bound >= own.value - gap:  # else the solver has erred
                    now.bound = min(block.bound, own.bound + crossing)
                now.slack, now.segments = now.bound - crossing - own.value, own.segments
                now.solved_to, segments = (
                    gap if own.segments.parts == segments.parts else math.inf,
                    own.segments,
                )
                if own.values is not None:
                    now.misfits = rules.misfit(first, stop, own.values, self.plan)
                    if max(now.misfits) <= TOLERANCE:
                        return Work(now, own)
            window = rules.window(first, stop, prices, held=self.plan)
            if not plan_only and own.values is not None:  # most of its own best can stay
                from_ends = np.abs(segments.period[:, None] - [first, stop - 1])
                near = ((from_ends < MENDED_PERIODS) & (np.array(now.misfits) > TOLERANCE)).any(axis=1)
                kept = near | np.isin(
                    segments.group, segments.group[np.isin(segments.flow, self.arrays.asset_flows)]
                )
                kept |= runs_holding(rules, segments, rules.volumes(own.values), first)
                mended = solve_window(rules, window, segments[kept], clock, gap)
                if mended.values is not None:
                    return Work(now, mended)
            return Work(now, solve_window(rules, window, segments, clock, gap, start))

        return work

    def take(self, block: Block, work: Work) -> None:
        rules, first, stop = self.rules, block.first, block.stop
        own, was_whole = slice(first * rules.width, stop * rules.width), self.whole[first:stop].all()
        values = work.offer.values
        fits = values is not None and max(rules.misfit(first, stop, values, self.plan)) <= 10 * TOLERANCE
        if (
            values is not None
            and fits
            and (not was_whole or self._worth(first, values) > self._worth(first, self.plan[own]))
        ):
            self.plan[own], self.whole[first:stop] = values, True
        vars(block).update(vars(work.block))

    def regroup(self, tolerance: Callable[[Block], float]) -> list[Block]:
        """The blocks to solve next, the worst first. Where a cut is at fault, two are made one."""
        gaps, blocks, chosen = self.gaps(), self.blocks, []
        taken: set[int] = set()
        merged: dict[int, Block | None] = {}
        for index in np.argsort(-gaps, kind="stable").tolist():
            block = blocks[index]
            if gaps[index] <= tolerance(block) or index in taken:
                continue
            if block.segments is None or (
                block.slack > gaps[index] / 2 and block.solved_to > tolerance(block)
            ):
                taken.add(index)
                chosen.append(block)
                continue
            sides = [other for other in (index - 1, index + 1) if 0 <= other < len(blocks)]
            other = max(sides, key=lambda other: (block.misfits[other > index], gaps[other]), default=index)
            if other != index and other not in taken:
                taken.update((index, other))
                left, right = sorted((index, other))
                merged[left], merged[right] = self._union(blocks[left], blocks[right]), None
                chosen.append(merged[left])  # type: ignore[arg-type]
        self.blocks = [own for index, block in enumerate(blocks) if (own := merged.get(index, block))]
        return chosen

    def _crossing_terms(self, first: int, stop: int) -> float:
        """Price x limit of the rows that come in from earlier periods, and end in these."""
        rules = self.rules
        rows = rules.touching(slice(first * rules.width, stop * rules.width))[0]
        return self.pricing.row_terms[
            rows[(rules.first_period[rows] < first) & (rules.last_period[rows] < stop)]
        ].sum()

    def _union(self, left: Block, right: Block) -> Block:
        parts = [
            block.segments
            or segments_of(pieces_of(self.arrays, own := np.arange(block.first, block.stop)), own, TANGENTS)
            for block in (left, right)
        ]
        return Block(left.first, right.stop, left.bound + right.bound, joined(parts))

    def _worth(self, first: int, values: Floats) -> float:
        gain = self._overall_gain[first * self.rules.width :][: len(values)] @ values
        return float(
            trading_profits(self.arrays, self.rules.volumes(values), first).sum()
            + gain * self.rules.units.money
        )

    def _whole_periods(self) -> Bools:
        """Those in which the relaxation's solution is a schedule's too."""
        rules, table, flows = self.rules, self.rules.table(self.plan), len(self.arrays.flows)
        on = table[:, flows : rules.defined]
        whole = np.array((np.abs(on - on.round()) <= TOLERANCE / 100).all(axis=1))
        for battery in self.arrays.batteries:
            both = table[:, [battery.charge, battery.discharge]].min(axis=1)
            whole &= (both <= TOLERANCE / 100) | (battery.stored == battery.drawn)
        activity = rules.matrix @ self.plan  # two LPs may disagree where they meet
        broken = np.maximum(rules.lower - activity, activity - rules.upper) > 10 * TOLERANCE
        for row in np.flatnonzero(broken & ~rules.is_overall):
            whole[rules.first_period[row] : rules.last_period[row] + 1] = False
        table[whole, :flows] = netted(self.arrays, table[whole, :flows].T).T
        return whole

    def _calm_cuts(self, length: int) -> list[int]:
        """About every `length` periods, where the units and the storages rest at a limit."""
        rules = self.rules
        own = slice(len(self.arrays.flows), None)
        least, most, values = (rules.table(each)[:, own] for each in (rules.least, rules.most, self.plan))
        span = np.maximum(most - least, TOLERANCE)
        astray = (np.minimum(values - least, most - values) > 1e-6 * span).sum(axis=1)
        moves = (np.abs(np.diff(values, axis=0, prepend=values[:1])) / span).sum(axis=1)
        weights = 0.6 ** np.abs(np.arange(-5, 6))
        unrest = 3 * np.roll(astray, 1) + np.convolve(astray + moves, weights)[5:-5]
        cuts = [0]
        while rules.periods - cuts[-1] > 3 * length // 2:
            options = np.arange(
                cuts[-1] + (length + 1) // 2, min(cuts[-1] + 3 * length // 2, rules.periods - length // 2) + 1
            )
            cuts.append(
                int(options[np.argmin(unrest[options] + 0.1 * np.abs(options - cuts[-1] - length) / length)])
            )
        return [*cuts, rules.periods]
