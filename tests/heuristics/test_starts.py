"""Repair and the constructive starts."""

import numpy as np
import pytest
from brute_force import objective_of
from random_cases import awkward_scenario

from wattfolio.compare.single import ensure_repairable
from wattfolio.data import generate_scenario, load_case
from wattfolio.heuristics import grid_start, rule_start, search
from wattfolio.heuristics.repair.encoding import Encoding
from wattfolio.models import solve_exact
from wattfolio.scenario import InfeasibleError, Schedule, score


def test_the_rule_gives_the_papers_table_1():
    schedule = rule_start(load_case("paper"))
    assert {(row["name"], row["action"]): row["mw"] for row in schedule.rows()} == {
        ("renewables", "generate"): 10,
        ("spot", "sell"): 18,
        ("bilateral", "sell"): 11,
        ("smart-grid", "sell"): 1,
        ("balancing-1", "buy"): 10,
        ("balancing-2", "buy"): 10,
    }
    assert score(schedule).profit == pytest.approx(1730)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_the_rule_is_the_same_in_kilowatts_and_gigawatts(scale):
    for seed in range(30):
        usual, scaled = (score(rule_start(awkward_scenario(seed, scale=each))).profit for each in (1, scale))
        assert scaled == pytest.approx(usual * scale), seed


@pytest.mark.parametrize("ties", [False, True])
def test_repair_and_starts_are_feasible_and_under_the_bound(ties):
    solved = 0
    for seed in range(50):
        scenario = awkward_scenario(seed, periods=4, ties=ties)
        try:
            proof = solve_exact(scenario)
        except InfeasibleError:
            continue
        ensure_repairable(scenario)
        encoding, rng = Encoding(scenario), np.random.default_rng(seed)
        shares = np.clip(rng.uniform(-0.3, 1.3, (*proof.schedule.mw.shape, 12)), 0, 1)
        mw = encoding.repair(shares, encoding.periods)
        schedules = [Schedule(scenario, each) for each in np.moveaxis(mw, -1, 0)]
        for schedule in [*schedules, rule_start(scenario), grid_start(scenario)]:
            scored = score(schedule)
            assert scored.feasible and scored.objective <= proof.bound + 1e-6 * max(abs(proof.bound), 1), seed
        assert objective_of(grid_start(scenario)) is not None, seed
        feasible = np.dstack([mw, proof.schedule.mw])
        assert encoding.repaired(feasible) == pytest.approx(feasible, abs=1e-7), seed
        assert np.array_equal(encoding.repair(shares[..., 3:4], encoding.periods), mw[..., 3:4]), seed
        solved += 1
    assert solved > 35


def mean_gap(scenarios, objective_of_heuristic):
    return np.mean([1 - objective_of_heuristic(each) / solve_exact(each).bound for each in scenarios])


def test_grid_is_near_the_optimum_on_generated_days():
    days = [generate_scenario(seed, periods=8, features=["thermal"]) for seed in range(100, 106)]
    assert mean_gap(days, lambda day: score(grid_start(day)).objective) < 5e-4


def test_grid_works_the_battery_and_the_unit():
    scenario = load_case("mibel-battery")
    schedule = grid_start(scenario)
    assert {("battery", "charge"), ("battery", "discharge"), ("gas", "generate")} <= {
        (row["name"], row["action"]) for row in schedule.rows()
    }
    assert score(schedule).objective > solve_exact(scenario.replace(storage=[])).bound


def test_quality_on_the_random_days(shared):
    folder = shared / "cases" / "uncoupled"
    days = [
        load_case(path) for kind in ("small", "surplus", "thermal") for path in folder.glob(f"*s-{kind}.toml")
    ]
    days += [load_case(path) for kind in ("linear", "mixed") for path in folder.glob(f"{kind}-*.toml")]
    assert len(days) == 12
    assert mean_gap(days, lambda day: score(grid_start(day)).objective) <= 0.005
    assert mean_gap(days, lambda day: search(day, "de", start="grid").objective) <= 0.0005


def test_quality_on_the_tied_cases(shared):
    cases = [load_case(path) for path in (shared / "cases" / "coupled").glob("*.toml")]
    assert mean_gap(cases, lambda case: search(case, "de", start="grid").objective) <= 0.03
