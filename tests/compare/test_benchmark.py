"""A user's search is ranked beside the archive, and no surer than the runs allow."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wattfolio.compare import benchmark, compare, load_results
from wattfolio.compare.analysis import statistics
from wattfolio.compare.analysis.archive import Archive
from wattfolio.compare.campaign import jobs
from wattfolio.data import SUITE, suite_schedule
from wattfolio.heuristics import Method, Objective
from wattfolio.scenario import InputError

GLANCE = """
def glance(problem):
    problem.evaluate(problem.rng.random((3, problem.dimension)))
"""
QUICK = {"quick": True, "workers": 1, "report": False}
SMALL = [name for name in SUITE if name.endswith(("-1", "-2"))]


def own_rows(results):
    return results.leaderboard.query("not archived").set_index("start")


def test_a_preview_runs_only_the_users_search_and_the_full_run_extends_it(cli, monkeypatch):
    monkeypatch.setattr(jobs, "run_exact", None)
    Path("mine.py").write_text(GLANCE)
    command = "benchmark", "mine.py:glance:label=<b>R&D_1", "--out", "out", "--workers", 1
    preview = cli(*command, "--quick")
    assert preview.code == 0 and "This is a preview, on 12 of the 24 instances" in preview.out
    assert "From random, <b>R&D_1 takes place 21 of 21" in preview.out
    assert "From grid, <b>R&D_1 gained nothing over the start" in preview.out
    assert "<b>" not in Path("out/report.html").read_text("utf-8")
    assert (
        r"\textbf{\textless{}b\textgreater{}R\&D\_1}" in Path("out/tables/leaderboard-random.tex").read_text()
    )
    before = pd.read_csv("out/runs.csv")
    assert set(before.method) == {"exact", "<b>R&D_1"} and len(before) == 12 * (1 + 2 * 5)

    results = benchmark(command[1], out="out", workers=1, report=False)
    assert len(results.runs) == 24 * (1 + 2 * 20) and not results.leaderboard.preview.any()
    assert len(before.merge(pd.read_csv("out/runs.csv"))) == len(before)
    assert own_rows(results).loc["random", ["best_place", "worst_place"]].tolist() == [21, 21]
    assert cli("report", "out").code == 0 and "review" not in Path("out/report.html").read_text("utf-8")
    assert cli("report", "out", "--control", "pso").code == 2
    assert "holds the runs of `wattfolio benchmark`" in cli("compare", "paper", "--out", "out").err
    Path("other.csv").write_text("scenario,method,run,period,name,action,mw\nrisk-1,m,1,1,spot,sell,0\n")
    assert "effort it has counted" in cli("add", "out", "other.csv").err


def test_the_optimum_takes_first_place_and_crashes_the_last(tmp_path):
    schedules = map(suite_schedule, SMALL)
    points = [Objective(each.scenario).encode(each) for each in schedules]

    def oracle(problem):
        problem.evaluate([point for point in points if len(point) == problem.dimension])

    def crash(problem):
        raise ValueError("no")

    results = benchmark([oracle, crash], out=tmp_path, **QUICK | {"report": True})
    rows = results.leaderboard.query("start == 'random'").set_index("method")
    assert rows.place[["oracle", "crash"]].tolist() == [1, 22] and rows.mean_gap["oracle"] < 1e-6
    assert len(results.failures) == 12 * 2 * 5
    assert "Some runs failed" in (tmp_path / "report.html").read_text("utf-8")


def test_a_baseline_run_as_ones_own_repeats_the_archive(tmp_path):
    results, archive = benchmark("random-search", out=tmp_path, **QUICK), Archive()
    stored = archive.objectives[
        [*map(archive.instances.index, SMALL)], [*archive.settings].index("random-search")
    ]
    assert results.runs.query("method != 'exact'").objective.to_numpy() == pytest.approx(
        stored[..., :5].ravel()
    )
    row = own_rows(load_results(tmp_path)).loc["random"]
    gaps = 1 - stored[:, 0, :5].mean(axis=1) / [SUITE[name] for name in SMALL]
    assert row.method == "random-search (yours)" and row.mean_gap == pytest.approx(gaps.mean(), abs=1e-6)


def test_a_version_that_was_only_previewed_does_not_hold_back_the_next(tmp_path):
    def glance(problem, points):
        problem.evaluate(problem.rng.random((points, problem.dimension)))

    def ranked(label, points, quick):
        method = Method(glance, points=points, label=label)
        board = benchmark(method, out=tmp_path, **QUICK | {"quick": quick}).leaderboard
        return set(board.method[~board.archived]), board.preview.all()

    assert ranked("first", 1, quick=True) == ({"first"}, True)
    assert ranked("second", 2, quick=False) == ({"second"}, False)
    assert ranked("third", 3, quick=True) == ({"first", "second", "third"}, True)


def test_what_cannot_be_ranked_is_refused(tmp_path):
    with pytest.raises(InputError, match="only searches are ranked"):
        benchmark("grid", out=tmp_path)
    results = compare("paper", "rule", out=tmp_path, workers=1, report=False)
    with pytest.raises(InputError, match="only a benchmark has a leaderboard"):
        results.leaderboard  # noqa: B018
    with pytest.raises(InputError, match="holds the runs of `wattfolio compare`"):
        benchmark(Method("pso"), out=tmp_path, **QUICK)


@pytest.mark.parametrize("seed", range(5))
def test_the_flip_test_is_that_of_enumeration(seed):
    differences = np.random.default_rng(seed).integers(-4, 8, 9)
    sums = np.array([*product((-1, 1), repeat=9)]) @ differences
    assert statistics.flip_test(differences) == pytest.approx(np.mean(abs(sums) >= abs(differences.sum())))


@pytest.mark.parametrize("spacing", [0.0, 0.3])
def test_the_interval_holds_the_true_place(spacing):
    """Six methods, equal or evenly spaced, on 24 instances with skewed gaps."""
    rng, false_claims, claims = np.random.default_rng(0), 0, 0
    truth = np.sign(spacing * (np.arange(6) - 2))
    for _ in range(300):
        ranks = statistics.ranks_within(rng.lognormal(spacing * np.arange(6), 1, (24, 6)), 0.0)
        leads = statistics.clearly_ahead(ranks, 0.05)[2]
        false_claims += ((leads != 0) & (leads != truth)).any()
        claims += leads[5] == 1
    assert false_claims <= 0.05 * 300
    assert (claims > 100) == bool(spacing)  # or a test that never claims anything would pass
