"""A benchmark: the user's searches on the suite's fixed protocol, ranked beside the archived baselines."""

from collections.abc import Callable, Sequence
from functools import cache
from os import PathLike
from pathlib import Path

import cloudpickle

from ..data import suite
from ..heuristics import Method
from ..heuristics.methods import MethodLike, is_search
from ..heuristics.runs import Limits
from ..scenario import InputError, Schedule, score
from ..support.errors import expect
from ..support.locks import locked
from ..support.processes import worker_count
from .analysis.archive import BUDGET, PREVIEW_INSTANCES, PREVIEW_RUNS, RUNS, STARTS, grid_volumes
from .analysis.results import Results, conclude
from .campaign.campaign import Campaign, Terms
from .campaign.choices import chosen_methods
from .campaign.executors import runner
from .campaign.jobs import Cell, Start, known_proof, timed_start
from .campaign.provenance import describe_invocation
from .campaign.store import Store
from .proof import NO_START, encoding_for


def benchmark(
    methods: MethodLike | Sequence[MethodLike],
    *,
    out: str | Path,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    run_time_limit: float | None = None,
    report: bool = True,
    command: str | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Run these searches on the suite. The result's `leaderboard` ranks them beside the baselines.

    `out` keeps the runs and the report, so a second call resumes, or adds methods. `quick` is a preview,
    with fewer instances and runs. The other arguments are as in `compare`.
    """
    folder = Path(expect(out, str | PathLike, 'benchmark(my_search, out="results"), with a folder'))
    expect(scheduler, str | None, 'benchmark(..., scheduler="tcp://host:8786")')
    expect(command, str | None, "benchmark(..., command=text)")
    expect(on_progress, Callable | None, "benchmark(..., on_progress=f), with a function of two numbers")
    chosen, workers = _searches(methods), worker_count(workers)
    terms = Terms(Limits(budget=BUDGET, time_limit=run_time_limit))
    if workers > 1 or scheduler:
        cloudpickle.dumps(chosen)  # a plug-in that cannot travel is refused before any work
    instances = {name: suite.load_instance(name) for name in suite.BOUNDS}
    encodings = {name: encoding_for(instances[name]) for name in (PREVIEW_INSTANCES if quick else instances)}

    @cache
    def start_of(name: str, start: str) -> Start:
        if start == "random":
            return timed_start(encodings[name], start)
        schedule = Schedule(instances[name], grid_volumes(name))
        return Start(schedule.mw, 0.0, score(schedule).objective)

    cells = {Cell(name, each.label, start): each for name in encodings for each in chosen for start in STARTS}
    labels = [method.label for method in chosen]
    call = command or f"benchmark({labels}, quick={quick})"
    invocation = describe_invocation(call, "Dask" if scheduler else str(workers)) | {"methods": labels}
    with runner(workers, scheduler) as run_jobs, locked(folder):
        store = Store.claim(folder, [*instances.values()], terms.settings | {"suite": suite.VERSION})
        _store_proofs(store, [*encodings])
        campaign = Campaign(store, terms, encodings, start_of, run_jobs, on_progress)
        campaign.run(cells, PREVIEW_RUNS if quick else RUNS, invocation)
        results = conclude(store, folder)
        if report:
            from .reporting.report import render_report

            render_report(results, folder)
    return results


def _searches(methods: MethodLike | Sequence[MethodLike]) -> list[Method]:
    """`rule` and `grid` are passed over, so that the group "all" can be given."""
    if searches := [method for method in chosen_methods(methods) if is_search(method)]:
        return searches
    raise InputError("only searches are ranked on the suite. Name one, as in mine.py:my_search or pso.")


def _store_proofs(store: Store, names: list[str]) -> None:
    """The shipped ones, so that the folder opens like any other."""
    schedules = {Cell(name, "exact", NO_START): suite.suite_schedule(name) for name in names}
    store.register([schedule.scenario for schedule in schedules.values()], dict.fromkeys(schedules, 1))
    for cell, schedule in schedules.items():
        store.add(cell, known_proof(schedule, suite.BOUNDS[cell.scenario]))
