import re
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from published_files import marginal, write

from wattfolio.models import solve_exact
from wattfolio.scenario import InputError, import_prices, load_scenario, score

PRICES = "start,spot\n2026-03-05T00:00+01:00,50\n2026-03-05T01:00+01:00,-5\n"
LISBON, MADRID = ("--timezone", "Europe/Lisbon"), ("--timezone", "Europe/Madrid")


def best_profit(path):
    return score(solve_exact(load_scenario(path)).schedule).profit


@pytest.fixture
def init(cli):
    def run(forecast, *options, prices=PRICES):
        return cli(
            "init", write("prices.csv", prices), "--forecast", write("forecast.csv", forecast), *options
        )

    return run


def outputs():
    return {unit.name: list(unit.max) for unit in load_scenario("scenario.toml").generators}


def test_the_example_solves_and_so_does_every_commented_part(cli):
    assert cli("init").code == 0
    as_written = best_profit("scenario.toml")
    assert as_written > 8 * 48 + 10 * 41 + 6 * 55 + 3 * 72  # selling everything on the spot market
    text = re.sub(r"(?m)^# (?!series)(\[\[|\w+ = )", r"\1", Path("scenario.toml").read_text())
    assert load_scenario(write("full.toml", text)).storage
    assert best_profit("full.toml") > as_written


def test_an_edited_scenario_is_replaced_only_with_force(cli):
    file = write("scenario.toml", "mine")
    assert (cli("init").code, file.read_text()) == (2, "mine")
    assert cli("init", "--force").code == 0
    assert file.read_text() == cli("init", "--out", "-").out


def test_around_a_table_from_another_folder(cli):
    write(
        "in/prices.csv",
        "start,spot,intraday-1,wind\n2026-03-05T00:00,50,40,3\n2026-03-05T00:30,50,closed,2\n",
    )
    assert cli("init", "in/prices.csv", "--out", "cases/day.toml").code == 0
    # Sell the wind at 50, and buy up to its peak at 40 while the session is open.
    assert best_profit("cases/day.toml") == pytest.approx((3 * 50 + 3 * 10 + 2 * 50) / 2)


def test_without_a_forecast_the_output_is_a_stated_placeholder(cli):
    assert "placeholder of 10 MW" in cli("init", write("prices.csv", PRICES)).err
    assert best_profit("scenario.toml") == pytest.approx(500)


@pytest.mark.parametrize(
    ("forecast", "options", "expected"),
    [
        ("t,wind\n2026-03-04 23:00,1\n2026-03-05 00:00,2\n2026-03-05 01:00,3\n", LISBON, [1, 2]),
        ("t,wind\n2026-03-04 23:00,1\n2026-03-05 00:00,2\n2026-03-05 01:00,3\n", MADRID, [2, 3]),
        ("Time (UTC),wind\n2026-03-05 00:00,2\n2026-03-04 23:00,1\n", (), [1, 2]),
        ("t,wind\n2026-03-04T22:30Z,1\n2026-03-04T23:30Z,2\n2026-03-05T00:30Z,6\n", (), [1.5, 4]),
        ("t,wind\n2026-03-04T23:00Z,7\n2026-03-05T02:00Z,9\n", (), [7, 7]),
        ("period end,wind\n2026-03-05 01:00,1\n2026-03-05 02:00,2\n", MADRID, [1, 2]),
        ("Data;Hora;wind\n05/03/2026;00:00;1,5\n05/03/2026;01:00;2\n", MADRID, [1.5, 2]),
        ("d,t,wind\n" + "".join(f"2026-03-05,0{h}:00-0{h + 1}:00,{h}\n" for h in range(3)), MADRID, [0, 1]),
        ("d,t,wind\n" + "".join(f"2026-03-05,{h}:00,{h}\n" for h in range(1, 25)), MADRID, [1, 2]),
        ("date,hour,wind\n" + "".join(f"2026-03-05,{h},{h}\n" for h in range(24)), MADRID, [0, 1]),
        ("date,period,wind\n" + "".join(f"2026-03-05,{n},{n}\n" for n in range(1, 97)), MADRID, [2.5, 6.5]),
        ("t,wind (kW)\n2026-03-04T23:00Z,1500\n2026-03-05T00:00Z,0\n", (), [1.5, 0]),
        (
            "t,wind_MWh\n" + "".join(f"2026-03-05 0{n // 2}:{n % 2 * 3}0,{n}\n" for n in range(4)),
            MADRID,
            [1, 5],
        ),
    ],
    ids=lambda value: value.partition("\n")[0] if isinstance(value, str) else "",
)
def test_a_forecast_is_joined_by_time(init, forecast, options, expected):
    result = init(forecast, *options)
    assert result.code == 0, result.err
    assert outputs() == {"wind": expected}


