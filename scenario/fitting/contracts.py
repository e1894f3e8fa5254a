"""A table of past contracts, as groups of volumes and prices."""

import logging
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np

from ...support.arrays import Floats
from ...support.errors import InputError
from ...support.limits import MAX_MAGNITUDE
from ...support.text import folded, plain_words
from ..notation.units import Kind
from ..tables.quantities import common_currencies, money_unit, tell_conversion, volume_unit
from ..tables.table import Table, read_table
from ..timelines.stamps import read_stamps
from ..timelines.time_columns import TimeColumns, time_columns

MAX_GROUPS = 500
MARKET, SIDE, PERIOD, DAY_TYPE = "market", "side", "period", "day type"

# English, Spanish, Portuguese, French and German.
_WORDS = {
    "volume": "volume mw quantity qty volumen cantidad quantidade menge mwh kw kwh gw gwh energy power",
    "price": "price precio preco prix preis",
    MARKET: "market hub mercado marche markt",
    SIDE: "side action direction buy/sell sell/buy lado sentido",
}
_CURRENCIES = ("eur", "usd", "gbp")
_AVERAGES = {"avg", "average", "mean", "wtd", "weighted", "medio"}
_SIDES = dict.fromkeys("sell s sale sales sold venta venda vente verkauf".split(), "sell")  # noqa: SIM905
_SIDES |= dict.fromkeys("buy b purchase purchases bought compra achat kauf".split(), "buy")  # noqa: SIM905

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Group:
    """`labels` are the values of the other columns grouped by, as ("day type", "weekend")."""

    market: str
    side: str
    labels: tuple[tuple[str, str], ...]
    volumes: Floats
    prices: Floats

    @property
    def title(self) -> str:
        return ", ".join([self.market, self.side, *(f"{name} {value}" for name, value in self.labels)])


def read_contracts(
    path: str | Path,
    volume: str | None = None,
    price: str | None = None,
    by: Sequence[str] = (),
    base: str | None = None,
    side: str | None = None,
    hours: float | None = None,
    pool: bool = False,
) -> list[Group]:
    """Markets (unless `pool`) and sides are always kept apart; `by` names further columns."""
    if side is not None and folded(side) not in _SIDES:
        raise InputError(f'--side: unknown side "{side}". Use sell or buy.')
    named = [name for name in (volume, price, base, *by) if name]
    table = read_table(path, expect=[*named, *" ".join(_WORDS.values()).split()])
    price = table.own_name(price) if price else _required(table, "price", [folded(base or "")])
    volume = (
        table.own_name(volume) if volume else _required(table, "volume", [folded(price), folded(base or "")])
    )
    log.info(f'{table.source}: {len(table):,} contracts, with volumes in "{volume}" and prices in "{price}".')
    volumes = _volumes(table, volume, hours)
    common_currencies({name: money_unit(table, name) for name in (price, base) if name})
    prices = _prices(table, price) - (_prices(table, base) if base else 0)
    market_column = None if pool else _optional(table, MARKET)
    side_column = _optional(table, SIDE)
    markets = _labels(table, market_column) if market_column else ["bilateral"] * len(table)
    wanted = _SIDES[folded(side or "sell")]
    sides = _sides(table, side_column) if side_column else [wanted] * len(table)
    others = _other_labels(table, by, {MARKET: market_column, SIDE: side_column})
    rows = defaultdict(list)
    for index, key in enumerate(zip(markets, sides, *others.values(), strict=True)):
        if side is None or key[1] == wanted:
            rows[key].append(index)
    if not rows:
        raise InputError(f"{table.source}: no contract is a {wanted}. Change --side.")
    if len(rows) > MAX_GROUPS:
        raise InputError(
            f"{table.source}: {len(rows):,} groups exceed the limit of {MAX_GROUPS}. "
            "Group by fewer columns, or give --pool."
        )
    return [
        Group(key[0], key[1], tuple(zip(others, key[2:], strict=True)), volumes[rows[key]], prices[rows[key]])
        for key in sorted(rows, key=_reading_order)
    ]


def _reading_order(key: tuple[str, ...]) -> tuple[object, ...]:
    market, side, *others = key
    return (
        market.casefold(),
        side != "sell",
        *(label.casefold().zfill(9 * label.isdigit()) for label in others),
    )


