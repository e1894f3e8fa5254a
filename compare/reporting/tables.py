"""The report's tables."""

from collections.abc import Callable

import numpy as np

from ...scenario import Schedule
from ...scenario.schedule import flow_amounts
from ...scenario.scoring import HIT_GAP, OPTIMAL_GAP
from ...support.arrays import Floats
from ..analysis.findings import (
    Contrast,
    best_of,
    contrasts,
    gap_matrix,
    losses,
    mean_gap,
    name_of,
    searches,
    seeded_pairs,
)
from ..analysis.results import Runs, Study
from ..analysis.statistics import Sample, half_width, hit_interval, rank_methods, welch
from ..analysis.wording import ABSENT, duration, gap_range, money
from .table import Number, Table

TARGETS = (1e-2, 1e-3, HIT_GAP)
Row = list[str | Number]


def _number(value: float | None, form: str = ",.0f") -> Number:
    return Number(value, ABSENT if value is None else format(value, form))


def _rate(share: float, decimals: int = 0) -> Number:
    """With enough decimals that only none reads as 0%, and only all as 100%."""
    while 1e-9 < share < 1 - 1e-9 and round(share, decimals + 2) in (0, 1):
        decimals += 1
    return _number(share, f".{decimals}%")


def _money(study: Study, value: float | None) -> Number:
    return Number(value, money(value, study.bound))


def _gap(gap: float, open_gap: float) -> Number:
    return Number(f"{max(gap - open_gap, 0.0)} to {gap}" if open_gap else gap, gap_range(gap, open_gap))


def _seconds(value: float | None) -> Number:
    return Number(value, duration(value))


def _p(value: float | None) -> Number:
    return Number(value, "< 1e-99") if value is not None and value < 1e-99 else _number(value, ".2g")


def _who(runs: Runs) -> Row:
    return [runs.cell.method, runs.cell.start]


def _spread(values: Floats, show: Callable[[float | None], Number]) -> Row:
    if not len(values):
        return [show(None)] * 4
    sample = Sample.of(values)
    return [
        *map(show, (values.min(), values.max(), sample.mean, sample.deviation if sample.size > 1 else None))
    ]


def gap_table(study: Study, brief: bool = False) -> Table:
    rows = []
    for runs in (study.exact, *sorted(study.heuristics, key=lambda runs: round(mean_gap(study, runs), 6))):
        gaps, short = study.gap(runs.objective), study.bound - runs.objective.mean()
        lost = _money(study, short)
        if study.open_gap:
            least = max(study.best_known - runs.objective.mean(), 0.0)
            lost = Number(f"{least} to {short}", f"{money(least, study.bound)} to {lost}")
        extremes = [gaps.min()] if brief else [gaps.min(), gaps.max()]
        row = [*_who(runs), _number(len(runs)), _gap(gaps.mean(), study.open_gap), lost]
        row += [_gap(gap, study.open_gap) for gap in extremes]
        rows.append([*row, _rate(study.hits(runs) / len(runs)), _seconds(runs.typical_seconds)])
    header = ["method", "start", "runs", "mean gap", f"in {study.scenario.currency}", "best gap", "worst gap"]
    note = (
        "The gap is (bound - objective) / max(|bound|, 1). A hit is a run within 0.01% of the bound. "
        "The time is the median of runs made alone on one core, start included."
    )
    return Table(
        "gaps", "Gaps to the proven bound", [*header[: -1 if brief else None], "hits", "time"], rows, note
    )


def hit_table(study: Study) -> Table:
    rows = []
    for runs in searches(study):
        hits = study.hits(runs)
        rates = [_rate(rate, 1) for rate in (hits / len(runs), *hit_interval(hits, len(runs)))]
        needed = [study.evaluations_to(runs, gap) for gap in TARGETS]
        rows.append(
            [*_who(runs), *rates, *(_number(n) if n else Number(None, "not reached") for n in needed)]
        )
    header = ["method", "start", "hit rate", "95% from", "95% to", *(f"to {100 * gap:g}%" for gap in TARGETS)]
    note = (
        "Intervals are Wilson's. The last columns give the expected evaluations per search to reach a gap: "
        "those spent by all runs until they reached it or ended, over the number that reached it."
    )
    if study.open_gap:
        note += " The bound is not tight, so true hit rates may be higher and evaluations fewer."
    return Table("hits", "Hit rates and expected evaluations", header, rows, note)


