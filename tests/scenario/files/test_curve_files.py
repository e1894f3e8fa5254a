"""A market side's table, read from a file."""

import json
from pathlib import Path

import pytest
from published_files import curves, write

from wattfolio.scenario import InputError, load_scenario

PLANT = """[[generators]]
name = "plant"
max = 100
[[markets]]
name = "spot"
exclusive = true
sell = { curve = "tiers", table = "curves.csv" }
buy = { curve = "tiers", table = "curves.csv" }
"""
START = 'start = ["2026-06-19T10:00+02:00", "2026-06-19T10:15+02:00"]\n'
PLAIN = "period,action,mw,price\n1,sell,4,50\n1,sell,8,40\n2,buy,2,70\n"


@pytest.fixture
def load(tmp_path):
    def load(table, keys=START):
        write(tmp_path / "curves.csv", table)
        return load_scenario(write(tmp_path / "case.toml", keys + PLANT))

    return load


@pytest.mark.parametrize(
    "table",
    [
        "start,action,mw,price\n2026-06-19T08:15Z,buy,2,70\n2026-06-19T08:00Z,sell,4,50\n"
        "2026-06-19T08:00Z,sell,8,40\n",
        "Lisbon time\nEnd;Action;kWh;Price (ct/kWh)\n19/06/2026 09:15;Sell;1000;5\n"
        "19/06/2026 09:15;Sell;2000;4,0\n"
        "19/06/2026 09:30;Buy;500;7\n",
    ],
    ids=["UTC", "ends and other units"],
)
def test_curves_read_the_same_however_they_are_saved(load, table):
    market = load(table).markets[0]
    assert market == load(PLAIN).markets[0]
    assert (market.sell.table.mw, market.sell.table.price, market.buy.table.period) == (
        (4, 8),
        (50, 40),
        (2,),
    )


def test_a_series_table_gives_its_times_to_the_curves(load, tmp_path):
    write(tmp_path / "s.csv", "time (CET),x\n2026-06-19 10:00,1\n2026-06-19 11:00,1\n")
    scenario = load("start,action,mw,price\n2026-06-19T09:00Z,sell,4,50\n", 'series = "s.csv"\n')
    assert scenario.markets[0].sell.table.period == (2,)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (PLAIN.replace("2,buy", "3,buy"), 'row 4, column "period": there is no period 3'),
        (PLAIN.replace("buy", "hold"), 'row 4, column "action": unknown action'),
        (PLAIN.replace(",8,", ",-8,"), 'row 3, column "mw": -8 cannot be used'),
        (PLAIN.replace(",8,", ",4,"), "row 3: a second price to sell 4 MW"),
        (PLAIN.replace(",40", ","), 'row 3, column "price": the cell is empty'),
        (PLAIN.replace("period", "n"), 'no column "period"'),
        ("start,action,mw,price\n2026-06-19 10:00,sell,4,50\n", "row 2: the time has no UTC offset"),
    ],
    ids=lambda value: "",
)
def test_errors_name_the_file_and_the_row(load, table, message):
    with pytest.raises(InputError, match=f'markets "spot", sell.table: .*curves.csv.*{message}'):
        load(table)


def test_imported_curves_are_solved_and_never_overwritten(cli):
    bids = [("MI", "V", 40, 10, 40), ("MI", "V", 90, 50, 60), ("MI", "C", 100, 180, 100)]
    cli("import", curves("bids", "05/01/2024", {1: bids, 2: bids}), "--reach", 100, "--out", "curves.csv")
    write("case.toml", PLANT)
    assert json.loads(cli("solve", "case.toml", "--json").out)["profit"] == pytest.approx(2 * 60 * 50)
    assert cli("solve", "case.toml", "--out", "curves.csv").code == 2
    assert Path("curves.csv").read_text().startswith("start,action")