def _required(table: Table, role: str, taken: Sequence[str]) -> str:
    """The column whose name has the role's likeliest word: alone, or else beside "average"."""
    others = {"hub"} if role == "price" else {"per", *_WORDS["price"].split(), *_CURRENCIES}
    words = {name: set(plain_words(name).split()) for name in table.names if folded(name) not in taken}
    words = {name: own for name, own in words.items() if not own & others}
    found = [name for name in words if role == "price" and re.search(r"/ ?[km]wh", folded(name))]
    for word in _WORDS[role].split():
        if holding := [name for name, own in words.items() if word in own]:
            alone = [name for name in holding if words[name] <= {word, "mw", "mwh", "per", *_CURRENCIES}]
            found = alone or [name for name in holding if words[name] & _AVERAGES] or holding
            break
    if len(found) != 1:
        raise InputError(
            f"{table.source}: cannot tell which column holds the {role}. "
            f"Name it with --{role}: one of {', '.join((found or table.names)[:30])}."
        )
    return found[0]


def _optional(table: Table, role: str) -> str | None:
    """The role's word must end the name: "Price hub" holds markets, and "market price" does not."""
    for word in _WORDS[role].split():
        for name in table.names:
            if re.search(rf"\b{word.replace('/', ' ')}( name| type)?$", plain_words(name)):
                return name
    return None


def _volumes(table: Table, name: str, hours: float | None) -> Floats:
    unit = volume_unit(table, name)
    if hours is not None and not 0 < hours < MAX_MAGNITUDE:
        raise InputError(f"--hours {hours:g} is not a length of time. Give a number above 0.")
    if unit.kind is Kind.ENERGY and hours is None:
        log.warning(
            f'{table.source}: "{name}" holds energy, and a curve is in MW. Each contract is taken to last '
            "one hour; if not, give --hours."
        )
    tell_conversion(table, name, unit.size, unit.kind.value)
    written = table.numbers(name)
    volumes: Floats = written * unit.size / (hours or 1)
    for index in np.flatnonzero((volumes <= 0) | (volumes > MAX_MAGNITUDE))[:1]:
        raise InputError(
            f"{table.place(index, name)}: {written[index]:g} is not a volume. Write one above 0, "
            'up to 1e9, or delete the row. A column "side" tells sell from buy.'
        )
    return volumes


def _prices(table: Table, name: str) -> Floats:
    factor = money_unit(table, name).size
    tell_conversion(table, name, factor, "prices per MWh")
    prices: Floats = table.numbers(name) * factor
    for index in np.flatnonzero(abs(prices) > MAX_MAGNITUDE / 2)[:1]:
        raise InputError(f"{table.place(index, name)}: {prices[index]:g} is not a price. Correct it.")
    return prices


def _labels(table: Table, name: str) -> list[str]:
    """Each as first spelt, whatever its case and spacing later."""
    texts = table.texts(name)
    first: dict[str, str] = {}
    labels = {}
    for text in dict.fromkeys(texts):
        spaced = " ".join(unicodedata.normalize("NFKC", text).split())
        labels[text] = first.setdefault(spaced.casefold().rstrip("."), spaced)
    return [labels[text] for text in texts]


def _sides(table: Table, name: str) -> list[str]:
    labels = _labels(table, name)
    for label in dict.fromkeys(labels):
        if folded(label) not in _SIDES:
            place = table.place(labels.index(label), name)
            raise InputError(f'{place}: "{label:.60}" is not a side. Write sell or buy.')
    return [_SIDES[label.casefold()] for label in labels]


def _day_types(table: Table) -> list[str]:
    date = time_columns(table).date
    stamps = read_stamps(table, TimeColumns(date), None)
    for error in stamps.flaws.values():
        raise InputError(error)
    # An hour that ends at midnight belongs to the day before. A date alone is that day, whatever its name.
    times = [*filter(None, stamps.times)]
    shift = timedelta(seconds=stamps.ends and any(moment.hour for moment in times))
    return ["weekend" if (moment - shift).weekday() > 4 else "weekday" for moment in times]


def _other_labels(table: Table, by: Sequence[str], apart: dict[str, str | None]) -> dict[str, list[str]]:
    labels = {}
    for name in by:
        words = plain_words(name)
        if apart.get(words) or (table.has(name) and table.own_name(name) in apart.values()):
            continue
        if words == DAY_TYPE and not table.has(name):
            labels[DAY_TYPE] = _day_types(table)
        else:
            labels[words if words in (PERIOD, DAY_TYPE) else table.own_name(name)] = _labels(table, name)
    for name in (DAY_TYPE, PERIOD):
        if name not in labels and table.has(name):
            log.info(f"For a curve for each {name}, add --by {name.replace(' ', '-')}.")
    return labels
