from pathlib import Path

import pytest
from published_files import a44, marginal, quoted_csv, report, time_series, write

from wattfolio.scenario import InputError, import_prices

SPAIN, PORTUGAL = "Precio marginal en el sistema español", "Precio marginal en el sistema portugués"
NEW_LAYOUT = (
    *("MTU (CET/CEST)", "Area", "Sequence", "Day-ahead Price (EUR/MWh)"),
    *("Intraday Period (CET/CEST)", "Intraday Price (EUR/MWh)"),
)
GERMANY = "10Y1001A1001A82H"


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("day", "periods", "minutes", "index", "start", "last"),
    [
        ("2024-03-31", 23, 60, 2, "03:00:00+02:00", "23:00:00+02:00"),
        ("2024-10-27", 25, 60, 3, "02:00:00+01:00", "23:00:00+01:00"),
        ("2026-03-13", 96, 15, 0, "00:00:00+01:00", "23:45:00+01:00"),
        ("2026-03-29", 92, 15, 8, "03:00:00+02:00", "23:45:00+02:00"),
        ("2025-10-26", 100, 15, 12, "02:00:00+01:00", "23:45:00+01:00"),
    ],
)
def test_periods_count_from_madrid_midnight_for_portugal_too(day, periods, minutes, index, start, last):
    table = import_prices(marginal("any name", day, periods), "PT")
    assert table.prices == {"spot": list(range(1, periods + 1))}
    assert (table.period_minutes, table.start[index], table.start[-1]) == (
        minutes,
        f"{day}T{start}",
        f"{day}T{last}",
    )


def test_the_zone_picks_the_column_and_must_be_given(cli):
    file = marginal("day", "2024-05-01", 24)
    assert cli("import", file, "--zone", "es").out.startswith("start,spot\n2024-05-01T00:00:00+02:00,101.0\n")
    for options in ((), ("--zone", "FR")):
        result = cli("import", file, *options)
        assert result.code == 2
        assert "ES, PT" in result.err


def test_the_finest_resolution_wins_unless_minutes_says_otherwise():
    files = marginal("a", "2025-09-30", 24), marginal("b", "2025-10-01", 96)
    assert import_prices(files, "PT").prices["spot"][90:98] == [23, 23, 24, 24, 24, 24, 1, 2]
    assert import_prices(files, "PT", minutes=60).prices["spot"][23:26] == [24, 2.5, 6.5]


def test_sessions_are_closed_where_they_have_no_price():
    marginal("omie/marginalpdbc_20260313.1", "2026-03-13", 96)
    marginal("omie/marginalpibc_2026031303.1", "2026-03-13", range(49, 97))
    marginal("omie/marginalpibc_2026031301.1", "2026-03-13", [])
    prices = import_prices("omie", "PT").prices
    assert list(prices) == ["spot", "intraday-1", "intraday-3"]
    assert prices["intraday-1"] == ["closed"] * 96
    assert prices["intraday-3"] == ["closed"] * 48 + list(range(49, 97))


def test_an_hour_that_is_priced_only_in_part_is_closed():
    file = marginal("marginalpibc_2026031303.1", "2026-03-13", range(51, 97))
    assert import_prices(file, "PT", 60).prices["intraday-3"][12:14] == ["closed", 54.5]


def test_one_intraday_file_can_hold_two_dates():
    text = "MARGINALPIBC;\n2023;01;09;24;-.81;7;\n2023;01;10;1;5;6;\n*\n"
    table = import_prices(write("marginalpibc_2023011002.1", text), "PT")
    assert table.prices["intraday-2"][22:26] == ["closed", -0.81, 5, "closed"]
    assert table.start[23] == "2023-01-09T23:00:00+01:00"


def test_a_renamed_intraday_file_is_not_given_a_session_number(cli):
    result = cli("import", marginal("pibc.txt", "2026-03-13", 96), "--zone", "PT")
    assert result.out.startswith("start,intraday\n")
    assert "only its name can tell the session" in result.err