def volume_table(schedule: Schedule, method: str, study: Study) -> Table:
    energy, amounts = (
        schedule.mw.sum(axis=1) * study.scenario.period_minutes / 60,
        flow_amounts(schedule).sum(axis=1),
    )
    rows: list[Row] = [
        [*flow, _number(mwh, ",.6g" if mwh < 1e5 else ",.0f"), _money(study, amount)]
        for flow, mwh, amount in zip(schedule.flows, energy, amounts, strict=True)
        if mwh
    ]
    rows.append(["profit", "", Number(None, ""), _money(study, amounts.sum())])
    title = "The exact solver's volumes" if method == "exact" else f"The {method}'s volumes"
    return Table(f"{method}-volumes", title, ["name", "action", "MWh", study.scenario.currency], rows)


def objective_table(study: Study) -> Table:
    rows = []
    for runs in study.heuristics:
        sample = Sample.of(runs.objective)
        half = half_width(sample)
        interval = (None, None, None) if half is None else (half, sample.mean - half, sample.mean + half)
        spread = _spread(runs.objective, lambda value: _money(study, value))
        rows.append([*_who(runs), *spread, *(_money(study, value) for value in interval)])
    header = ["method", "start", "min", "max", "mean", "deviation", "half-width", "95% from", "95% to"]
    title = f"{'Objective' if study.scenario.risk else 'Profit'} and its 95% interval"
    note = (
        f"In {study.scenario.currency}. The interval, mean +/- 1.96 s / sqrt(n), is too narrow for few runs."
    )
    return Table("profit", title, header, rows, note)


def effort_table(study: Study) -> Table:
    rows = [
        [*_who(runs), *_spread(runs.seconds_alone, _seconds), *_spread(runs.table["iterations"], _number)]
        for runs in searches(study)
    ]
    header = [
        f"{measure} {part}" for measure in ("time", "iterations") for part in ("min", "max", "mean", "dev.")
    ]
    timed = min((len(runs.seconds_alone) for runs in searches(study)), default=0)
    note = f"Times are of the runs made alone (at least {timed} each; --timed-runs sets how many)."
    return Table("effort", "Time and iterations", ["method", "start", *header], rows, note)


def best_table(study: Study) -> Table:
    best = {(runs.cell.method, runs.cell.start): runs.objective.max() for runs in searches(study)}
    starts, top = list(dict.fromkeys(start for _, start in best)), max(best.values(), default=0.0)
    rows: list[Row] = []
    for method in dict.fromkeys(method for method, _ in best):
        values = [best.get((method, start)) for start in starts]
        shares = [None if value is None or top <= 0 else value / top for value in values]
        rows.append(
            [method, *(_money(study, value) for value in values), *(_number(s, ".3%") for s in shares)]
        )
    header = [
        "method",
        *(f"from {start}" for start in starts),
        *(f"{start} / best of all" for start in starts),
    ]
    return Table("best", "Each search's best run, by start", header, rows, text_columns=1)


def welch_table(study: Study) -> Table:
    rows = []
    for seeded, random in seeded_pairs(study):
        row = _who(seeded)
        for values in (
            [runs.seconds_alone for runs in (random, seeded)],
            [r.table["iterations"] for r in (random, seeded)],
        ):
            test = welch(Sample.of(values[0]), Sample.of(values[1])) if min(map(len, values)) else None
            t, df, p = test or (None, None, None)
            row += [_number(t, ".2f"), _number(df, ",.1f"), _p(p)]
        rows.append(row)
    header = [f"{measure} {part}" for measure in ("time", "iterations") for part in ("t", "df", "p")]
    note = (
        "One-sided and uncorrected, as in the paper: a small p says that the start lowers the mean. "
        "A dash means that nothing varies or that there is one run. "
        "Without --stall, searches spend their whole budget."
    )
    return Table("welch", "Welch tests that the start saves effort", ["method", "start", *header], rows, note)


