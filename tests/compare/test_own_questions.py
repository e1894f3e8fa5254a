"""Researchers' own starts, objective, control, outside runs and analysis."""

import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from brute_force import objective_of

from wattfolio.compare import add_runs, check, compare, load_results, solve, write_report
from wattfolio.compare.reporting import comparison_page
from wattfolio.data import generate_scenario, load_case
from wattfolio.heuristics import Method, Objective, Problem, grid_start, rule_start, search, swarm_search
from wattfolio.scenario import InputError, Schedule, score

PAPER = load_case("paper")
SMALL = {"runs": 5, "budget": 100, "workers": 1, "report": False}
MY_START = "from wattfolio.heuristics import rule_start\ndef mine(scenario): return rule_start(scenario)"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(comparison_page, "_details", lambda *_: [])
    monkeypatch.setattr(comparison_page, "_overview", lambda *_: [])


@pytest.mark.parametrize("repair", ["merit", "blind"])
@pytest.mark.parametrize("features", [[], ["storage", "commitment"]], ids=["untied", "tied"])
def test_the_objective_is_the_worth_of_the_decoded_schedule(features, repair):
    scenario = generate_scenario(3, periods=4, features=features)
    objective = pickle.loads(pickle.dumps(Objective(scenario, repair)))
    points = np.random.default_rng(0).uniform(-0.2, 1.2, (8, objective.dimension))
    for point, value in zip(points, objective(points), strict=True):
        schedule = objective.decode(point)
        assert score(schedule).feasible and objective(point) == value == pytest.approx(objective_of(schedule))
    best = solve(scenario)
    assert objective(objective.encode(best.schedule)) == pytest.approx(best.objective)


def test_the_example_without_a_harness_runs(capsys):
    checked = runpy.run_path(Path(__file__).parents[2] / "examples" / "no_harness.py")["checked"]
    assert 0 <= checked.gap < 0.1


def test_every_form_of_a_start_gives_the_same_run():
    Path("mine.py").write_text(MY_START)
    (schedule := rule_start(PAPER)).to_csv("plan.csv")
    forms = "rule", schedule, rule_start, "mine.py:mine", "plan.csv", Path("plan.csv"), solve(PAPER, "rule")
    found = {
        call(PAPER, "sa", start=form, budget=200).objective for form in forms for call in (search, solve)
    }
    assert len(found) == 1 and solve(PAPER, start="mine.py:mine").status == "optimal"


def test_own_starts_are_compared_drawn_and_kept_apart():
    Path("mine.py").write_text(MY_START)
    (rule := rule_start(PAPER)).to_csv("plan.csv")
    starts = ["random", "mine.py:mine", "plan.csv", rule, grid_start(PAPER)]
    method = Method("pso", label="Swarm")
    summary = compare(PAPER, method, starts=starts, out="out", **SMALL | {"report": True}).summary[1:]
    assert summary.start.tolist() == ["random", "mine.py:mine", "plan.csv", "schedule", "schedule-2"]
    assert (summary.mean_objective - summary.mean_gain).tolist()[1:4] == pytest.approx([1730] * 3)
    assert "Swarm from plan.csv" in Path("out/figures/boxes.svg").read_text()
    assert not [path for path in Path("out").rglob("*.csv") if "pso" in path.read_text()]
    grid_start(PAPER).to_csv("plan.csv")
    with pytest.raises(InputError, match=r'another version of the start "plan\.csv"'):
        compare(PAPER, method, starts=starts, out="out", **SMALL)


def test_a_rounded_start_is_mended_and_a_broken_one_refused():
    best = solve(scenario := generate_scenario(1, periods=3, features=["storage"]))
    best.schedule.to_frame().assign(mw=lambda t: t.mw + 4e-4 * (t.action == "sell")).to_csv("plan.csv")
    assert search(scenario, start="plan.csv", budget=1).objective == pytest.approx(best.objective, rel=1e-3)
    for start, words in [
        (lambda s: Schedule(s, best.schedule.mw * 2), "Give a feasible schedule"),
        (lambda s: best.schedule.mw, "returned ndarray"),
        (lambda s: 1 / 0, r"ZeroDivisionError.*test_own_questions.py, line"),
        (rule_start(PAPER), "another scenario"),
        ("absent.csv", "absent.csv"),
        ("gird", 'Did you mean "grid"'),
    ]:
        with pytest.raises(InputError, match=words):
            compare(scenario, "pso", starts=start, out="out", **SMALL)
    assert not Path("out").exists()


def test_a_control_is_stored_and_can_be_changed(cli, no_figures):
    options = "--starts", "random", "--budget", 100, "--workers", 1, "--out", "out"
    assert (
        'Did you mean "pso"' in cli("compare", "paper", "--methods", "pso", "--control", "ps", *options).err
    )
    outcome = cli("compare", "paper", "--methods", "pso,sa:label=Heat,rule", "--control", "Heat", *options)
    assert "Against the control, Heat from random" in outcome.out
    assert "Against the control, Heat" in write_report("out").read_text()
    assert cli("report", "out", "--control", "rule").code == 0
    assert "Against the control, rule" in Path("out/report.html").read_text()


def outside_table(schedules, method="matlab"):
    frames = [each.to_frame().assign(scenario="paper", method=method, run=n) for n, each in schedules.items()]
    pd.concat(frames).round(3).to_csv("runs.csv", index=False)