def test_the_highest_revision_wins_in_any_order():
    files = [marginal(f"marginalpdbc_20240501.{n}", "2024-05-01", 24, offset=n) for n in (2, 10, 1)]
    assert import_prices(files, "PT").prices["spot"][0] == 11


def test_files_that_disagree_without_a_revision_are_refused():
    files = marginal("one", "2024-05-01", 24), marginal("two", "2024-05-01", 24, offset=3)
    with pytest.raises(InputError, match="1 in one and 4 in two"):
        import_prices(files, "PT")


def test_missing_days_are_named_and_not_filled(cli):
    for day in ("2024-05-01", "2024-05-02", "2024-05-05"):
        marginal(f"omie/{day}", day, 24)
    result = cli("import", "omie", "--zone", "PT", "--from", "2024-05-02", "--to", "2024-05-06")
    assert {line[:10] for line in result.out.splitlines()[1:]} == {"2024-05-02", "2024-05-05"}
    assert "2024-05-03 to 2024-05-04, 2024-05-06" in result.err


@pytest.mark.parametrize(
    ("day", "periods", "message"),
    [
        ("2026-03-13", 60, "period 61 is missing"),
        ("2024-03-31", 24, "there is no period 24"),
        ("2024-10-27", 24, "period 25 is missing"),
        ("2024-05-01", [*range(1, 25), 7], "period 7 is there twice"),
    ],
)
def test_a_day_with_the_wrong_periods_is_refused(day, periods, message):
    with pytest.raises(InputError, match=message):
        import_prices(marginal("day", day, periods), "PT")


def test_96_periods_cut_to_24_do_not_pass_for_hours(cli):
    file = marginal("day", "2026-03-13", 24)
    assert "OMIE published quarter-hours" in cli("import", file, "--zone", "PT").err
    with pytest.raises(InputError, match="cut short"):
        import_prices(write(file, file.read_text().removesuffix("*")), "PT")


def test_reports_put_spain_first_and_old_ones_use_cents():
    rows = {f"{SPAIN} (Cent/kWh)": ["5,369"] * 24, f"{PORTUGAL} (Cent/kWh)": ["4,100"] * 24}
    file = report("r.txt", "02/01/2009", "Precio del mercado diario (cent/kWh)", range(1, 25), rows)
    spain = import_prices(file, "ES")
    assert (spain.start[0], spain.prices["spot"][0]) == ("2009-01-02T00:00:00+01:00", 53.69)
    assert import_prices(file, "PT").prices["spot"][0] == 41


