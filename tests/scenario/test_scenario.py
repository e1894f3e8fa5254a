"""Building, saving and refusing scenarios."""

import numpy as np
import pandas as pd
import pytest
from random_cases import awkward_scenario

from wattfolio.data import CASES, generate_scenario, load_case
from wattfolio.scenario import Generator, InputError, Market, Scenario, Side, load_scenario, save_scenario

WIND = '[[generators]]\nname = "wind"\nmax = 5\n'


def market(terms):
    return f'[[markets]]\nname = "spot"\n{terms}\n'


SPOT = market("sell = { price = 50 }")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (market("sell = { prise = 50 }"), ['"spot"', '"prise"', 'Did you mean "price"']),
        (
            market('sell = { curve = "tiers", volumes = [5, 2], prices = [1, 2] }'),
            ["sell", "2 follows 5", "Sort"],
        ),
        (market('sell = { curve = "tiers", volumes = [2, 5], prices = [1] }'), ["one price per volume"]),
        (market("sell = { price = [1, nan] }"), ["sell.price", "period 2", "finite"]),
        (market("sell = { price = inf }"), ["sell.price", "finite"]),
        (market("sell = { price = [1, 2], max = [1, 2, 3] }"), ["sell.max", "3 entries", "one entry per"]),
        ('series = "s.csv"\n' + market('sell = { price = "spott" }'), ["spott", "s.csv", 'mean "spot"']),
        (WIND + WIND + SPOT, ['duplicate name "wind"']),
        (market("buy = { price = 50 }"), ['"spot"', "Add max"]),
        (WIND + "min = 6\n" + SPOT, ['"wind"', "min (6) is above max (5)"]),
        (WIND + "start_cost = 6\n" + SPOT, ["start_cost needs min"]),
        ("format = 2\n" + SPOT, ["format 2", "Upgrade"]),
        (SPOT + "[risk]\nweight = 1\nconfidence = 0.9", ["risk", "deviations"]),
        ("periods = 900000000\n" + SPOT, ["periods", "2000000"]),
        ("[[markets]\n", ["line 1"]),
    ],
)
def test_bad_scenarios_get_one_message_with_the_place_and_the_cure(cli, tmp_path, text, words):
    (tmp_path / "s.csv").write_text("spot\n1\n2\n")
    (tmp_path / "case.toml").write_text(text)
    result = cli("solve", "case.toml")
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert [word for word in ["case.toml", *words] if word not in result.err] == []


def test_numbers_arrays_and_columns_build_the_same_scenario():
    def build(price):
        return Scenario(
            generators=[Generator(name="w", max=5)], markets=[Market(name="s", sell=Side(price=price))]
        )

    prices = [40, 55.5]
    assert build(prices) == build(np.array(prices)) == build(pd.Series(prices, index=[7, 3]))
    assert build(prices).periods == 2


def test_scenarios_are_immutable():
    prices = np.array([40.0, 50.0])
    scenario = Scenario(markets=[Market(name="spot", sell=Side(price=prices))])
    prices[0] = 0
    assert scenario.markets[0].sell.price == (40, 50)
    with pytest.raises(ValueError, match="frozen"):
        scenario.allow_surplus = True
    assert scenario.replace(allow_surplus=True).allow_surplus and not scenario.allow_surplus
    with pytest.raises(InputError, match="periods"):
        scenario.replace(periods=3)


def test_saved_scenarios_load_unchanged(tmp_path):
    for scenario in [*map(load_case, CASES), *(awkward_scenario(seed, ties=True) for seed in range(30))]:
        save_scenario(scenario, tmp_path / "saved.toml")
        assert load_scenario(tmp_path / "saved.toml") == scenario


def test_the_generator_follows_its_seed(cli):
    assert cli("generate", "--seed", 3, "--features", "storage,risk", "--out", "made.toml").code == 0
    made = load_scenario("made.toml")
    assert made == generate_scenario(3, features=["storage", "risk"])
    assert made.markets != generate_scenario(4, features=["storage", "risk"]).markets
    assert cli("generate", "--out", "made.toml").code == 2
