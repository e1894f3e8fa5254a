"""Stored results as tables."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.exact import checked_gap
from ...scenario import InputError, Scenario, Schedule
from ...scenario.scoring import HIT_GAP, OPTIMAL_GAP, relative_gap
from ...support.arrays import Floats
from ...support.errors import suggest
from ...support.output import write_csv
from ..campaign.jobs import Cell, Chunk
from ..campaign.store import Index, Store
from .statistics import Sample, expected_evaluations, half_width, hit_interval

PER_RUN = ("run", "seed", "objective", "evaluations", "iterations", "seconds", "batch")
RUN_COLUMNS = (
    "run",
    "seed",
    "objective",
    "bound",
    "gap",
    "evaluations",
    "iterations",
    "seconds",
    "budget",
    "batch",
)


@dataclass(frozen=True, eq=False)
class Runs:
    """All runs of one method from one start on one scenario."""

    cell: Cell
    table: dict[str, Any]  # an array for each of PER_RUN
    marks: Floats
    traces: Floats  # (run, mark)
    best_mw: Floats
    mean_amounts: Floats  # (flow, period)

    def __len__(self) -> int:
        return len(self.objective)

    @property
    def objective(self) -> Floats:
        return self.table["objective"]

    @property
    def is_search(self) -> bool:
        return len(self.marks) > 0

    @property
    def seconds_alone(self) -> Floats:
        return self.table["seconds"][self.table["batch"] == 1]

    @property
    def typical_seconds(self) -> float | None:
        return float(np.median(self.seconds_alone)) if len(self.seconds_alone) else None


@dataclass(frozen=True, eq=False)
class Study:
    """One scenario's proof and runs."""

    scenario: Scenario
    exact: Runs
    status: str
    bound: float
    history: Floats  # rows of seconds, objective, bound
    heuristics: list[Runs]

    @property
    def scale(self) -> float:
        return max(abs(self.bound), 1.0)

    @property
    def exact_schedule(self) -> Schedule:
        return Schedule(self.scenario, self.exact.best_mw)

    @cached_property
    def best_known(self) -> float:
        return max(float(runs.objective.max()) for runs in (self.exact, *self.heuristics))

    @property
    def open_gap(self) -> float:
        """By how much every gap may be overstated; 0 once a schedule has met the bound."""
        gap = float(self.gap(self.best_known))
        return gap if gap > OPTIMAL_GAP else 0.0

    def gap(self, objective: Any) -> Any:
        return relative_gap(objective, self.bound)

    def hits(self, runs: Runs) -> int:
        return int((self.gap(runs.objective) <= HIT_GAP).sum())

    def evaluations_to(self, runs: Runs, gap: float) -> float | None:
        if not runs.is_search:
            return None
        return expected_evaluations(
            runs.marks, runs.traces, runs.table["evaluations"], self.bound - gap * self.scale
        )


@dataclass(frozen=True, eq=False)
class Results:
    """`runs`, `summary` and `failures` are the tables of those names; docs/results.md has their columns."""

    runs: pd.DataFrame = field(repr=False)
    summary: pd.DataFrame
    failures: pd.DataFrame = field(repr=False)
    folder: Path | None
    _studies: list[Study] = field(repr=False)
    _index: Index = field(repr=False)

    def schedule(
        self, method: str = "exact", start: str | None = None, scenario: str | None = None
    ) -> Schedule:
        """The best schedule of a method, from one start or from any. By default, of the first scenario."""
        study = self._study(scenario)
        best = max(self._matching(study, method, start), key=lambda runs: runs.objective.max())
        return Schedule(study.scenario, best.best_mw)

    def traces(self, method: str, start: str, scenario: str | None = None) -> pd.DataFrame:
        """The best objective so far: a row per run, a column per number of evaluations."""
        runs = self._matching(self._study(scenario), method, start)[0]
        columns = pd.Index(runs.marks.astype(int), name="evaluations")
        return pd.DataFrame(runs.traces, index=pd.Index(runs.table["run"], name="run"), columns=columns)

    def _study(self, name: str | None) -> Study:
        names = [study.scenario.name for study in self._studies]
        if name is not None and name not in names:
            raise InputError(f'there are no results for a scenario "{name}". {suggest(name, names)}')
        return self._studies[0 if name is None else names.index(name)]

    @staticmethod
    def _matching(study: Study, method: str, start: str | None) -> list[Runs]:
        everything = [study.exact, *study.heuristics]
        if found := [
            runs for runs in everything if runs.cell.method == method and start in (None, runs.cell.start)
        ]:
            return found
        known = ", ".join(f"{runs.cell.method} from {runs.cell.start}" for runs in everything)
        raise InputError(f'there are no runs of "{method}" from {start or "any start"}. There are: {known}.')


