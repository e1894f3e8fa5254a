"""One schedule, by any method."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path

from ..data import load_case
from ..heuristics import Run
from ..heuristics.methods import MethodLike, as_method, is_search
from ..heuristics.repair.encoding import Encoding, check_repair
from ..heuristics.runs import (
    DEFAULT_BUDGET,
    Limits,
    check_seed,
    check_start,
    is_compiled,
    load_compiled,
    run_searches,
    start_schedule,
)
from ..heuristics.starts.anchoring import NoAnchorError, anchored
from ..models import ExactResult, solve_exact
from ..models.exact import check_gap, checked_gap, deadline_after
from ..scenario import InputError, Scenario, Schedule, score
from ..scenario.arrays import arrays_of
from ..scenario.feasibility import without_money
from ..scenario.scoring import relative_gap
from ..support.processes import worker_count

NO_START = "none"
WARM_START_SHARE = 0.25  # of the time limit
# Under these limits, the proof has no time to wait for its start to load, or to compile.
LOADING_SECONDS, COMPILING_SECONDS = 1.0, 100.0


@dataclass(frozen=True)
class Solution:
    """`status` is "optimal", "gap_limit", "time_limit", "interrupted", or "feasible" without a proof.

    `run` holds a search's counts and its trace.
    """

    method: str
    status: str
    objective: float
    profit: float
    bound: float | None
    seconds: float
    schedule: Schedule
    run: Run | None = field(default=None, repr=False)

    @property
    def gap(self) -> float | None:
        return None if self.bound is None else relative_gap(self.objective, self.bound)


def solve(
    scenario: Scenario | str | Path,
    method: MethodLike = "exact",
    *,
    start: str | Schedule | None = None,
    seed: int = 0,
    budget: int = DEFAULT_BUDGET,
    time_limit: float | None = None,
    workers: int | None = 1,
    stall: int | None = None,
    target_gap: float | None = None,
    prove: bool = False,
    screening: bool = True,
    on_progress: Callable[[float, float], None] | None = None,
    gap: float | None = None,
    repair: str = "merit",
) -> Solution:
    """Solve a scenario, a scenario file or a bundled case.

    A search starts from the rule unless told otherwise, and the exact solver from `grid` where periods are
    tied. `prove` adds the proven bound to a heuristic's result; `target_gap` does too, and stops a search
    that close to it. The proof itself stops at `gap`. `repair` is how a search's points are balanced.
    `on_progress` gets (objective, bound) from the solver, (share done, 1) from a search.
    """
    scenario, method, seed = load_case(scenario), as_method(method), check_seed(seed)
    limits, workers = Limits(budget=budget, stall=stall, time_limit=time_limit), worker_count(workers)
    check_gap(target_gap, "target gap")
    check_gap(gap)
    check_repair(repair)
    if isinstance(start, str):
        start = "random" if start == NO_START else check_start(start)
    elif not isinstance(start, Schedule | None):
        raise InputError("start: give random, rule, grid or a Schedule; Schedule.from_rows reads a table.")
    if method.name == "exact":
        exact = run_exact(scenario, start, time_limit, workers, screening, on_progress, gap)
        return Solution(
            "exact", exact.status, exact.objective, exact.profit, exact.bound, exact.seconds, exact.schedule
        )

    encoding = encoding_for(scenario, repair)
    proof = (
        run_exact(scenario, None, time_limit, workers, gap=gap) if prove or target_gap is not None else None
    )
    load_compiled(with_grid=method.name == "grid" or start == "grid")
    began, run = time.perf_counter(), None
    if is_search(method):
        first = start_schedule(encoding, start or "rule", time_limit)
        limits = limits.replace(
            target=targets(proof.bound, proof.period_bounds, target_gap) if proof else None
        )
        told = (lambda share: on_progress(share, 1.0)) if on_progress else None
        run = next(
            run_searches(encoding, method, first, [seed], limits, told, spent=time.perf_counter() - began)
        )
        schedule = run.schedule
    else:
        schedule = start_schedule(encoding, method.name, time_limit)  # type: ignore[assignment]
    seconds, scored = time.perf_counter() - began, score(schedule)
    if proof:
        checked_gap(scored.objective, proof.bound, method.label)
    bound = proof.bound if proof else None
    return Solution(method.label, "feasible", scored.objective, scored.profit, bound, seconds, schedule, run)


def default_exact_start(scenario: Scenario) -> str:
    return "grid" if arrays_of(scenario).tied else NO_START


def load_libraries(scenario: Scenario) -> None:
    """All that a proof needs. In a comparison, loading it is not part of any method's time."""
    import_module("..models.strategies.horizon", __package__)
    if arrays_of(scenario).tied:
        load_compiled(with_grid=True)


def run_exact(
    scenario: Scenario,
    start: str | Schedule | None,
    time_limit: float | None,
    workers: int = 1,
    screening: bool = True,
    on_progress: Callable[[float, float], None] | None = None,
    gap: float | None = None,
) -> ExactResult:
    """The exact solve, with its warm start counted in its time and its limit."""
    began, deadline = time.perf_counter(), deadline_after(time_limit)
    warm, interrupted = None, False
    if start is None and time_limit and arrays_of(scenario).tied:
        start = NO_START if time_limit < (LOADING_SECONDS if is_compiled() else COMPILING_SECONDS) else None
    start = start or default_exact_start(scenario)
    try:
        if isinstance(start, Schedule):
            warm = start
        elif start not in (NO_START, "random"):
            warm = start_schedule(anchored(scenario), start, time_limit and WARM_START_SHARE * time_limit)
    except NoAnchorError:
        pass
    except KeyboardInterrupt:
        time_limit, deadline, interrupted = (
            1.0,
            time.time() + 0.3,
            True,
        )  # still return a schedule and a bound
    spent = time.perf_counter() - began
    result = solve_exact(
        scenario,
        time_limit=time_limit and max(deadline - time.time(), 1e-9),
        warm_start=warm,
        workers=workers,
        screening=screening,
        on_progress=on_progress,
        gap=gap,
    )
    history = tuple((seconds + spent, objective, bound) for seconds, objective, bound in result.history)
    status = "interrupted" if interrupted and result.status != "optimal" else result.status
    return replace(result, status=status, seconds=result.seconds + spent, history=history)


def targets(
    bound: float, period_bounds: Sequence[float], target_gap: float | None
) -> tuple[float, ...] | None:
    """An objective for each search of a run, such that together they reach the gap."""
    if target_gap is None:
        return None
    bounds = map(float, period_bounds if len(period_bounds) else [bound])
    # Zero would be missed by rounding alone.
    return tuple(bound - max(target_gap, 1e-9) * max(abs(bound), 1e-9) for bound in bounds)


def encoding_for(scenario: Scenario, repair: str = "merit") -> Encoding:
    """Where repair knows no feasible schedule, the solver finds one, or shows why there is none."""
    try:
        return anchored(scenario, repair)
    except NoAnchorError:
        return Encoding(scenario, repair, solve_exact(without_money(scenario)).schedule.mw)
