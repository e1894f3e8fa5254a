"""A column's unit, wherever its table states it, and what turns its numbers into MW or money."""

import logging
import re
from collections.abc import Callable, Sequence

from ...support.errors import InputError
from ..notation.units import Kind, Unit, is_unit, units_in, without_units
from .table import Table

_VOLUMES = (Kind.POWER, Kind.ENERGY)
_PRICES = (Kind.PRICE, Kind.PER_ENERGY)
_EXAMPLES = {
    Kind.POWER: ("power or energy", "MW", "kW, MW, GW, kWh or MWh"),
    Kind.PRICE: ("price", "EUR/MWh", "a currency or its hundredths, per kWh or MWh"),
    Kind.RATE: ("money per hour", "EUR/h", "a currency per hour"),
}
_NO_UNIT = re.compile(r"[-\u2013#()\[\] ]*|units?|text|value|number", re.IGNORECASE)

Statement = tuple[str, Unit]  # a unit, and the text that it was found in

log = logging.getLogger(__name__)


def volume_unit(table: Table, name: str) -> Unit:
    """Of kind POWER or ENERGY; MW if none is stated."""
    stated = _own_units(table, name, Kind.POWER) or _title_units(table, name, _VOLUMES)
    return _agreed(table, name, stated, _VOLUMES) or Unit(Kind.POWER, 1.0)


def money_unit(table: Table, name: str, kind: Kind = Kind.PRICE) -> Unit:
    """Of `kind`, which is PRICE or RATE; whole money per MWh, or per hour, if none is stated."""
    kinds = _PRICES if kind is Kind.PRICE else (kind,)
    own = [(text, _as_price(text, unit)) for text, unit in _own_units(table, name, kind)]
    moneys = [each for each in own if each[1].kind is Kind.MONEY]
    stated = [each for each in own if each not in moneys] or _title_units(table, name, kinds)
    unit = _agreed(table, name, stated, kinds)
    if unit and unit.kind is kind:
        for text, money in moneys:
            if (money.size == 0.01) != (unit.size in (10, 0.01)):  # hundredths here, whole money there
                raise _several(table, name, [text, stated[0][0]], kind)
        return Unit(kind, unit.size, (moneys and moneys[0][1].currencies) or unit.currencies)
    moneys = moneys or _title_units(table, name, (Kind.MONEY,), only=lambda money: money.size != 1)
    money = _agreed(table, name, moneys, (Kind.MONEY,), kind) or Unit(Kind.MONEY, 1.0)
    if not unit and money.size != 1 and kind is Kind.PRICE:  # cents per kWh, or per MWh?
        raise _not_understood(table, name, moneys[0][0], kind)
    return Unit(kind, money.size * (unit.size if unit else 1), money.currencies)


def _as_price(text: str, unit: Unit) -> Unit:
    """In "price_kwh" and "price (MWh)", the energy is what the price is for."""
    if unit.kind is Kind.ENERGY and (unit.size == 1 or re.search("(?i)_kwh", text)):
        return Unit(Kind.PER_ENERGY, 1 / unit.size)
    return unit


def tell_conversion(table: Table, name: str, factor: float, result: str) -> None:
    if factor != 1:
        log.info(
            f'{table.source}: column "{table.own_name(name)}" is multiplied by {factor:g} to give {result}.'
        )


def common_currencies(units: dict[str, Unit]) -> frozenset[str]:
    """The currencies that all these columns can be in. Empty if none of them says."""
    stated = {name: unit.currencies for name, unit in units.items() if unit.currencies}
    common = frozenset.intersection(*stated.values()) if stated else frozenset()
    if stated and not common:
        listed = ", ".join(f'"{name}" in {" or ".join(sorted(codes))}' for name, codes in stated.items())
        raise InputError(f"the columns mix currencies: {listed}. Convert them to one.")
    return common


def _own_units(table: Table, name: str, kind: Kind) -> list[Statement]:
    """From the column's name, and from the cells above and below that."""
    own = table.own_name(name)
    units = units_in(own)
    if any(unit.in_brackets and unit.understood for unit in units):  # as in "HP 50 MW (kWh)"
        units = tuple(unit for unit in units if unit.in_brackets or (unit.understood and not unit.has_figure))
    stated = [(own, unit) for unit in units if unit.understood or not unit.has_figure or unit.in_brackets]
    for text, among_units in table.notes_beside(name):
        if among_units and not units_in(text) and not _NO_UNIT.fullmatch(text):
            raise _not_understood(table, name, text, kind)
        stated += [(text, unit) for unit in units_in(text) if is_unit(text) or not unit.has_figure]
    if kind is Kind.POWER:  # in "wind_nok", a word only looks like money
        return [(text, unit) for text, unit in stated if unit.kind is not Kind.MONEY or is_unit(text)]
    # A price "for 10 MW" keeps its unit.
    return [(text, unit) for text, unit in stated if not (unit.has_figure and unit.kind in _VOLUMES)]


def _title_units(
    table: Table, name: str, kinds: Sequence[Kind], only: Callable[[Unit], bool] = lambda unit: True
) -> list[Statement]:
    def find(text: str) -> list[Unit]:
        return [unit for unit in units_in(text) if unit.kind in kinds and not unit.has_figure and only(unit)]

    def find_figures(text: str) -> list[Unit]:
        return [unit for unit in units_in(text) if unit.kind in kinds and unit.has_figure and unit.size != 1]

    own, others = table.in_titles(name, find)
    for text, unit in () if own else others:
        if unit.understood and (unit.size != 1 or unit.kind is Kind.ENERGY):
            raise InputError(
                f'{table.source}: cannot tell whether "{text:.80}" holds for column "{name}" too. '
                f"{_cure(name, Kind.POWER if unit.kind in _VOLUMES else Kind.PRICE)}"
            )
    for text, _ in () if own else table.in_titles(name, find_figures)[0][:1]:
        log.info(f'{table.source}: "{text:.80}" is not taken for the unit of column "{name}".')
    return own


def _agreed(
    table: Table, name: str, stated: list[Statement], kinds: Sequence[Kind], wanted: Kind | None = None
) -> Unit | None:
    for text, unit in stated:
        if unit.kind not in kinds or not unit.understood:
            raise _not_understood(table, name, text, wanted or kinds[0])
    if len({(unit.kind is Kind.ENERGY, unit.size) for _, unit in stated}) > 1:
        raise _several(table, name, [text for text, _ in stated], wanted or kinds[0])
    if not stated:
        return None
    unit = max((unit for _, unit in stated), key=lambda unit: bool(unit.currencies))
    return Unit(unit.kind, unit.size, frozenset().union(*(unit.currencies for _, unit in stated)))


def _cure(name: str, kind: Kind) -> str:
    return f'State its unit in its name, as in "{without_units(name)} ({_EXAMPLES[kind][1]})".'


def _several(table: Table, name: str, texts: list[str], kind: Kind) -> InputError:
    listed = " and ".join(f'"{text:.60}"' for text in dict.fromkeys(texts))
    return InputError(
        f'{table.source}: column "{name}" is given several units: {listed}. {_cure(name, kind)}'
    )


def _not_understood(table: Table, name: str, text: str, kind: Kind) -> InputError:
    what, _, known = _EXAMPLES[kind]
    return InputError(
        f'{table.source}, column "{name}": the unit in "{text:.80}" is not understood as one of {what}. '
        f"Convert the column to {known}. {_cure(name, kind)}"
    )
