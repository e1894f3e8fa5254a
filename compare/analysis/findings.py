"""What the runs show. The sentences, the tables and the figures all draw on this."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...scenario.scoring import HIT_GAP, OPTIMAL_GAP
from ...support.arrays import Floats
from .results import Runs, Study
from .statistics import LEVEL, holm, rank_test
from .wording import pair_name

Pair = tuple[str, str]


def name_of(runs: Runs) -> str:
    return pair_name(runs.cell.method, runs.cell.start)


def mean_gap(study: Study, runs: Runs) -> float:
    return float(study.gap(runs.objective.mean()))


def searches(study: Study) -> list[Runs]:
    return [runs for runs in study.heuristics if runs.is_search]


def best_of(study: Study, candidates: list[Runs]) -> Runs | None:
    """The smallest mean gap. Among ties, the quickest."""
    least = min((mean_gap(study, runs) for runs in candidates), default=0.0)
    tied = [runs for runs in candidates if mean_gap(study, runs) <= least + OPTIMAL_GAP]
    return min(tied, key=lambda runs: runs.typical_seconds or np.inf, default=None)


def featured(study: Study) -> Runs | None:
    """The heuristic to set beside the exact schedule: the best that still leaves something to see."""
    reference = study.gap(study.exact.objective[0])
    differing = [runs for runs in study.heuristics if abs(mean_gap(study, runs) - reference) > HIT_GAP]
    return best_of(study, differing or study.heuristics)


def losses(study: Study, runs: Runs) -> tuple[list[str], Floats]:
    """The names of markets and assets, and per (name, period) what the mean run earns less than exact."""
    names = [name for name, _ in study.exact_schedule.flows]
    unique, short = list(dict.fromkeys(names)), study.exact.mean_amounts - runs.mean_amounts
    return unique, np.array([short[[name == own for name in names]].sum(axis=0) for own in unique])


def seeded_pairs(study: Study) -> list[tuple[Runs, Runs]]:
    """(seeded, random) for each method and seeded start."""
    random = {runs.cell.method: runs for runs in searches(study) if runs.cell.start == "random"}
    seeded = [runs for runs in searches(study) if runs.cell.start != "random"]
    return [(runs, random[runs.cell.method]) for runs in seeded if runs.cell.method in random]


@dataclass(frozen=True)
class Contrast:
    """`p` is corrected by Holm's method within a family of `family` contrasts."""

    first: Runs
    second: Runs
    p: float
    a12: float
    family: int

    @cached_property
    def verdict(self) -> str:
        if self.p < LEVEL:
            return "better" if self.a12 > 0.5 else "worse"
        # With few runs, not even samples that never overlap would be significant.
        apart = np.arange(len(self.first), dtype=float), -1 - np.arange(len(self.second), dtype=float)
        hopeless = rank_test(*apart, 0.0)[0] * self.family >= LEVEL
        return "too few runs" if hopeless else "no clear difference"


def contrasts(study: Study, pairs: list[tuple[Runs, Runs]]) -> list[Contrast]:
    tests = [
        rank_test(first.objective, second.objective, OPTIMAL_GAP * study.scale) for first, second in pairs
    ]
    corrected = holm([p for p, _ in tests]) if tests else []
    return [
        Contrast(*pair, p, a12, len(pairs)) for pair, p, (_, a12) in zip(pairs, corrected, tests, strict=True)
    ]


def gap_matrix(studies: list[Study]) -> tuple[list[Pair], Floats]:
    """The pairs that ran on every scenario, and their mean gaps as (scenario, pair)."""
    gaps = [
        {(r.cell.method, r.cell.start): mean_gap(study, r) for r in study.heuristics} for study in studies
    ]
    pairs = [pair for pair in gaps[0] if all(pair in own for own in gaps)]
    return pairs, np.array([[own[pair] for pair in pairs] for own in gaps])
