"""What a comparison's report shows, and in which order."""

import re
from collections.abc import Iterator, Sequence

from ...heuristics.starts.anchoring import built_start
from ...scenario import InputError
from ...support.errors import expect, suggest
from ..analysis.contrasts import Contrasts
from ..analysis.findings import featured, gap_matrix, mean_gap, searches
from ..analysis.results import Results
from ..analysis.study import Study
from ..proof import encoding_for
from . import overview_figures, run_figures, schedule_figures, significance, tables
from .page import Download, Fold, Item, Page
from .run_figures import Colours
from .style import method_colours
from .verdict import answer, overall_answer, terms

DETAILED_SCENARIOS = 3


def comparison_page(results: Results, detail: Sequence[str] | None) -> Page:
    studies, tests, colours = results._studies, results._tests, method_colours(results._index.methods)
    detailed, allowed = _detailed(studies, detail), terms(studies, results._index.settings)
    if len(studies) == 1:
        title, lead = f"Gap report: {studies[0].scenario.name}", _gap_time(studies[0], colours)
        return Page(title, answer(studies[0], tests), lead, allowed, _details(studies[0], tests, colours))
    folds = [Fold("All scenarios", _overview(tests, colours), is_open=True)]
    for number, study in enumerate(studies, start=1):
        name = study.scenario.name
        prefix = f"{number}-{re.sub('[^a-z0-9]+', '-', name.lower())[:40].strip('-')}-"
        items = _in_full(study, tests, colours) if study in detailed else _in_brief(study, tests)
        folds.append(Fold(name, items, answer(study, tests), prefix))
    lead = map(overview_figures.gap_map, [studies] if gap_matrix(studies)[0] else [])
    return Page(f"Gap report: {len(studies)} scenarios", overall_answer(tests), lead, allowed, folds)


def _detailed(studies: list[Study], names: Sequence[str] | None) -> list[Study]:
    known = {study.scenario.name: study for study in studies}
    for name in names or ():
        if expect(name, str, 'write_report(folder, detail=["paper"]), with names') not in known:
            raise InputError(f'detail: there are no results for "{name}". {suggest(name, known)}')
    if names:
        return [known[name] for name in names]
    return sorted(studies, key=lambda study: -sum(mean_gap(study, runs) for runs in study.heuristics))[
        :DETAILED_SCENARIOS
    ]


def _overview(tests: Contrasts, colours: Colours) -> Iterator[Item]:
    studies = tests.studies
    yield tables.scenario_table(studies)
    for number, league in enumerate(tests.leagues, start=1):
        yield significance.rank_table(league, studies, number)
        if league.ranking.critical is not None:
            yield overview_figures.critical_difference(league, colours, number)
    if any(map(searches, studies)):
        yield run_figures.targets_reached(studies, colours)


def _gap_time(study: Study, colours: Colours) -> Iterator[Item]:
    yield run_figures.gap_against_time(study, colours)


def _in_brief(study: Study, tests: Contrasts) -> Iterator[Item]:
    yield from (tables.gap_table(study), Download("exact-schedule", study.exact_schedule))
    if tests.control:
        yield significance.method_test_table(study, tests)
    yield "For every figure of this scenario, give its name to wattfolio report DIR --detail."


def _in_full(study: Study, tests: Contrasts, colours: Colours) -> Iterator[Item]:
    yield from _gap_time(study, colours)
    yield from _details(study, tests, colours)


def _details(study: Study, tests: Contrasts, colours: Colours) -> Iterator[Fold]:
    yield Fold("Gaps and time", [tables.gap_table(study)], is_open=True)
    yield Fold("The spread of results", _spread(study, colours))
    yield Fold("The contest", [tables.gain_table(study), significance.method_test_table(study, tests)])
    if searches(study):
        yield Fold("The start, and the effort", _effort(study, tests, colours))
    yield Fold("The schedules", _schedules(study, colours))


def _spread(study: Study, colours: Colours) -> Iterator[Item]:
    if study.heuristics:
        yield from (run_figures.boxes(study, colours), tables.objective_table(study))
    if any(runs.is_sample for runs in study.heuristics):
        yield run_figures.intervals(study, colours)


def _effort(study: Study, tests: Contrasts, colours: Colours) -> Iterator[Item]:
    yield from (significance.start_test_table(study, tests), tables.best_table(study))
    yield run_figures.convergence(study, colours)
    yield run_figures.targets_reached([study], colours)
    yield tables.hit_table(study)
    yield run_figures.effort(study, colours)
    yield from (tables.effort_table(study), significance.welch_table(study))


def _schedules(study: Study, colours: Colours) -> Iterator[Item]:
    yield Download("exact-schedule", study.exact_schedule)
    yield tables.volume_table(study.exact_schedule, "exact", study)
    if any("rule" in runs.cell[1:] and not runs.is_outside for runs in study.heuristics):
        yield tables.volume_table(built_start(encoding_for(study.scenario), "rule"), "rule", study)
    other = featured(study)
    shown = [study.exact, *([other] if other else [])]
    yield schedule_figures.price_curves(study, shown, colours)
    yield schedule_figures.volumes(study, shown, colours)
    if study.scenario.periods > 1:
        yield schedule_figures.volumes_over_time(study, shown, colours)
    yield from schedule_figures.tied_assets(study, shown, colours)
    if any(market.deviations for market in study.scenario.markets):
        yield schedule_figures.profit_spread(study, shown, colours)
    if other and (lost := tables.loss_table(study)).rows:
        yield from (schedule_figures.money_lost(study, other, colours), lost)
