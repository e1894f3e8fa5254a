"""Real files, checked against each other. They are not part of the project, so these skip without them."""

import csv

import pytest

from wattfolio.data import load_case
from wattfolio.scenario import InputError, import_prices


@pytest.fixture
def samples(shared):
    return shared / "market-files"


def spot(paths, zone, minutes=None):
    table = import_prices(paths, zone, minutes)
    return {s: price for s, price in zip(table.start, table.prices["spot"], strict=True) if price != "closed"}


def test_every_sample_imports_as_whole_days(samples):
    files = [file for folder in ("omie", "omie-reports", "entsoe") for file in (samples / folder).iterdir()]
    assert len(files) >= 26
    for file in files:
        table = import_prices(file, None if file.parent.name == "entsoe" else "ES")
        assert table.start[0][11:16] == "00:00", file
        assert table.start[-1][11:16] == f"23:{60 - table.period_minutes:02}", file


def test_what_is_not_prices_is_refused_by_name(samples):
    for file in (samples / "not-prices").iterdir():
        with pytest.raises(InputError, match=file.name):
            import_prices(file, "ES")


@pytest.mark.parametrize(
    ("pattern", "zone", "minutes", "common"),
    [
        ("entsoe/Day-ahead*.csv", "ES", 60, 47),
        ("entsoe/ES*.xml", "ES", 15, 192),
        ("omie-reports/INT*", "ES", 15, 96),
        ("omie-reports/INT*", "PT", 15, 96),
    ],
)
def test_other_publications_equal_omies_price_files(samples, pattern, zone, minutes, common):
    omie, other = spot(samples / "omie", zone, minutes), spot(samples.glob(pattern), zone, minutes)
    both = omie.keys() & other.keys()
    assert len(both) == common
    assert all(omie[start] == other[start] for start in both)


@pytest.mark.parametrize(("zone", "label"), [("PT", "Portugal"), ("ES", "Spain")])
def test_rens_labelled_columns_equal_omies(samples, zone, label):
    lines = next(samples.glob("other/*.csv")).read_text("utf-8").splitlines()[2:]
    omie = spot(samples / "omie", zone, 60)
    if zone == "PT":  # that day's file repeats Spain's prices in both columns, and REN's differ
        omie = {start: price for start, price in omie.items() if not start.startswith("2025-10-26")}
    days = {start[:10] for start in omie}
    ren = [float(row[label]) for row in csv.DictReader(lines, delimiter=";") if row["Date"] in days]
    assert len(ren) > 180
    assert list(omie.values())[: len(ren)] == pytest.approx(ren, abs=0.0051)


def test_mibel_day_comes_back_to_a_cent(samples):
    table = import_prices(samples.glob("omie/*20260313*"), "PT", 60)
    case = load_case("mibel-day")
    assert tuple(table.start) == case.start
    assert list(table.prices) == [market.name for market in case.markets[:3]]
    for market in case.markets[:3]:
        assert table.prices[market.name] == pytest.approx(market.sell.price, abs=0.0051)


def test_fit_runs_on_the_ice_workbook(samples, cli):
    result = cli("fit", samples / "other" / "ice_electric-2024final.xlsx")
    assert result.code == 0
    assert result.out.count("[[markets]]") == result.out.count("flat mean") == 7
    assert '"Daily volume MWh" and prices in "Wtd avg price $/MWh"' in result.err
