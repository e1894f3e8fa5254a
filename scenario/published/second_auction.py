"""EXAA's morning auction, which ENTSO-E lists beside the day-ahead prices of Germany and Austria."""

import logging

from ..notation.zones import midnight
from .prices import MARKET_CLOCK, QUARTER, SPOT, SPOT_QUARTERS_SINCE, Prices

log = logging.getLogger(__name__)


def is_unmarked_second_auction(prices: Prices) -> bool:
    """Files without a sequence number give it away by its quarter-hours, while day-ahead was hourly."""
    return (
        (prices.market, prices.seconds) == (SPOT, QUARTER)
        and prices.zone in ("DE-LU", "DE-AT-LU", "AT")
        and prices.starts[0] < midnight(SPOT_QUARTERS_SINCE, MARKET_CLOCK)
    )


def report_second_auction(source: str, mark: str) -> None:
    log.info(f"{source}: left out a second auction ({mark}), which is not the day-ahead price.")
