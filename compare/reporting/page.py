"""report.html, and the tables and figures beside it."""

import base64
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...heuristics.methods import MethodLike
from ...heuristics.starts.anchoring import built_start
from ...scenario import InputError
from ...support.errors import expect, suggest
from ...support.locks import locked
from ...support.output import write_text
from ..analysis.contrasts import Contrasts
from ..analysis.findings import cautions, featured, gap_matrix, mean_gap, searches
from ..analysis.results import Results, as_folder, load_results, write_tables
from ..analysis.study import Study
from ..campaign.choices import chosen_control
from ..campaign.store import INDEX, Store
from ..proof import encoding_for
from . import overview_figures, run_figures, schedule_figures, significance, tables
from .ioh import write_ioh
from .run_figures import Colours
from .style import Picture, drawing, method_colours
from .table import Table
from .verdict import answer, overall_answer, terms

DETAILED_SCENARIOS = 3
Item = Table | Picture | str  # a string is a heading


def write_report(
    folder: str | Path | Results,
    *,
    detail: Sequence[str] | None = None,
    control: MethodLike | None = None,
    ioh: str | Path | None = None,
) -> Path:
    """Rebuild report.html, runs.csv and summary.csv from stored results.

    `detail` names the scenarios to show with every figure; by default, the three that were hardest.
    `control` is the method to test the others against. `ioh` is a folder for IOHprofiler's files.
    """
    expect(detail, Iterable | None, 'write_report(folder, detail=["paper"])')
    expect(ioh, str | PathLike | None, 'write_report(folder, ioh="ioh"), with a folder')
    folder = Store.open(as_folder(folder, "write_report(folder)")).folder
    with locked(folder):
        results = load_results(folder)
        if control is not None:
            results._index.control = chosen_control(control, [], results._index.methods)
        write_tables(results, folder)
        if ioh is not None:
            write_ioh(results, Path(ioh))
        return render_report(results, folder, [detail] if isinstance(detail, str) else detail)


@dataclass
class _Writer:
    """Saves each table and figure, and keeps what the page needs of it."""

    folder: Path

    def __call__(self, items: Iterable[Item], prefix: str) -> list[dict[str, Any]]:
        blocks: list[dict[str, Any]] = []
        for item in items:
            if isinstance(item, str):
                blocks.append({"heading": item})
            elif isinstance(item, Picture):
                svg, files = item.save(self.folder / "figures", prefix)
                encoded = base64.b64encode(svg.encode()).decode()
                blocks.append(
                    {"svg": encoded, "title": item.title, "caption": item.caption, "file": files[0].stem}
                )
            elif item.rows:
                blocks.append({"table": item, "file": item.save(self.folder / "tables", prefix)[0].stem})
        # A heading with nothing under it is left out.
        after = [*blocks[1:], {"heading": ""}]
        return [
            block
            for block, next_ in zip(blocks, after, strict=False)
            if "heading" not in block or "heading" not in next_
        ]


def render_report(results: Results, folder: Path, detail: Sequence[str] | None = None) -> Path:
    studies, index, write = results._studies, results._index, _Writer(folder)
    detailed, colours = _detailed(studies, detail), method_colours(index.methods)
    sections, tests = [], results._tests
    with drawing():
        overview = write(_overview(tests, colours), "") if len(studies) > 1 else []
        for number, study in enumerate(studies, start=1):
            name, full = study.scenario.name, study in detailed
            prefix = (
                f"{number}-{re.sub('[^a-z0-9]+', '-', name.lower())[:40].strip('-')}-"
                if len(studies) > 1
                else ""
            )
            study.exact_schedule.to_csv(folder / "tables" / f"{prefix}exact-schedule.csv")
            brief = [tables.gap_table(study), significance.method_test_table(study, tests)]
            blocks = write(
                _details(study, tests, colours) if full else brief[: 1 + bool(tests.control)], prefix
            )
            sections.append({"name": name, "answer": answer(study, tests), "full": full, "blocks": blocks})
    failures = results.failures.groupby(["scenario", "method", "start"], sort=False)["error"].agg(
        ["size", "first"]
    )
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.jinja").render(
        answer=overall_answer(tests) if len(studies) > 1 else sections[0]["answer"],
        terms=terms(studies, index.settings),
        cautions=cautions(studies),
        overview=overview,
        sections=sections,
        missing=sum(record.runs for record in index.cells) - len(results.runs) - len(results.failures),
        failures=failures.reset_index().to_numpy().tolist(),
        index=index,
        index_file=INDEX,
        method_settings={label: _settings_text(settings) for label, settings in index.methods.items()},
    )
    write_text(folder / "report.html", page)
    return folder / "report.html"


def _settings_text(settings: dict[str, Any]) -> str:
    return ", ".join(
        _settings_text(value) if isinstance(value, dict) else f"{key}: {json.dumps(value)}".replace('"', "")
        for key, value in settings.items()
    )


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
    if gap_matrix(studies)[0]:
        yield overview_figures.gap_map(studies)
    for number, league in enumerate(tests.leagues, start=1):
        yield significance.rank_table(league, studies, number)
        if league.ranking.critical is not None:
            yield overview_figures.critical_difference(league, colours, number)
    if any(map(searches, studies)):
        yield run_figures.targets_reached(studies, colours)


def _details(study: Study, tests: Contrasts, colours: Colours) -> Iterator[Item]:
    yield "Gaps and time"
    yield run_figures.gap_against_time(study, colours)
    yield tables.gap_table(study)
    if study.heuristics:
        yield run_figures.boxes(study, colours)
        yield tables.objective_table(study)
    if any(runs.is_sample for runs in study.heuristics):
        yield run_figures.intervals(study, colours)
    yield "The contest"
    yield tables.gain_table(study)
    yield significance.method_test_table(study, tests)
    if searches(study):
        yield "The start, and the effort"
        yield from (significance.start_test_table(study, tests), tables.best_table(study))
        yield run_figures.convergence(study, colours)
        yield run_figures.targets_reached([study], colours)
        yield tables.hit_table(study)
        yield run_figures.effort(study, colours)
        yield from (tables.effort_table(study), significance.welch_table(study))
    yield from _schedules(study, colours)


def _schedules(study: Study, colours: Colours) -> Iterator[Item]:
    yield "The schedules"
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
