"""The exact benchmark: a schedule, its true objective, and a proven bound."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..scenario import InputError, Scenario, Schedule, score
from ..scenario.arrays import arrays_of
from ..scenario.schedule import flow_amounts
from ..scenario.scoring import OPTIMAL_GAP, relative_gap, without_dust
from ..support.processes import worker_count
from .clock import Clock
from .periods import solve_periods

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

    "time_limit", "interrupted" (Ctrl-C), or "feasible" (the solver's precision ran out).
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
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"time limit: {time_limit} cannot be used. Give seconds above 0.")
    return math.inf if time_limit is None else time.time() + time_limit


def solve_exact(
    scenario: Scenario,
    *,
    time_limit: float | None = None,
    warm_start: Schedule | None = None,
    workers: int | None = 1,
    screening: bool = True,
    on_progress: Callable[[float, float], None] | None = None,
) -> ExactResult:
    """Prove the optimum, or return the best schedule and bound at `time_limit` seconds or Ctrl-C.

    The result is never below `warm_start`. `workers` share out independent periods; None is every core.
    Without `screening`, HiGHS solves every period's whole MILP, even where a simpler bound is proof enough.
    `on_progress(objective, bound)` follows the solve; its objective may be the solver's unchecked estimate.
    """
    began, clock = time.perf_counter(), Clock(deadline_after(time_limit))
    arrays, workers = arrays_of(scenario), worker_count(workers)
    if warm_start is not None:
        _check_warm_start(scenario, warm_start)
    history: list[tuple[float, float, float]] = []

    def report(objective: float, bound: float, unchecked: float = -math.inf) -> None:
        seconds = time.perf_counter() - began
        if math.isfinite(objective) and (not history or seconds > 1.1 * history[-1][0]):
            history.append((seconds, float(objective), float(bound)))
        if on_progress:
            on_progress(max(objective, unchecked if math.isfinite(unchecked) else objective), bound)

    period_bounds: tuple[float, ...] = ()
    with clock.catching_ctrl_c():
        if arrays.tied:
            from .horizon import HorizonProof

            proof = HorizonProof(scenario, clock, report)
            if warm_start is not None:
                proof.offer(warm_start)
            schedule, bound = proof.solve(), proof.bound
        else:
            mw, bounds = solve_periods(arrays, clock, workers, screening, report)
            schedule = _better_by_period(Schedule(scenario, without_dust(arrays, mw)), warm_start)
            bound, period_bounds = float(bounds.sum()), tuple(bounds.tolist())

    schedule = _without_wash_trades(schedule)
    scored = score(schedule)
    if not scored.feasible:
        raise BoundError(
            f"The exact schedule breaks a rule ({scored.violations[0].message}). Please report it."
        )
    if checked_gap(scored.objective, bound, "The exact schedule") <= OPTIMAL_GAP:
        status = "optimal"
    elif clock.interrupted:
        status = "interrupted"
    else:
        status = "feasible" if clock.remaining else "time_limit"
    if status == "feasible":
        log.warning(
            f"{scenario.name}: the solver's precision ran out before a proof. "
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
