"""report.html, and the tables and figures beside it."""

import base64
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...heuristics.starts.anchoring import built_start
from ...scenario import InputError
from ...support.errors import suggest
from ...support.locks import locked
from ...support.output import write_text
from ..analysis.findings import featured, gap_matrix, mean_gap, searches
from ..analysis.results import Results, Study, load_results, write_tables
from ..campaign.store import INDEX, Store
from ..proof import encoding_for
from . import overview_figures, run_figures, schedule_figures, tables
from .run_figures import Colours
from .style import Picture, drawing, method_colours
from .table import Table
from .verdict import answer, overall_answer

DETAILED_SCENARIOS = 3
Item = Table | Picture | str  # a string is a heading


def write_report(folder: str | Path, *, detail: Sequence[str] | None = None) -> Path:
    """Rebuild report.html, runs.csv and summary.csv from stored results.

    `detail` names the scenarios to show with every figure; by default, the three that were hardest.
    """
    folder = Store.open(Path(folder)).folder
    with locked(folder):
        results = load_results(folder)
        write_tables(results, folder)
        return render_report(results, folder, detail)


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
    sections = []
    with drawing():
        overview = write(_overview(studies, colours), "") if len(studies) > 1 else []
        for number, study in enumerate(studies, start=1):
            name, full = study.scenario.name, study in detailed
            prefix = (
                f"{number}-{re.sub('[^a-z0-9]+', '-', name.lower())[:40].strip('-')}-"
                if len(studies) > 1
                else ""
            )
            study.exact_schedule.to_csv(folder / "tables" / f"{prefix}exact-schedule.csv")
            blocks = write(_details(study, colours) if full else [tables.gap_table(study)], prefix)
            sections.append({"name": name, "answer": answer(study), "full": full, "blocks": blocks})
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
        answer=overall_answer(studies) if len(studies) > 1 else sections[0]["answer"],
        overview=overview,
        sections=sections,
        missing=sum(record.runs for record in index.cells) - len(results.runs) - len(results.failures),
        failures=failures.reset_index().to_numpy().tolist(),
        index=index,
        index_file=INDEX,
        method_settings={
            label: json.dumps(settings)[1:-1].replace('"', "") for label, settings in index.methods.items()
        },
    )
    write_text(folder / "report.html", page)
    return folder / "report.html"


def _detailed(studies: list[Study], names: Sequence[str] | None) -> list[Study]:
    known = {study.scenario.name: study for study in studies}
    for name in names or ():
        if name not in known:
            raise InputError(f'detail: there are no results for "{name}". {suggest(name, known)}')
    if names:
        return [known[name] for name in names]
    return sorted(studies, key=lambda study: -sum(mean_gap(study, runs) for runs in study.heuristics))[
        :DETAILED_SCENARIOS
    ]


def _overview(studies: list[Study], colours: Colours) -> Iterator[Item]:
    yield tables.scenario_table(studies)
    if pairs := gap_matrix(studies)[0]:
        yield overview_figures.gap_map(studies)
        yield tables.rank_table(studies)
    if len(pairs) > 1:
        yield overview_figures.critical_difference(studies, colours)
    if any(map(searches, studies)):
        yield run_figures.targets_reached(studies, colours)


def _details(study: Study, colours: Colours) -> Iterator[Item]:
    yield "Gaps and time"
    yield run_figures.gap_against_time(study, colours)
    yield tables.gap_table(study)
    if study.heuristics:
        yield run_figures.boxes(study, colours)
        yield tables.objective_table(study)
    if searches(study):
        yield run_figures.intervals(study, colours)
        yield "The start, and the effort"
        yield from (
            table(study) for table in (tables.start_test_table, tables.best_table, tables.method_test_table)
        )
        yield run_figures.convergence(study, colours)
        yield run_figures.targets_reached([study], colours)
        yield tables.hit_table(study)
        yield run_figures.effort(study, colours)
        yield from (tables.effort_table(study), tables.welch_table(study))
    yield from _schedules(study, colours)


def _schedules(study: Study, colours: Colours) -> Iterator[Item]:
    yield "The schedules"
    yield tables.volume_table(study.exact_schedule, "exact", study)
    if any("rule" in runs.cell[1:] for runs in study.heuristics):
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
