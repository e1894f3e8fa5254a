"""What every reader of a published file returns, and the market's calendar."""

from collections.abc import Hashable
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.errors import InputError
from ..notation.zones import midnight

SPOT = "spot"
HOUR, QUARTER = 3600, 900
# The coupled European auctions count a day from midnight here, in Portugal too.
MARKET_CLOCK = ZoneInfo("Europe/Madrid")
SPOT_QUARTERS_SINCE = date(2025, 10, 1)


@dataclass(frozen=True, eq=False)
class Prices:
    """One market's prices per MWh in one zone. NaN marks a period that is listed without a price.

    Among those that share a `publication`, the highest `revision` replaces the others.
    """

    source: str
    market: str
    zone: str | None
    starts: Ints  # seconds since 1970
    seconds: int
    values: Floats
    currency: str = "EUR"
    clock: tzinfo = MARKET_CLOCK
    publication: Hashable = None
    revision: tuple[int, ...] = ()


def intraday(session: int | None) -> str:
    return f"intraday-{session}" if session else "intraday"


def hours_in(day: date) -> int:
    return (midnight(day + timedelta(days=1), MARKET_CLOCK) - midnight(day, MARKET_CLOCK)) // HOUR


def period_starts(source: str, day: date, periods: list[int], seconds: int, whole_day: bool) -> Ints:
    """When periods begin that are numbered from 1 at midnight, straight through any clock change."""
    count = hours_in(day) * HOUR // seconds
    numbers = set(periods)
    if beyond := [period for period in periods if not 1 <= period <= count]:
        problem = f"there is no period {beyond[0]}"
    elif len(numbers) < len(periods):
        problem = f"period {next(period for period in periods if periods.count(period) > 1)} is there twice"
    elif whole_day and len(numbers) < count:
        problem = f"period {min(set(range(1, count + 1)) - numbers)} is missing"
    else:
        return midnight(day, MARKET_CLOCK) + (np.array(periods, dtype=np.intp) - 1) * seconds
    raise InputError(
        f"{source}: {day} has {count} periods of {seconds // 60} minutes, but {problem}. "
        "Download the file again."
    )