def load_results(folder: str | Path) -> Results:
    """Read a folder that `compare` wrote, finished or not."""
    return read_results(Store.open(Path(folder)), Path(folder))


def read_results(store: Store, folder: Path | None) -> Results:
    index = store.index
    studies = [study for name in index.scenarios if (study := _read_study(store, name))]
    if not studies:
        raise InputError(
            f"{store.folder}: no exact solve has finished. Run the same compare command to resume."
        )
    frames, rows = [], []
    for study in studies:
        stored = {runs.cell: runs for runs in (study.exact, *study.heuristics)}
        for record in index.cells:
            runs = stored.get(record.cell)
            if record.scenario == study.scenario.name and (runs or record.failures):
                counts = {"runs": len(runs or ()), "failed": len(record.failures)}
                rows.append(record.cell._asdict() | counts | (_summarise(study, runs) if runs else {}))
            if runs:
                derived = {
                    "bound": study.bound,
                    "gap": study.gap(runs.objective),
                    "budget": index.settings["budget"],
                }
                columns = runs.table | derived
                frames.append(
                    pd.DataFrame(record.cell._asdict() | {key: columns[key] for key in RUN_COLUMNS})
                )
    failed = [
        (*record.cell, *failure) for record in index.cells for failure in sorted(record.failures.items())
    ]
    failures = pd.DataFrame(failed, columns=[*Cell._fields, "run", "error"])
    return Results(pd.concat(frames, ignore_index=True), pd.DataFrame(rows), failures, folder, studies, index)


def write_tables(results: Results, folder: Path) -> None:
    for name, table in (("runs", results.runs), ("summary", results.summary), ("failures", results.failures)):
        if len(table):
            write_frame(table, folder / f"{name}.csv")
        else:
            (folder / f"{name}.csv").unlink(missing_ok=True)


def write_frame(table: pd.DataFrame, path: str | Path) -> None:
    write_csv(path, table.columns, table.itertuples(index=False))


def _read_study(store: Store, name: str) -> Study | None:
    cells = [record.cell for record in store.index.cells if record.scenario == name]
    found = {cell: runs for cell in cells if (runs := _read_runs(store, cell))}
    exact = next((found.pop(cell) for cell in list(found) if cell.method == "exact"), None)
    if exact is None:
        return None
    proof = next(store.chunks(exact.cell))
    bound = float(proof["bound"])
    for cell, runs in found.items():
        checked_gap(float(runs.objective.max()), bound, f'{cell.method} on "{name}"')
    return Study(
        store.scenario(name), exact, str(proof["status"]), bound, proof["history"], list(found.values())
    )


def _read_runs(store: Store, cell: Cell) -> Runs | None:
    parts: list[Chunk] = []
    best, amounts = None, 0.0
    for chunk in store.chunks(cell):  # one at a time, since only the best schedule is kept
        parts.append({key: chunk[key] for key in (*PER_RUN, "trace")})
        amounts = amounts + chunk["amounts"]
        if best is None or chunk["objective"].max() > best["objective"].max():
            best = chunk
    if best is None:
        return None
    _, order = np.unique(np.concatenate([part["run"] for part in parts]), return_index=True)
    table = {key: np.concatenate([part[key] for part in parts])[order] for key in parts[0]}
    traces = table.pop("trace")
    return Runs(cell, table, best["marks"], traces, best["best_mw"], np.asarray(amounts) / len(order))


def _summarise(study: Study, runs: Runs) -> dict[str, Any]:
    sample, gaps = Sample.of(runs.objective), study.gap(runs.objective)
    hits = study.hits(runs)
    # A method that draws no random numbers has no sampling error.
    low, high = hit_interval(hits, len(runs)) if runs.is_search else (float(hits), float(hits))
    return {
        "status": study.status if runs is study.exact else "feasible",
        "mean_objective": sample.mean,
        "min_objective": runs.objective.min(),
        "max_objective": runs.objective.max(),
        "std_objective": sample.deviation if len(runs) > 1 else None,
        "half_width": half_width(sample),
        "bound": study.bound,
        "best_known": study.best_known,
        "mean_gap": gaps.mean(),
        "median_gap": np.median(gaps),
        "best_gap": gaps.min(),
        "worst_gap": gaps.max(),
        "mean_gap_to_best_known": (study.best_known - sample.mean) / study.scale,
        "mean_gap_money": study.bound - sample.mean,
        "hit_rate": hits / len(runs),
        "hit_rate_low": low,
        "hit_rate_high": high,
        "evaluations_to_hit": study.evaluations_to(runs, HIT_GAP),
        "mean_evaluations": runs.table["evaluations"].mean(),
        "mean_iterations": runs.table["iterations"].mean(),
        "seconds": runs.typical_seconds,
        "seconds_per_run": runs.table["seconds"].mean(),
    }
