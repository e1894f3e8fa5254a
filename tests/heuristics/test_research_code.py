"""Searches as researchers write them: with threads, processes, libraries and slips."""

import copy
import multiprocessing
import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool
from pathlib import Path

import numpy as np
import psutil
import pytest
from processes import WATTFOLIO, is_gone, started, wait_for
from scipy.optimize import differential_evolution, dual_annealing

from wattfolio.compare import compare, solve
from wattfolio.data import generate_scenario, load_case
from wattfolio.heuristics import search
from wattfolio.heuristics.harness import stopping
from wattfolio.scenario import InputError

PAPER = load_case("paper")
SMALL = {"starts": "random", "runs": 4, "budget": 500, "workers": 1}
linux = pytest.mark.skipif(sys.platform != "linux", reason="forks")
STUCK = """
import os, time
from pathlib import Path

def once(problem):
    problem.evaluate(problem.rng.random((10, problem.dimension)))

def asleep(problem):
    once(problem)
    time.sleep(600)

def in_c(problem):
    once(problem)
    Path(__file__).with_name(f"pid-{os.getpid()}").touch()
    sum(range(10**13))  # holds Python's lock, and heeds no signal

def from_the_outset(problem):
    time.sleep(600)

def crashes(problem):
    os._exit(1)
"""


@pytest.fixture
def stuck(tmp_path, monkeypatch):
    monkeypatch.setattr(stopping, "LOADING_SECONDS", 0.5)
    (tmp_path / "stuck.py").write_text(STUCK)
    return tmp_path / "stuck.py"


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ThreadPool])
def test_evaluations_from_threads_are_counted_exactly(pool):
    seen = []

    def threaded(problem):
        with pool(8) as threads:
            while True:
                points = problem.rng.random((64, problem.dimension))
                list(threads.map(lambda point: seen.append(problem.evaluate(point)), points))

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        run = search(PAPER, threaded, start="random", budget=2000)
    finally:
        sys.setswitchinterval(interval)
    assert run.evaluations == len(seen) == 2000 and run.objective == pytest.approx(max(seen))


@linux
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("way", ["pickled", "inherited"])
def test_evaluations_from_processes_are_refused_even_if_the_error_is_swallowed(way):
    def spread(problem):
        problem.evaluate(problem.lower)
        context = multiprocessing.get_context("fork")
        if way == "pickled":
            with context.Pool(1) as pool:
                pool.apply_async(problem.evaluate, [problem.upper]).wait()
        else:
            child = context.Process(target=problem.evaluate, args=[problem.upper])
            child.start()
            child.join()

    with pytest.raises(InputError, match="Pass a matrix"):
        search(PAPER, spread)


def test_a_copy_of_the_problem_spends_the_same_budget():
    def copying(problem):
        copy.deepcopy({"problem": problem})["problem"].evaluate(problem.rng.random((7, problem.dimension)))

    assert search(PAPER, copying).evaluations == 7


def test_the_seed_is_an_integer_for_each_search():
    seeds = []

    def annealing(problem):
        seeds.append(problem.seed)
        dual_annealing(lambda x: -problem.evaluate(x), [(0, 1)] * problem.dimension, seed=problem.seed)

    for seed in (1, 2, 1):
        search(generate_scenario(0, periods=2), annealing, seed=seed, budget=30)
    assert all(type(seed) is int and 0 < seed < 2**31 for seed in seeds)
    assert len(set(seeds)) == 4 and seeds[:2] == seeds[4:]


@linux
@pytest.mark.parametrize("name", ["asleep", "in_c"])
def test_a_time_limit_stops_a_search_that_never_calls_back(stuck, name):
    scenario = generate_scenario(0, periods=3)
    stopped = solve(scenario, f"{stuck}:{name}", start="random", time_limit=0.2).run
    assert stopped.evaluations == 10
    assert stopped.objective == search(scenario, f"{stuck}:once", start="random").objective
    assert not any(psutil.pid_exists(int(file.name[4:])) for file in stuck.parent.glob("pid-*"))


@linux
def test_in_a_comparison_it_stops_a_function_too(stuck):
    def in_c(problem):
        problem.evaluate(problem.lower)
        sum(range(10**13))

    methods = [in_c, f"{stuck}:from_the_outset", f"{stuck}:crashes"]
    results = compare(PAPER, methods, **SMALL | {"runs": 1}, run_time_limit=0.1)
    assert results.runs.evaluations.tolist() == [0, 1]
    late, dead = results.failures.error
    assert "no point within its time limit" in late and "died" in dead


def test_a_function_under_a_time_limit_keeps_its_side_effects(stuck):
    seen, threads = [], threading.active_count()

    def endless(problem):
        seen.append(problem.evaluate(problem.upper))
        while True:
            time.sleep(0.01)

    assert search(PAPER, endless, start="random", time_limit=0.1).objective == pytest.approx(seen[0])
    wait_for(lambda: threading.active_count() <= threads)


