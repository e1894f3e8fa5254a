"""A comparison: the exact benchmark and many runs of many methods, stored as they finish."""

import logging
import pickle
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ..data.cases import ScenarioLike, load_case
from ..heuristics import Method
from ..heuristics.methods import CONSTRUCTIVE, SEARCHES, MethodLike, as_method, batch_size, is_search
from ..heuristics.repair.encoding import Encoding
from ..heuristics.runs import DEFAULT_BUDGET, Limits, check_seed, check_start
from ..models.exact import check_gap, checked_gap, deadline_after
from ..scenario import InputError, Scenario
from ..support.checked import Checked
from ..support.errors import expect
from ..support.locks import locked
from ..support.processes import worker_count
from .analysis.results import Results, read_results, write_tables
from .campaign.executors import Runner, runner
from .campaign.jobs import Cell, Chunk, Job, run_seed, timed_start
from .campaign.provenance import describe_invocation
from .campaign.store import Store
from .proof import NO_START, default_exact_start, encoding_for
from .single import targets

PAPER_METHODS = ("pso", "epso", "qpso", "npso-lrs", "mpso-tvac", "ga", "sa")
DEFAULT_METHODS = (*CONSTRUCTIVE, *PAPER_METHODS)
GROUPS = {"all": (*CONSTRUCTIVE, *SEARCHES), "paper": PAPER_METHODS}
RUNS_PER_JOB = 500

log = logging.getLogger(__name__)


class _Counts(Checked):
    runs: Annotated[int, Field(ge=1, le=1_000_000)]
    timed_runs: Annotated[int, Field(ge=1)]


def compare(
    scenarios: ScenarioLike | Sequence[ScenarioLike],
    methods: MethodLike | Sequence[MethodLike] = DEFAULT_METHODS,
    *,
    starts: str | Sequence[str] = ("random", "rule"),
    runs: int = 10,
    budget: int = DEFAULT_BUDGET,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    stall: int | None = None,
    target_gap: float | None = None,
    run_time_limit: float | None = None,
    timed_runs: int = 3,
    report: bool = True,
    command: str | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    gap: float | None = None,
    repair: str = "merit",
) -> Results:
    """Prove each scenario's optimum and run each method from each start. `out` keeps, resumes and extends it.

    `time_limit` and `gap` are for each exact solve, `run_time_limit` for each run of a search. The first
    `timed_runs` run alone, to measure what one run takes. `command` goes into the provenance;
    `on_progress` gets (runs finished, runs in all).
    """
    cases, chosen = _scenarios(scenarios), _methods(methods)
    starts = list(dict.fromkeys(check_start(start) for start in _listed(starts, "starts")))
    counts, seed, workers = _Counts(runs=runs, timed_runs=timed_runs), check_seed(seed), worker_count(workers)
    limits = Limits(budget=budget, stall=stall, time_limit=run_time_limit)
    deadline_after(time_limit)
    check_gap(target_gap, "target gap")
    check_gap(gap)
    encodings = {case.name: encoding_for(case, repair) for case in cases}
    if workers > 1 or scheduler:
        pickle.dumps(chosen)  # a plug-in that cannot travel is refused before any work
    settings: dict[str, Any] = {
        "budget": limits.budget,
        "seed": seed,
        "time_limit": time_limit,
        "stall": limits.stall,
    }
    settings |= {"target_gap": target_gap, "run_time_limit": run_time_limit, "gap": gap, "repair": repair}

    with ExitStack() as stack:
        run_jobs = stack.enter_context(runner(workers, scheduler))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        stack.enter_context(locked(folder))
        store = Store.claim(folder, cases, settings)
        cells = {
            cell: (case, method)
            for case in cases
            for method in chosen
            for cell in _cells(case, method, starts)
        }
        asked = {cell: counts.runs if is_search(method) else 1 for cell, (_, method) in cells.items()}
        labels = [method.label for method in chosen]
        call = f"compare({[case.name for case in cases]}, {labels}, starts={starts}, runs={runs})"
        store.index.invocations.append(
            describe_invocation(command or call, "Dask" if scheduler else str(workers))
        )
        store.register(cases, chosen, asked)

        campaign = _Campaign(store, run_jobs, sum(asked.values()), on_progress)
        jobs, build = [], cache(timed_start)
        for cell, (case, method) in cells.items():
            encoding = encodings[case.name]
            for numbers in _portions(encoding, method, campaign.missing(cell, asked[cell]), limits, counts):
                seeds = tuple(
                    run_seed(seed, method, cell.start, n) if is_search(method) else 0 for n in numbers
                )
                job = Job(
                    cell, case, method, numbers, seeds, limits, time_limit, gap, repair, encoding.anchor
                )
                if method.name != "exact":
                    job = replace(
                        job, start=build(encoding, cell.start if is_search(method) else method.name)
                    )
                jobs.append(job)
        campaign.run(jobs, target_gap)

        results = read_results(store, None if out is None else folder)
        if out is not None:
            write_tables(results, folder)
            if report:
                from .reporting.page import render_report

                render_report(results, folder)
    return results


