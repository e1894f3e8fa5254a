"""The commented scenario that `wattfolio init` writes."""

import logging
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...support.errors import InputError
from ...support.text import plain_words
from ..assets.values import Measure
from ..tables.numerals import readings
from ..tables.sheets import cell_text
from ..tables.table import Table
from ..tables.units import volume_unit
from .join import Join
from .scenarios import parse_scenario
from .series import SeriesTables
from .toml import toml_string

_PRICE = re.compile(r"\b(spot|intraday\d*|day ahead|price|precio|preco|preis|prix)\b")
_OUTPUT = re.compile(
    r"\b(wind|solar|pv|hydro|renewables?|produ\w+|generation|output|power|forecast|eolica|potencia|[kmg]wh?)\b"
)
_SUM = re.compile(r"\b(total|sum|p\d\d?|min|max|low|high|actual|capacity)\b")
_PLACEHOLDER_MW = 10

_HEAD = """\
# A Wattfolio scenario. Volumes are MW held over one period; prices are per MWh.
# Wherever a value can change by period, write a number, a list with one entry per period,
# or the name of a column of the series table.
format = 1
currency = "EUR"  # only a label
"""
_EXAMPLE = """\
period_minutes = 60
# series = "prices.csv"  # a CSV or Excel table with a row per period, as `wattfolio import` writes

# Every figure below is an example. Replace them with your own.
[[generators]]
name = "wind"
max = [8, 10, 6, 3]  # the forecast; output can be curtailed below it

[[markets]]
name = "spot"
sell = { price = [48, 41, 55, 72] }

[[markets]]
name = "intraday"
exclusive = true  # sell or buy in a period, never both
sell = { price = ["closed", 44, 53, 78] }
buy = { price = ["closed", 44, 53, 78], max = 5 }  # a buy needs a limit

# Here the price depends on the volume. `wattfolio fit` estimates such a curve from past contracts.
[[markets]]
name = "bilateral"
sell = { curve = "linear", volumes = [2, 6, 12], prices = [58, 54, 43] }  # or "tiers", or "blocks"
"""
_CURVE = """
# A market whose price depends on the volume, here as a premium over a column of prices.
# `wattfolio fit` estimates such a curve from past contracts.
# [[markets]]
# name = "bilateral"
# sell = {{ curve = "linear", base = {column}, volumes = [2, 6, 12], prices = [5, 1, -6] }}
"""
_MORE = """
# A thermal unit is off, or between min and max.
# [[generators]]
# name = "gas turbine"
# min = 2
# max = 6
# cost = 65  # per MWh

# [[storage]]
# name = "battery"
# power = 2  # MW
# capacity = 4  # MWh
# charge_efficiency = 0.95
# discharge_efficiency = 0.95
"""

log = logging.getLogger(__name__)


def scenario_template(
    path: Path, series: Path | None = None, forecast: Join | None = None, columns: Sequence[str] = ()
) -> str:
    """A scenario to be saved at `path`, checked by loading it. `columns` hold each generator's output."""
    if series is None:
        return _HEAD + _EXAMPLE + _MORE
    tables = SeriesTables(Path(), str(series), [forecast] if forecast else [], ["spot", *columns])
    markets = [name for name in tables.main.names if _PRICE.search(plain_words(name))]
    if not markets:
        raise InputError(
            f'{series}: no column is named "spot", "intraday-1" or "price". '
            "Rename the columns of prices, or make the table with `wattfolio import`."
        )
    outputs = list(dict.fromkeys(columns)) or _output_columns(tables, markets)
    markets = [name for name in markets if name not in outputs]
    output = np.array([tables.numbers(name, Measure.POWER) for name in outputs])
    peak = output.sum(axis=0).max() if outputs else _PLACEHOLDER_MW
    text = f"{_HEAD}series = {_relative(series, path)}  # a row per period\n"
    text += _join(forecast, path) if forecast else ""
    text += "".join(map(_generator, outputs)) or _placeholder()
    text += "".join(_market(name, float(f"{peak:.3g}")) for name in markets)
    text += _CURVE.format(column=toml_string(markets[0])) if markets else ""
    parse_scenario(text, path)
    log.info(
        f"Markets: {', '.join(markets)}. Generators: "
        + (", ".join(outputs) or f"a placeholder of {_PLACEHOLDER_MW} MW (add yours with --forecast)")
        + "."
    )
    return text + _MORE


def _output_columns(tables: SeriesTables, markets: Sequence[str]) -> list[str]:
    if not tables.joined:
        names = [name for name in tables.main.names if name not in (*markets, "start")]
        return [name for name in names if _OUTPUT.search(plain_words(name))]
    table, times = tables.joined[0].table, tables.joined[0].time_columns
    names = [name for name in table.names if name not in times and _may_be_output(table, name)]
    if len(names) == 1:
        return names
    outputs = [name for name in names if _is_output(name)]
    # Adding up a total and its parts, or quantiles of one forecast, would count energy twice.
    if not outputs or (len(outputs) > 1 and any(_SUM.search(plain_words(name)) for name in outputs)):
        raise InputError(
            f"{table.source}: cannot tell which columns are your output "
            f"({', '.join(names or table.names)}). Name each with --column."
        )
    if unused := [name for name in names if name not in outputs]:
        log.warning(f"{table.source}: not taken for output: {', '.join(unused)}. Choose with --column.")
    return outputs


def _is_output(name: str) -> bool:
    words = plain_words(name)
    other = re.search(r"\b(speed|direction|irradian\w+|load|demand|m s|m2)\b", words) or _PRICE.search(words)
    return bool(_OUTPUT.search(words)) and not other


def _may_be_output(table: Table, name: str) -> bool:
    """A column of numbers, or one that is named as output and has been left empty."""
    texts = [cell_text(cell) for cell in table.cells(name)[:100]]
    return any(map(readings, texts)) or (_is_output(name) and not any(texts))


def _relative(file: str | Path, scenario: Path) -> str:
    path = Path(file).resolve()
    with suppress(ValueError):  # on Windows, no relative path leads to another drive
        path = Path(os.path.relpath(path, scenario.resolve().parent))
    return toml_string(path.as_posix())


def _join(forecast: Join, path: Path) -> str:
    lines = [
        "\n# This table's columns are matched to the periods by time, whenever the scenario is read.",
        "[[join]]",
        f"file = {_relative(forecast.file, path)}",
    ]
    if forecast.time:
        lines.append(f"time = {toml_string(forecast.time)}")
    if forecast.timezone:
        lines.append(f"timezone = {toml_string(forecast.timezone)}  # of times without a UTC offset")
    return "\n".join(lines) + "\n"


def _generator(column: str) -> str:
    # The schedule is in MW, so a name that says kW would mislead.
    name = re.sub(rf"[\s_(\[]+{volume_unit(column)[0]}[)\]]?$", "", column) or "output"
    return (
        f"\n[[generators]]\nname = {toml_string(name)}\n"
        f"max = {toml_string(column)}  # the forecast; output can be curtailed below it\n"
    )


def _placeholder() -> str:
    return (
        '\n[[generators]]\nname = "plant"\n'
        f"max = {_PLACEHOLDER_MW}  # a placeholder: write your own MW, or run init with --forecast\n"
    )


def _market(column: str, limit: float) -> str:
    name = toml_string(column)
    text = f"\n[[markets]]\nname = {name}\nsell = {{ price = {name} }}\n"
    if plain_words(column).startswith("intraday"):
        text += (
            f"buy = {{ price = {name}, max = {limit:g} }}  # assumed: your peak. Write your own limit\n"
            "exclusive = true  # sell or buy in a period, never both\n"
        )
    return text
