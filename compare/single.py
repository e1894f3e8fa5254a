"""One schedule, by any method."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..data import load_case
from ..heuristics import Run
from ..heuristics.methods import MethodLike, as_method, is_search
from ..heuristics.repair.encoding import Encoding, NoAnchorError, give_anchor
from ..heuristics.runs import DEFAULT_BUDGET, Limits, check_seed, check_start, run_searches, start_schedule
from ..models import ExactResult, solve_exact
from ..models.exact import checked_gap, deadline_after
from ..scenario import InputError, Scenario, Schedule, Side, score
from ..scenario.arrays import arrays_of
from ..scenario.feasibility import must_charge
from ..scenario.scoring import relative_gap
from ..support.processes import worker_count

NO_START = "none"
WARM_START_SHARE = 0.25  # of the time limit


@dataclass(frozen=True)
class Solution:
    """`status` is "optimal", "time_limit", "interrupted", or "feasible" where nothing was proven.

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
) -> Solution:
    """Solve a scenario, a scenario file or a bundled case.

    A search starts from the rule unless told otherwise, and the exact solver from `grid` where periods are
    tied. `prove` adds the proven bound to a heuristic's result; `target_gap` does too, and stops a search
    that close to it. `on_progress` gets (objective, bound) from the solver, (share done, 1) from a search.
    """
    scenario, method, seed = load_case(scenario), as_method(method), check_seed(seed)
    limits, workers = Limits(budget=budget, stall=stall, time_limit=time_limit), worker_count(workers)
    check_target_gap(target_gap)
    if isinstance(start, str):
        start = "random" if start == NO_START else check_start(start)
    elif not isinstance(start, Schedule | None):
        raise InputError("start: give random, rule, grid or a Schedule; Schedule.from_rows reads a table.")
    if method.name == "exact":
        exact = run_exact(scenario, start, time_limit, workers, screening, on_progress)
        return Solution(
            "exact", exact.status, exact.objective, exact.profit, exact.bound, exact.seconds, exact.schedule
        )

    ensure_repairable(scenario)
    proof = run_exact(scenario, None, time_limit, workers) if prove or target_gap is not None else None
    began, run = time.perf_counter(), None
    if is_search(method):
        first = start_schedule(scenario, start or "rule", time_limit)
        limits = limits.replace(
            target=targets(proof.bound, proof.period_bounds, target_gap) if proof else None
        )
        told = (lambda share: on_progress(share, 1.0)) if on_progress else None
        run = next(
            run_searches(scenario, method, first, [seed], limits, told, spent=time.perf_counter() - began)
        )
        schedule = run.schedule
    else:
        schedule = start_schedule(scenario, method.name, time_limit)  # type: ignore[assignment]
    seconds, scored = time.perf_counter() - began, score(schedule)
    if proof:
        checked_gap(scored.objective, proof.bound, method.label)
    bound = proof.bound if proof else None
    return Solution(method.label, "feasible", scored.objective, scored.profit, bound, seconds, schedule, run)


def default_exact_start(scenario: Scenario) -> str:
    return "grid" if arrays_of(scenario).tied else NO_START


def run_exact(
    scenario: Scenario,
    start: str | Schedule | None,
    time_limit: float | None,
    workers: int = 1,
    screening: bool = True,
    on_progress: Callable[[float, float], None] | None = None,
) -> ExactResult:
    """The exact solve, with its warm start counted in its time and its limit."""
    began, deadline = time.perf_counter(), deadline_after(time_limit)
    start, warm, interrupted = start or default_exact_start(scenario), None, False
    try:
        warm = (
            None
            if start == NO_START
            else start_schedule(scenario, start, time_limit and WARM_START_SHARE * time_limit)
        )
    except NoAnchorError:
        pass
    except KeyboardInterrupt:
        time_limit, deadline, interrupted = 1.0, 0.0, True  # still return a schedule and a bound
    spent = time.perf_counter() - began
    result = solve_exact(
        scenario,
        time_limit=time_limit and max(deadline - time.time(), 1e-9),
        warm_start=warm,
        workers=workers,
        screening=screening,
        on_progress=on_progress,
    )
    history = tuple((seconds + spent, objective, bound) for seconds, objective, bound in result.history)
    status = "interrupted" if interrupted else result.status
    return replace(result, status=status, seconds=result.seconds + spent, history=history)


def check_target_gap(target_gap: float | None) -> None:
    if target_gap is not None and not 0 <= target_gap < 1:
        raise InputError(f"target gap: {target_gap} cannot be used. Give a fraction, such as 0.001 for 0.1%.")


def targets(
    bound: float, period_bounds: Sequence[float], target_gap: float | None
) -> tuple[float, ...] | None:
    """An objective for each search of a run, such that together they reach the gap."""
    if target_gap is None:
        return None
    bounds = map(float, period_bounds if len(period_bounds) else [bound])
    # Zero would be missed by rounding alone.
    return tuple(bound - max(target_gap, 1e-9) * max(abs(bound), 1e-9) for bound in bounds)


def ensure_repairable(scenario: Scenario) -> None:
    """Where repair knows no feasible schedule, have the solver find one, or show that there is none."""
    if not must_charge(arrays_of(scenario)):
        return
    try:
        Encoding(scenario)
    except NoAnchorError:
        give_anchor(Schedule(scenario, solve_exact(_without_money(scenario)).schedule.mw))


def _without_money(scenario: Scenario) -> Scenario:
    """The same rules with every price at 0, so that its solution tells a heuristic nothing of the optimum."""
    arrays = arrays_of(scenario)
    limits = {(flow.name, flow.action): cap for flow, cap in zip(arrays.flows, arrays.caps, strict=True)}
    markets = []
    for market in scenario.markets:
        sides = {
            action: Side(price=0, max=limits[market.name, action], max_energy=side.max_energy)
            for action, side in (("sell", market.sell), ("buy", market.buy))
            if side
        }
        markets.append(market.replace(deviations=(), **sides))
    generators = [unit.replace(cost=0, start_cost=0) for unit in scenario.generators]
    return scenario.replace(markets=markets, generators=generators, risk=None)
