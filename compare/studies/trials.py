"""The runs of a tuning. Each is kept under all that decides it, so none is made twice or goes stale."""

import hashlib
import json
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ValidationError

from ...heuristics import Method
from ...heuristics.repair.encoding import Encoding
from ...heuristics.runs import Limits, load_compiled, run_searches, start_schedule
from ...models.exact import checked_gap
from ...scenario import InputError, Scenario, Schedule
from ...support.arrays import Floats
from ...support.output import write_text
from ..campaign.provenance import scenario_hash
from ..campaign.versions import describe
from ..proof import encoding_for, run_exact

MEMORY = "tuning.json"


class Case(NamedTuple):
    """A scenario, ready for searches. `key` stands for it, its repair and its start."""

    key: str
    encoding: Encoding
    start: Floats | None
    bound: float


class _Memory(BaseModel):
    bounds: dict[str, float]
    objectives: dict[str, list[float]]


class RunFailed(InputError):
    """A method cannot run with these settings."""


class Trials:
    def __init__(
        self, folder: Path, limits: Limits, seed: int, pool: Executor | None, on_runs: Callable[[int], None]
    ) -> None:
        self._path, self._limits, self._seed, self._on_runs = folder / MEMORY, limits, seed, on_runs
        self._map = pool.map if pool else map
        try:
            self._memory = _Memory.model_validate_json(self._path.read_bytes())
        except FileNotFoundError:
            self._memory = _Memory(bounds={}, objectives={})
        except (OSError, ValidationError):
            raise InputError(
                f"{self._path}: cannot be read. Delete it, or choose another folder for --out."
            ) from None

    def prepare(self, scenario: Scenario, repair: str, start: str, time_limit: float | None) -> Case:
        encoding, content = encoding_for(scenario, repair), scenario_hash(scenario)
        first = start_schedule(encoding, start)
        if (proof := _digest(content, time_limit)) not in self._memory.bounds:
            result = run_exact(scenario, None, time_limit)
            if result.status == "interrupted":
                raise KeyboardInterrupt
            if not np.isfinite(result.bound):
                raise InputError(f"{scenario.name}: no bound was proven in time. Raise --time-limit.")
            self._memory.bounds[proof] = result.bound
            self._save()
        mw = None if first is None else first.mw
        key = _digest(content, repair, None if mw is None else mw.tolist())
        return Case(key, encoding, mw, self._memory.bounds[proof])

    def gaps(self, method: Method, cases: Sequence[Case], stage: str, runs: int) -> Floats:
        """Each case's mean gap. All methods get the same seeds in a stage, and no two stages do."""
        name = method.plugin.name if method.plugin else method.name
        known, made_by = self._memory.objectives, (version("wattfolio"), name, describe(method), self._limits)
        seeds = [
            [int(_digest(self._seed, stage, case.key, run), 16) >> 1 for run in range(runs)] for case in cases
        ]
        keys = [_digest(made_by, own) for own in seeds]
        missing = [number for number, key in enumerate(keys) if key not in known]
        self._on_runs(runs * (len(cases) - len(missing)))
        tasks = [(cases[number], method, seeds[number], self._limits) for number in missing]
        left = len(missing)
        try:
            for number, objectives in zip(missing, self._map(_objectives, tasks), strict=True):
                known[keys[number]], left = objectives, left - 1
                self._on_runs(runs)
        except InputError as error:
            self._on_runs(runs * left)
            raise RunFailed(str(error)) from None
        except BrokenExecutor:
            raise InputError(
                f"{method.text} crashed a worker process. Correct it, or avoid these settings with --range."
            ) from None
        finally:
            if left < len(missing):
                self._save()
        return np.array(
            [
                np.mean(
                    [max(checked_gap(objective, case.bound, method.text), 0.0) for objective in known[key]]
                )
                for case, key in zip(cases, keys, strict=True)
            ]
        )

    def _save(self) -> None:
        write_text(self._path, self._memory.model_dump_json())


def _objectives(task: tuple[Case, Method, list[int], Limits]) -> list[float]:
    case, method, seeds, limits = task
    load_compiled()
    start = None if case.start is None else Schedule(case.encoding.scenario, case.start)
    groups = [[seed] for seed in seeds] if limits.time_limit else [seeds]  # a limit is for one run
    return [
        run.objective for own in groups for run in run_searches(case.encoding, method, start, own, limits)
    ]


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=repr).encode()).hexdigest()[:16]
