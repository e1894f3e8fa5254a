"""Runs of a search on a scenario. A run is one search per period, or a single one where periods are tied."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from ..scenario import InputError, Scenario, Schedule, score
from ..scenario.scoring import without_dust
from ..support.arrays import Floats, Ints
from ..support.checked import Checked
from ..support.errors import suggest
from .harness.batch import SearchBatch, trace_marks
from .methods import Method, MethodLike, as_method, batch_size, is_search, run_batch
from .repair.encoding import Encoding
from .starts.grid import grid_start
from .starts.rule import rule_start

STARTS = ("random", "rule", "grid")
DEFAULT_BUDGET = 10_000
MAX_BATCH_NUMBERS = 100_000_000


class Limits(Checked):
    """When a search ends. `target` holds one objective per search of a run."""

    budget: Annotated[int, Field(ge=1, le=10**9)] = DEFAULT_BUDGET
    stall: Annotated[int, Field(ge=1)] | None = None
    time_limit: Annotated[float, Field(gt=0)] | None = None
    target: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Run:
    """`evaluations` and `iterations` are those of the run's longest search.

    `trace` holds (evaluations per search, best objective so far) at up to 80 points.
    """

    objective: float
    schedule: Schedule
    evaluations: int
    iterations: int
    trace: Floats = field(repr=False)


def check_start(start: str) -> str:
    if start not in STARTS:
        raise InputError(f'unknown start "{start}". {suggest(str(start), STARTS)}')
    return start


def check_seed(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**63:
        raise InputError(f"seed: {seed!r} cannot be used. Give a whole number from 0 to 2^63 - 1.")
    return int(seed)


def start_schedule(
    scenario: Scenario, start: str | Schedule, time_limit: float | None = None
) -> Schedule | None:
    if isinstance(start, Schedule):
        if start.scenario != scenario or not score(start).feasible:
            raise InputError("start: give a feasible schedule of this scenario.")
        return start
    if check_start(start) == "random":
        return None
    return rule_start(scenario) if start == "rule" else grid_start(scenario, time_limit=time_limit)


def search(
    scenario: Scenario,
    method: MethodLike = "pso",
    *,
    start: str | Schedule = "rule",
    seed: int = 0,
    budget: int = DEFAULT_BUDGET,
    stall: int | None = None,
    time_limit: float | None = None,
    target: float | Sequence[float] | None = None,
) -> Run:
    """One run of a search, with no solver involved.

    A search ends after `budget` evaluations, after `stall` evaluations without a gain, or at its `target`
    objective (one per period, unless they are tied). `time_limit` is in seconds for all searches together.
    """
    targets = None if target is None else np.atleast_1d(target).tolist()
    limits = Limits(budget=budget, stall=stall, time_limit=time_limit, target=targets)
    if not is_search(method := as_method(method)):
        raise InputError(f'"{method.name}" is not a search. Use wattfolio.compare.solve for it.')
    seeds, began = [check_seed(seed)], time.perf_counter()
    first = start_schedule(scenario, start, time_limit)
    return next(run_searches(scenario, method, first, seeds, limits, spent=time.perf_counter() - began))


def searches_per_run(encoding: Encoding) -> int:
    return 1 if encoding.arrays.tied else encoding.arrays.periods


def run_searches(
    scenario: Scenario,
    method: Method,
    start: Schedule | None,
    seeds: Sequence[int],
    limits: Limits,
    on_progress: Callable[[float], None] | None = None,
    spent: float = 0.0,
) -> Iterator[Run]:
    """A run for each seed, in lockstep. `on_progress` gets the share done; `spent` is the start's seconds."""
    encoding = Encoding(scenario)
    per_run, variables = searches_per_run(encoding), encoding.variables
    if limits.target is not None and len(limits.target) != per_run:
        raise InputError(f"target: this scenario has {per_run} searches a run. Give a target for each.")
    if (
        method.algorithm
        and method.algorithm.points_held(variables, limits.budget) * variables > MAX_BATCH_NUMBERS
    ):
        raise InputError(f"{method.label} would not fit in memory here. Use fewer points or periods.")
    count, marks = len(seeds) * per_run, trace_marks(limits.budget)
    batches = np.array_split(
        np.arange(count), math.ceil(count / batch_size(method, variables, limits.budget))
    )
    end = time.perf_counter() + (limits.time_limit or math.inf) - spent
    points, traces = np.zeros((count, variables)), np.zeros((len(seeds), len(marks)))
    used, iterations = np.zeros((2, count), np.intp)
    start_points, start_values = _encode_start(encoding, start)

    def report(finished: int, share: float) -> None:
        if on_progress:
            on_progress((finished + share) / len(batches))

    for number, members in enumerate(batches):
        runs, periods = np.divmod(members, per_run)
        now = time.perf_counter()
        batch = SearchBatch(
            partial(objective_of_points, encoding, periods),
            variables,
            [np.random.default_rng([seeds[run], period]) for run, period in zip(runs, periods, strict=True)],
            limits.budget,
            start=None if start_points is None else start_points[periods],
            start_value=start_values[periods],
            stall=limits.stall,
            target=None if limits.target is None else np.array(limits.target)[periods],
            deadline=now + (end - now) / (len(batches) - number),
            on_progress=partial(report, number),
        )
        run_batch(method, batch)
        points[members], used[members], iterations[members] = batch.best_point, batch.used, batch.iterations
        np.add.at(traces, runs, batch.trace)

    for run, own in enumerate(np.arange(count).reshape(len(seeds), per_run)):
        schedule = _schedule(encoding, points[own], start, start_values)
        scored = score(schedule)
        if not scored.feasible:
            raise RuntimeError(
                f"Repair left a rule broken ({scored.violations[0].message}). Please report it."
            )
        trace = np.column_stack([marks, np.minimum(traces[run], scored.objective)])
        trace[-1, 1] = scored.objective  # the two differ only by the order of a sum
        yield Run(scored.objective, schedule, int(used[own].max()), int(iterations[own].max()), trace)


def objective_of_points(encoding: Encoding, periods: Ints, points: Floats, searches: Ints) -> Floats:
    if not encoding.arrays.tied:
        periods = periods[searches]
        shares = np.ascontiguousarray(points.transpose(2, 0, 1))
        return encoding.worth(encoding.repair(shares, periods), periods)
    shares = np.ascontiguousarray(points.reshape(-1, encoding.variables).T)
    mw = encoding.repair(shares.reshape(*encoding.arrays.caps.shape, -1), encoding.periods)
    return encoding.worth(mw, encoding.periods).reshape(points.shape[:2])


def _encode_start(encoding: Encoding, start: Schedule | None) -> tuple[Floats | None, Floats]:
    """The start's point and value for each search of a run."""
    if start is None:
        return None, np.full(searches_per_run(encoding), -np.inf)
    shares = encoding.shares(start.mw[..., None])[..., 0]
    points = shares.reshape(1, -1) if encoding.arrays.tied else shares.T
    return points, encoding.worth(start.mw[..., None], encoding.periods)[:, 0]


def _schedule(encoding: Encoding, points: Floats, start: Schedule | None, start_values: Floats) -> Schedule:
    arrays = encoding.arrays
    shares = points.reshape(arrays.caps.shape) if arrays.tied else points.T
    mw = without_dust(arrays, encoding.repair(shares[..., None], encoding.periods)[..., 0])
    if start is not None:  # its own volumes, which the trip through the encoding can change by a last digit
        mw = np.where(encoding.worth(mw[..., None], encoding.periods)[:, 0] > start_values, mw, start.mw)
    return Schedule(encoding.scenario, mw)
