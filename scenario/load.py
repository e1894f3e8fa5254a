"""Scenario files and schedule files."""

import math
import re
import tomllib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import tomli_w

from .errors import InputError
from .output import write_text
from .portfolio import portfolio_of
from .schedule import KEY_COLUMNS, Schedule, schedule_from_places
from .spec import FORMAT, Scenario
from .tables import read_table
from .text import SAVE_AS_UTF8, UNREADABLE, read_text, tidy
from .values import CLOSED

_SERIES_KEYS = ("max", "min", "cost", "price", "base")
_SERIES_LIST_KEYS = ("prices", "deviations")
_MAY_BE_CLOSED = ("price", "base")
# No-break spaces and code fences come along with text copied from a web page. Strings keep theirs.
_PASTED = re.compile(r"""(?P<kept>"(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\xa0\u202f\u200b]|^```\w*$""", re.MULTILINE)
_CURES = (
    (UNREADABLE, SAVE_AS_UTF8),
    ("[\u201c\u201d\u2018\u2019]", 'Replace the curly quotation marks by straight ones (").'),
    (r"\\", "Write paths with / in place of a backslash."),
    (r"=\s*-?\d+,\d", "Write decimals with a point, as in 12.5."),
)


def load_scenario(path: str | Path) -> Scenario:
    """Read a TOML scenario, and the series table that it names."""
    path = Path(path)
    return parse_scenario(read_text(path), path)


def parse_scenario(text: str, path: Path) -> Scenario:
    try:
        keys = _parse_toml(text)
        _check_format(keys.pop("format", FORMAT))
        _tidy_names(keys)
        _fill_from_table(keys, path.parent)
        return Scenario(**{"name": path.stem} | keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        keys = tomllib.loads(_PASTED.sub(lambda found: found["kept"] or " ", text))
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        cure = next((cure for sign, cure in _CURES if re.search(sign, line)), "Correct the syntax there.")
        raise InputError(f"not valid TOML: {error}. {cure}") from None
    if not keys:
        raise InputError("the file is empty. Run `wattfolio init` for a scenario to start from.")
    if UNREADABLE in text and UNREADABLE in repr(keys):
        lines = enumerate(text.split("\n"), start=1)
        line_number = next((n for n, line in lines if UNREADABLE in line.partition("#")[0]), 1)
        raise InputError(f"line {line_number}: {SAVE_AS_UTF8}")
    return keys


def _check_format(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"format: {version!r} is not a format number. Write format = {FORMAT}.")
    if version > FORMAT:
        raise InputError(f"format {version} is newer than this release's {FORMAT}. Upgrade wattfolio.")


def _fill_from_table(keys: dict[str, Any], folder: Path) -> None:
    """Replace column names by their values, and take the labels and the length from the table."""
    name = keys.pop("series", None)
    if name is not None and not isinstance(name, str):
        raise InputError('series: give the name of a CSV or Excel file, such as series = "prices.csv".')
    wanted: list[str] = []

    def note(column: str, closed: bool) -> str:
        if name is None:
            raise InputError(f'"{column}" names a column, but there is no table. Add series = "file.csv".')
        wanted.append(column)
        return column

    _replace_columns(keys, note)
    if name is None:
        return
    table = read_table(folder / name, expect=["start", *wanted])

    @cache
    def values(column: str, closed: bool) -> list[Any]:
        return [CLOSED if math.isnan(x) else x for x in table.numbers(column, closed=closed).tolist()]

    _replace_columns(keys, values)
    if keys.setdefault("periods", len(table)) != len(table):
        raise InputError(f"periods is {keys['periods']}, but {name} has {len(table)} rows. Remove periods.")
    if table.has("start"):
        keys.setdefault("start", table.times("start"))


def _replace_columns(keys: dict[str, Any], lookup: Callable[[str, bool], Any]) -> None:
    def resolve(value: Any, key: str, place: str) -> Any:
        if not isinstance(value, str) or value.strip().casefold() == CLOSED:
            return value
        try:
            return lookup(value, key in _MAY_BE_CLOSED)
        except InputError as error:
            raise InputError(f"{place}{key}: {error}") from None

    def visit(part: Any, place: str) -> None:
        for key, value in part.items() if isinstance(part, dict) else ():
            if key in _SERIES_KEYS:
                part[key] = resolve(value, key, place)
            elif key in _SERIES_LIST_KEYS and isinstance(value, list):
                part[key] = [resolve(entry, key, place) for entry in value]
            elif key in ("sell", "buy"):
                visit(value, f"{place}{key}.")

    for kind in ("generators", "markets"):
        for part in _parts(keys, kind):
            visit(part, f'{kind} "{part.get("name", "")}", ')


def _parts(keys: dict[str, Any], kind: str) -> list[dict[str, Any]]:
    return [part for part in keys[kind] if isinstance(part, dict)] if isinstance(keys.get(kind), list) else []


def _tidy_names(keys: dict[str, Any]) -> None:
    for part in (keys, *_parts(keys, "generators"), *_parts(keys, "markets"), *_parts(keys, "storage")):
        if isinstance(part.get("name"), str):
            part["name"] = tidy(part["name"])


def scenario_text(scenario: Scenario) -> str:
    """The scenario as one self-contained TOML document."""
    return tomli_w.dumps(
        {"format": FORMAT, "name": scenario.name} | scenario.model_dump(exclude_defaults=True)
    )


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write a scenario as one TOML file, with its series inline."""
    write_text(path, scenario_text(scenario))


def load_schedule(scenario: Scenario, path: str | Path) -> Schedule:
    """Read a CSV or Excel table with period, name, action and mw."""
    known = {tidy(flow.name): flow.name for flow in portfolio_of(scenario).flows}
    table = read_table(path, expect=KEY_COLUMNS, allow_empty=True, hints=known)
    names = [known.get(name, name) for name in table.texts("name")]
    columns = table.numbers("period"), names, table.texts("action"), table.numbers("mw")
    rows = (dict(zip(KEY_COLUMNS, cells, strict=True)) for cells in zip(*columns, strict=True))
    return schedule_from_places(scenario, ((table.place(index), row) for index, row in enumerate(rows)))