def _contrast_table(name: str, title: str, found: list[Contrast], against: str) -> Table:
    rows = [[*_who(c.first), c.verdict, _p(c.p), _number(c.a12, ".2f")] for c in found]
    note = (
        f"Mann-Whitney tests against {against}, with Holm's correction over this table, at the 5% level. "
        "A12 is the chance that a run of this row does better, ties counting half. "
        "Differences under 1e-6 of the bound are ties."
    )
    return Table(name, title, ["method", "start", "verdict", "p", "A12"], rows, note, text_columns=3)


def start_test_table(study: Study) -> Table:
    found = contrasts(study, seeded_pairs(study))
    return _contrast_table(
        "start-tests", "Does the start help?", found, "the same search from a random start"
    )


def method_test_table(study: Study) -> Table:
    best = best_of(study, searches(study))
    found = contrasts(study, [(runs, best) for runs in searches(study) if best and runs is not best])
    return _contrast_table(
        "method-tests", "Each search against the best", found, name_of(best) if best else ""
    )


def loss_table(study: Study) -> Table:
    rows: list[Row] = []
    for runs in study.heuristics:
        names, lost = losses(study, runs)
        by_name, by_period = lost.sum(axis=1), lost.sum(axis=0)
        if lost.sum() > OPTIMAL_GAP * study.scale:
            worst = [
                _money(study, by_name.max()),
                _number(by_period.argmax() + 1),
                _money(study, by_period.max()),
            ]
            rows.append([*_who(runs), names[by_name.argmax()], *worst, _money(study, lost.sum())])
    header = ["method", "start", "worst market", "lost there", "worst period", "lost then", "lost in all"]
    note = (
        f"The mean run's profit against the exact schedule's, in {study.scenario.currency}. "
        "A loss in one market is partly made up in others, so it can exceed the total."
    )
    return Table("losses", "Where each heuristic loses its money", header, rows, note, text_columns=3)


def scenario_table(studies: list[Study]) -> Table:
    rows: list[Row] = []
    for study in studies:
        best = best_of(study, study.heuristics)
        row: Row = [study.scenario.name, study.status, name_of(best) if best else ABSENT]
        row += [_gap(mean_gap(study, best), study.open_gap) if best else _number(None)]
        row += [
            _money(study, study.best_known),
            _money(study, study.bound),
            _seconds(study.exact.typical_seconds),
        ]
        rows.append(row)
    header = ["scenario", "exact", "best heuristic", "its mean gap", "best known", "bound", "exact time"]
    return Table("scenarios", "Scenarios", header, rows, text_columns=3)


def rank_table(studies: list[Study]) -> Table:
    pairs, gaps = gap_matrix(studies)
    ranks = rank_methods(gaps, OPTIMAL_GAP).mean_ranks if len(pairs) > 1 else np.ones(len(pairs))
    open_gaps = np.array([study.open_gap for study in studies])
    rows: list[Row] = []
    for index in np.argsort(ranks, kind="stable"):
        own = gaps[:, index]
        mean, worst = _gap(own.mean(), open_gaps.mean()), _gap(own.max(), open_gaps[own.argmax()])
        rows.append(
            [*pairs[index], _number(ranks[index], ".2f"), mean, worst, _number((own <= HIT_GAP).sum())]
        )
    header = [
        "method",
        "start",
        "mean rank",
        "mean gap",
        "worst scenario",
        f"scenarios within {HIT_GAP:.2%}",
    ]
    return Table(
        "ranks", "Friedman ranks over all scenarios", header, rows, "Ranked by mean gap; 1 is the best."
    )
