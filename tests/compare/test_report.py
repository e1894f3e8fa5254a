"""The report says what the data show, and keeps users' text as text."""

import base64
import html
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from wattfolio.compare import compare
from wattfolio.data import generate_scenario
from wattfolio.scenario import Scenario, save_scenario

HOSTILE, FORMULA = "<b>R&D</b> $5_$", "=1+1"
SMALL = {"budget": 150, "workers": 1}


def page(folder):
    return (Path(folder) / "report.html").read_text(encoding="utf-8")


def words(folder):
    """The page's text, that of its figures included."""
    figures = [base64.b64decode(svg).decode() for svg in re.findall(r'base64,([^"]+)"', page(folder))]
    markup = re.sub(r"<style.*?</style>", "", " ".join([page(folder), *figures]), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())


def has_no_nan(folder):
    return not re.search(r"\b(nan|inf|None)\b", words(folder))


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder, scenario = (
        tmp_path_factory.mktemp("hostile"),
        generate_scenario(1, periods=3, features=["storage"]),
    )
    *others, first, second = scenario.markets
    markets = [*others, first.replace(name=HOSTILE), second.replace(name=FORMULA)]
    save_scenario(scenario.replace(name=HOSTILE, currency="$", markets=markets), folder / "case.toml")
    compare(folder / "case.toml", "rule,pso", runs=3, out=folder, **SMALL)
    return folder


def test_it_opens_with_the_answer(tmp_path):
    summary = compare("paper", "rule,pso,sa", runs=8, out=tmp_path, **SMALL).summary
    best = summary.loc[summary.mean_gap[1:].idxmin()]
    opening = words(tmp_path)[:1200]
    assert "The optimum is 1,999.98 EUR, proven in" in opening
    assert f"Closest to the optimum came {best.method} from {best.start}" in opening
    assert "The rule start helped" in opening and "not worth using here: nothing ties" in opening
    assert "budget of 150 evaluations in total" in opening and "the merit repair" in opening
    assert not re.search(r"""(src|href)="(?!data:|#)|<script|@import""", page(tmp_path))
    assert "1,730.00" in words(tmp_path)


def test_names_stay_text(hostile):
    assert "<b>" not in page(hostile) and html.escape(HOSTILE) in page(hostile)
    drawn = html.unescape((hostile / "figures" / "volumes.svg").read_text())
    assert HOSTILE in drawn and FORMULA in drawn
    cells = {
        cell
        for path in hostile.rglob("*.csv")
        for cell in pd.read_csv(path, dtype=str).fillna("").to_numpy().flat
    }
    assert f"'{FORMULA}" in cells and not any(cell.startswith("=") for cell in cells)


def test_a_schedule_with_such_names_passes_check(hostile, cli):
    assert cli("solve", hostile / "case.toml", "--out", "schedule.csv").code == 0
    assert f"'{FORMULA}" in Path("schedule.csv").read_text()
    assert "gap 0%" in cli("check", hostile / "case.toml", "schedule.csv").out


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_tables_compile(hostile, tmp_path):
    tables = "\n\n".join(path.read_text() for path in hostile.glob("tables/*.tex"))
    assert r"\textless{}b\textgreater{}R\&D" in tables
    document = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "all.tex").write_text(document)
    done = subprocess.run(["pdflatex", "-halt-on-error", "all"], cwd=tmp_path, capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-800:]


def test_report_rebuilds_the_page_from_the_store_alone(hostile, cli):
    shutil.copytree(hostile / "store", "moved/store")
    shutil.copy(hostile / "experiment.json", "moved")
    assert cli("report", "moved").code == 0
    assert page("moved") == page(hostile)


def test_one_run_on_a_zero_optimum_reads_sensibly(tmp_path):
    dark = Scenario(generators=[{"name": "sun", "max": 0}], markets=[{"name": "spot", "sell": {"price": 5}}])
    compare(dark, "pso,ga", runs=1, out=tmp_path, **SMALL)
    assert has_no_nan(tmp_path) and "too few runs" in words(tmp_path)


def test_three_runs_are_too_few_to_deny_that_the_start_helps(hostile):
    assert "too few runs to test whether the rule start helps" in words(hostile)


def test_a_time_limit_makes_every_gap_a_range(tmp_path):
    scenario = generate_scenario(1, periods=6, features=["storage", "commitment", "risk"])
    compare(scenario, "rule,pso", runs=2, time_limit=1e-9, out=tmp_path, **SMALL)
    assert "optimum is not proven" in words(tmp_path) and has_no_nan(tmp_path)
    assert re.search(r"gap of [\d.]+% to [\d.]+%", words(tmp_path))
    assert len(re.findall(r"% to [\d.]+\\%", (tmp_path / "tables" / "gaps.tex").read_text())) >= 4 * 3


def test_several_scenarios_are_ranked(tmp_path):
    scenarios = [generate_scenario(seed, periods=1) for seed in range(5)]
    compare(scenarios, "rule,grid,random-search", starts="random", runs=2, out=tmp_path, **SMALL)
    assert "proven for 5 of 5" in words(tmp_path) and "Friedman" in words(tmp_path) and has_no_nan(tmp_path)
    assert (tmp_path / "figures" / "critical-difference.pdf").read_bytes().startswith(b"%PDF")


def test_frontier_and_scaling_write_their_tables_and_plots(cli):
    assert cli("generate", "--periods", 3, "--features", "risk", "--out", "risky.toml").code == 0
    assert cli("frontier", "risky.toml", "--points", 4).code == 0
    frontier = pd.read_csv("frontier/frontier.csv")
    assert frontier.cvar.is_monotonic_increasing and frontier.expected_profit.is_monotonic_decreasing
    assert frontier.cvar.nunique() > 1 and "CVaR" in Path("frontier/frontier.svg").read_text()
    assert cli("scaling", "--periods", "2,4", "--contracts", "", "--segments", "").code == 0
    scaling = pd.read_csv("scaling/scaling.csv")
    assert scaling[scaling.method == "exact"].periods.tolist() == [2, 4] and (scaling.gap > -1e-6).all()
    assert Path("scaling/scaling.pdf").read_bytes().startswith(b"%PDF")