@pytest.mark.parametrize("backwards", [False, True])
def test_the_hour_that_autumn_repeats(init, backwards):
    prices = import_prices(marginal("day", "2024-10-27", 25), "PT").csv()
    clock = [datetime(2024, 10, 26, 23) + timedelta(hours=n - (n > 2)) for n in range(25)]
    rows = [f"{moment},{n}\n" for n, moment in enumerate(clock)]
    assert init("time,wind\n" + "".join(rows[:: -1 if backwards else 1]), *LISBON, prices=prices).code == 0
    assert outputs() == {"wind": list(range(25))}


def test_a_newer_forecast_needs_no_second_init(init):
    init("t,wind,solar\n2026-03-04T23:00Z,1,2\n2026-03-05T00:00Z,3,4\n")
    write("forecast.csv", "t,solar,wind\n2026-03-04T23:00Z,5,6\n2026-03-05T00:00Z,7,8\n")
    assert outputs() == {"wind": [6, 8], "solar": [5, 7]}


def test_only_columns_of_output_become_generators(init):
    forecast = "t,wind speed,Power,note\n2026-03-04T23:00Z,9,1,ok\n2026-03-05T00:00Z,9,2,\n"
    assert "wind speed" in init(forecast).err
    assert outputs() == {"Power": [1, 2]}


def test_a_name_stays_text_in_the_scenario(init):
    name = 'a"b\\ = #[[x]]'
    assert init(f"t;{name}\n2026-03-04T23:00Z;1\n2026-03-05T00:00Z;2\n").code == 0
    assert outputs() == {name: [1, 2]}


@pytest.mark.parametrize(
    ("forecast", "options", "message"),
    [
        ("t,wind\n2026-03-05 00:00,1\n2026-03-05 01:00,2\n", (), "no UTC offset.*--timezone"),
        ("t,wind\n2026-03-05 00:00,1\n2026-03-05 01:00,2\n", LISBON, r"1 of 2 .*2026-03-05T00:00:00\+01:00"),
        ("t,wind\n2026-03-05 00:00,1\n2026-03-05 00:00,2\n", MADRID, "row 3.*repeated time"),
        ("t,wind\n2026-03-29 01:00,1\n2026-03-29 02:00,2\n", MADRID, "row 3.*skip this time"),
        ("t,wind\n2026-03-05 00:00,1\n2026-03-05 01:00,\n", MADRID, 'row 3, column "wind".*empty'),
        ("t,wind,total MW\n2026-03-05 00:00,1,1\n2026-03-05 01:00,2,2\n", MADRID, "--column"),
        ("date,hour,wind\n2026-03-05,1,1\n2026-03-05,2,2\n", MADRID, "runs from 1 to 2"),
        ("wind\n1\n2\n", (), "no column holds dates"),
        ("t,wind\n2026-03-05 00:00,1\n", ("--timezone", "Europe/Lisboa"), 'Did you mean "Europe/Lisbon"'),
    ],
)
def test_a_forecast_that_does_not_fit_is_refused_and_nothing_written(init, forecast, options, message):
    result = init(forecast, *options)
    assert result.code == 2
    assert re.search(message, result.err), result.err
    assert not Path("scenario.toml").exists()


