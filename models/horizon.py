"""The proof for tied periods: one MILP for the horizon, its ceiling lowered round by round."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..scenario import InputError, Scenario, Schedule, score
from ..scenario.arrays import arrays_of
from ..scenario.feasibility import check_final_levels, infeasible, must_charge
from ..scenario.piecewise.dispatch import clearing_prices
from ..scenario.piecewise.pieces import NO_FLOW, chunks_of, pieces_of
from ..scenario.scoring import OPTIMAL_GAP, idle_schedule, relative_gap, without_dust
from ..support.arrays import Floats
from . import highs
from .clock import Clock, OutOfTime
from .formulation import Formulation
from .screening import lagrangian_bound
from .segments import Segment, ceiling_parts, segments_of, touch_all

FINAL_GAP = 0.3 * OPTIMAL_GAP
FIRST_GAP = 1e-3
POLISH_ROUNDS = 12
# HiGHS cannot be stopped while it sets up, which takes about (segments / this)^2 seconds.
SEGMENTS_IN_A_SECOND = 35_000


class HorizonProof:
    """Holds the best schedule, its true objective and a proven bound, all valid at any moment."""

    def __init__(
        self, scenario: Scenario, clock: Clock, report: Callable[..., None], caps: Floats | None = None
    ) -> None:
        self.scenario, self.arrays, self._caps = scenario, arrays_of(scenario), caps
        check_final_levels(self.arrays)
        self.clock, self.report, self._deadline = clock, report, clock.deadline
        self.best: Schedule | None = None
        self.objective = -math.inf
        self.bound = self._bound_without_ties()
        self.segments: list[Segment] = []
        self.offer(idle_schedule(scenario))

    def offer(self, schedule: Schedule) -> None:
        scored = score(schedule)
        if scored.feasible and scored.objective > self.objective:
            self.best, self.objective = schedule, scored.objective

    def solve(self) -> Schedule:
        with suppress(OutOfTime):
            self._rounds()
        if self.best is None:
            raise InputError(
                "no feasible schedule was found before the solve stopped, and none was ruled out. "
                "Allow more time, or lower the storage's final level."
            )
        return self.best

    def _bound_without_ties(self) -> float:
        """Dropping rules and start costs cannot lower the optimum, and CVaR is at most the mean."""
        arrays = self.arrays
        premiums = np.zeros_like(arrays.caps)
        for index, flow in enumerate(arrays.flows):
            if arrays.risk and flow.deviations is not None:
                premiums[index] = flow.deviations.mean(axis=0)
        bound, usual_price = self._relaxed(premiums)
        if not arrays.batteries:
            return bound
        # So far storage discharges for free. It must end at `final` or above, so any price from 0 up on its
        # level gives a bound too.
        price, head_start = max(usual_price, 0.0), 0.0
        for battery in arrays.batteries:
            premiums[battery.charge] = price * battery.stored / arrays.hours
            premiums[battery.discharge] = price * battery.drawn / arrays.hours
            head_start += price * (battery.initial - battery.final)
        return min(bound, self._relaxed(premiums)[0] + head_start)

    def _relaxed(self, premiums: Floats) -> tuple[float, float]:
        """The sum of the periods' Lagrangian bounds, and their median clearing price."""
        bound, prices = 0.0, []
        for periods in chunks_of(self.arrays, 1000):
            pieces = pieces_of(self.arrays, periods, premiums=premiums)
            prices.append(clearing_prices(pieces, halvings=16)[0])
            bound += lagrangian_bound(pieces, prices[-1]).sum() * self.arrays.hours
        return float(bound), float(np.median(np.concatenate(prices)))

    def _rounds(self) -> None:
        self.report(self.objective, self.bound)
        for periods in chunks_of(self.arrays, 100):
            self.clock.checkpoint()
            self.segments += segments_of(pieces_of(self.arrays, periods, self._caps), periods, tangents=5)
        # While the ceiling is rough, proving its optimum closely would be wasted time.
        gap = FIRST_GAP if any(segment.bend for segment in self.segments) else FINAL_GAP
        first_bound = self.bound
        while True:
            parts = ceiling_parts(self.segments)
            answer = self._solve_milp(gap)
            if answer.infeasible and self.best is None and must_charge(self.arrays):
                raise infeasible(self.arrays)
            self.bound = min(self.bound, answer.bound)
            if answer.chosen:
                self._polish(answer)
            if relative_gap(self.objective, self.bound) < -OPTIMAL_GAP / 2:
                self.bound = first_bound  # a feasible schedule disproves the solver's bound: do not use it
                return
            self.report(self.objective, self.bound)
            reached = relative_gap(self.objective, self.bound)
            stuck = gap == FINAL_GAP and ceiling_parts(self.segments) == parts
            if reached <= 2 * FINAL_GAP or stuck or not answer.chosen:
                return
            gap = max(FINAL_GAP, min(gap, reached) / 10)

    def _solve_milp(self, gap: float) -> highs.Answer:
        began = time.perf_counter()
        self.clock.deadline = last_start = self._deadline - (len(self.segments) / SEGMENTS_IN_A_SECOND) ** 2
        form = Formulation(self.segments, self.arrays.hours, self.arrays, checkpoint=self.clock.checkpoint)
        # Handing the model over, and polishing the answer, each take about as long as building it.
        building = time.perf_counter() - began
        self.clock.deadline = last_start - building
        self.clock.checkpoint()
        self.clock.deadline = self._deadline - building
        curved = any(segment.bend for segment in self.segments)

        def watch(found: float, bound: float) -> None:
            # A ceiling overrates the solver's own schedule, so progress then shows only scored ones.
            self.report(self.objective, min(self.bound, bound), -math.inf if curved else found)

        return highs.solve(
            form,
            self.clock,
            relative_gap=gap,
            absolute_gap=gap,
            start=self._segments_of(self.best) if self.best else (),
            watch=watch,
        )

    def _segments_of(self, schedule: Schedule) -> set[Segment]:
        """In each group, the best-paying segment that holds the schedule's volume."""
        y = np.vstack([self.arrays.signs[:, None] * schedule.mw, np.zeros(schedule.scenario.periods)])
        in_use = {(s.period, s.group) for s in self.segments if y[s.flow, s.period]}
        ranked: dict[tuple[int, int], tuple[tuple[bool, float], Segment]] = {}
        for segment in self.segments:
            key, at = (segment.period, segment.group), float(y[segment.flow, segment.period])
            inside = abs(segment.near) * (1 - 1e-9) <= abs(at) <= abs(segment.far) * (1 + 1e-9)
            rank = (inside and bool(at) == (key in in_use), segment.value(at))
            if key not in ranked or rank > ranked[key][0]:
                ranked[key] = rank, segment
        return {segment for _, segment in ranked.values()}

    def _polish(self, answer: highs.Answer) -> None:
        """Solve again on the chosen segments alone, adding tangents.

        That LP has no integrality tolerance to blur its volumes, and its tangents spare the MILP many rounds.
        """
        milp_points, chosen = answer.points, [segment for segment, _ in answer.chosen]
        self._offer_answer(answer)
        for round_ in range(POLISH_ROUNDS):
            if round_ and not self.clock.remaining:
                break
            polished = highs.solve(Formulation(chosen, self.arrays.hours, self.arrays), Clock())
            if not polished.chosen:
                break
            answer = polished
            self._offer_answer(answer)
            concave = [(segment, fill) for segment, fill in answer.chosen if segment.bend < 0]
            error = sum(segment.overestimate(fill) for segment, fill in concave) * self.arrays.hours
            for segment, fill in concave:
                segment.touch(fill)
            if error <= FINAL_GAP / 10 * max(abs(self.objective), 1.0):
                break
        self.segments = touch_all(touch_all(self.segments, answer.points), milp_points)

    def _offer_answer(self, answer: highs.Answer) -> None:
        mw = np.zeros_like(self.arrays.caps)
        for segment, fill in answer.chosen:
            if segment.flow != NO_FLOW:
                mw[segment.flow, segment.period] = abs(segment.at(fill))
        self.offer(Schedule(self.scenario, without_dust(self.arrays, mw)))
