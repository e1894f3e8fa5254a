"""A user's own algorithm: counted, checked and compared like the others."""

import json
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from deap.base import Toolbox

from wattfolio.compare import compare, load_results, solve
from wattfolio.data import load_case
from wattfolio.heuristics import Method, search, swarm_search
from wattfolio.scenario import InputError, score

EXAMPLES = Path(__file__).parents[2] / "examples"
PAPER = load_case("paper")
FLAKY = """
import os

def flaky(problem):
    problem.evaluate(problem.rng.random(problem.dimension))
    if problem.rng.random() < 0.5:
        raise ZeroDivisionError("unlucky")

def crash(problem):
    os._exit(1)
"""


@pytest.mark.parametrize(
    "name", ["hill_climber.py:climb", "scipy_de.py:scipy_de", "bare_bones.py:bare_bones"]
)
def test_the_examples_beat_random_search_and_can_be_repeated(cli, name):
    method = str(EXAMPLES / name)
    options = "--runs", 5, "--budget", 2000, "--workers", 1, "--no-report", "--out", "out"
    assert cli("compare", "paper", "--methods", f"random-search,{method}", *options).code == 0
    runs = load_results("out").runs
    own, yardstick = (runs[runs.method == each] for each in (method, "random-search"))
    assert len(own) == 10 and own.evaluations.max() <= 2000
    assert own.gap.min() < yardstick.gap.min() / 2
    row = own.iloc[3]
    again = "--method", method, "--start", row.start, "--seed", row.seed, "--budget", 2000, "--json"
    assert json.loads(cli("solve", "paper", *again).out)["objective"] == row.objective


def test_the_harness_keeps_the_budget_and_the_best_point():
    seen = []

    def greedy(problem):
        while True:
            try:
                seen.extend(problem.evaluate(problem.rng.uniform(-1, 2, (30, problem.dimension))))
            except Exception:
                continue

    run = search(PAPER, greedy, start="random", budget=90)
    assert run.evaluations == len(seen) == 90 and run.objective == pytest.approx(max(seen))
    assert search(PAPER, greedy, budget=100).evaluations == 100


def test_a_claimed_result_is_ignored():
    def boaster(problem):
        problem.start[:] = 0
        problem.evaluate(problem.start)
        return 1e9

    run = search(PAPER, boaster, start="rule")
    assert run.objective == score(run.schedule).objective == pytest.approx(1730)


def test_global_generators_are_seeded_too():
    def careless(problem):
        problem.evaluate(np.random.random((5, problem.dimension)) * random.random())

    first, again, other = (search(PAPER, careless, start="random", seed=seed).objective for seed in (1, 1, 2))
    assert first == again != other


def test_a_toolbox_of_operators_runs_on_the_shared_loop():
    toolbox, steps = Toolbox(), []
    toolbox.register("move", lambda swarm, width: swarm.leader + width * swarm.normal(), width=0.1)
    toolbox.register("refine", lambda swarm: steps.append(swarm.iteration))
    run = search(PAPER, Method(swarm_search(toolbox), particles=10), budget=500)
    assert run.objective > 1731 and steps == list(range(1, 50))


def test_a_failure_costs_only_its_own_run(cli):
    Path("mine.py").write_text(FLAKY)
    options = "--starts", "rule", "--runs", 12, "--budget", 100, "--workers", 1, "--out", "out"
    outcome = cli("compare", "paper", "--methods", "pso,mine.py:flaky", *options)
    runs, failures = pd.read_csv("out/runs.csv"), pd.read_csv("out/failures.csv")
    assert outcome.code == 0 and "ZeroDivisionError: unlucky (mine.py, line 7)" in outcome.err
    assert 0 < len(failures) == 12 - (runs.method == "mine.py:flaky").sum() < 12
    assert (runs.method == "pso").sum() == 12 and "unlucky" in Path("out/report.html").read_text()


def test_a_plug_in_that_kills_its_process_loses_no_other_run(tmp_path):
    (tmp_path / "mine.py").write_text(FLAKY)
    methods = [f"{tmp_path / 'mine.py'}:crash", "pso"]
    results = compare("paper", methods, starts="rule", runs=1, budget=100, workers=2)
    assert results.runs.method.tolist() == ["exact", "pso"]
    assert "died" in results.failures.error.item()


def test_a_local_function_reaches_worker_processes():
    def scaled(problem):
        problem.evaluate(problem.rng.random((20, problem.dimension)) * factor)

    factor = 0.9
    here, there = (compare("paper", scaled, starts="random", runs=3, workers=n).runs for n in (1, 2))
    assert len(here) == 4 and here.objective.tolist() == there.objective.tolist()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def go(problem): pass", "evaluated no point"),
        ("def go(problem): problem.evaluate([0.5])", r"evaluate takes shape \(10,\)"),
        ("def go(problem): problem.evaluate([float('nan')] * 10)", "NaN"),
        ("def go(problem): raise SystemExit(0)", "SystemExit"),
        ("def go(): pass", "takes the problem"),
        ("def goo(problem): pass", 'no function "go".*"goo"'),
        ("def go(problem)", "SyntaxError.*line 1"),
    ],
)
def test_mistakes_are_explained(tmp_path, body, message):
    (tmp_path / "mine.py").write_text(body)
    with pytest.raises(InputError, match=message):
        solve("paper", f"{tmp_path / 'mine.py'}:go")
