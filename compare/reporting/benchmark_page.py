"""What a benchmark's report shows, and in which order."""

from collections.abc import Iterator

import numpy as np

from ...data import suite
from ...scenario.scoring import HIT_GAP, OPTIMAL_GAP
from ..analysis.archive import BUDGET, RUNS
from ..analysis.leaderboard import Leaderboard, Standings, places_of
from ..analysis.statistics import gap_interval
from ..analysis.wording import count, listing, percent
from . import benchmark_figures
from .page import Fold, Item, Page
from .table import Number, Row, Table, gap_cell, number_cell


def benchmark_page(board: Leaderboard) -> Page:
    first = board.standings[0]
    folds = [
        Fold("The leaderboard", map(leaderboard_table, board.standings), is_open=True),
        Fold("Where it wins and loses", _families(board)),
        Fold("Progress over the evaluations", _progress(board)),
        Fold("Each instance", map(_instance_table, board.standings)),
    ]
    title = f"{'Preview' if board.is_preview else 'Benchmark'}: {listing(first.names[: first.own], 3)}"
    return Page(title, answer(board), map(benchmark_figures.places, [board]), terms(board), folds)


def answer(board: Leaderboard) -> list[str]:
    first = board.standings[0]
    sentences = [_place_sentence(each, own) for own in range(first.own) for each in board.standings]
    sentences += [_family_sentence(first, own) for own in range(first.own)]
    if board.left_out:
        sentences.append(f"Not ranked, for having fewer runs: {listing(board.left_out)}.")
    if board.is_preview:
        sentences.append(
            f"This is a preview, on {len(board.studies)} of the {len(suite.BOUNDS)} instances with "
            f"{count(board.runs, 'run')} each. Do not publish it: run the command without --quick."
        )
    return sentences


def terms(board: Leaderboard) -> list[str]:
    return [
        f"The Wattfolio suite, version {suite.VERSION}: each run has {BUDGET:,} evaluations in total and the "
        f"merit repair. The baselines are archived, with {RUNS} runs each, so only evaluations are compared, "
        "and no times. The instances were selected for being hard, and are not typical plants."
    ]


def _span(standings: Standings, method: int) -> str:
    best, worst = standings.best_places[method], standings.worst_places[method]
    return f"{best}" if best == worst else f"{best} to {worst}"


def _place_sentence(standings: Standings, own: int) -> str:
    name, where = standings.names[own], f"From {standings.start}"
    gap, total = percent(standings.gaps[:, own].mean()), len(standings.names)
    if standings.idle[:, own].all():
        return f"{where}, {name} gained nothing over the start, which alone has a mean gap of {gap}."
    ahead, behind = (int((standings.leads[own] == sign).sum()) for sign in (1, -1))
    claims = [f"ahead of {ahead}"] * bool(ahead) + [f"behind {behind}"] * bool(behind)
    tested = f"It is significantly {' and '.join(claims)}." if claims else "There is no difference shown."
    return (
        f"{where}, {name} takes place {standings.places[own]} of {total} (95% interval: "
        f"{_span(standings, own)}), with a mean gap of {gap}. {tested}"
    )


def _family_sentence(standings: Standings, own: int) -> str:
    places = {family: places_of(standings.ranks[rows])[own] for family, rows in standings.families.items()}
    best, worst = (
        f"{listing([family for family in places if places[family] == place])} (place {place})"
        for place in (min(places.values()), max(places.values()))
    )
    how = f"the same in {best}" if best == worst else f"best in {best}, and worst in {worst}"
    return f"By family, from {standings.start}, {standings.names[own]} does {how}."


