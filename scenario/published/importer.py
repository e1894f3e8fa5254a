"""From files and folders to one table of prices."""

import logging
from collections.abc import Hashable, Iterable, Sequence
from datetime import date
from numbers import Real
from os import PathLike
from pathlib import Path

from ...support.errors import InputError, expect
from ...support.text import decode
from ..tables.sheets import is_workbook, split_sheets
from .entsoe_csv import read_entsoe_csv
from .entsoe_xml import read_entsoe_xml
from .merge import PriceTable, merge
from .omie import read_marginal, read_report
from .omie_bids import bids_header
from .prices import Prices
from .ren import read_ren
from .sources import ForeignFileError, read_each
from .zones import zone_key

log = logging.getLogger(__name__)


def import_prices(
    paths: str | Path | Iterable[str | Path],
    zone: str | None = None,
    minutes: int | None = None,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
) -> PriceTable:
    """Merge published price files, or folders or zip archives of them, into one table.

    Periods last `minutes`, or as long as the finest in the files. Both days are included.
    """
    call = 'import_prices(["omie"], zone="PT", minutes=60)'
    paths = [paths] if isinstance(paths, str | PathLike) else expect(paths, Iterable, call)
    paths, zone = [expect(path, str | PathLike, call) for path in paths], expect(zone, str | None, call)
    check_minutes(expect(minutes, Real | None, call))
    first, last = delivery_days(first_day, last_day)
    return merge(_latest(_of_zone(read_each(paths, read_prices), zone)), minutes, first, last)


def check_minutes(minutes: int | None) -> None:
    if minutes is not None and (minutes < 1 or 60 % minutes):
        raise InputError(f"--minutes {minutes} does not divide an hour. Use 60, 30, 15 or 5.")


def delivery_days(
    first_day: date | str | None, last_day: date | str | None
) -> tuple[date | None, date | None]:
    first, last = _day(first_day, "--from"), _day(last_day, "--to")
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    return first, last


def _day(day: date | str | None, option: str) -> date | None:
    try:
        parsed = None if day is None else date.fromisoformat(str(day)[:10])
        if parsed is None or 1990 < parsed.year < 2200:
            return parsed
    except ValueError:
        pass
    raise InputError(f'{option}: "{day}" is not a delivery day. Write it as 2026-03-13.')


def read_prices(data: bytes, path: Path) -> list[Prices]:
    if not is_workbook(data) and (text := decode(data, path, quiet=True)).lstrip().startswith("<"):
        found = read_entsoe_xml(text, path)
    else:
        sheets = split_sheets(data, path, quiet=True)
        if any(bids_header(sheet) is not None for sheet in sheets):
            raise InputError(
                f"{path}: holds OMIE's curves of bids, not prices. Import these apart from price files, "
                "with --reach MW: the most that you would sell or buy."
            )
        readers = (read_marginal, read_report, read_entsoe_csv, read_ren)
        found = [
            prices
            for sheet in sheets
            for prices in next(filter(None, (reader(sheet, path) for reader in readers)), [])
        ]
    if not found:
        raise ForeignFileError(
            f"{path}: holds no day-ahead or intraday prices of OMIE, ENTSO-E or REN. Leave it out."
        )
    return found


def _of_zone(found: Sequence[Prices], zone: str | None) -> list[Prices]:
    names = {zone_key(name): name for name in {prices.zone for prices in found} if name}
    listed = ", ".join(sorted(names.values()))
    if zone is None:
        if len(names) > 1:
            raise InputError(f"the files hold prices of several zones: {listed}. Choose one with --zone.")
        return list(found)
    if names and zone_key(zone) not in names:
        raise InputError(f'the files hold no prices of zone "{zone}", only of {listed}. Change --zone.')
    wanted = {None, *(name for name in {p.zone for p in found} if name and zone_key(name) == zone_key(zone))}
    kept = [prices for prices in found if prices.zone in wanted]
    for source in sorted({prices.source for prices in found} - {prices.source for prices in kept}):
        log.warning(f"{source}: left out, as it holds no prices of zone {zone}.")
    for source in sorted({prices.source for prices in kept if prices.zone is None}):
        log.warning(f"{source}: names no zone, so it is taken as {zone}.")
    return kept


def _latest(found: Sequence[Prices]) -> list[Prices]:
    newest: dict[Hashable, Prices] = {}
    for prices in found:
        if prices.revision >= newest.setdefault(prices.publication, prices).revision:
            newest[prices.publication] = prices
    kept, replaced = [], {}
    for prices in found:
        if prices.revision < newest[prices.publication].revision:
            replaced[prices.source] = newest[prices.publication].source
        else:
            kept.append(prices)
    for old, new in replaced.items():
        log.info(f"{new} is a later revision, and replaces the same days in {old}.")
    return kept
