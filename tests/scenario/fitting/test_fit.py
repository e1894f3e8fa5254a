import tomllib
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from published_files import write

from wattfolio.models import solve_exact
from wattfolio.scenario import InputError, fit_curve, load_scenario, score
from wattfolio.scenario.fitting.clusters import partitions


def hill(volumes):
    return np.interp(volumes, [4, 12, 20, 28], [52, 61, 58, 44])


def steps(volumes):
    return np.select([volumes < 10, volumes < 22], [60.0, 52.0], 45.0)


def contracts(curve, count, noise, seed=0):
    random = np.random.default_rng(seed)
    volumes = random.uniform(0.5, 30, count)
    return volumes, curve(volumes) + random.normal(0, noise, count)


def table(header, *columns):
    return write(
        "deals.csv", "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_known_curve_is_recovered_from_noisy_contracts(seed):
    volumes, prices = contracts(hill, 400, noise=2, seed=seed)
    fit = fit_curve(volumes, prices)
    grid = np.linspace(1, 29, 200)
    assert fit.side.curve == "linear"
    assert np.mean((np.interp(grid, fit.side.volumes, fit.side.prices) - hill(grid)) ** 2) < 0.6**2
    assert fit.error == pytest.approx(2, rel=0.12)
    assert fit.flat_error == pytest.approx(prices.std(), rel=0.01)


def test_crisp_clusters_recover_tiers_and_their_number():
    fit = fit_curve(*contracts(steps, 600, noise=1), crisp=True)
    assert (fit.side.curve, fit.clusters) == ("tiers", 3)
    assert fit.side.volumes == pytest.approx([10, 22, 30], abs=0.2)
    assert fit.side.prices == pytest.approx([60, 52, 45], abs=0.2)


def test_a_line_without_noise_is_exact():
    volumes = np.arange(1, 21)
    side = fit_curve(volumes, 70 - volumes / 2).side
    assert (side.volumes, side.prices) == ((1, 20), (69.5, 60))


def test_clusters_are_the_best_split_by_enumeration():
    volumes, prices = np.arange(14.0), np.random.default_rng(1).normal(size=14)

    def error(cuts):
        return sum(part.var() * len(part) if len(part) > 1 else np.inf for part in np.split(prices, cuts))

    found = [tuple(edges[1:-1]) for edges in partitions(volumes, prices, most=4, smallest=2)]
    assert found == [min(combinations(range(1, 14), count), key=error) for count in range(4)]


@pytest.mark.parametrize("seed", range(8))
def test_noise_alone_gives_a_flat_price(seed):
    volumes, prices = contracts(lambda volumes: 50, 100, noise=5, seed=seed)
    side = fit_curve(volumes, prices).side
    assert (side.curve, side.price, side.max) == (
        None,
        pytest.approx(prices.mean(), abs=1e-4),
        pytest.approx(volumes.max()),
    )


@pytest.mark.parametrize(
    ("volumes", "prices", "price"),
    [([5], [40], 40), ([1, 2, 3], [1, 2, 6], 3), ([5] * 20, range(20), 9.5), (range(1, 21), [0.1] * 20, 0.1)],
)
def test_too_little_to_tell_gives_a_flat_price(volumes, prices, price):
    assert fit_curve(volumes, prices).side.price == price


def test_the_order_of_rows_does_not_matter():
    volumes, prices = contracts(hill, 80, noise=2)
    assert fit_curve(volumes.round(), prices) == fit_curve(volumes.round()[::-1], prices[::-1])


@pytest.mark.parametrize(("volumes", "prices"), [([], []), ([1, 2], [1]), ([0], [1]), ([1], [np.nan])])
def test_bad_arrays_are_refused(volumes, prices):
    with pytest.raises(InputError):
        fit_curve(volumes, prices)


def test_the_bundled_history_gives_markets_that_solve(cli):
    result = cli("fit", "synthetic-contracts")
    assert result.out.count("volume explains nothing") == 1
    assert Path("synthetic-contracts-fit.png").read_bytes().startswith(b"\x89PNG")
    scenario = load_scenario(write("case.toml", f'[[generators]]\nname = "g"\nmax = 10{result.out}'))
    bilateral, local = scenario.markets
    assert np.interp([4, 12, 20], bilateral.sell.volumes, bilateral.sell.prices) == pytest.approx(
        [52, 61, 58], abs=1.5
    )
    assert local.buy.price == pytest.approx(55, abs=1)
    assert score(solve_exact(scenario).schedule).profit > 10 * 58


def test_periods_become_one_curve_with_a_price_for_each(cli):
    volumes = [*range(1, 11), *range(1, 21)]
    periods = [1] * 10 + [2] * 20
    prices = [60 - volume if period == 1 else 30 for volume, period in zip(volumes, periods, strict=True)]
    result = cli("fit", table("volume,price,period", volumes, prices, periods), "--by", "period")
    side = load_scenario(write("case.toml", result.out)).markets[0].sell
    assert (side.volumes, side.prices, side.max) == ((1, 10, 20), ((59, 30), (50, 30), (50, 30)), (10, 20))


def test_day_types_come_from_dates_and_premiums_from_a_base(cli):
    file = table("date,MW,price,spot", ["2026-03-13", "2026-03-14"], [5, 6], [52, 37], [50, 40])
    markets = tomllib.loads(cli("fit", file, "--by", "day-type", "--base", "spot", "--side", "buy").out)
    assert [
        (market["name"], market["buy"]["base"], market["buy"]["prices"]) for market in markets["markets"]
    ] == [
        ("bilateral (day type weekday)", "spot", [2]),
        ("bilateral (day type weekend)", "spot", [-3]),
    ]


def test_units_in_column_names_are_converted(cli):
    file = table("Volume (kWh),Price (cent/kWh),Buy/Sell", [32_000], [5.5], ["Bought"])
    assert "buy = { price = 55, max = 2 }" in cli("fit", file, "--hours", 16).out


def test_a_market_name_stays_text(cli):
    name = "<b>R&D</b> $5_$ \\"
    result = cli("fit", table("market,volume,price", [name], [1], [2]), "--plot", "fit.svg")
    assert tomllib.loads(result.out)["markets"][0]["name"] == name
    assert "$5_$" in Path("fit.svg").read_text("utf-8")


def test_only_its_own_plot_is_replaced_unasked(cli):
    file = table("volume,price", [1], [2])
    assert [cli("fit", file).code for _ in "12"] == [0, 0]
    mine = write("deals-fit.png", "mine")
    assert (cli("fit", file).code, mine.read_text()) == (2, "mine")
    assert (cli("fit", file, "--out", write("case.toml", "mine")).code, Path("case.toml").read_text()) == (
        2,
        "mine",
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("volume,bid price,ask price\n1,2,3", (), "--price: one of bid price, ask price"),
        ("size,price\n1,2", (), "--volume"),
        ("volume,price\n1,2\n-3,4", (), 'row 3, column "volume"'),
        ("volume,price,side\n1,2,swap", (), 'row 2, column "side"'),
        ("volume,price\n1,2", ("--by", "region"), 'no column "region"'),
        ("volume,price\n1,2", ("--clusters", 3), "Lower --clusters"),
        ("volume,price\n1,2", ("--plot", "fit.doc"), ".png"),
    ],
)
def test_bad_input_names_the_cure(cli, text, options, message):
    result = cli("fit", write("deals.csv", text), *options)
    assert (result.code, result.out) == (2, "")
    assert message in result.err
