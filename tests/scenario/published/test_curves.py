"""OMIE's curves of bids, and archives of published files."""

import csv
import re
import zipfile
from pathlib import Path

import pytest
from published_files import a44, curves, marginal, time_series, write

from wattfolio.scenario import InputError, import_prices
from wattfolio.scenario.published import sources

# The price is 50. The sale at 30 is a rejected complex bid.
BIDS = [
    ("MI", "V", 1000, -5, 1000),
    ("MI", "V", 70, 30, 0),
    ("MI", "V", 100, 40, 100),
    ("MI", "V", 50, 50, 20),
    ("MI", "V", 200, 65, 0),
    ("MI", "C", 1080, 1500, 1080),
    ("MI", "C", 40, 60, 40),
    ("MI", "C", 10, 45, 0),
]
SELL, BUY = [(20, 50), (30, 45), (130, 40), (150, -5)], [(30, 50), (70, 60), (150, 65)]


def of(country, shift=0):
    return [(country, side, mw, price + shift, matched) for _, side, mw, price, matched in BIDS]


@pytest.fixture
def steps(cli):
    def run(*arguments):
        result = cli("import", "--reach", 150, *arguments)
        assert result.code == 0, result.err
        found = {}
        for row in csv.DictReader(result.out.splitlines()):
            found.setdefault(row["start"], {}).setdefault(row["action"], []).append(
                (float(row["mw"]), float(row["price"]))
            )
        return found

    return run


def zipped(path, *files, folder=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, folder + file.name)
            file.unlink()
    return Path(path)


def test_the_steps_worked_out_by_hand(steps):
    file = curves("curva_pbc_20240105.1", "05/01/2024", {2: BIDS})
    assert steps(file) == {"2024-01-05T01:00:00+01:00": {"sell": SELL, "buy": BUY}}
    assert [*steps(file, "--margin", 25).values()] == [
        {"sell": [(5, 45), (105, 40), (150, -5)], "buy": [(5, 50), (45, 60), (150, 65)]}
    ]


def test_the_recent_layout_holds_blocks_and_flows_as_they_were(steps):
    bids = [*BIDS, ("MI", "V", 500, 48, 300, "Bloque"), ("MI", "C", 300, 55, 300, "Exp FR")]
    file = curves("curva_pbc_20251026.1", "26/10/2025", {"H3Q2": bids, "H4Q2": bids}, recent=True)
    assert steps(file) == {f"2025-10-26T02:15:00+0{hours}:00": {"sell": SELL, "buy": BUY} for hours in (2, 1)}


def test_a_purchase_can_set_the_price(steps):
    bids = [("MI", "V", 100, 10, 100), ("MI", "V", 200, 90, 0), ("MI", "C", 130, 42, 100)]
    assert [*steps(curves("c", "05/01/2024", {1: bids})).values()] == [
        {"sell": [(30, 42), (130, 10)], "buy": [(100, 42), (150, 90)]}
    ]


def test_a_zone_is_chosen_where_the_market_split(steps, cli):
    file = curves("c", "05/01/2024", {1: BIDS, 2: of("ES") + of("PT", 7)})
    assert [sides["sell"][0] for sides in steps(file, "--zone", "pt").values()] == [(20, 50), (20, 57)]
    assert "period 2 of 2024-01-05: the market split" in cli("import", file, "--reach", 9).err


def test_days_revisions_and_lengths_from_an_archive(steps):
    files = [
        curves("curva_pbc_20250929.1", "29/09/2025", {1: BIDS[1:]}),
        curves("curva_pbc_20250930.1", "30/09/2025", {24: of("MI", 1)}),
        curves("curva_pbc_20250930.2", "30/09/2025", {24: of("MI", 2)}),
        curves("curva_pbc_20251001.1", "01/10/2025", {1: BIDS}, recent=True),
    ]
    found = steps(zipped("year.zip", *files), "--from", "2025-09-30")
    assert [(start[11:16], sides["buy"][0][1]) for start, sides in found.items()] == [
        *((f"23:{minute:02}", 52) for minute in range(0, 60, 15)),
        ("00:00", 50),
    ]


