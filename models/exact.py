"""The exact benchmark: a schedule, its true objective, and a proven bound."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real

import numpy as np

from ..data import load_case
from ..scenario import InputError, Scenario, Schedule, score
from ..scenario.arrays import arrays_of
from ..scenario.feasibility import check_possible
from ..scenario.schedule import as_schedule, flow_amounts
from ..scenario.scoring import OPTIMAL_GAP, relative_gap, without_dust
from ..support.processes import worker_count
from .milp.clock import Clock
from .milp.threads import SolverThreads
from .strategies.periods import solve_periods

log = logging.getLogger(__name__)


class BoundError(RuntimeError):
    """A feasible schedule beats a proven bound: a fault in Wattfolio or its solver, never a result."""


def checked_gap(objective: float, bound: float, who: str) -> float:
    gap = relative_gap(objective, bound)
    if gap < -OPTIMAL_GAP:
        raise BoundError(
            f"{who} reached {objective!r}, above the proven bound {bound!r}. "
            "Do not trust this scenario's results, and please report it as a bug."
        )
    return gap


@dataclass(frozen=True)
class ExactResult:
    """`status` is "optimal" at a gap of 1e-6 or less. Otherwise it says why the solve ended:

    "gap_limit", "time_limit", "interrupted" (Ctrl-C), or "feasible" (the solver's precision ran out).
    `history` holds (seconds, objective, bound); `period_bounds` is empty where periods are tied.
    """

    status: str
    objective: float
    profit: float
    bound: float
    seconds: float
    schedule: Schedule
    history: tuple[tuple[float, float, float], ...] = field(default=(), repr=False)
    period_bounds: tuple[float, ...] = field(default=(), repr=False)

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


def deadline_after(time_limit: float | None) -> float:
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        raise InputError(f"time limit: {time_limit} cannot be used. Give seconds above 0.")
    return math.inf if time_limit is None else time.time() + time_limit


def check_gap(gap: float | None, name: str = "gap") -> None:
    if gap is not None and not (isinstance(gap, Real) and 0 <= gap < 1):
        raise InputError(f"{name}: {gap} cannot be used. Give a fraction, such as 0.001 for 0.1%.")


def solve_exact(
    scenario: Scenario,
    *,
    time_limit: float | None = None,
    warm_start: Schedule | None = None,
    workers: int | None = 1,
    screening: bool = True,
    on_progress: Callable[[float, float], None] | None = None,
    gap: float | None = None,
) -> ExactResult:
    """Prove the optimum, or return the best schedule and bound at `gap`, `time_limit` seconds or Ctrl-C.

    The result is never below `warm_start`. `workers` share out periods or blocks; None is every core.
    Without `screening`, HiGHS solves every period's whole MILP, even where a simpler bound is proof enough.
    `on_progress(objective, bound)` follows the solve.
    """
    began, clock = time.perf_counter(), Clock(deadline_after(time_limit))
    scenario, workers = load_case(scenario), worker_count(workers)
    check_gap(gap)
    check_possible(arrays := arrays_of(scenario))
    if warm_start is not None:
        warm_start = as_schedule(warm_start, "solve_exact(scenario, warm_start=grid_start(scenario))")
        _check_warm_start(scenario, warm_start)
    history: list[tuple[float, float, float]] = []

    def report(objective: float, bound: float) -> None:
        seconds = time.perf_counter() - began
        if math.isfinite(objective) and (not history or seconds > 1.1 * history[-1][0]):
            history.append((seconds, float(objective), float(bound)))
        if on_progress:
            on_progress(objective, bound)

    period_bounds: tuple[float, ...] = ()
    with clock.running():
        if arrays.tied:
            from .strategies.horizon import prove_horizon  # here, because they load HiGHS
            from .strategies.standing import Standing

            with SolverThreads(workers, clock) as threads:
                standing = Standing(scenario, threads, report, gap or 0.0)
                if warm_start is not None:
                    standing.offer(warm_start.mw)
                schedule, bound = prove_horizon(standing), standing.bound
        else:
            mw, bounds = solve_periods(arrays, clock, workers, screening, gap or 0.0, report)
            schedule = _better_by_period(Schedule(scenario, without_dust(arrays, mw)), warm_start)
            bound, period_bounds = float(bounds.sum()), tuple(bounds.tolist())
        in_time = clock.remaining > 0

    schedule = _without_wash_trades(schedule)
    scored = score(schedule)
    if not scored.feasible:
        raise BoundError(
            f"The exact schedule breaks a rule ({scored.violations[0].message}). Please report it."
        )
    if (reached := checked_gap(scored.objective, bound, "The exact schedule")) <= OPTIMAL_GAP:
        status = "optimal"
    elif reached <= (gap or 0.0):
        status = "gap_limit"
    elif clock.interrupted:
        status = "interrupted"
    else:
        status = "feasible" if in_time else "time_limit"
    if status == "feasible":
        log.warning(
            f"{scenario.name}: the solver failed, or its precision ran out, before a proof. "
            'If a huge max or volume stands for "no limit", lower it.'
        )
    bound, seconds = max(bound, scored.objective), time.perf_counter() - began
    history.append((seconds, scored.objective, bound))
    return ExactResult(
        status, scored.objective, scored.profit, bound, seconds, schedule, tuple(history), period_bounds
    )


def _check_warm_start(scenario: Scenario, schedule: Schedule) -> None:
    if schedule.scenario is not scenario and schedule.scenario != scenario:
        raise InputError("warm_start: this schedule belongs to another scenario. Give one for this scenario.")
    for violation in score(schedule).violations[:1]:
        raise InputError(f"warm_start: {violation.message}. Give a feasible schedule.")


def _without_wash_trades(schedule: Schedule) -> Schedule:
    """Selling and buying in one market at one price earns nothing, so a solver may leave both in."""
    arrays, mw = arrays_of(schedule.scenario), schedule.mw.copy()
    for index, (sale, purchase) in enumerate(pairwise(arrays.flows)):
        if (sale.name, sale.action) == (purchase.name, "sell") and not (sale.curve or purchase.curve):
            mw[index : index + 2] -= mw[index : index + 2].min(axis=0) * (sale.price == purchase.price)
    return Schedule(schedule.scenario, without_dust(arrays, mw))


def _better_by_period(schedule: Schedule, other: Schedule | None) -> Schedule:
    if other is None:
        return schedule
    wins = flow_amounts(other).sum(axis=0) > flow_amounts(schedule).sum(axis=0)
    return Schedule(schedule.scenario, np.where(wins, other.mw, schedule.mw))
