"""The proof for tied periods: blocks that grow where they disagree, and in the end one MILP."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ...scenario import InputError, Scenario, Schedule, score
from ...scenario.arrays import arrays_of
from ...scenario.piecewise.dispatch import cleared
from ...scenario.piecewise.pieces import chunks_of, pieces_of
from ...scenario.scoring import OPTIMAL_GAP, relative_gap, without_dust
from ...support.arrays import Floats
from ..assets.ties import rules_of
from ..milp.clock import OutOfTime
from ..milp.formulation import runs_of, units_for
from ..milp.segments import CeilingSegments, joined, segments_of
from ..milp.threads import SolverThreads
from ..milp.window import Found, polish, solve_window
from .blocks import TANGENTS, Block, Blocks, Work
from .diagnosis import explain
from .relaxation import first_bound, relax

BLOCK_PERIODS = 24
FIRST_GAP = 1e-3
ROUGH_GAP = 0.02
# Up to this size, one MILP takes over once the blocks have nothing left to gain.
WHOLE_PERIODS = 2_000


class HorizonProof:
    """Holds the best schedule, its true objective and a proven bound, all valid at any moment."""

    def __init__(
        self,
        scenario: Scenario,
        threads: SolverThreads,
        report: Callable[[float, float], None],
        gap: float = OPTIMAL_GAP,
    ) -> None:
        self.scenario, self.threads, self.clock, self._report = scenario, threads, threads.clock, report
        arrays = self.arrays = arrays_of(scenario)
        self.gap = 0.6 * OPTIMAL_GAP if gap <= OPTIMAL_GAP else gap
        sample = np.unique(np.linspace(0, arrays.periods - 1, len(chunks_of(arrays, 500)[0])).astype(int))
        self.rules = rules_of(
            arrays, units_for(segments_of(pieces_of(arrays, sample), sample, 0), arrays.hours)
        )
        self.best: Schedule | None = None
        self.objective = -math.inf
        self._is_long = arrays.periods > 10 * BLOCK_PERIODS  # then a quick schedule comes before the proof
        hurried = self.clock.remaining < arrays.periods / 10_000
        self._sure_bound = self.bound = first_bound(
            self.rules, halvings=4 if hurried else 14
        )  # with no solver's word in it
        self.offer(np.zeros_like(arrays.caps))

    def offer(self, mw: Floats) -> bool:
        """Returns whether it is feasible."""
        scored = score(schedule := Schedule(self.scenario, without_dust(self.arrays, mw)))
        if scored.feasible and scored.objective > self.objective:
            self.best, self.objective = schedule, scored.objective
        return scored.feasible

    @property
    def reached(self) -> float:
        return relative_gap(self.objective, self.bound)

    def solve(self) -> Schedule:
        with suppress(OutOfTime):
            self._report(self.objective, self.bound)
            hours = self.arrays.hours
            length = max(BLOCK_PERIODS, min(round(BLOCK_PERIODS / hours / 2), 4 * BLOCK_PERIODS))
            segments = self._by_blocks(length) if self.arrays.periods > 3 * length // 2 else None
            if self.reached > self.gap:
                self.as_a_whole(segments or self.all_segments())
        if self.reached < -OPTIMAL_GAP / 2:
            self.bound = self._sure_bound  # a feasible schedule disproves the solver's bound
        if self.best is None:
            raise InputError(
                "no feasible schedule was found before the solve stopped, and none was ruled out. "
                "Allow more time, or loosen a storage's levels or a unit's rules."
            )
        return self.best

    def all_segments(self, caps: Floats | None = None) -> CeilingSegments:
        self.clock.checkpoint()
        chunks = chunks_of(self.arrays, 1000)
        return joined([segments_of(pieces_of(self.arrays, own, caps), own, TANGENTS) for own in chunks])

    def as_a_whole(self, segments: CeilingSegments, until_tight: bool = False) -> CeilingSegments:
        """One MILP, its ceiling lowered round by round. `until_tight` asks that of its own bound alone."""
        window, careful, least_gap = self.rules.window(0, self.arrays.periods), False, self.gap / 2
        # While the ceiling is rough, proving its optimum closely would be wasted time.
        gap = max(min(FIRST_GAP, self.reached / 10), least_gap) if segments.bend.any() else least_gap
        while True:
            self.clock.checkpoint()
            start, seen = self.best.mw if self.best else None, [math.inf]
            money = gap * max(
                min(abs(self.bound), abs(self.objective)) if self.bound * self.objective > 0 else 0, 1.0
            )
            job = self.threads.submit(
                solve_window, self.rules, window, segments, self.clock, money, start, careful, seen.append
            )
            found: Found = self.threads.result(job, partial(self._report_latest, seen))
            if found.values is not None:
                self.offer(self._volumes(found.values))
            erred = found.bound < self.objective - OPTIMAL_GAP / 2 * max(abs(self.objective), 1.0)
            self.bound = self._sure_bound if erred else min(self.bound, found.bound)
            self._report(self.objective, self.bound)
            reached = (
                relative_gap(self.objective, found.bound)
                if until_tight and math.isfinite(found.bound)
                else self.reached
            )
            if reached <= self.gap and not erred:
                return found.segments
            unchanged = found.segments.parts == segments.parts
            scale_fell = money > 1.5 * gap * max(abs(self.objective), 1.0)
            if erred or found.values is None or (gap == least_gap and unchanged and not scale_fell):
                self.clock.checkpoint()
                if found.infeasible and self.best is None and (error := explain(self.scenario, self.threads)):
                    raise error
                if careful:
                    return found.segments
                careful = True
            segments, gap = found.segments, max(least_gap, min(gap, reached) / 10)

    def _report_latest(self, bounds: list[float]) -> None:
        self._report(self.objective, max(min(self.bound, bounds[-1]), self.objective))

    def _volumes(self, values: Floats) -> Floats:
        return self.rules.table(values)[:, : len(self.arrays.flows)].T * self.rules.units.mw

    def _by_blocks(self, length: int) -> CeilingSegments | None:
        """Returns the blocks' segments, if it has to leave the rest to one MILP."""
        began = time.time()
        relaxing = self.threads.submit(relax, self.rules, self.clock)
        if self.reached > 0.5 and self._is_long:
            self._offer_with_assets_idle(relaxing)
        answer, pricing, plan = self.threads.result(relaxing)
        if answer.infeasible and self.best is None and (error := explain(self.scenario, self.threads)):
            raise error
        if pricing is None or plan is None:
            return None
        self._sure_bound = self.bound = min(self.bound, pricing.bound)
        blocks = Blocks(self.rules, pricing, plan, length)
        # Restoring the rows over all periods takes an LP, for which time must be left.
        reserve = (time.time() - began) * self.rules.is_overall.any()
        self._settle(blocks)
        if self.reached > ROUGH_GAP and self._is_long:
            rough = zip(blocks.blocks, blocks.gaps(), strict=True)
            broken = [block for block, gap in rough if gap > self._share(block, ROUGH_GAP)]
            self._pass(blocks, broken, ROUGH_GAP, reserve, plan_only=True)
        gap = max(self.gap / 4, FIRST_GAP / 40)
        while self.reached > self.gap:
            self.clock.checkpoint()
            chosen = blocks.regroup(lambda block: self._share(block, gap))  # noqa: B023
            if len(blocks.blocks) == 1 or not (chosen or gap > self.gap / 4):
                break
            self._pass(blocks, chosen, gap, reserve)
            if (
                self.arrays.periods <= WHOLE_PERIODS
                and blocks.gaps().sum() < (self.bound - self.objective) / 2 < math.inf
            ):
                break
            gap = max(self.gap / 4, min(gap, self.reached / 10) / (1 if chosen else 4))
        parts = [block.segments for block in blocks.blocks if block.segments]
        return joined(parts) if len(parts) == len(blocks.blocks) and self.reached > self.gap else None

    def _share(self, block: Block, gap: float) -> float:
        return gap * max(abs(self.bound), 1.0) * (block.stop - block.first) / self.arrays.periods

    def _pass(
        self, blocks: Blocks, chosen: list[Block], gap: float, reserve: float, plan_only: bool = False
    ) -> None:
        """Solve these blocks, never two neighbours at once."""
        waiting, running, checked = list(chosen), dict[Future[Work], Block](), 0
        try:
            while (waiting or running) and self.reached > self.gap:
                hurried = blocks.whole.all() and self.clock.remaining < reserve
                busy = {edge for block in running.values() for edge in (block.first, block.stop)}
                block = next((each for each in waiting if busy.isdisjoint((each.first, each.stop))), None)
                if block and len(running) < self.threads.count and self.clock.remaining and not hurried:
                    waiting.remove(block)
                    running[
                        self.threads.submit(blocks.job(block, self.clock, self._share(block, gap), plan_only))
                    ] = block
                    continue
                if not running:
                    break
                for job in self.threads.finished(running):
                    blocks.take(running.pop(job), job.result())
                    checked += 1
                self.bound = min(self.bound, blocks.bound)
                if checked > len(blocks.blocks) / 16 and not reserve:
                    checked = 0
                    self._settle(blocks)
                self._report(self.objective, self.bound)
        finally:
            self._settle(blocks)

    def _settle(self, blocks: Blocks) -> None:
        """Offer the blocks' plan, with the rows over all periods restored on its chosen runs."""
        if blocks.whole.all():
            feasible = self.offer(mw := blocks.mw)
            if (
                (self.rules.is_overall.any() or not feasible)
                and self.reached > self.gap
                and self.clock.remaining
            ):
                found = self.threads.result(self.threads.submit(self._restored, mw))
                if found.values is not None:
                    self.offer(self._volumes(found.values))
        self._report(self.objective, self.bound)

    def _restored(self, mw: Floats) -> Found:
        segments = self.all_segments()
        segments, window = segments.touched(segments.fills(mw)), self.rules.window(0, self.arrays.periods)
        runs = runs_of(segments, self.rules.nettable[segments.flow, segments.period])
        chosen = np.isin(runs, runs[segments.holding(mw)])
        gap = max(self.gap, min(self.reached, FIRST_GAP) / 10) * max(abs(self.bound), 1.0)
        return polish(self.rules, window, segments, chosen, mw, gap, self.clock, self.clock)

    def _offer_with_assets_idle(self, relaxing: Future[Any]) -> None:
        """Each period cleared by itself while the relaxation runs, in case time allows nothing better."""
        arrays = self.arrays
        caps, mw = arrays.useful_caps.copy(), np.zeros_like(arrays.caps)
        caps[arrays.asset_flows + arrays.capped] = 0.0
        output = caps[arrays.at_plant].sum(axis=0)
        caps[arrays.at_plant] *= np.minimum(arrays.line.max_export / np.maximum(output, 1e-300), 1.0)
        for periods in chunks_of(arrays, 200):
            if relaxing.done() or not self.clock.remaining:
                break
            best = cleared(pieces := pieces_of(arrays, periods, caps), halvings=14)[0]
            mw[:, periods] = pieces.volumes(best.choice, best.y, len(mw))
        self.offer(mw)
