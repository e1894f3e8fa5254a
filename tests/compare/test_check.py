"""`solve` and `check` from the command line."""

import json
from pathlib import Path

import pandas as pd
import pytest
from random_cases import awkward_scenario

from wattfolio.compare import check, solve
from wattfolio.data import generate_scenario
from wattfolio.scenario import InfeasibleError, Scenario

TABLE_1 = """period,name,action,mw
1,renewables,generate,10
1,balancing-1,buy,10
1,balancing-2,buy,10
1,bilateral,sell,11
1,smart-grid,sell,1
1,spot,sell,{spot}
"""


def checked(cli, text, *options):
    Path("schedule.csv").write_text(text)
    outcome = cli("check", "paper", "schedule.csv", "--json", *options)
    return outcome.code, json.loads(outcome.out)


def test_solve_prints_the_promised_object(cli):
    exact, rule = (json.loads(cli("solve", "paper", "--method", m, "--json").out) for m in ("exact", "rule"))
    assert exact["status"] == "optimal" and exact["gap"] <= 1e-6
    assert [exact[key] for key in ("objective", "profit", "bound")] == pytest.approx([1999.98] * 3)
    assert sum(row["amount"] for row in exact["schedule"]) == pytest.approx(1999.98)
    assert list(exact["schedule"][0]) == ["period", "name", "action", "mw", "price", "amount"]
    assert (rule["status"], rule["bound"], rule["gap"]) == ("feasible", None, None)


def test_a_feasible_schedule_gets_its_profit_and_gap(cli):
    code, verdict = checked(cli, TABLE_1.format(spot=18))
    assert (code, verdict["feasible"], verdict["violations"]) == (0, True, [])
    assert (verdict["objective"], verdict["gap"]) == pytest.approx((1730, 269.98 / 1999.98), rel=1e-5)
    assert "gap 13.5%" in cli("check", "paper", "schedule.csv").out


def test_a_broken_rule_has_its_period_and_amount(cli):
    code, verdict = checked(cli, TABLE_1.format(spot=19))
    assert (code, verdict["feasible"], verdict["gap"]) == (1, False, None)
    assert [(each["period"], each["amount"]) for each in verdict["violations"]] == [(1, pytest.approx(1))]


def test_the_tolerance_can_be_set(cli):
    assert checked(cli, TABLE_1.format(spot=18.0004))[0] == 0
    assert checked(cli, TABLE_1.format(spot=18.0004), "--tolerance", 0)[0] == 1
    assert checked(cli, TABLE_1.format(spot=18.04))[0] == 1
    assert checked(cli, TABLE_1.format(spot=18.04), "--tolerance", 0.05)[0] == 0


@pytest.mark.parametrize("features", [[], ["storage", "commitment", "energy-cap", "risk"]])
def test_an_optimum_rounded_to_three_decimals_passes(features):
    scenario = generate_scenario(5, periods=6, features=features)
    verdict = check(scenario, solve(scenario).schedule.to_frame().round(3))
    assert verdict.feasible and abs(verdict.gap) < 1e-4


def test_a_written_schedule_keeps_its_worth_exactly(tmp_path):
    for seed in range(30):
        scenario = awkward_scenario(seed, scale=0.1, ties=seed % 2)
        try:
            solution = solve(scenario)
        except InfeasibleError:
            continue
        solution.schedule.to_csv(tmp_path / "schedule.csv")
        assert check(scenario, tmp_path / "schedule.csv", tolerance=0).objective == solution.objective, seed


def test_the_tolerance_cannot_be_mined_for_profit():
    deal = {"curve": "tiers", "volumes": [5, 9], "prices": [10, 90]}
    scenario = Scenario(
        generators=[{"name": "wind", "max": 4.9995}], markets=[{"name": "deal", "sell": deal}]
    )
    rows = [(1, "wind", "generate", 4.9995), (1, "deal", "sell", 4.9995)]
    verdict = check(scenario, pd.DataFrame(rows, columns=["period", "name", "action", "mw"]))
    assert verdict.objective == pytest.approx(49.995)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve papr", '"paper"'),
        ("solve paper --method psoo", '"pso"'),
        ("solve paper --method pso --start gird", '"grid"'),
        ("solve paper --method pso --budget 0", "budget"),
        ("solve paper --time-limit nan", "finite"),
        ("solve paper --method pso --seed -1", "seed"),
        ("compare paper --runs 0 --out out", "runs"),
        ("compare paper paper --out out", "name of its own"),
        ("check paper missing.csv", "missing.csv"),
        ("report nowhere", "experiment.json"),
        ("frontier paper", "deviations"),
        ("export paper --out model.txt", ".lp or .mps"),
        ("scaling --periods many", "whole numbers"),
        ("generate --features batery", "batery"),
    ],
)
def test_bad_arguments_exit_2_with_one_message(cli, arguments, words):
    outcome = cli(*arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err and outcome.err.count("\n") == 1
    assert not list(Path().iterdir())
