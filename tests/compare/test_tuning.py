"""`wattfolio tune`, on searches whose best settings are known."""

import shlex
from pathlib import Path

import pandas as pd
import pytest

from wattfolio.compare.studies import trials
from wattfolio.compare.studies.ranges import ranges_of, rounded
from wattfolio.heuristics import Method
from wattfolio.heuristics.methods import SEARCHES
from wattfolio.heuristics.presets import TUNED

# More points are better, whatever the seed.
SAMPLER = """
def sample(problem, points=2, share=0.5, fails_above=1e9):
    with open("seeds.txt", "a") as log:
        print(points, problem.rng.integers(2**62), file=log)
    assert points <= fails_above, "too many"
    problem.evaluate(problem.rng.random((points, problem.dimension)))
"""
QUICK = ("--budget", 300, "--runs", 2, "--workers", 1)


@pytest.fixture
def tune(cli):
    Path("mine.py").write_text(SAMPLER)

    def run(*arguments, method="mine.py:sample", ranges=("--range", "points=1:200"), trials=8):
        return cli("tune", method, "--on", "paper", *ranges, "--trials", trials, *QUICK, *arguments)

    return run


def printed(outcome):
    assert outcome.code == 0, outcome.err
    return shlex.split(outcome.out.splitlines()[-1])


def test_it_finds_better_settings_and_prints_a_method_for_compare(tune, cli):
    outcome = tune(method="mine.py:sample:share=0.1:label=Our search")
    method = Method(printed(outcome)[1])
    assert method.settings["points"] > 30 and method.settings["share"] == 0.1 and method.label == "Our search"
    (row,) = [line.split() for line in outcome.out.splitlines() if line.startswith("not tuned on")]
    assert float(row[4].rstrip("%")) > float(row[5].rstrip("%")) and row[6:] == ["3", "of", "3"]
    assert cli("compare", "paper", *printed(outcome), *QUICK, "--no-report", "--out", "out").code == 0


def test_trials_share_their_seeds_and_the_final_and_the_test_have_others(tune):
    tune("--test", "mibel-day")
    seeds = pd.read_csv("seeds.txt", sep=" ", names=["points", "seed"])
    # The defaults run in every stage: 2 + 4 + 4 times on paper, and 4 times on mibel-day's 24 periods.
    defaults = seeds[seeds["points"] == 2]["seed"]
    assert len(defaults) == defaults.nunique() == 10 + 4 * 24 and set(seeds["seed"]) == set(defaults)


def test_a_stopped_tuning_resumes_and_ends_as_an_undisturbed_one(tune, monkeypatch):
    whole, calls, objectives = tune("--out", "whole", trials=13), [], trials._objectives

    def interrupted(task):
        calls.append(task)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return objectives(task)

    runs = len(Path("seeds.txt").read_text().splitlines())
    monkeypatch.setattr(trials, "_objectives", interrupted)
    stopped = tune(trials=13)
    assert stopped.code == 130 and "resumes" in stopped.err
    assert tune(trials=13).out == tune(trials=13).out == whole.out
    assert len(Path("seeds.txt").read_text().splitlines()) == 2 * runs  # no run was made twice
    assert Path("tuning/sample/trials.csv").read_text() == Path("whole/trials.csv").read_text()


def test_an_edit_or_another_budget_shows_no_old_runs(tune):
    Path("helper.py").write_text("SCALE = 1")
    edited = "import helper\n" + SAMPLER.replace(
        "problem.dimension)))", "problem.dimension)) * helper.SCALE)"
    )
    Path("mine.py").write_text(edited)
    first = tune(trials=2).out
    assert tune("--budget", 3, trials=2).out != first
    Path("helper.py").write_text("SCALE = 0.25")
    assert tune(trials=2).out != first


def test_failed_trials_are_named_and_never_chosen(tune):
    outcome = tune(method="mine.py:sample:fails_above=20")
    table = pd.read_csv("tuning/sample/trials.csv")
    assert (table["mean_gap"].isna() == (table["points"] > 20)).all() and "too many" in outcome.err
    assert 2 < Method(printed(outcome)[1]).settings["points"] <= 20


def test_the_defaults_stay_if_nothing_beats_them(tune):
    outcome = tune(ranges=("--range", "share=0.1:0.9"), trials=2)
    assert printed(outcome)[1] == "mine.py:sample" and "they stay" in outcome.out


def test_workers_change_nothing(cli):
    command = "tune", "sa", "--on", "paper", "mibel-day", "--trials", 2, "--budget", 50, "--runs", 1
    alone, shared = (cli(*command, "--workers", workers, "--out", workers) for workers in (1, 2))
    assert alone.code == 0 and alone.out == shared.out


def test_usual_ranges_leave_out_what_the_method_fixes():
    def search(problem, size=40, rate=0.5, kind="a", greedy=True, fixed=3.0): ...

    usual = {key: each.text for key, each in ranges_of(Method(search, fixed=1), ()).items()}
    assert usual == {"size": "10:160", "rate": "0.125:1.0", "greedy": "False,True"}
    within = ranges_of(Method(search), ["rate=0:1", "size=2:8", "fixed=0.9991:0.9999"])
    assert [rounded(0.123456, within["rate"]), rounded(0.99951234, within["fixed"])] == [0.123, 0.999512]


@pytest.mark.parametrize("name", SEARCHES)
def test_every_search_takes_its_ranges_and_its_preset_lies_in_them(name):
    for key, within in ranges_of(Method(name), ()).items():
        for value in within.extremes:
            Method(name, **{key: value})
        if key in TUNED[name]:
            assert min(within.extremes) <= TUNED[name][key] <= max(within.extremes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("grid", "not a search"),
        ("pso --range c3=0:1", '"c3"'),
        ("pso --range max_speed=0:2", "max_speed"),
        ("pso --range c1=2:1", "must rise"),
        ("pso --range c1=a:b", "step=0.01:0.5"),
        ("pso --range c1=1,", "step=0.01:0.5"),
        ("pso --range c1", "no range"),
        ("pso --range c1=1:2 c1=2:3", "two ranges"),
        ("random-search:points=5", "no open setting"),
        ("mine.py:sample --range step=0:1", "step"),
        ("mine.py:sample:fails_above=1", "must run as it is given"),
        ("mine.py:sample:fails_above=2 --range points=3:9 --trials 2", "every trial failed"),
        ("pso --test paper", "tuned on, too"),
        ("pso --trials 0", "trials"),
        ("pso --start best", "start"),
        ("pso --repair none", "repair"),
    ],
)
def test_bad_input_names_the_cure(tune, cli, arguments, message):
    outcome = cli("tune", *arguments.split(), "--on", "paper", *QUICK)
    assert outcome.code == 2 and message in outcome.err


@pytest.mark.parametrize("name", ["trials.csv", "tuning.json"])
def test_a_file_of_anothers_is_left_alone(tune, name):
    Path(name).write_text("{}")
    assert tune("--out", ".").code == 2 and Path(name).read_text() == "{}"