@linux
def test_a_worker_inside_c_code_dies_with_its_parent(stuck):
    options = "--starts", "random", "--runs", 1, "--workers", 2, "--out", stuck.parent / "out"
    command = *WATTFOLIO, "compare", "paper", "--methods", f"{stuck}:in_c", *options
    with started(*command, log=stuck.parent / "log") as campaign:
        worker = psutil.Process(int(wait_for(lambda: [*stuck.parent.glob("pid-*")])[0].name[4:]))
        campaign.kill()
        try:
            wait_for(lambda: is_gone(worker), seconds=10)
        finally:
            if not is_gone(worker):
                worker.kill()


def minimises(problem):
    differential_evolution(problem.evaluate, [(0, 1)] * problem.dimension, popsize=3, seed=problem.rng)


def maximises(problem):
    bounds = [(0, 1)] * problem.dimension
    differential_evolution(lambda x: -problem.evaluate(x), bounds, popsize=3, seed=problem.rng)


def in_megawatts(problem):
    problem.evaluate(problem.rng.uniform(0, 20, (problem.budget, problem.dimension)))


def wanders_off(problem):
    for spread in np.linspace(0, 0.5, problem.budget):
        problem.evaluate(problem.start + problem.rng.normal(0, spread, problem.dimension))


def repeats(problem):
    problem.evaluate(np.random.default_rng(42).random((50, problem.dimension)))


def samples(problem):
    problem.evaluate([[random.random() for _ in range(problem.dimension)] for _ in range(200)])


@pytest.mark.parametrize(
    ("method", "words"), [(minimises, "seems to minimise"), (in_megawatts, "in MW"), (maximises, None)]
)
def test_a_likely_slip_is_named(caplog, method, words):
    for call in (search, solve):
        call(PAPER, method, start="random", budget=500)
    compare(PAPER, method, **SMALL | {"runs": 2})
    assert [words in message for message in caplog.messages] == [True] * 3 * bool(words)


def test_leaving_a_good_start_is_no_slip():
    assert search(PAPER, wanders_off, start="grid", budget=500).slip is None


def test_identical_runs_count_as_one_and_equal_results_do_not(caplog):
    summary = compare(PAPER, [repeats, samples], **SMALL | {"starts": "random,grid"}).summary[1:]
    assert summary.runs.tolist() == [4] * 4 and summary.counted_runs.tolist() == [1, 1, 4, 4]
    assert summary.std_objective.iloc[3] == 0
    assert "runs of repeats from random are identical" in caplog.text and "samples" not in caplog.text


def test_settings_may_be_tuples(cli):
    Path("mine.py").write_text("def go(problem, ends, tag=''): problem.evaluate(problem.lower + ends[1])")
    methods = "mine.py:go:ends=(0,0.5),rule,mine.py:go:ends=[0,1]:tag='a,b':label=list"
    options = "--starts", "random", "--runs", 1, "--workers", 1, "--no-report", "--out", "out"
    outcome = cli("compare", "paper", "--methods", methods, *options)
    assert (
        "mine.py:go:ends=(0, 0.5) " in outcome.out and "list " in outcome.out and "Failed" not in outcome.err
    )


def test_the_shared_searches_behave_as_their_readme_says(shared, cli, monkeypatch):
    monkeypatch.setattr(stopping, "LOADING_SECONDS", 0.5)

    def file(name):
        return f"{shared / 'cases' / 'plugins' / name}.py:search:label={name}"

    names = (
        "with_helper in_threads in_processes with_creator needs_a_seed same_every_time minimises in_megawatts"
    )
    results = compare(PAPER, [*map(file, names.split())], **SMALL)
    summary = results.summary[1:].set_index("method")
    assert summary.counted_runs.to_dict() == dict.fromkeys(names.split(), 4) | {"same_every_time": 1}
    assert summary.slip.dropna().to_dict() == {"minimises": "minimises", "in_megawatts": "units"}
    assert set(results.failures.method) == {"in_processes"} and "matrix" in results.failures.error[0]
    assert summary.mean_evaluations["in_threads"] == 500
    assert search(PAPER, file("stuck"), time_limit=0.1).evaluations == 10
    options = "--budget", 500, "--workers", 1, "--no-report", "--runs", 20, "--out"
    idle = cli("compare", "paper", "--methods", f"pso,{file('idle')}", "--starts", "grid", *options, "a").out
    assert "idle gained nothing" in idle and "the best is" not in idle
    methods = f"pso,{file('mostly_crashes')}"
    assert (
        "the best is pso"
        in cli("compare", "paper", "--methods", methods, "--starts", "random", *options, "b").out
    )
