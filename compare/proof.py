"""Where the solver and the heuristics help each other: a start for the proof, an anchor for the repair."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module

from ..heuristics.repair.encoding import Encoding
from ..heuristics.runs import is_compiled, load_compiled, start_schedule
from ..heuristics.starts.anchoring import NoAnchorError, anchored
from ..models import ExactResult, solve_exact
from ..models.exact import deadline_after
from ..scenario import Scenario, Schedule
from ..scenario.arrays import arrays_of
from ..scenario.feasibility import without_money

NO_START = "none"
WARM_START_SHARE = 0.25  # of the time limit
LOADING_SECONDS = 1.0
SHORT_PERIODS = 200
VOLUMES_A_SECOND = 10_000  # for which an untied proof finds its first schedule, at its slowest


def default_exact_start(scenario: Scenario) -> str:
    return "grid" if arrays_of(scenario).tied else NO_START


def load_libraries(scenario: Scenario) -> None:
    """All that a proof needs. In a comparison, loading it is not part of any method's time."""
    import_module("..models.strategies.horizon", __package__)
    if arrays_of(scenario).tied:
        load_compiled(grid_on=scenario)


def _start_that_pays(scenario: Scenario, time_limit: float | None) -> str:
    """A start is for a solve that may be cut short, and is never worth compiling for."""
    arrays, seconds = arrays_of(scenario), math.inf if time_limit is None else time_limit
    if arrays.tied:
        start, pays = "grid", time_limit is not None or scenario.periods > SHORT_PERIODS
    else:
        start, pays = "rule", arrays.caps.size > VOLUMES_A_SECOND * seconds
    return start if pays and seconds >= LOADING_SECONDS and is_compiled() else NO_START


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
    start = start or _start_that_pays(scenario, time_limit)
    try:
        if isinstance(start, Schedule):
            warm = start
        elif start not in (NO_START, "random"):
            warm = start_schedule(anchored(scenario), start, time_limit and WARM_START_SHARE * time_limit)
    except NoAnchorError:
        pass
    except KeyboardInterrupt:  # still return a schedule and a bound
        with suppress(NoAnchorError):
            warm = start_schedule(anchored(scenario), "rule") if is_compiled() else None
        time_limit, deadline, interrupted = 1.0, 0.0, True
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


def encoding_for(scenario: Scenario, repair: str = "merit") -> Encoding:
    """Where repair knows no feasible schedule, the solver finds one, or shows why there is none."""
    try:
        return anchored(scenario, repair)
    except NoAnchorError:
        return Encoding(scenario, repair, solve_exact(without_money(scenario)).schedule.mw)
