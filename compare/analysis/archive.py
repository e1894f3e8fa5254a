"""The suite's protocol, and the shipped runs of the built-in searches under it."""

import json
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ...data import suite
from ...heuristics.harness.batch import trace_marks
from ...support.arrays import Floats
from ...support.output import whole_file
from ..campaign.jobs import Cell
from .study import Runs, Study

BUDGET, RUNS, STARTS = 10_000, 20, ("random", "grid")
PREVIEW_RUNS = 5
PREVIEW_INSTANCES = tuple(name for name in suite.BOUNDS if name.endswith(("-1", "-2")))
BASELINES, GRID_STARTS = suite.FOLDER / "baselines.npz", suite.FOLDER / "grid.npz"
# A trace's gaps are rounded up to one of these, so that each takes a byte. The ECDFs' targets are among them.
GAP_LEVELS = 10.0 ** (np.arange(256) / 25 - 7)


def grid_volumes(instance: str) -> Floats:
    """`grid`'s schedule as the baselines had it, so that no rounding elsewhere can change the start."""
    with np.load(GRID_STARTS) as stored:
        return stored[instance]


class Archive:
    """Its tables are (instance, method, start, run). It holds no times, which would be another machine's."""

    def __init__(self, path: Path = BASELINES) -> None:
        with np.load(path) as stored:
            self.instances: list[str] = stored["instances"].tolist()
            self.settings: dict[str, dict[str, Any]] = json.loads(stored["settings"].item())
            self.objectives, self._start_objectives = stored["objectives"], stored["start_objectives"]
            self._levels = np.moveaxis(stored["level_steps"].cumsum(axis=0, dtype=np.uint8), 0, -1)

    def runs_on(self, study: Study) -> list[Runs]:
        row, marks = self.instances.index(study.scenario.name), trace_marks(BUDGET).astype(float)
        numbers, nothing, found = np.arange(1, RUNS + 1), np.zeros((0, 0)), []
        # No two runs evaluated the same points, which is all that a checksum tells.
        table = {"run": numbers, "checksum": numbers, "slip": np.full(RUNS, "")}
        for (column, method), (layer, start) in product(enumerate(self.settings), enumerate(STARTS)):
            at = row, column, layer
            traces = study.bound - study.scale * GAP_LEVELS[self._levels[at]] * (1 - 1e-9)
            cell, own = Cell(study.scenario.name, method, start), table | {"objective": self.objectives[at]}
            found.append(Runs(cell, own, marks, traces, nothing, nothing, 0, self._start_objectives[at]))
        return found


def write_archive(studies: Sequence[Study], settings: dict[str, dict[str, Any]], path: Path) -> None:
    """From a finished benchmark. `settings` are by method."""
    stored = {runs.cell: runs for study in studies for runs in study.entrants}
    cells = [(s, stored[Cell(s.scenario.name, *key)]) for s in studies for key in product(settings, STARTS)]
    shape = len(studies), len(settings), len(STARTS)
    gaps = np.reshape([study.gap(runs.traces) for study, runs in cells], (*shape, RUNS, -1))
    levels = np.searchsorted(GAP_LEVELS[:-1], np.moveaxis(gaps, -1, 0))
    with whole_file(path) as scratch:
        np.savez_compressed(
            scratch,
            instances=[study.scenario.name for study in studies],
            settings=json.dumps(settings),
            objectives=np.reshape([runs.objective for _, runs in cells], (*shape, RUNS)),
            start_objectives=np.reshape([runs.start_objective for _, runs in cells], shape),
            level_steps=np.diff(levels, axis=0, prepend=0).astype(np.uint8),
        )
