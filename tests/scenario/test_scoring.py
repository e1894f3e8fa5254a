"""The scorer against hand arithmetic and against a plain rewrite of the rules."""

import numpy as np
import pytest
from brute_force import objective_of
from random_cases import awkward_scenario

from wattfolio.heuristics import rule_start
from wattfolio.scenario import Scenario, Schedule, score

WIND = {"name": "wind", "max": 20}
POOL = {"name": "pool", "sell": {"price": 50}, "buy": {"price": 50, "max": 20}}


def scored(scenario, **volumes):
    """Volumes per period, by name_action."""
    rows = [
        dict(zip(("name", "action"), key.split("_"), strict=True), period=period, mw=mw)
        for key, series in volumes.items()
        for period, mw in enumerate(series, start=1)
    ]
    return score(Schedule.from_rows(scenario, rows))


def broken(result):
    return [(each.rule, each.period, pytest.approx(each.amount)) for each in result.violations]


@pytest.mark.parametrize(
    ("curve", "mw", "income", "cost"),
    [
        ("blocks", 1, 70, 70),
        ("blocks", 5, 2 * 70 + 3 * 50, 2 * 70 + 3 * 50),
        ("tiers", 5, 5 * 50, 5 * 50),
        ("tiers", 2, 2 * 70, 2 * 50),
        ("tiers", 6, 6 * 90, 6 * 50),
        ("linear", 1, 70, 70),
        ("linear", 3, 3 * 65, 3 * 65),
        ("linear", 8, 8 * 70, 8 * 70),
    ],
)
def test_curves_by_hand(curve, mw, income, cost):
    side = {"curve": curve, "volumes": [2, 6, 10], "prices": [60, 40, 80], "base": 10}
    scenario = Scenario(
        period_minutes=15,
        allow_surplus=True,
        generators=[WIND],
        markets=[{"name": "deal", "sell": side, "buy": side}],
    )
    assert scored(scenario, wind_generate=[mw], deal_sell=[mw]).profit == pytest.approx(income / 4)
    assert scored(scenario, deal_buy=[mw]).profit == pytest.approx(-cost / 4)


def test_period_rules_name_the_period_and_the_amount():
    session = {"name": "pool", "exclusive": True, "sell": {"price": [50, 50, 50, 50, "closed"]}}
    scenario = Scenario(
        generators=[{"name": "gas", "min": 4, "max": 8}], markets=[session | {"buy": {"price": 50, "max": 9}}]
    )
    result = scored(
        scenario, gas_generate=[3, 10, 5, 5, 4], pool_sell=[3, 10, 4, 7, 4], pool_buy=[0, 0, 0, 2]
    )
    assert broken(result) == [
        ("min", 1, 1),
        ("max", 2, 2),
        ("balance", 3, 1),
        ("exclusive", 4, 2),
        ("closed", 5, 4),
    ]


def test_storage_is_measured_at_the_grid():
    battery = {
        "name": "cell",
        "power": 10,
        "capacity": 9,
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.8,
    }
    scenario = Scenario(periods=2, markets=[POOL], storage=[battery])

    def cycle(into, out):
        volumes = {
            "pool_buy": [into],
            "cell_charge": [into],
            "cell_discharge": [0, out],
            "pool_sell": [0, out],
        }
        return broken(scored(scenario, **volumes))

    assert cycle(10, 7.2) == []
    assert cycle(10, 8) == [("empty", 2, 1)]


def test_commitment_by_hand():
    rules = {"min": 3, "max": 8, "ramp": 2, "start_cost": 100, "min_up_hours": 2, "min_down_hours": 2}
    scenario = Scenario(periods=6, generators=[{"name": "gas", **rules}], markets=[POOL])

    def run(*output):
        return scored(scenario, gas_generate=output, pool_sell=output)

    assert broken(run(3, 5, 3, 0, 0, 3)) == []  # the last run is cut short by the horizon
    assert run(3, 5, 3, 0, 0, 3).profit == 14 * 50 - 200
    assert broken(run(4, 4, 4, 4, 4, 7)) == [("ramp", 1, 1), ("ramp", 6, 1)]
    assert broken(run(3, 0, 3, 3, 3, 3)) == [("min_up_hours", 2, 1), ("min_down_hours", 3, 1)]


def test_cvar_counts_part_of_the_outcome_at_the_edge():
    market = POOL | {"deviations": [-20, -10, 0, 50]}
    scenario = Scenario(generators=[WIND], markets=[market], risk={"weight": 0.25, "confidence": 0.625})
    result = scored(scenario, wind_generate=[1], pool_sell=[1])
    assert (result.profit, result.outcomes) == (50, (30, 40, 50, 100))
    assert result.cvar == pytest.approx((30 + 40 / 2) / 1.5)
    assert result.objective == pytest.approx(0.75 * 55 + 0.25 * 100 / 3)


@pytest.mark.parametrize("ties", [False, True])
def test_verdicts_agree_with_the_plain_rules(ties):
    verdicts = []
    for seed in range(150):
        scenario, rng = awkward_scenario(seed, periods=3, ties=ties), np.random.default_rng(seed)
        scenario = scenario.replace(storage=[each.replace(final=0) for each in scenario.storage])
        mw = rule_start(scenario).mw.copy()
        mw[rng.integers(len(mw), size=2), rng.integers(3)] += rng.integers(2)
        schedule = Schedule(scenario, mw)
        result, expected = score(schedule), objective_of(schedule)
        assert result.feasible == (expected is not None), seed
        assert expected is None or result.objective == pytest.approx(expected), seed
        verdicts.append(result.feasible)
    assert 30 < sum(verdicts) < 120