@pytest.mark.parametrize(
    ("join", "message"),
    [
        ('join = "f.csv"', r"write \[\[join\]\]"),
        ('[[join]]\nfile = "f.csv"\ntimzone = "UTC"', 'Did you mean "timezone"'),
        ('[[join]]\nfile = "prices.csv"', 'each have a column "spot"'),
    ],
)
def test_a_faulty_join_is_explained(tmp_path, join, message):
    write(tmp_path / "prices.csv", PRICES)
    text = f'series = "prices.csv"\n{join}\n[[markets]]\nname = "m"\nsell = {{ price = "spot" }}'
    with pytest.raises(InputError, match=message):
        load_scenario(write(tmp_path / "case.toml", text))


def with_columns(names):
    figures = [",".join(str(row + column**2) for column in range(names.count(",") + 1)) for row in (1, 5)]
    return f"time,{names}\n2026-03-05T00:00+01:00,{figures[0]}\n2026-03-05T01:00+01:00,{figures[1]}\n"


@pytest.mark.parametrize(
    ("names", "markets", "generators"),
    [
        ("spot,gas price,CO2 price (EUR/t),wind", ["spot"], ["wind"]),
        (
            "spot,spot volume,day-ahead load forecast,day-ahead wind forecast",
            ["spot"],
            ["day-ahead wind forecast"],
        ),
        (
            "Day-ahead price,IDA1,IDA2,wind onshore,wind offshore,solar",
            ["Day-ahead price", "IDA1", "IDA2"],
            3,
        ),
        (
            "SE3 (öre/kWh),wind_speed,temperature,farm 1 (kW),farm 2 (kW)",
            ["SE3 (öre/kWh)"],
            ["farm 1", "farm 2"],
        ),
        ("power price,imbalance price,pv", ["power price"], ["pv"]),
    ],
)
def test_init_says_what_it_took_each_column_for(cli, names, markets, generators):
    result = cli("init", write("prices.csv", with_columns(names)))
    scenario = load_scenario("scenario.toml")
    assert [market.name for market in scenario.markets] == markets
    assert generators in (list(outputs()), len(outputs()))
    assert all(name in result.err for name in names.split(","))
    assert scenario.start[0] == "2026-03-05T00:00:00+01:00"


@pytest.mark.parametrize(
    ("names", "flag"),
    [
        ("SpotPriceDKK,SpotPriceEUR", "--market"),
        ("price ES,price PT", "--market"),
        ("spot,spot forecast", "--market"),
        ("gas price,wind", "--market"),
        ("spot,wind,solar,renewables", "--column"),
        ("spot,wind,wind offshore", "--column"),
        ("spot,wind (kW),wind (MW)", "--column"),
        ("spot,wind P10,wind P50", "--column"),
        ("spot,wind ECMWF,wind GFS", "--column"),
    ],
)
def test_init_asks_for_the_flag_that_settles_a_doubt(cli, names, flag):
    refused = cli("init", write("prices.csv", with_columns(names)))
    assert refused.code == 2 and f"Name each with {flag}" in refused.err
    assert cli("init", "prices.csv", flag, names.split(",")[-1]).code == 0


def test_a_total_is_known_by_its_figures(init):
    forecast = "t,wind farm 1,wind farm 2,wind farm 3\n2026-03-04T23:00Z,1,2,3\n2026-03-05T00:00Z,3,4,7\n"
    assert "--column" in init(forecast).err and not Path("scenario.toml").exists()


def test_each_table_has_its_own_zone(init):
    forecast = "t,wind\n2026-03-04 23:00,1\n2026-03-05 00:00,2\n2026-03-05 01:00,3\n"
    assert init(forecast, *LISBON, "--series-timezone", "CET", prices=PRICES.replace("+01:00", "")).code == 0
    assert outputs() == {"wind": [1, 2]}
