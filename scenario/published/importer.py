"""From files and folders to one table of prices."""

import logging
import os
from collections.abc import Hashable, Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path

from ...support.errors import InputError
from ...support.text import decode, read_bytes
from ..tables.sheets import is_workbook, split_sheets
from .entsoe_csv import read_entsoe_csv
from .entsoe_xml import read_entsoe_xml
from .merge import PriceTable, merge
from .omie import read_marginal, read_report
from .prices import Prices
from .ren import read_ren
from .zones import zone_key

MAX_FILES = 100_000
_SYSTEM_FILES = ("thumbs.db", "desktop.ini", "__macosx")

log = logging.getLogger(__name__)


def import_prices(
    paths: str | Path | Iterable[str | Path],
    zone: str | None = None,
    minutes: int | None = None,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
) -> PriceTable:
    """Merge published price files, or folders of them, into one table.

    Periods last `minutes`, or as long as the finest in the files. Both days are included.
    """
    if minutes is not None and (minutes < 1 or 60 % minutes):
        raise InputError(f"--minutes {minutes} does not divide an hour. Use 60, 30, 15 or 5.")
    first, last = _day(first_day, "--from"), _day(last_day, "--to")
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    found, errors = [], []
    for file in price_files([paths] if isinstance(paths, str | Path) else paths):
        try:
            found += _read(file)
        except InputError as error:
            errors.append(str(error))
        if len(errors) == 10:
            break
    if errors or not found:
        raise InputError("\n".join(errors) or "no files were given. Name price files, or a folder of them.")
    return merge(_latest(_of_zone(found, zone)), minutes, first, last)


def _day(day: date | str | None, option: str) -> date | None:
    try:
        parsed = None if day is None else date.fromisoformat(str(day)[:10])
        if parsed is None or 1990 < parsed.year < 2200:
            return parsed
    except ValueError:
        pass
    raise InputError(f'{option}: "{day}" is not a delivery day. Write it as 2026-03-13.')


def price_files(paths: Iterable[str | Path]) -> list[Path]:
    """The files named, and those in the folders named, once each."""
    files: dict[str, Path] = {}
    for path in map(Path, paths):
        empty = True
        for file in _walk(path) if os.path.isdir(path) else [path]:  # noqa: PTH112 (never raises)
            empty = False
            files.setdefault(os.path.realpath(file), file)
            if len(files) > MAX_FILES:
                raise InputError(f"{path}: more than the limit of {MAX_FILES:,} files. Import fewer at once.")
        if empty:
            raise InputError(f"{path}: the folder holds no files. Download price files into it.")
    return list(files.values())


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Check its permissions.")

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(filter(_is_users, folders))
        files = (Path(parent, name) for name in sorted(filter(_is_users, names)))
        yield from (file for file in files if not file.is_fifo())


def _is_users(name: str) -> bool:
    return not name.startswith((".", "~$")) and name.casefold() not in _SYSTEM_FILES


def _read(path: Path) -> list[Prices]:
    data = read_bytes(path)
    if not is_workbook(data) and (text := decode(data, path, quiet=True)).lstrip().startswith("<"):
        found = read_entsoe_xml(text, path)
    else:
        readers = (read_marginal, read_report, read_entsoe_csv, read_ren)
        found = [
            prices
            for sheet in split_sheets(data, path, quiet=True)
            for prices in next(filter(None, (reader(sheet, path) for reader in readers)), [])
        ]
    if not found:
        raise InputError(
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