def test_a_report_in_quarter_hours_and_its_later_issue():
    labels = [f"H{hour}Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5)]
    files = [
        report(name, "02/10/2025", "Precio del mercado diario (EUR/MWh)", labels, {SPAIN: cells}, issued)
        for name, cells, issued in (
            ("late", [f"1.{n:03},50" for n in range(96)], "01/10/2025 - 09:00"),
            ("early", ["1,00"] * 96, "30/09/2025 - 13:00"),
        )
    ]
    assert import_prices(files).prices["spot"] == [1000.5 + n for n in range(96)]


def test_an_intraday_report_begins_with_the_previous_days_hours():
    title = "Precio del mercado intradiario (EUR/MWh) - Sesión - Nº 2"
    file = report("r", "02/01/2020", title, [23, 24, 1, 2], {SPAIN: ["", "24,5", "1,5", "2,5"]})
    table = import_prices(file)
    priced = {
        s[5:13]: p for s, p in zip(table.start, table.prices["intraday-2"], strict=True) if p != "closed"
    }
    assert priced == {"01-01T23": 24.5, "01-02T00": 1.5, "01-02T01": 2.5}


def test_files_without_prices_are_each_refused_by_name(cli):
    marginal("in/good", "2024-05-01", 24)
    rows = {"Precio de ajuste en el sistema español (EUR/MWh)": ["0,00"] * 24}
    report("in/gas.txt", "01/05/2024", "Precio del mecanismo de ajuste (EUR/MWh)", range(1, 25), rows)
    a44("in/load.xml", kind="A65")
    write("in/empty.csv", "")
    write("in/.DS_Store", "\1\2")
    result = cli("import", "in", "--zone", "PT", "--out", "prices.csv")
    assert result.code == 2
    assert [name in result.err for name in ("gas.txt", "load.xml", "empty.csv", "good", "DS_Store")] == [
        *[True] * 3,
        *[False] * 2,
    ]
    assert not Path("prices.csv").exists()


def test_old_csv_layout_across_both_clock_changes(cli):
    def row(day, hour, price):
        return f"{day} {hour:02}:00 - {day} {hour + 1:02}:00", price, "EUR"

    file = quoted_csv(
        "old.csv",
        ("MTU (CET/CEST)", "Day-ahead Price [EUR/MWh]", "Currency", "BZN|ES"),
        *(row("31.03.2024", hour, price) for hour, price in ((1, "1.5"), (2, ""), (3, "3.5"))),
        *(row("27.10.2024", hour, price) for hour, price in ((2, "4.5"), (2, "5.5"))),
        row("28.10.2024", 0, "-"),
    )
    result = cli("import", file)
    assert [line for line in result.out.splitlines()[1:] if "closed" not in line] == [
        "2024-03-31T01:00:00+01:00,1.5",
        "2024-03-31T03:00:00+02:00,3.5",
        "2024-10-27T02:00:00+02:00,4.5",
        "2024-10-27T02:00:00+01:00,5.5",
    ]
    assert "2024-10-28" in result.err


def test_new_csv_layout_keeps_other_auctions_out_of_spot():
    summer = "26/10/2025 02:45:00 (CEST) - 26/10/2025 02:00:00 (CET)"
    winter = "26/10/2025 02:00:00 (CET) - 26/10/2025 02:15:00 (CET)"
    file = quoted_csv(
        "new.csv",
        NEW_LAYOUT,
        (summer, "BZN|DE-LU", "Sequence Sequence 2", "90", "", ""),
        (summer, "BZN|DE-LU", "Sequence Sequence 1", "10", "", ""),
        (winter, "BZN|DE-LU", "Sequence Sequence 2", "91", winter, "55"),
        (winter, "BZN|DE-LU", "Sequence Sequence 1", "11", "", ""),
        (winter, "BZN|AT", "Sequence Sequence 1", "12", "", ""),
    )
    table = import_prices(file, "de_lu")
    assert table.start[11:13] == ["2025-10-26T02:45:00+02:00", "2025-10-26T02:00:00+01:00"]
    assert {market: prices[11:13] for market, prices in table.prices.items()} == {
        "spot": [10, 11],
        "intraday-2": ["closed", 55],
    }
    with pytest.raises(InputError, match="AT, DE-LU"):
        import_prices(file)


def test_a_csv_in_lisbon_time_meets_omie_an_hour_later():
    header = [name.replace("CET/CEST", "WET/WEST") for name in NEW_LAYOUT]
    row = "01/05/2024 23:00:00 - 02/05/2024 00:00:00", "BZN|PT", "Without Sequence", "77", "", ""
    table = import_prices([quoted_csv("pt.csv", header, row), marginal("day", "2024-05-01", 24)], "PT")
    assert (table.start[-1], table.prices["spot"][-2:]) == ("2024-05-02T00:00:00+02:00", [24, 77])


@pytest.mark.parametrize(
    ("curve", "expected"), [("A03", [5, 5, -1.125, -1.125]), ("A01", [5, "closed", -1.125, "closed"])]
)
def test_xml_positions_repeat_only_where_the_curve_type_says_so(curve, expected):
    file = a44("p.xml", time_series("2026-03-12T23:00", 1, 15, {1: 5, 3: -1.125}, curve=curve))
    table = import_prices(file)
    assert (table.zone, table.start[0], table.prices) == (
        "ES",
        "2026-03-13T00:00:00+01:00",
        {"spot": expected},
    )


def test_xml_intraday_series_get_their_own_columns():
    file = a44(
        "p.xml",
        time_series("2025-05-01T22:00", 24, 15, {1: 70}, contract="A07", sequence=1),
        time_series("2025-05-01T22:00", 24, 60, {1: 50}),
    )
    assert import_prices(file).prices == {"spot": [50] * 96, "intraday-1": [70] * 96}


@pytest.mark.parametrize(("first", "second"), [(1, 2), (0, 0)])
def test_xml_second_auction_is_left_out_marked_or_not(first, second):
    file = a44(
        "p.xml",
        time_series("2024-05-01T22:00", 24, 15, {1: 90}, GERMANY, sequence=second),
        time_series("2024-05-01T22:00", 24, 60, {1: 50}, GERMANY, sequence=first),
    )
    assert import_prices(file).prices == {"spot": [50] * 24}


def test_xml_with_two_resolutions_for_one_hour_and_a_revision():
    start = "2024-05-01T22:00"
    old = a44("old.xml", time_series(start, 1, 60, {1: 2}), time_series(start, 1, 15, {1: 1, 3: 3}))
    new = a44("new.xml", time_series(start, 1, 15, {1: 0, 3: 4}), revision=2)
    assert import_prices(old).prices["spot"] == [1, 1, 3, 3]
    assert import_prices([new, old]).prices["spot"] == [0, 0, 4, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "A44">]><a><type>&b;</type></a>', "entities"),
        ("<a><type>A44</type><TimeSeries>", "not complete XML"),
        ("<a><Reason><text>No matching data</text></Reason></a>", "No matching data"),
        (f"<a><type>A44</type>{time_series('2000-01-01T00:00', 1_500_000, 15, {1: 1})}</a>", "limit"),
        (f"<a><type>A44</type>{time_series('2000-01-01T00:00', 1, 60, {2: 1})}</a>", "position 2"),
    ],
    ids=["entity", "cut short", "no data", "too long", "position"],
)
def test_bad_xml_is_refused(text, message):
    with pytest.raises(InputError, match=f"bad.xml.*{message}"):
        import_prices(write("bad.xml", text))


