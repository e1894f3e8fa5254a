"""The proof for tied periods: blocks that grow where they disagree, and in the end one MILP."""

import math
from contextlib import suppress

from ...scenario import InputError, Schedule
from ...scenario.scoring import relative_gap
from ..milp.clock import OutOfTime
from ..milp.segments import CeilingSegments
from ..milp.window import Found, solve_window
from .passes import BlockPasses
from .standing import Standing

BLOCK_PERIODS = 36
FIRST_GAP = 1e-3


def prove_horizon(standing: Standing) -> Schedule:
    arrays = standing.arrays
    length = max(BLOCK_PERIODS, min(round(BLOCK_PERIODS / arrays.hours / 2), 4 * BLOCK_PERIODS))
    with suppress(OutOfTime):
        standing.report()
        segments = BlockPasses(standing, length).run() if arrays.periods > 3 * length // 2 else None
        if standing.is_open:
            prove_whole(standing, segments or standing.all_segments())
    if standing.best is None:
        raise InputError(
            "no feasible schedule was found before the solve stopped, and none was ruled out. "
            "Allow more time, or loosen a storage's levels or a unit's rules."
        )
    return standing.best


def prove_whole(standing: Standing, segments: CeilingSegments, until_tight: bool = False) -> CeilingSegments:
    """One MILP, its ceiling lowered round by round. `until_tight` asks the goal of its own bound alone."""
    careful, least_gap = False, standing.goal / 2
    # While the ceiling is rough, proving its optimum closely would be wasted time.
    gap = max(min(FIRST_GAP, standing.gap / 10), least_gap) if segments.bend.any() else least_gap
    while True:
        standing.clock.checkpoint()
        found = _solve(standing, segments, gap, careful)
        erred = standing.disproves(found.bound)
        standing.solver_bound = math.inf if erred else min(standing.solver_bound, found.bound)
        standing.report()
        reached = relative_gap(standing.objective, found.bound) if until_tight else standing.gap
        if reached <= standing.goal and not erred:
            return found.segments
        if erred or found.values is None or (gap == least_gap and found.segments.parts == segments.parts):
            standing.clock.checkpoint()
            if found.infeasible:
                standing.refuse_if_impossible()
            if careful:
                return found.segments
            careful = True
        segments, gap = found.segments, max(least_gap, min(gap, reached) / 10)


def _solve(standing: Standing, segments: CeilingSegments, gap: float, careful: bool) -> Found:
    rules, bounds = standing.rules, [math.inf]
    window, start = rules.window(0, rules.periods), standing.best.mw if standing.best else None
    job = standing.threads.submit(
        solve_window, rules, window, segments, standing.clock, gap, start, careful, gap, bounds.append
    )
    found: Found = standing.threads.result(job, lambda: standing.report(bounds[-1]))
    if found.values is not None:
        standing.offer(rules.volumes(found.values))
    return found