class _Campaign:
    def __init__(
        self, store: Store, run_jobs: Runner, total: int, on_progress: Callable[[int, int], None] | None
    ) -> None:
        self.store, self.run_jobs, self.total, self.on_progress = store, run_jobs, total, on_progress
        self.finished = 0
        self.proofs: dict[str, Chunk] = {}

    def missing(self, cell: Cell, runs: int) -> list[int]:
        missing = set(range(1, runs + 1))
        for chunk in self.store.chunks(cell, drop_damaged=True):
            missing -= set(chunk["run"].tolist())
            self._note(cell, chunk)
        self.finished += runs - len(missing)
        return sorted(missing)

    def run(self, jobs: list[Job], target_gap: float | None) -> None:
        if self.finished:
            log.info(f"{self.finished:,} of {self.total:,} runs are already in {self.store.folder}.")
        proofs = [job for job in jobs if job.method.name == "exact"]
        others = [job for job in jobs if job.method.name != "exact"]
        if target_gap is None:
            self._run(proofs + others)
            return
        self._run(proofs)
        aims = {
            name: targets(proof["bound"], proof["period_bounds"], target_gap)
            for name, proof in self.proofs.items()
        }
        self._run([replace(job, limits=job.limits.replace(target=aims[job.cell.scenario])) for job in others])

    def _run(self, jobs: list[Job]) -> None:
        self._advance(0)
        with closing(self.run_jobs(jobs)) as outcomes:
            for job, outcome in outcomes:
                if outcome.arrays:
                    self._note(job.cell, outcome.arrays)
                    self.store.add(job.cell, outcome.arrays)
                record = self.store.record(job.cell)
                others = {run: message for run, message in record.failures.items() if run not in job.runs}
                if others | outcome.failures != record.failures:
                    record.failures = others | outcome.failures
                    self.store.save_index()
                self._advance(len(job.runs))

    def _note(self, cell: Cell, arrays: Chunk) -> None:
        if cell.method == "exact":
            self.proofs[cell.scenario] = {key: arrays[key] for key in ("bound", "period_bounds")}
        elif proof := self.proofs.get(cell.scenario):
            checked_gap(
                max(arrays["objective"]), float(proof["bound"]), f'{cell.method} on "{cell.scenario}"'
            )

    def _advance(self, runs: int) -> None:
        self.finished += runs
        if self.on_progress:
            self.on_progress(self.finished, self.total)


def _listed(items: Any, what: str) -> list[Any]:
    if isinstance(items, str) and what != "scenarios":
        items = [item.strip() for item in items.split(",") if item.strip()]
    elif isinstance(items, str | Path | Scenario | Method) or callable(items):
        items = [items]
    if not (items := list(expect(items, Iterable, f"compare({what}=[...]), with a list"))):
        raise InputError(f"{what}: the list is empty. Give at least one.")
    return items


def _scenarios(scenarios: Any) -> list[Scenario]:
    cases = [load_case(scenario) for scenario in _listed(scenarios, "scenarios")]
    for name, count in Counter(case.name for case in cases).items():
        if count > 1:
            raise InputError(
                f'{count} scenarios are named "{name}". Give each a name of its own, with the key name.'
            )
    return cases


def _methods(methods: Any) -> list[Method]:
    chosen = {"exact": Method("exact")}
    for entry in _listed(methods, "methods"):
        for method in map(as_method, GROUPS.get(entry, [entry]) if isinstance(entry, str) else [entry]):
            twin = chosen.setdefault(method.label, method)
            if twin.plugin and method.plugin and not twin.plugin.is_same(method.plugin):
                raise InputError(
                    f'two different methods are named "{method.label}". Rename one of the functions.'
                )
    return list(chosen.values())


def _cells(scenario: Scenario, method: Method, starts: Sequence[str]) -> list[Cell]:
    if not is_search(method):
        starts = [default_exact_start(scenario) if method.name == "exact" else NO_START]
    return [Cell(scenario.name, method.label, start) for start in starts]


def _portions(
    encoding: Encoding, method: Method, missing: list[int], limits: Limits, counts: _Counts
) -> Iterator[tuple[int, ...]]:
    """Runs for one job each: about one batch, so that little is lost when a campaign stops."""
    if method.plugin:
        size = max(len(missing) // 50, 1)
    elif limits.time_limit is not None or not method.algorithm:
        size = 1
    else:
        size = batch_size(method, encoding.variables, limits.budget) // encoding.searches
        size = min(max(size, 1), RUNS_PER_JOB)
    yield from ((run,) for run in missing if run <= counts.timed_runs)
    batched = [run for run in missing if run > counts.timed_runs]
    yield from (tuple(batched[first : first + size]) for first in range(0, len(batched), size))
