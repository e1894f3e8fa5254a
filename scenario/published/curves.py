"""From OMIE's files of bids to a market side's table."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path

from ...support.errors import InputError
from ...support.limits import MAX_MAGNITUDE, MAX_PERIODS
from ...support.output import csv_text
from ..notation.times import name_days
from ..tables.sheets import split_sheets
from .importer import check_minutes, delivery_days, read_prices
from .omie import file_revision
from .omie_bids import BOTH, COUNTRIES, bids_header, read_auctions
from .price_steps import Steps, bids_of, price_steps
from .prices import HOUR, MARKET_CLOCK, hours_in
from .sources import ForeignFileError, read_each
from .zones import zone_key

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Curve:
    start: int
    seconds: int
    steps: dict[str, Steps]
    day: date
    place: str = field(compare=False)
    revision: tuple[int, ...] = field(compare=False)


@dataclass(frozen=True)
class CurveTable:
    """`rows` hold start, action, mw and price."""

    rows: list[tuple[str, str, float, float]]
    summary: str

    def __str__(self) -> str:
        return self.summary

    def csv(self) -> str:
        return csv_text(["start", "action", "mw", "price"], self.rows)


def import_curves(
    paths: Iterable[str | Path],
    reach: float,
    margin: float = 0,
    zone: str | None = None,
    minutes: int | None = None,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
) -> CurveTable:
    """The price of each further volume up to `reach` MW, for `curve = "tiers"`."""
    if not 0 < reach <= MAX_MAGNITUDE:
        raise InputError(f"--reach {reach:g} is not a volume. Give the most MW that you would sell or buy.")
    if not 0 <= margin <= MAX_MAGNITUDE:
        raise InputError(f"--margin {margin:g} is not a volume. Give 0 MW or more.")
    country = zone_key(zone or BOTH)
    if country not in (BOTH, *COUNTRIES):
        raise InputError(f'OMIE\'s curves have no zone "{zone}". Give --zone ES or PT.')
    check_minutes(minutes)
    first, last = delivery_days(first_day, last_day)

    def read(data: bytes, path: Path) -> list[_Curve]:
        sheets = [] if data.lstrip().startswith(b"<") else split_sheets(data, path, quiet=True)
        if not (found := [(sheet, header) for sheet in sheets if (header := bids_header(sheet)) is not None]):
            raise _no_curves(data, path)
        curves = []
        for sheet, header in found:
            for auction in read_auctions(sheet, header, lambda day: (first or day) <= day <= (last or day)):
                steps = price_steps(bids_of(auction, None if country == BOTH else country), reach, margin)
                curves.append(
                    _Curve(
                        auction.start, auction.seconds, steps, auction.day, auction.place, file_revision(path)
                    )
                )
        return curves

    if not (curves := _latest(read_each(paths, read))):
        raise InputError("the files hold no curves in the range asked for. Change --from and --to.")
    _report_gaps(curves, reach, first, last)
    return _table(curves, minutes, f"zone {country}, up to {reach:g} MW")


def _no_curves(data: bytes, path: Path) -> InputError:
    try:
        read_prices(data, path)
    except ForeignFileError:
        return ForeignFileError(f"{path}: holds none of OMIE's curves (curva_pbc). Leave it out.")
    return InputError(
        f"{path}: holds prices, and --reach is for curves (curva_pbc). Import the two kinds apart."
    )


def _latest(curves: list[_Curve]) -> list[_Curve]:
    """In order of time. A day's highest revision replaces the others."""
    newest: dict[date, tuple[int, ...]] = {}
    for curve in curves:
        newest[curve.day] = max(curve.revision, newest.get(curve.day, ()))
    kept: list[_Curve] = []
    replaced = set()
    for curve in sorted(curves, key=lambda curve: curve.start):
        if () < curve.revision < newest[curve.day]:
            replaced.add(curve.day)
        elif not kept or kept[-1].start + kept[-1].seconds <= curve.start:
            kept.append(curve)
        elif curve != kept[-1]:
            raise InputError(f"{kept[-1].place} and {curve.place} hold different curves. Leave one out.")
    if replaced:
        log.info(f"Later revisions replace the files of {name_days(sorted(replaced))}.")
    return kept


def _report_gaps(curves: list[_Curve], reach: float, first: date | None, last: date | None) -> None:
    first, last = first or curves[0].day, last or curves[-1].day
    covered = {first + timedelta(days=offset): 0 for offset in range((last - first).days + 1)}
    for curve in curves:
        covered[curve.day] += curve.seconds
    if partial := [day for day, seconds in covered.items() if seconds < hours_in(day) * HOUR]:
        log.warning(f"Periods without curves, in which the market will be closed, on {name_days(partial)}.")
    if short := [c for c in curves if any(not steps or steps[-1][0] < reach for steps in c.steps.values())]:
        log.warning(
            f"{short[0].place}: the bids end before {reach:g} MW, as in {len(short):,} periods in all."
        )


def _table(curves: list[_Curve], minutes: int | None, scope: str) -> CurveTable:
    finest = min(curve.seconds for curve in curves)
    if finest % (seconds := 60 * minutes if minutes else finest):
        raise InputError(
            f"curves of {finest // 60} minutes cannot be averaged over {minutes}. Leave out --minutes."
        )
    if any(curve.seconds > seconds for curve in curves):
        log.info(f"Longer periods' curves are repeated over periods of {seconds // 60} minutes.")
    count = sum(curve.seconds // seconds * sum(map(len, curve.steps.values())) for curve in curves)
    if count > MAX_PERIODS:
        raise InputError(
            f"{count:,} rows exceed the limit of {MAX_PERIODS:,}. Lower --reach, or give --from and --to."
        )
    periods = [
        (datetime.fromtimestamp(start, MARKET_CLOCK).isoformat(), curve.steps)
        for curve in curves
        for start in range(curve.start, curve.start + curve.seconds, seconds)
    ]
    rows = [(start, action, *step) for start, sides in periods for action in sides for step in sides[action]]
    days = " to ".join(dict.fromkeys(str(curve.day) for curve in (curves[0], curves[-1])))
    return CurveTable(
        rows,
        f"{len(rows):,} steps in {len(periods):,} period{'s' * (len(periods) > 1)} "
        f'of {seconds // 60} minutes, {days}, {scope}, EUR/MWh, for curve = "tiers"',
    )
