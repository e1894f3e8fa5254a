"""Where a tied proof stands."""

import math
from collections.abc import Callable

import numpy as np

from ...scenario import Scenario, Schedule, score
from ...scenario.arrays import arrays_of
from ...scenario.piecewise.pieces import chunks_of, pieces_of
from ...scenario.scoring import OPTIMAL_GAP, relative_gap, without_dust
from ...support.arrays import Floats
from ..assets.ties import rules_of
from ..milp.formulation import units_for
from ..milp.segments import CeilingSegments, joined, segments_of
from ..milp.threads import SolverThreads
from .blocks import TANGENTS
from .diagnosis import explain
from .relaxation import first_bound


class Standing:
    """The best schedule, its true objective and a proven bound, all valid at any moment."""

    def __init__(
        self,
        scenario: Scenario,
        threads: SolverThreads,
        report: Callable[[float, float], None],
        gap: float = 0.0,
    ) -> None:
        self.scenario, self.threads, self.clock, self._report = scenario, threads, threads.clock, report
        arrays = self.arrays = arrays_of(scenario)
        self.goal = 0.6 * OPTIMAL_GAP if gap <= OPTIMAL_GAP else gap
        sample = np.unique(np.linspace(0, arrays.periods - 1, len(chunks_of(arrays, 500)[0])).astype(int))
        self.rules = rules_of(
            arrays, units_for(segments_of(pieces_of(arrays, sample), sample, 0), arrays.hours)
        )
        self.best: Schedule | None = None
        self.objective = -math.inf
        self.sure_bound = first_bound(self.rules)  # in closed form
        self.solver_bound = math.inf
        self.offer(np.zeros_like(arrays.caps))

    def offer(self, mw: Floats) -> bool:
        """Returns whether it is feasible."""
        scored = score(schedule := Schedule(self.scenario, without_dust(self.arrays, mw)))
        if scored.feasible and scored.objective > self.objective:
            self.best, self.objective = schedule, scored.objective
        return scored.feasible

    def disproves(self, bound: float) -> bool:
        return bound < self.objective - OPTIMAL_GAP / 2 * max(abs(self.objective), 1.0)

    @property
    def bound(self) -> float:
        return (
            self.sure_bound if self.disproves(self.solver_bound) else min(self.sure_bound, self.solver_bound)
        )

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def is_open(self) -> bool:
        return self.gap > self.goal

    def report(self, bound: float = math.inf) -> None:
        self._report(self.objective, self.bound if self.disproves(bound) else min(self.bound, bound))

    def refuse_if_impossible(self) -> None:
        """For when the solver has answered "infeasible"."""
        if self.best is None and (error := explain(self.scenario, self.threads)):
            raise error

    def all_segments(self, caps: Floats | None = None) -> CeilingSegments:
        parts = []
        for periods in chunks_of(self.arrays, 1000):
            self.clock.checkpoint()
            parts.append(segments_of(pieces_of(self.arrays, periods, caps), periods, TANGENTS))
        return joined(parts)
