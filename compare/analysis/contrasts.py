"""All of a report's tests, corrected together: equal methods are told apart in at most 5% of reports."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from ...scenario.scoring import OPTIMAL_GAP
from ...support.arrays import Floats
from .findings import Pair, field_of, gap_matrix, is_idle, seeded_pairs, starts_of
from .statistics import LEVEL, MIN_RUNS, MIN_SCENARIOS, Ranking, holm, rank_methods, rank_test, sign_test
from .study import Runs, Study

BETTER, WORSE, NO_DIFFERENCE, TOO_FEW = "better", "worse", "no difference shown", "too few runs"


@dataclass(frozen=True)
class Contrast:
    """How `first` did against `second`. `p` is corrected, and None where there were too few runs to test."""

    first: Runs
    second: Runs
    a12: float
    p: float | None = None
    verdict: str = TOO_FEW

    def seen_from(self, runs: Runs) -> "Contrast":
        if runs is self.first:
            return self
        verdict = {BETTER: WORSE, WORSE: BETTER}.get(self.verdict, self.verdict)
        return Contrast(self.second, self.first, 1 - self.a12, self.p, verdict)


@dataclass(frozen=True, eq=False)
class League:
    """Over all scenarios: the searches from one start, with the methods that need no start."""

    start: str | None
    pairs: list[Pair]
    gaps: Floats  # (scenario, pair)
    ranking: Ranking
    idle: set[Pair]  # those that gained nothing on any scenario

    @property
    def suffix(self) -> str:
        return f", from {self.start}" if self.start else ""


class Contrasts:
    """Each pair of searches from the same start, or each method and the control; and each start and random.

    With enough scenarios, half of the level goes to their rankings.
    """

    def __init__(self, studies: list[Study], control: str | None = None) -> None:
        self.studies, self.control = studies, control
        shares = 2 if len(studies) >= MIN_SCENARIOS else 1
        self._method_pairs = {study: _method_pairs(study, control) for study in studies}
        planned = [
            (study, *pair) for study in studies for pair in self._method_pairs[study] + seeded_pairs(study)
        ]
        raw = {(first, second): _test(study, first, second) for study, first, second in planned}
        self._all = {pair: Contrast(*pair, a12) for pair, (_, a12) in raw.items()}
        tested = [pair for pair in raw if _least_p(*pair) < LEVEL]
        self.count = len(tested)
        for pair, p in zip(tested, holm([raw[pair][0] * shares for pair in tested]), strict=True):
            if p < LEVEL:
                verdict = BETTER if raw[pair][1] > 0.5 else WORSE
            else:  # among many tests, not even runs that never overlap may be enough
                verdict = TOO_FEW if _least_p(*pair) * shares * self.count >= LEVEL else NO_DIFFERENCE
            self._all[pair] = replace(self._all[pair], p=p, verdict=verdict)

    def of_methods(self, study: Study) -> list[Contrast]:
        return [self._all[pair] for pair in self._method_pairs[study]]

    def of_starts(self, study: Study) -> list[Contrast]:
        return [self._all[pair] for pair in seeded_pairs(study)]

    def between(self, first: Runs, second: Runs) -> Contrast:
        return (self._all.get((first, second)) or self._all[second, first]).seen_from(first)

    @cached_property
    def leagues(self) -> list[League]:
        pairs, gaps = gap_matrix(self.studies)
        everything = [(study, runs) for study in self.studies for runs in study.entrants]
        searched = {runs.cell.start for _, runs in everything if runs.is_search}
        idle = set(pairs) - {runs.cell[1:] for study, runs in everything if not is_idle(study, runs)}
        starts: list[str | None] = [*dict.fromkeys(start for _, start in pairs if start in searched)]
        leagues = []
        for start in (starts or [None]) if pairs else ():
            own = [index for index, (_, each) in enumerate(pairs) if each == start or each not in searched]
            ranking = rank_methods(gaps[:, own], OPTIMAL_GAP, LEVEL / 2 / max(len(starts), 1))
            leagues.append(League(start, [pairs[index] for index in own], gaps[:, own], ranking, idle))
        return leagues


def _method_pairs(study: Study, control: str | None) -> list[tuple[Runs, Runs]]:
    if control is None:
        place = {runs: index for index, runs in enumerate(study.entrants)}  # outside runs are in every field
        fields = (sorted(field_of(study, start), key=place.__getitem__) for start in starts_of(study))
        return list(dict.fromkeys(pair for field in fields for pair in combinations(field, 2)))
    return [
        (runs, yardstick)
        for yardstick in study.entrants
        for runs in study.entrants
        if yardstick.cell.method == control != runs.cell.method
        and (runs.is_sample or yardstick.is_sample)
        and (runs.cell.start == yardstick.cell.start or not (runs.is_search and yardstick.is_search))
    ]


def _test(study: Study, first: Runs, second: Runs) -> tuple[float, float]:
    """A failed run ranks under every finished one."""
    floor = min(first.counted.min(), second.counted.min()) - study.scale
    ours, theirs = (np.append(runs.distinct, np.full(runs.failed, floor)) for runs in (first, second))
    if not first.is_sample:
        p, a12 = sign_test(theirs, ours[0], study.tolerance)
        return p, 1 - a12
    if not second.is_sample:
        return sign_test(ours, theirs[0], study.tolerance)
    return rank_test(ours, theirs, study.tolerance)


def _least_p(first: Runs, second: Runs) -> float:
    """What the clearest outcome would give."""
    sizes = [len(runs.counted) for runs in (first, second) if runs.is_sample]
    if min(sizes) < MIN_RUNS:
        return 1.0
    return 2 / (math.comb(sum(sizes), sizes[0]) if len(sizes) == 2 else 2 ** sizes[0])