def test_outside_runs_are_checked_scored_and_marked(cli, no_figures):
    before = compare(PAPER, "pso", out="out", **SMALL).runs
    own_rows = Path("out/runs.csv").read_text()
    schedules = {run: search(PAPER, "de", seed=run, budget=300).schedule for run in range(1, 5)}
    outside_table(schedules | {5: Schedule(PAPER, schedules[1].mw * 3)})
    for _ in range(2):
        outcome = cli("add", "out", "runs.csv")
        assert outcome.code == 0 and "Failed: 1 of the runs of matlab (outside)" in outcome.err
    added = load_results("out").runs[len(before) :]
    judged = [check(PAPER, each.to_frame().round(3)).objective for each in schedules.values()]
    assert added.objective.tolist() == pytest.approx(judged) and set(added.start) == {"outside"}
    assert added[["evaluations", "seconds"]].isna().all(axis=None)
    assert Path("out/runs.csv").read_text().startswith(own_rows)
    assert "effort was not counted" in Path("out/report.html").read_text()
    outside_table({5: schedules[1]})
    assert add_runs("out", "runs.csv", report=False).failures.empty
    assert len(compare(PAPER, "pso", out="out", **SMALL).runs) == len(before) + 5
    with pytest.raises(InputError, match="made elsewhere"):
        compare(PAPER, "sa:label=matlab", out="out", **SMALL)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("paper", "papr", 'row 2, column "scenario".*Did you mean "paper"'),
        ("matlab", "rule", "made here"),
        (",run", ",trial", 'no column "run"'),
        (",sell,", ",sold,", r'row \d+: unknown action "sold"'),
        (",7\n", ",1\n", 'another run 1 of "matlab"'),
    ],
)
def test_a_bad_table_of_runs_adds_nothing(old, new, words):
    compare(PAPER, "rule", out="out", **SMALL)
    outside_table({1: grid_start(PAPER)})
    add_runs("out", "runs.csv", report=False)
    outside_table({7: rule_start(PAPER)})
    Path("runs.csv").write_text(Path("runs.csv").read_text().replace(old, new))
    index = Path("out/experiment.json").read_text()
    with pytest.raises(InputError, match=words):
        add_runs("out", "runs.csv")
    assert Path("out/experiment.json").read_text() == index


def test_iohinspector_reads_the_runs_back(cli, no_figures):
    iohinspector = pytest.importorskip("iohinspector")
    scenarios = [PAPER, generate_scenario(0, periods=2).replace(name="a/b")]
    results = compare(scenarios, "rule,pso:label=My swarm,sa", starts="random", stall=40, out="out", **SMALL)
    for _ in range(2):
        assert cli("report", "out", "--ioh", "ioh").code == 0
    manager = iohinspector.DataManager()
    manager.add_folder("ioh")
    data = manager.load(monotonic=False, include_meta_data=True).to_pandas()
    read = data.groupby(["function_name", "algorithm_name", "run_id"]).agg(
        first=("evaluations", "min"), last=("evaluations", "max"), best=("raw_y", "max")
    )
    runs = results.runs[results.runs.start == "random"].sort_values(["scenario", "method", "run"])
    assert read.index.tolist() == [*zip(runs.scenario, runs.method + " from random", runs.run, strict=True)]
    assert read.best.tolist() == pytest.approx(runs.objective.tolist())
    assert read["last"].tolist() == runs.evaluations.tolist() and set(read["first"]) == {1}
    assert all(json.loads(path.read_text())["maximization"] for path in Path("ioh").rglob("*.json"))


WRONG_CALLS = """
solve(PAPER, 5)
solve(PAPER, "pso", start=5)
solve(PAPER, "pso", workers="two")
solve(PAPER, "pso", on_progress=True)
solve(PAPER, "pso", target_gap="1%")
solve("pso", PAPER)
search(PAPER, target="high")
search(PAPER, target=["high"])
search(PAPER, "exact")
compare(PAPER, 5)
compare(PAPER, [PAPER])
compare(PAPER, "pso", starts=[5])
compare(PAPER, "pso", out=5)
compare(PAPER, "pso", scheduler=8786)
compare(PAPER, "pso", control=5, workers=1)
compare(PAPER, "pso:particles=(5")
load_results(5)
write_report(stored, detail=5)
write_report(stored, detail=[5])
write_report(stored, ioh=True)
write_report(compare(PAPER, "rule", workers=1))
stored.schedule(5)
stored.schedule("rule", 5)
stored.traces("rule", "none", 5)
add_runs(stored, 5)
Objective(5)
Objective(PAPER, "fair")
Objective(PAPER)(rule_start(PAPER))
Objective(PAPER)([0.5])
Objective(PAPER).decode(np.zeros((2, 10)))
Objective(PAPER).encode(np.zeros(10))
Problem(PAPER)
swarm_search(5)
"""


def test_a_wrong_kind_of_argument_works_or_is_explained(no_figures):
    stored = compare(PAPER, "rule", out="out", **SMALL)
    names = {"stored": stored, "Problem": Problem, "swarm_search": swarm_search}
    for call in WRONG_CALLS.strip().splitlines():
        with pytest.raises(InputError):
            eval(call, globals() | names)
    assert write_report(stored, detail="paper").exists()
    assert score(stored.schedule(Method("rule"), scenario=PAPER)).objective == pytest.approx(1730)
