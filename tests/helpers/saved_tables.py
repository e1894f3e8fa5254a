"""One known table, saved in a random combination of the ways that people and programs save one."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

HOUR, QUARTER = timedelta(hours=1), timedelta(minutes=15)
ZONES = ("Europe/Madrid", "Europe/Lisbon", "Europe/Helsinki", "America/Chicago", "UTC")
# An ordinary day, and the clock changes of Europe and America.
FIRST_HOURS = ("2026-06-19T20", "2026-03-28T20", "2025-10-25T20", "2006-10-29T02", "2021-03-14T02")
SPOT = [40, 50, 60, 80, 35, 20, 90, 110, 70, 45]
WIND = [1, 2, 4, 3, 8, 5, 7, 6, 9, 2]
PROFIT = sum(price * mw for price, mw in zip(SPOT, WIND, strict=True))
UNITS = {
    "spot": {"": 1, "EUR/MWh": 1, "ct/kWh": 0.1, "öre/kWh": 0.1, "CHF/kWh": 0.001, "p/kWh": 0.1},
    "wind": {"": 1, "MW": 1, "kW": 1000, "MWh": 1, "kWh": 1000},
}
FORMATS = ("%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%b %d, %Y %H:%M", "%Y%m%d%H%M")
STARTS = ("start", "time", "Timestamp", "DateTime", "Lieferbeginn", "interval_start")
ENDS = ("end", "HourEnding", "hour_ending", "IntervalEnd", "periodend", "Stundenende", "validto", "Sluttid")
ASSETS = (
    '[[generators]]\nname = "wind"\nmax = "wind"\n[[markets]]\nname = "spot"\nsell = { price = "spot" }\n'
)


def save_case(folder, random):
    """Returns the scenario file and the start of its first period."""
    first = datetime.fromisoformat(random.choice(FIRST_HOURS)).replace(tzinfo=UTC)
    is_joined = random.random() < 0.7
    columns = {"spot": SPOT} if is_joined else {"spot": SPOT, "wind": WIND}
    text = 'series = "prices.csv"\n' + _save(folder / "prices.csv", first, columns, random, spare=0)
    if is_joined:
        text += '[[join]]\nfile = "wind.csv"\n' + _save(folder / "wind.csv", first, {"wind": WIND}, random, 6)
    (folder / "case.toml").write_text(text + ASSETS)
    return folder / "case.toml", first


def _save(path, first, columns, random, spare):
    """Returns the scenario's lines for the table. It has `spare` hours at each end that no period needs."""
    quarters = random.choice([range(0), range(-9, 99), range(4, 99), range(-9, 5)])
    spans = [
        (hour, first + hour * HOUR + part * QUARTER, QUARTER if hour in quarters else HOUR)
        for hour in range(-spare, len(SPOT) + spare)
        for part in range(4 if hour in quarters else 1)
    ]
    zone = random.choice(ZONES)
    names, write_time, is_naive = _time_columns(random, ZoneInfo(zone))
    titles, key = [], ""
    if is_naive:
        match random.choice(["key", "title", "name"]):
            case "key":
                key = f'timezone = "{zone}"\n'
            case "title":
                titles.append(f"Time zone: {zone}")
            case _:
                names = [f"{name} ({zone})" for name in names]
    units = {name: random.choice(list(UNITS[name])) for name in columns}
    separator, mark = random.choice([",.", ";,", "\t."])

    def cell(name, hour, length):
        value = columns[name][hour % len(SPOT)] * UNITS[name][units[name]]
        value *= length / HOUR if name == "wind" and units[name].endswith("h") else 1
        return f"{value:.4f}".replace(".", mark)

    rows = [
        [*write_time(start, length), *(cell(n, hour, length) for n in columns)]
        for hour, start, length in spans
    ]
    if spare:  # a blank, a duplicate and a gap
        rows[0][-1] = ""
        rows.insert(1, [*rows[1][:-1], "99"])
        del rows[-2]
    head = [[*names, *columns]]
    unit_row = [*[""] * len(names), *units.values()]
    match random.choice(["name", "above", "below", "title"]):
        case "name":
            head = [[*names, *(f"{name} [{unit}]" if unit else name for name, unit in units.items())]]
        case "above":
            head.insert(0, unit_row)
        case "below":
            head.append(unit_row)
        case _:
            titles += [f"{name} in {unit}" for name, unit in units.items() if unit]
    rows = [*([title] for title in titles), *head, *rows[:: random.choice([1, 1, -1])]]
    lines = [separator.join(f'"{text}"' if separator in text else text for text in row) for row in rows]
    path.write_bytes("\r\n".join(lines).encode(random.choice(["utf-8", "utf-8-sig", "utf-16"])))
    return key


def _time_columns(random, zone):
    """Their names, what writes their cells, and whether those lack a UTC offset."""
    form, start, end = random.choice(FORMATS), random.choice(STARTS), random.choice(ENDS)

    def wall(moment, later=timedelta(), form=form):
        return (moment.astimezone(zone).replace(tzinfo=None) + later).strftime(form)

    def iso(moment):
        return moment.astimezone(zone).isoformat()

    return random.choice(
        [
            ([start], lambda at, length: [iso(at)], False),
            ([end], lambda at, length: [iso(at + length)], False),
            ([start], lambda at, length: [f"{at.timestamp():.0f}"], False),
            ([end], lambda at, length: [f"{(at + length).timestamp():.0f}000"], False),
            (["period"], lambda at, length: [f"{iso(at)}/{iso(at + length)}"], False),
            ([start], lambda at, length: [wall(at)], True),
            ([end], lambda at, length: [wall(at + length)], True),
            ([end], lambda at, length: [wall(at, length)], True),
            (["MTU"], lambda at, length: [f"{wall(at)} - {wall(at + length)}"], True),
            (["from", "to"], lambda at, length: [wall(at), wall(at + length)], True),
            (["date", "time"], lambda at, length: [wall(at, form="%d/%m/%Y"), wall(at, form="%H:%M")], True),
        ]
    )
