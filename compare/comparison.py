"""A comparison: the exact benchmark and many runs of many methods, stored as they finish."""

import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import cloudpickle
from pydantic import Field

from ..data.cases import ScenarioLike
from ..heuristics import Method
from ..heuristics.methods import MethodLike, batch_size, is_search
from ..heuristics.repair.encoding import Encoding
from ..heuristics.runs import DEFAULT_BUDGET, Limits, check_seed, load_compiled
from ..heuristics.starts.own import OwnStart, StartLike
from ..models.exact import check_gap, checked_gap, deadline_after
from ..scenario import Scenario
from ..support.checked import Checked
from ..support.errors import expect
from ..support.locks import locked
from ..support.processes import worker_count
from .analysis.findings import cautions
from .analysis.results import Results, read_results, write_tables
from .campaign.choices import DEFAULT_METHODS, chosen_control, chosen_methods, chosen_scenarios, chosen_starts
from .campaign.executors import Runner, runner
from .campaign.jobs import Cell, Chunk, Job, Start, run_seed, timed_start
from .campaign.provenance import describe_invocation
from .campaign.store import Store
from .campaign.versions import admit_method, admit_start
from .proof import NO_START, default_exact_start, encoding_for
from .single import targets

RUNS_PER_JOB = 500

log = logging.getLogger(__name__)


class _Counts(Checked):
    runs: Annotated[int, Field(ge=1, le=1_000_000)]
    timed_runs: Annotated[int, Field(ge=1)]


def compare(
    scenarios: ScenarioLike | Sequence[ScenarioLike],
    methods: MethodLike | Sequence[MethodLike] = DEFAULT_METHODS,
    *,
    starts: StartLike | Sequence[StartLike] = ("random", "rule"),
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
    control: MethodLike | None = None,
) -> Results:
    """Prove each scenario's optimum and run each method from each start. `out` keeps, resumes and extends it.

    `time_limit` and `gap` are for each exact solve, `run_time_limit` for each run of a search. The first
    `timed_runs` run alone, to measure what one run takes. `command` goes into the provenance;
    `on_progress` gets (runs finished, runs in all). With a `control`, each method is tested against that
    one instead of against every other.
    """
    expect(out, str | PathLike | None, 'compare(..., out="results"), with a folder')
    expect(scheduler, str | None, 'compare(..., scheduler="tcp://host:8786")')
    expect(command, str | None, "compare(..., command=text)")
    expect(on_progress, Callable | None, "compare(..., on_progress=f), with a function of two numbers")
    cases, chosen, named_starts = chosen_scenarios(scenarios), chosen_methods(methods), chosen_starts(starts)
    counts, seed, workers = _Counts(runs=runs, timed_runs=timed_runs), check_seed(seed), worker_count(workers)
    limits = Limits(budget=budget, stall=stall, time_limit=run_time_limit)
    deadline_after(time_limit)
    check_gap(target_gap, "target gap")
    check_gap(gap)
    encodings = {case.name: encoding_for(case, repair) for case in cases}
    if workers > 1 or scheduler:
        cloudpickle.dumps(chosen)  # a plug-in that cannot travel is refused before any work

    @cache
    def build(scenario: str, start: str) -> Start:
        return timed_start(encodings[scenario], named_starts.get(start, start))

    own_starts = {
        name: {case.name: build(case.name, name) for case in cases}
        for name, start in named_starts.items()
        if isinstance(start, OwnStart)
    }

    def job_for(cell: Cell, method: Method, numbers: tuple[int, ...]) -> Job:
        encoding = encodings[cell.scenario]
        seeds = tuple(run_seed(seed, method, cell.start, n) if is_search(method) else 0 for n in numbers)
        job = Job(
            cell, encoding.scenario, method, numbers, seeds, limits, time_limit, gap, repair, encoding.anchor
        )
        if method.name == "exact":
            return job
        return replace(job, start=build(cell.scenario, cell.start if is_search(method) else method.name))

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
        if control is not None:
            store.index.control = chosen_control(control, chosen, store.index.methods)
        for name, built in own_starts.items():
            admit_start(store, name, built)
        cells = {
            cell: method for case in cases for method in chosen for cell in _cells(case, method, named_starts)
        }
        asked = {cell: counts.runs if is_search(method) else 1 for cell, method in cells.items()}
        admitted = {method.label: admit_method(store, method, asked, job_for) for method in chosen}
        call = f"compare({list(encodings)}, {list(admitted)}, starts={list(named_starts)}, runs={runs})"
        store.index.invocations.append(
            describe_invocation(command or call, "Dask" if scheduler else str(workers))
        )
        store.register(cases, asked)

        campaign, jobs = _Campaign(store, run_jobs, sum(asked.values()), on_progress), []
        for cell, count in asked.items():
            method, missing = admitted[cell.method], campaign.missing(cell, count)
            portions = _portions(encodings[cell.scenario], method, missing, limits, counts)
            jobs += [job_for(cell, method, numbers) for numbers in portions]
        campaign.run(jobs, target_gap)

        results = read_results(store, None if out is None else folder)
        for caution in cautions(results._studies):
            log.warning(f"Warning: {caution}")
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
        for job in jobs:
            if is_search(job.method):
                self.store.record(job.cell).start_objective = job.start.objective
            elif job.cell.start == "grid":  # a proof's start, which each worker would otherwise compile
                load_compiled(grid_on=job.scenario)
        self.store.save_index()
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


def _cells(scenario: Scenario, method: Method, starts: Iterable[str]) -> list[Cell]:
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
