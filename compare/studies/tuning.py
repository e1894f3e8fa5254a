"""One procedure that tunes any search: Optuna's trials, a final on new seeds, and a test on unseen cases."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from ...data import generate_scenario, load_case
from ...heuristics import Method
from ...heuristics.methods import is_search
from ...heuristics.runs import DEFAULT_BUDGET, Limits, load_compiled
from ...models.exact import deadline_after
from ...scenario import InputError, Scenario
from ...scenario.arrays import arrays_of
from ...support.arrays import Floats
from ...support.checked import Checked
from ...support.locks import locked
from ...support.output import write_csv
from ...support.processes import process_pool, worker_count
from ..analysis.wording import percent
from .ranges import Range, defaults_of, ranges_of, rounded
from .trials import MEMORY, Case, RunFailed, Trials

TABLE = "trials.csv"
FINALISTS = 3
MORE_RUNS = 2  # the final and the test make this many times a trial's runs
FIRST_TEST_SEED, TEST_CASES = 9001, 3
TEST_TIES = ("storage", "commitment", "energy-cap")

log = logging.getLogger(__name__)


class Plan(Checked):
    trials: Annotated[int, Field(ge=1, le=10_000)]
    runs: Annotated[int, Field(ge=1, le=1_000)]
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    budget: int = DEFAULT_BUDGET
    start: str = "random"
    repair: str = "merit"
    time_limit: float | None = None
    run_time_limit: Annotated[float, Field(gt=0)] | None = None


class Trial(NamedTuple):
    """The mean gap is infinite if a run failed."""

    gap: float
    settings: dict[str, Any]
    error: str = ""


class Test(NamedTuple):
    """Mean gaps by scenario, on seeds that had no part in the choice."""

    scenarios: list[str]
    before: Floats
    after: Floats


@dataclass(frozen=True)
class Tuning:
    """`best` is the method as it was given if nothing beat that. `seen` tests it where it was tuned."""

    best: Method
    changed: bool
    trials: list[Trial]
    seen: Test
    unseen: Test


def tune(
    method: Method,
    on: Sequence[str],
    test: Sequence[str],
    ranges: Sequence[str],
    plan: Plan,
    out: Path,
    workers: int | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Tuning:
    """Nothing here is left to chance, so a second call replays the first from `out`, and goes on."""
    if not is_search(method):
        raise InputError(f'"{method.name}" is not a search, and has nothing to tune. Name one, such as pso.')
    space, limits = ranges_of(method, ranges), Limits(budget=plan.budget, time_limit=plan.run_time_limit)
    _check_ranges(method, space)
    deadline_after(plan.time_limit)
    tuned_on, held_out = _scenarios(on, test)
    if (out / TABLE).exists() and not (out / MEMORY).exists():
        raise InputError(
            f"{out}: holds a {TABLE} that would be overwritten. Choose another folder for --out."
        )
    more, done = MORE_RUNS * plan.runs, 0
    total = len(tuned_on) * (plan.runs * (plan.trials + 1) + more * (FINALISTS + 3)) + 2 * more * len(
        held_out
    )

    def on_runs(runs: int) -> None:
        nonlocal done
        done += runs
        if on_progress:
            on_progress(done, total)

    processes = min(worker_count(workers), len(tuned_on))
    with locked(out), ExitStack() as stack:
        load_compiled()
        pool = stack.enter_context(process_pool(processes)) if processes > 1 else None
        trials = Trials(out, limits, plan.seed, pool, on_runs)
        seen, unseen = (
            [trials.prepare(scenario, plan.repair, plan.start, plan.time_limit) for scenario in scenarios]
            for scenarios in (tuned_on, held_out)
        )

        def attempt(settings: dict[str, Any], stage: str, runs: int) -> Trial:
            try:
                candidate = _with(method, settings)
            except InputError as error:  # settings that do not go together
                on_runs(runs * len(seen))
                return Trial(math.inf, settings, str(error))
            try:
                return Trial(float(trials.gaps(candidate, seen, stage, runs).mean()), settings)
            except RunFailed as error:
                return Trial(math.inf, settings, str(error))

        tried = _search(lambda settings: attempt(settings, "trial", plan.runs), method, space, plan)
        rows = (
            [n, None if gap == math.inf else gap, *map(own.get, space), error]
            for n, (gap, own, error) in enumerate(tried)
        )
        write_csv(out / TABLE, ["trial", "mean_gap", *space, "error"], rows)
        # The best trial owes part of its lead to luck, so the best few meet the defaults again.
        finalists = [tried[0], *sorted(tried[1:], key=lambda trial: trial.gap)[:FINALISTS]]
        winner = min((attempt(each.settings, "final", more) for each in finalists), key=lambda each: each.gap)
        best = _with(method, winner.settings)

        def tested(cases: list[Case]) -> Test:
            names = [case.encoding.scenario.name for case in cases]
            return Test(names, *(trials.gaps(each, cases, "test", more) for each in (method, best)))

        return Tuning(best, bool(winner.settings), tried, tested(seen), tested(unseen))


def _search(
    attempt: Callable[[dict[str, Any]], Trial], method: Method, space: dict[str, Range], plan: Plan
) -> list[Trial]:
    """The method as it was given, then the trials."""
    tried = [attempt({})]
    if tried[0].error:
        raise InputError(f"{tried[0].error} It must run as it is given, to be tuned.")
    log.info(f"Tuning {', '.join(f'{key}={each.text}' for key, each in space.items())}")
    log.info(f"Before tuning: mean gap {percent(tried[0].gap)}")
    distributions, defaults = {key: each.distribution for key, each in space.items()}, defaults_of(method)
    with _quiet_optuna() as optuna:
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=plan.seed, multivariate=True))
        with suppress(KeyError, TypeError, ValueError):  # the defaults may lie outside the ranges
            own = {key: defaults[key] for key in space}
            study.add_trial(optuna.create_trial(params=own, distributions=distributions, value=tried[0].gap))
        for number in range(1, plan.trials + 1):
            asked = study.ask(distributions)
            trial = attempt({key: rounded(asked.params[key], space[key]) for key in space})
            study.tell(asked, trial.gap)
            if trial.gap < min(each.gap for each in tried):
                log.info(f"Trial {number} of {plan.trials}: mean gap {percent(trial.gap)}, the best so far")
            tried.append(trial)
    if all(trial.error for trial in tried[1:]):
        raise InputError(f"every trial failed. The first: {tried[1].error} Narrow the ranges with --range.")
    return tried


@contextmanager
def _quiet_optuna() -> Iterator[Any]:
    import warnings

    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield optuna
    finally:
        optuna.logging.set_verbosity(verbosity)


def _with(method: Method, settings: dict[str, Any]) -> Method:
    return Method(method.name, **method.settings | settings) if settings else method


def _check_ranges(method: Method, space: dict[str, Range]) -> None:
    """Refuse a misspelt setting, or a range past its limits, before any run."""
    for key, within in space.items():
        for value in within.extremes:
            try:
                _with(method, {key: value})
            except InputError as error:
                # A rule between two settings may hold once the other has moved too.
                if not method.algorithm or key not in defaults_of(method) or f": {key}: " in str(error):
                    raise InputError(f"--range {key}={within.text}: {error}") from None


def _scenarios(on: Sequence[str], test: Sequence[str]) -> tuple[list[Scenario], list[Scenario]]:
    """Those to tune on, and those to test on: by default generated ones, tied or untied as the others are."""
    tuned_on, held_out = ([*dict.fromkeys(map(load_case, names))] for names in (on, test))
    seen = {scenario.replace(name="seen") for scenario in tuned_on}
    for scenario in held_out:
        if scenario.replace(name="seen") in seen:
            raise InputError(f'--test: "{scenario.name}" is tuned on, too. Test on other scenarios.')
    for tied in () if test else sorted({arrays_of(scenario).tied for scenario in tuned_on}):
        generated = (
            generate_scenario(seed, periods=8, minutes=180, features=TEST_TIES[seed % 3] if tied else ())
            for seed in count(FIRST_TEST_SEED + 100 * tied)
        )
        held_out += islice((each for each in generated if each.replace(name="seen") not in seen), TEST_CASES)
    return tuned_on, held_out
