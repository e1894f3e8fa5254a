"""Passes over the blocks, on all threads, until the gap is reached or one MILP has to take over."""

import math
import time
from concurrent.futures import Future
from functools import partial

import numpy as np

from ...scenario.piecewise.dispatch import cleared
from ...scenario.piecewise.pieces import chunks_of, pieces_of
from ...support.arrays import Floats
from ..milp.highs import Answer
from ..milp.segments import CeilingSegments, joined
from ..milp.window import Found, polish, runs_holding
from .blocks import Block, Blocks, Work
from .relaxation import Relaxed, pricing_and_plan, relax, stretches
from .standing import Standing

FIRST_GAP = 2.5e-5
ROUGH_GAP = 0.02
LONG_BLOCKS = 10  # from so many on, a quick schedule comes before the proof
# Up to this size, one MILP takes over once the blocks have nothing left to gain.
WHOLE_PERIODS = 2_000


class BlockPasses:
    def __init__(self, standing: Standing, length: int) -> None:
        self.standing, self.length = standing, length
        self.rules, self.threads, self.clock = standing.rules, standing.threads, standing.clock
        self.reserve = 0.0  # seconds to keep for restoring the rows over all periods

    def run(self) -> CeilingSegments | None:
        """Returns the blocks' segments, if each has some and the gap is still open."""
        standing, began = self.standing, time.time()
        is_long = self.rules.periods > LONG_BLOCKS * self.length
        if (blocks := self._relaxed(is_long)) is None:
            return None
        self.reserve = (time.time() - began) * self.rules.is_overall.any()
        self._offer(blocks, restore=not is_long)
        if is_long and standing.gap > ROUGH_GAP:
            gaps = zip(blocks.blocks, blocks.gaps(), strict=True)
            rough = [block for block, gap in gaps if gap > self._share(ROUGH_GAP, block)]
            self._pass(blocks, rough, ROUGH_GAP, plan_only=True)
        least_gap = standing.goal / 4
        gap = max(least_gap, FIRST_GAP)
        while standing.is_open:
            self.clock.checkpoint()
            chosen = blocks.regroup(partial(self._share, gap))
            if len(blocks.blocks) == 1 or not (chosen or gap > least_gap):
                break
            self._pass(blocks, chosen, gap)
            left = standing.bound - standing.objective
            if self.rules.periods <= WHOLE_PERIODS and blocks.gaps().sum() < left / 2 < math.inf:
                break
            gap = max(least_gap, min(gap, standing.gap / 10) / (1 if chosen else 4))
        parts = [block.segments for block in blocks.blocks if block.segments]
        return joined(parts) if len(parts) == len(blocks.blocks) and standing.is_open else None

    def _relaxed(self, is_long: bool) -> Blocks | None:
        standing, parts = self.standing, []
        jobs = [self.threads.submit(relax, self.rules, self.clock, *each) for each in stretches(self.rules)]
        if is_long and standing.gap > 0.5:
            self._offer_with_assets_idle(jobs[-1])
        for job in jobs:
            parts.append(part := self.threads.result(job))
            if not isinstance(part, Relaxed):
                if part.infeasible:
                    standing.refuse_if_impossible()
                return None
        pricing, plan = pricing_and_plan(self.rules, parts)
        standing.sure_bound = min(standing.sure_bound, pricing.bound)
        return Blocks(self.rules, pricing, plan, self.length)

    def _share(self, gap: float, block: Block) -> float:
        """The block's part of a relative gap, in money."""
        return gap * max(abs(self.standing.bound), 1.0) * (block.stop - block.first) / self.rules.periods

    def _pass(self, blocks: Blocks, chosen: list[Block], gap: float, plan_only: bool = False) -> None:
        """Solve these blocks, never two neighbours at once."""
        standing, waiting, running, unoffered = self.standing, list(chosen), dict[Future[Work], Block](), 0
        try:
            while standing.is_open:
                busy = {edge for block in running.values() for edge in (block.first, block.stop)}
                block = next((each for each in waiting if busy.isdisjoint((each.first, each.stop))), None)
                has_time = self.clock.remaining > self.reserve * blocks.whole.all()
                if block and has_time and len(running) < self.threads.count:
                    waiting.remove(block)
                    job = blocks.job(block, self.clock, self._share(gap, block), plan_only)
                    running[self.threads.submit(job)] = block
                    continue
                if not running:
                    break
                for done in self.threads.finished(running):
                    blocks.take(running.pop(done), done.result())
                    unoffered += 1
                standing.solver_bound = blocks.bound
                if unoffered > max(len(blocks.blocks) / 24, 3):
                    unoffered = 0
                    self._offer(blocks, restore=False)
                standing.report()
        finally:
            self._offer(blocks, restore=True)
        if waiting and standing.is_open:
            self.reserve = 0.0  # it has been used

    def _offer(self, blocks: Blocks, restore: bool) -> None:
        """Offer the plan. With `restore`, also the best on its runs that keeps the rows over all periods."""
        standing, began = self.standing, time.time()
        if blocks.whole.all():
            feasible = standing.offer(mw := blocks.mw)
            if (
                restore
                and (self.rules.is_overall.any() or not feasible)
                and standing.is_open
                and self.clock.remaining
            ):
                found = self.threads.result(self.threads.submit(self._restored, mw))
                if found.values is not None:
                    standing.offer(self.rules.volumes(found.values))
                    self.reserve = 1.5 * (time.time() - began) * self.rules.is_overall.any()
        standing.report()

    def _restored(self, mw: Floats) -> Found:
        standing, rules = self.standing, self.rules
        segments = standing.all_segments()
        segments = segments.touched(segments.fills(mw))
        chosen = runs_holding(rules, segments, mw)
        gap = max(standing.goal, min(standing.gap, 1e-3)) / 10 * max(abs(standing.bound), 1.0)
        return polish(
            rules, rules.window(0, rules.periods), segments, chosen, mw, gap, self.clock, self.clock
        )

    def _offer_with_assets_idle(self, relaxing: Future[Relaxed | Answer]) -> None:
        """Each period cleared by itself while the relaxation runs, in case time allows nothing better."""
        arrays = self.rules.arrays
        caps, mw = arrays.useful_caps.copy(), np.zeros_like(arrays.caps)
        caps[arrays.asset_flows + arrays.capped] = 0.0
        output = caps[arrays.at_plant].sum(axis=0)
        caps[arrays.at_plant] *= np.minimum(arrays.line.max_export / np.maximum(output, 1e-300), 1.0)
        for periods in chunks_of(arrays, 200):
            if not self.clock.remaining or (relaxing.done() and self.clock.remaining > arrays.periods / 500):
                break
            best = cleared(pieces := pieces_of(arrays, periods, caps), halvings=14)[0]
            mw[:, periods] = pieces.volumes(best.choice, best.y, len(mw))
        self.standing.offer(mw)