@pytest.mark.parametrize(
    ("periods", "options", "message"),
    [
        ({1: BIDS}, (), "--reach MW"),
        ({1: BIDS}, ("--reach", 0), "not a volume"),
        ({1: BIDS}, ("--margin", 1), "Add --reach"),
        ({1: BIDS}, ("--reach", 9, "--zone", "FR"), "ES or PT"),
        ({1: BIDS}, ("--reach", 9, "--from", "2025-01-01"), "no curves in the range"),
        ({1: BIDS}, ("--reach", 9, "marginalpdbc_20240105.1"), "marginalpdbc.*holds prices.*apart"),
        ({1: BIDS[:-2]}, ("--reach", 9), r"period 1 .*\(1,120.0 MW\).*\(1,080.0 MW\) do not balance"),
        ({25: BIDS}, ("--reach", 9), "there is no period 25"),
        ({"H1Q5": BIDS}, ("--reach", 9), 'row 4.*"H1Q5" is not a period'),
        ({1: BIDS, "H2Q1": BIDS}, ("--reach", 9), "hours or quarter-hours"),
        ({1: of("ES")}, ("--reach", 9, "--zone", "PT"), "no bids for PT"),
    ],
)
def test_curves_that_cannot_be_trusted_are_refused(cli, periods, options, message):
    marginal("marginalpdbc_20240105.1", "2024-01-05", 24)
    result = cli("import", curves("c", "05/01/2024", periods), *options, "--out", "out.csv")
    assert (result.code, Path("out.csv").exists()) == (2, False)
    assert re.search(message, result.err), result.err


def test_the_real_sample_gives_its_known_prices(steps, shared):
    (sides,) = steps(shared / "market-files" / "omie-curves", "--reach", 2000).values()
    volumes = (1, 100, 500, 1000, 2000)
    assert {side: [next(p for mw, p in sides[side] if mw >= v) for v in volumes] for side in sides} == {
        "sell": [53.69, 53.52, 53.00, 52.66, 50.77],
        "buy": [53.69, 54.00, 56.70, 57.70, 62.10],
    }


def test_an_archive_of_archives_reads_like_its_files_and_stays_packed(cli):
    files = [marginal(f"marginalpdbc_2024010{day}.1", f"2024-01-0{day}", 24, day) for day in (1, 2)]
    files.append(marginal("marginalpibc_2024010102.1", "2024-01-01", 24))
    expected = import_prices(files, "ES").csv()
    zipped("year.zip", zipped("month.zip", *files, folder="../a/"), write("readme.txt", "Prices"))
    result = cli("import", "year.zip", "--zone", "ES")
    assert (result.out, "readme.txt" in result.err) == (expected, True)
    assert [file.name for file in Path().iterdir()] == ["year.zip"]


def test_an_archive_that_is_damaged_or_too_large_is_refused(cli, monkeypatch):
    archive = zipped("year.zip", marginal("marginalpdbc_20240101.1", "2024-01-01", 24))
    Path("cut.zip").write_bytes(archive.read_bytes()[:-30])
    assert "cut.zip: a damaged archive" in cli("import", "cut.zip").err
    assert "holds no day-ahead" in cli("import", zipped("other.zip", write("a.txt", "words"))).err
    monkeypatch.setattr(sources, "MAX_UNPACKED_BYTES", 100)
    assert "unpacks to more than" in cli("import", archive).err


@pytest.mark.parametrize("kind", ["A02", "A04", "A05"])
def test_entsoe_curves_that_are_not_blocks_are_refused_by_name(tmp_path, kind):
    with pytest.raises(InputError, match=f"curve type {kind}"):
        import_prices(a44(tmp_path / "a.xml", time_series("2026-03-12T23:00", 24, 60, {1: 5}, curve=kind)))
