"""The report's tables of tests."""

import numpy as np

from ...scenario.scoring import HIT_GAP
from ..analysis.contrasts import Contrast, Contrasts, League
from ..analysis.findings import mean_gap, name_of, seeded_pairs
from ..analysis.statistics import Sample, welch
from ..analysis.study import Study
from ..analysis.wording import count
from .table import Number, Row, Table, gap_cell, number_cell

WELCH_RUNS = 10


def _p(value: float | None) -> Number:
    return Number(value, "< 1e-99") if value is not None and value < 1e-99 else number_cell(value, ".2g")


def _contrast_table(name: str, title: str, found: list[Contrast], tests: Contrasts) -> Table:
    rows: list[Row] = [
        [*c.first.cell[1:], name_of(c.second), c.verdict, _p(c.p), number_cell(c.a12, ".2f")] for c in found
    ]
    note = (
        "Mann-Whitney tests, or sign tests against a method that draws no random numbers. Each p has Holm's "
        f"correction for the {count(tests.count, 'test')} of the whole report, and counts under 0.05. "
        "A12 is the chance that a run of this row does better, ties counting half. "
        "Differences under 1e-6 of the bound are ties, and a failed run loses to any other."
    )
    return Table(
        name, title, ["method", "start", "against", "verdict", "p", "A12"], rows, note, text_columns=4
    )


def start_test_table(study: Study, tests: Contrasts) -> Table:
    return _contrast_table("start-tests", "Does the start help?", tests.of_starts(study), tests)


def method_test_table(study: Study, tests: Contrasts) -> Table:
    found = tests.of_methods(study)
    if tests.control:
        return _contrast_table("method-tests", "Each method against the control", found, tests)
    found = [c.seen_from(min(c.first, c.second, key=lambda runs: mean_gap(study, runs))) for c in found]
    found.sort(key=lambda c: (c.first.cell.start, mean_gap(study, c.first), mean_gap(study, c.second)))
    return _contrast_table("method-tests", "Each pair of searches from the same start", found, tests)


def welch_table(study: Study) -> Table:
    rows = []
    for seeded, random in seeded_pairs(study):
        row: Row = [*seeded.cell[1:]]
        for values in (
            [runs.seconds_alone for runs in (random, seeded)],
            [runs.table["iterations"][: len(runs.distinct)] for runs in (random, seeded)],
        ):
            test = welch(*map(Sample.of, values)) if min(map(len, values)) >= WELCH_RUNS else None
            t, df, p = test or (None, None, None)
            row += [number_cell(t, ".2f"), number_cell(df, ",.1f"), _p(p)]
        rows.append(row)
    header = [f"{measure} {part}" for measure in ("time", "iterations") for part in ("t", "df", "p")]
    note = (
        "One-sided and uncorrected, as in the paper, and no part of the verdict: a small p says that the "
        f"start lowers the mean. A dash means that nothing varies, or there are under {WELCH_RUNS} values "
        "(--timed-runs gives more times). Without --stall, searches spend their whole budget."
    )
    return Table("welch", "Welch tests that the start saves effort", ["method", "start", *header], rows, note)


def rank_table(league: League, studies: list[Study], number: int) -> Table:
    ranks, open_gaps = league.ranking.mean_ranks, np.array([study.open_gap for study in studies])
    rows: list[Row] = []
    for index in sorted(range(len(ranks)), key=lambda i: (ranks[i], league.pairs[i] in league.idle)):
        own = league.gaps[:, index]
        mean, worst = gap_cell(own.mean(), open_gaps.mean()), gap_cell(own.max(), open_gaps[own.argmax()])
        rows.append(
            [
                *league.pairs[index],
                number_cell(ranks[index], ".2f"),
                mean,
                worst,
                number_cell((own <= HIT_GAP).sum()),
            ]
        )
    header = ["method", "start", "mean rank", "mean gap", "worst scenario", f"scenarios within {HIT_GAP:.2%}"]
    note = "Ranked by mean gap on each scenario, which for one start is by gain; 1 is the first."
    if league.ranking.p is not None:
        note += f" Friedman's test, by permutation and uncorrected, gives p = {league.ranking.p:.2g}."
    name = "ranks" + (f"-{number}" if number > 1 else "")
    return Table(name, f"Ranks over all scenarios{league.suffix}", header, rows, note)
