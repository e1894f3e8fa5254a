"""Tied proofs: blocks against SCIP and one MILP, limits that hold, and a solver that fails."""

import json
import signal
import threading

import highspy
import psutil
import pytest
from brute_force import best_on_lattice, objective_of
from processes import WATTFOLIO, started, wait_for
from random_cases import odd_plant, tiny_tied_scenario
from scip_model import solve_horizon
from short_blocks import blocks_of

from wattfolio.compare import solve
from wattfolio.data import generate_scenario, load_case
from wattfolio.models import solve_exact
from wattfolio.models.milp import highs
from wattfolio.models.strategies import horizon
from wattfolio.scenario import InfeasibleError, InputError, save_scenario, score

TIES = ["storage", "commitment"]
Status = highspy.HighsModelStatus


def close(value):
    return pytest.approx(value, rel=2e-6, abs=2e-5)


@pytest.fixture
def short_blocks():
    with blocks_of(1):
        yield


def bounds_on_the_way(scenario, **options):
    seen = []
    result = solve_exact(scenario, on_progress=lambda _, bound: seen.append(bound), **options)
    assert result.status == "optimal" and objective_of(result.schedule) == close(result.objective), (
        scenario.name
    )
    return result, min(seen)


@pytest.mark.parametrize("ties", [False, True])
def test_odd_plants_match_scip_in_short_blocks_too(ties):
    impossible = 0
    for seed in range(20):
        peer = solve_horizon(scenario := odd_plant(seed, periods=5, ties=ties))
        for length in (24, 1) if ties else (24,):
            if peer is None:
                with blocks_of(length), pytest.raises(InfeasibleError, match="in period"):
                    solve_exact(scenario)
                continue
            with blocks_of(length):
                result, lowest = bounds_on_the_way(scenario, workers=1 + seed % 2)
            assert result.objective == close(peer[0]) and (lowest >= peer[0] or lowest == close(peer[0])), (
                seed
            )
        impossible += peer is None
    assert impossible < 10


@pytest.mark.parametrize("tie", ["storage", "commitment", "energy-cap", "risk", "all"])
def test_no_bound_of_the_blocks_is_under_an_enumerated_schedule(short_blocks, tie):
    for seed in range(20, 25):
        scenario = tiny_tied_scenario(seed, tie)
        assert bounds_on_the_way(scenario)[1] >= best_on_lattice(scenario, 4) - 1e-5, seed


@pytest.mark.parametrize("features", [TIES, ["wear", "reservoir", "initial-state", "connection"]])
def test_blocks_end_where_one_milp_does(monkeypatch, features):
    scenario = generate_scenario(3, periods=80, contracts=1, segments=3, curve="tiers", features=features)
    by_blocks = bounds_on_the_way(scenario, workers=2)[0]
    monkeypatch.setattr(horizon, "BLOCK_PERIODS", 99)
    assert by_blocks.objective == close(solve_exact(scenario).objective)


@pytest.mark.parametrize("name", ["battery-year", "gas-year"])
def test_the_real_years(shared, name):
    folder = shared / "cases" / "long"
    optimum = float(dict(line.split(",") for line in (folder / "expected.csv").read_text().split())[name])
    result = solve_exact(folder / f"{name}.toml")
    assert (result.status, result.objective) == ("optimal", close(optimum))


@pytest.mark.parametrize("features", [[], TIES])
def test_a_gap_ends_the_solve_and_is_not_called_optimal(cli, features):
    scenario = generate_scenario(
        1, periods=100 if features else 200, contracts=6, curve="linear", features=features
    )
    save_scenario(scenario, "case.toml")
    printed = json.loads(cli("solve", "case.toml", "--gap", 0.05, "--json").out)
    assert printed["status"] == "gap_limit" and 1e-6 < printed["gap"] <= 0.05


@pytest.mark.parametrize("status", [each for each in Status.__members__.values() if each != Status.kOptimal])
def test_no_odd_status_becomes_a_false_bound(monkeypatch, status):
    cases = [generate_scenario(2, periods=3, features=features) for features in ([], TIES)]
    optima = [solve_exact(case).objective for case in cases]
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: status)
    for case, optimum, length in zip([*cases, cases[1]], [*optima, optima[1]], (24, 24, 1), strict=True):
        monkeypatch.setattr(horizon, "BLOCK_PERIODS", length)
        result = solve_exact(case, screening=False)
        assert score(result.schedule).feasible and result.bound >= optimum - 1e-3
        assert result.status == "feasible" or result.objective == close(optimum)


def test_a_bound_that_a_schedule_disproves_is_dropped(monkeypatch, short_blocks):
    scenario = generate_scenario(2, periods=4, curve="tiers", features=TIES)
    optimum, honest = solve_exact(scenario).objective, highs._read_answer
    monkeypatch.setattr(
        highs, "_read_answer", lambda *given: highs.Answer(**vars(honest(*given)) | {"bound": -1e6})
    )
    assert solve_exact(scenario).bound >= optimum - 1e-3


def test_a_wrong_word_of_infeasible_is_not_passed_on(monkeypatch):
    scenario = generate_scenario(2, periods=3, features=[*TIES, "must-run"])
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: Status.kInfeasible)
    assert solve(scenario, start="grid").status == "feasible"  # its start shows that there is a schedule
    with pytest.raises(InputError, match="none was ruled out"):
        solve_exact(scenario)


def test_a_solver_that_does_not_stop_is_left_behind(monkeypatch):
    release, run = threading.Event(), highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda self: release.wait(60) and run(self))
    result = solve_exact("mibel-battery", time_limit=0.2)
    release.set()
    assert result.status == "time_limit" and result.objective < 11925.018 < result.bound


def test_ctrl_c_stops_a_model_without_binaries_for_good(monkeypatch):
    pool = {"name": "pool", "sell": {"price": [10, 50]}, "buy": {"price": [10, 50], "max": 4}}
    scenario = load_case("paper").replace(
        markets=[pool], storage=[{"name": "cell", "power": 2, "capacity": 4}], periods=2
    )
    release, runs = threading.Event(), []
    monkeypatch.setattr(highspy.Highs, "run", lambda _: runs.append(release.wait(60)))
    reports = iter([lambda: None, lambda: signal.raise_signal(signal.SIGINT)])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = solve_exact(scenario, on_progress=lambda *_: next(reports, lambda: None)())
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.status == "interrupted" and not runs  # the one run is still waiting
    release.set()


def test_the_callers_own_highs_may_use_other_threads():
    solve_exact("mibel-battery")
    solve_exact("paper", screening=False)
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", 2)
    own.maximize(own.addVariable(ub=3))
    assert own.getModelStatus() == Status.kOptimal
    highspy.Highs.resetGlobalScheduler(True)


def test_ctrl_c_in_a_long_command_prints_a_schedule_and_leaves_no_process(tmp_path):
    save_scenario(
        generate_scenario(1, periods=2000, curve="linear", features=TIES), path := tmp_path / "long.toml"
    )
    with started(*WATTFOLIO, "solve", path, "--start", "none", log=(log := tmp_path / "log")) as process:
        wait_for(lambda: "gap" in log.read_text())
        assert not psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert "interrupted, profit" in log.read_text()