def test_rens_table_is_read_by_its_labels():
    rows = "".join(f"2024-03-31;{hour};{hour},5;0\n" for hour in range(1, 24))
    table = import_prices(write("ren.csv", f"\ufeffUnits: €/MW\nDate;Hour;Portugal;Spain\n{rows}"), "PT")
    assert (table.start[2], table.prices["spot"][2]) == ("2024-03-31T03:00:00+02:00", 3.5)


def test_an_input_is_never_replaced_but_an_earlier_import_is(cli):
    file = marginal("omie/day", "2024-05-01", 24)
    original = file.read_bytes()
    assert cli("import", "omie", "--zone", "PT", "--out", file).code == 2
    assert file.read_bytes() == original
    assert [cli("import", "omie", "--zone", "PT", "--out", "omie/prices.csv").code for _ in "12"] == [0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--minutes", 45), "does not divide an hour"),
        (("--from", "01/05/2024"), "Write it as 2026-03-13"),
        (("--from", "2024-06-01"), "the files cover 2024-05-01"),
        (("--from", "2024-05-02", "--to", "2024-05-01"), "Swap them"),
        (("--out", "prices.xlsx"), "prices.csv"),
    ],
)
def test_bad_options_name_the_cure(cli, options, message):
    result = cli("import", marginal("day", "2024-05-01", 24), "--zone", "PT", *options)
    assert (result.code, result.out) == (2, "")
    assert message in result.err