def leaderboard_table(standings: Standings) -> Table:
    ranks, gaps = standings.ranks.mean(axis=0), standings.gaps
    rows: list[Row] = [
        [
            standings.names[method],
            number_cell(standings.places[method]),
            _span(standings, method),
            number_cell(ranks[method], ".2f"),
            gap_cell(gaps[:, method].mean(), 0.0),
            number_cell((gaps[:, method] <= HIT_GAP).sum()),
            *[number_cell((~standings.idle[:, method]).sum())] * (standings.start != "random"),
        ]
        for method in standings.order
    ]
    header = ["method", "place", "95% interval", "mean rank", "mean gap", f"within {HIT_GAP:.2%}"]
    header += ["start improved"] * (standings.start != "random")
    note = (
        "Methods are ranked on each instance by their mean gap, in which a failed run gains nothing, and "
        "placed by their mean rank. The interval holds every place that exact paired tests over the "
        "instances leave open, with Holm's correction. After the mean gap, columns count instances."
    )
    title = f"From {standings.start}, on {count(len(gaps), 'instance')}"
    own = [standings.order.index(method) for method in range(standings.own)]
    return Table(f"leaderboard-{standings.start}", title, header, rows, note, 1, bold_rows=own)


def _families(board: Leaderboard) -> Iterator[Item]:
    yield family_table(board)
    for standings in board.standings:
        rows: list[Row] = [
            [
                standings.names[method],
                *(gap_cell(standings.gaps[own, method].mean(), 0.0) for own in standings.families.values()),
            ]
            for method in standings.order
        ]
        title, header = f"Mean gap by family, from {standings.start}", ["method", *standings.families]
        own = [standings.order.index(method) for method in range(standings.own)]
        yield Table(f"family-gaps-{standings.start}", title, header, rows, "", 1, bold_rows=own)


def family_table(board: Leaderboard) -> Table:
    rows: list[Row] = []
    for standings in board.standings:
        for own in range(standings.own):
            for family, members in standings.families.items():
                gaps, places = standings.gaps[members], places_of(standings.ranks[members])
                lead, best = gaps[:, standings.own :] - gaps[:, [own]], _best_baseline(standings, places)
                counts = places[own], (lead > OPTIMAL_GAP).sum(), (lead < -OPTIMAL_GAP).sum()
                means = (gap_cell(gaps[:, method].mean(), 0.0) for method in (own, best))
                who = [standings.names[own], standings.start, family, standings.names[best]]
                rows.append([*who, *map(number_cell, counts), *means])
    header = [
        "method",
        "start",
        "family",
        "best baseline",
        "place",
        "wins",
        "losses",
        "mean gap",
        "baseline's",
    ]
    note = (
        "A win is a smaller mean gap than one baseline's on one instance. "
        "These describe the runs: a family has too few instances for a test."
    )
    return Table("families", "Wins and losses by family", header, rows, note, text_columns=4)


def _best_baseline(standings: Standings, scores: np.ndarray) -> int:
    return standings.own + int(scores[standings.own :].argmin())


def _progress(board: Leaderboard) -> Iterator[Item]:
    yield benchmark_figures.targets_reached(board)
    yield from map(benchmark_figures.targets_by_family, board.standings)


def _instance_table(standings: Standings) -> Table:
    rows: list[Row] = []
    for own in range(standings.own):
        for row, study in enumerate(standings.studies):
            gaps, runs = standings.gaps[row], standings.runs[row][own]
            best, ends = (
                _best_baseline(standings, gaps),
                gap_interval(study.gap(runs.counted)) or (None, None),
            )
            rows.append(
                [
                    standings.names[own],
                    study.scenario.name,
                    standings.names[best],
                    number_cell(places_of(standings.ranks[[row]])[own]),
                    *(Number(gap, percent(gap)) for gap in (gaps[own], *ends, gaps[best])),
                ]
            )
    header = ["method", "instance", "best baseline", "place", "mean gap", "95% from", "95% to", "baseline's"]
    note = "runs.csv has every run. Runs that are all alike get no interval."
    return Table(
        f"instances-{standings.start}", f"From {standings.start}", header, rows, note, text_columns=3
    )
