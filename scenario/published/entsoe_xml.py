"""ENTSO-E's price document (A44)."""

import re
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Floats
from ...support.errors import InputError
from ...support.limits import MAX_PERIODS
from ..notation.numerals import readings
from .prices import HOUR, SPOT, Prices, intraday
from .second_auction import is_unmarked_second_auction, report_second_auction
from .zones import zone_name

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_DAY_AHEAD, _INTRADAY = "A01", "A07"
_EVERY_BLOCK, _REPEATS_LEFT_OUT = "A01", "A03"
_OTHER_CURVES = {"A02": "points", "A04": "overlapping breakpoints", "A05": "non-overlapping breakpoints"}
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


def read_entsoe_xml(text: str, path: Path) -> list[Prices]:
    document = _parse(text, path)
    if _text(document, "type") != "A44":
        reason = _text(document, "Reason/text")
        kind = f'ENTSO-E answered "{reason:.200}"' if reason else "it is not an ENTSO-E price document (A44)"
        raise InputError(f"{path}: holds no prices: {kind}. Download it again, or leave it out.")
    stamp = f"{_text(document, 'revisionNumber')} {_text(document, 'createdDateTime')}"
    revision = tuple(map(int, re.findall(r"\d{1,9}", stamp)))
    found: list[Prices] = []
    unmarked: list[Prices] = []
    others: set[str] = set()
    room = 5 * MAX_PERIODS
    for number, series in enumerate(document.iterfind("TimeSeries"), start=1):
        place = f"{path}, TimeSeries {number}"
        contract = _text(series, "contract_MarketAgreement.type") or _DAY_AHEAD
        sequence = _whole(_text(series, _SEQUENCE) or "0", place, "sequence")
        if contract not in (_DAY_AHEAD, _INTRADAY) or (contract == _DAY_AHEAD and sequence > 1):
            others.add(f"sequence {sequence}" if contract == _DAY_AHEAD else f"contract type {contract:.20}")
            continue
        if (unit := _text(series, "price_Measure_Unit.name") or "MWH") != "MWH":
            raise InputError(f"{place}: prices are per {unit:.20}, not per MWh. Leave the file out.")
        if (curve := _text(series, "curveType") or _EVERY_BLOCK) not in (_EVERY_BLOCK, _REPEATS_LEFT_OUT):
            raise InputError(
                f"{place}: curve type {curve:.20} ({_OTHER_CURVES.get(curve, 'unknown')}) "
                "does not give a price for each period, as A01 and A03 do. Download the CSV."
            )
        market = SPOT if contract == _DAY_AHEAD else intraday(sequence)
        zone = zone_name(_text(series, "in_Domain.mRID")) or None
        for period in series.iterfind("Period"):
            start, seconds, count = _grid(period, place)
            if (room := room - count) < 0 or count > MAX_PERIODS:
                raise InputError(f"{place}: more than the limit of {MAX_PERIODS:,} periods. Split the file.")
            prices = Prices(
                str(path),
                market,
                zone,
                start + seconds * np.arange(count),
                seconds,
                _values(period, count, curve == _REPEATS_LEFT_OUT, place),
                _text(series, "currency_Unit.name") or "EUR",
                publication=("A44", market, start, seconds, count),
                revision=revision,
            )
            (unmarked if not sequence and is_unmarked_second_auction(prices) else found).append(prices)
    if unmarked and any((prices.market, prices.seconds) == (SPOT, HOUR) for prices in found):
        others.add("quarter-hours beside hours")
    else:
        found += unmarked
    for mark in sorted(others):
        report_second_auction(str(path), mark)
    return found


def _parse(text: str, path: Path) -> "Element":
    from defusedxml import DefusedXmlException, ElementTree

    try:
        # Without its declaration, which names an encoding that the text has left behind.
        document: Element = ElementTree.fromstring(re.sub(r"<\?xml[^>]*>", "", text, count=1))
    except DefusedXmlException:
        raise InputError(
            f"{path}: declares XML entities, which are never expanded. Download the file from ENTSO-E again."
        ) from None
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not complete XML ({error}). Download it again, or leave it out.") from None
    for element in document.iter():
        element.tag = element.tag.rpartition("}")[2]  # the namespace changes with each version
    return document


def _text(element: "Element", path: str) -> str:
    return (element.findtext(path) or "").strip()


def _whole(text: str, place: str, name: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise InputError(f'{place}: {name} "{text:.30}" is not a whole number. Download the file again.')
    return int(text)


def _grid(period: "Element", place: str) -> tuple[int, int, int]:
    """The first start, the length in seconds, and the count of the points."""
    resolution = re.fullmatch(r"PT([1-9]\d?)([MH])", _text(period, "resolution"))
    seconds = int(resolution[1]) * (60 if resolution[2] == "M" else HOUR) if resolution else 0
    if not seconds or HOUR % seconds:
        raise InputError(
            f'{place}: resolution "{_text(period, "resolution"):.30}" is not an hour or a part of one. '
            "Leave the file out."
        )
    try:
        times = [datetime.fromisoformat(_text(period, f"timeInterval/{end}")) for end in ("start", "end")]
    except ValueError:
        times = []
    if times and all(moment.tzinfo and 1990 < moment.year < 2200 for moment in times):
        start, end = (int(moment.timestamp()) for moment in times)
        if end > start and (end - start) % seconds == 0:
            return start, seconds, (end - start) // seconds
    raise InputError(f"{place}: timeInterval is not whole periods in UTC. Download the file again.")


def _values(period: "Element", count: int, repeats_left_out: bool, place: str) -> Floats:
    values = np.full(count, np.nan)
    for point in period.iterfind("Point"):
        position = _whole(_text(point, "position"), place, "position")
        if not 1 <= position <= count or not np.isnan(values[position - 1]):
            raise InputError(
                f"{place}: position {position} is repeated, or not among {count}. Download the file again."
            )
        amount = next((child.text or "" for child in point if child.tag == "price.amount"), "")
        if not (prices := readings(amount)):
            raise InputError(
                f'{place}, position {position}: "{amount:.30}" is not a price. Download the file again.'
            )
        values[position - 1] = min(prices.values(), key=abs)  # XML has no thousands separators
    if repeats_left_out:
        return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(count)))]
    return values
