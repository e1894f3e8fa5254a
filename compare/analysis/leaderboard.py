"""Where the user's searches stand among the baselines, and how sure that is."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from ...data import suite
from ...scenario import InputError
from ...scenario.scoring import HIT_GAP, OPTIMAL_GAP
from ...support.arrays import Bools, Floats, Ints
from ..campaign.jobs import Cell
from .archive import PREVIEW_RUNS, RUNS, STARTS, Archive
from .findings import is_idle, mean_gap
from .statistics import LEVEL, clearly_ahead, ranks_within
from .study import Runs, Study


def baseline_name(label: str) -> str:
    return label.replace(":preset=tuned", " (tuned)")


def places_of(ranks: Floats) -> Ints:
    """By mean rank. Equals share the better place."""
    means = ranks.mean(axis=0)
    return 1 + (means < means[:, None] - 1e-9).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Standings:
    """The contest from one start. `runs` and the tables are (instance, method), the user's methods first."""

    start: str
    names: list[str]
    own: int  # how many are the user's
    studies: list[Study]
    runs: list[list[Runs]]
    level: float

    @cached_property
    def gaps(self) -> Floats:
        rows = zip(self.studies, self.runs, strict=True)
        return np.array([[mean_gap(study, runs) for runs in row] for study, row in rows])

    @cached_property
    def ranks(self) -> Floats:
        return ranks_within(self.gaps, OPTIMAL_GAP)

    @cached_property
    def places(self) -> Ints:
        return places_of(self.ranks)

    @cached_property
    def order(self) -> list[int]:
        return np.argsort(self.places, kind="stable").tolist()

    @cached_property
    def leads(self) -> Ints:
        """1 where the row's method is significantly ahead of the column's, and -1 where it is behind."""
        return clearly_ahead(self.ranks, self.level)

    @property
    def best_places(self) -> Ints:
        return 1 + (self.leads < 0).sum(axis=1)

    @property
    def worst_places(self) -> Ints:
        return len(self.names) - (self.leads > 0).sum(axis=1)

    @cached_property
    def idle(self) -> Bools:
        rows = zip(self.studies, self.runs, strict=True)
        return np.array([[is_idle(study, runs) for runs in row] for study, row in rows])

    @cached_property
    def families(self) -> dict[str, list[int]]:
        """Each one's rows."""
        found: dict[str, list[int]] = {}
        for row, study in enumerate(self.studies):
            found.setdefault(suite.family_of(study.scenario.name), []).append(row)
        return found


class Leaderboard:
    """On the instances where the `latest` methods have runs. Others join if they have as many."""

    def __init__(self, studies: list[Study], stored: list[str], latest: list[str], archive: Archive) -> None:
        own = {runs.cell: runs for study in studies for runs in study.entrants}
        made = {cell: len(runs) + runs.failed for cell, runs in own.items()}

        def fewest(labels: list[str], studies: list[Study]) -> int:
            cells = product((study.scenario.name for study in studies), labels, STARTS)
            return min((made.get(Cell(*cell), 0) for cell in cells), default=0)

        self.studies = [study for study in studies if fewest(latest, [study]) >= PREVIEW_RUNS]
        if not self.studies:
            raise InputError(
                f"no instance has {PREVIEW_RUNS} runs of {', '.join(latest)} yet. "
                "Run the same benchmark command to resume it."
            )
        self.runs = fewest(latest, self.studies)
        self.is_preview = self.runs < RUNS or len(self.studies) < len(suite.BOUNDS)
        labels = [label for label in stored if fewest([label], self.studies) >= self.runs]
        self.left_out = [label for label in stored if label not in labels]
        baselines = [*map(baseline_name, archive.settings)]
        taken = {*baselines, *archive.settings}
        names = [f"{label} (yours)" if label in taken else label for label in labels] + baselines
        archived = {study: archive.runs_on(study) for study in self.studies}
        level = LEVEL / len(STARTS) / len(labels)
        self.standings = []
        for start in STARTS:
            runs = [
                [own[Cell(study.scenario.name, label, start)] for label in labels]
                + [runs for runs in archived[study] if runs.cell.start == start]
                for study in self.studies
            ]
            self.standings.append(Standings(start, names, len(labels), self.studies, runs, level))

    def to_frame(self) -> pd.DataFrame:
        frames = [
            pd.DataFrame(
                {
                    "start": each.start,
                    "method": each.names,
                    "archived": np.arange(len(each.names)) >= each.own,
                    "place": each.places,
                    "best_place": each.best_places,
                    "worst_place": each.worst_places,
                    "mean_rank": each.ranks.mean(axis=0),
                    "mean_gap": each.gaps.mean(axis=0),
                    "instances_hit": (each.gaps <= HIT_GAP).sum(axis=0),
                    "instances": len(self.studies),
                    "preview": self.is_preview,
                }
            ).iloc[each.order]
            for each in self.standings
        ]
        return pd.concat(frames, ignore_index=True)
