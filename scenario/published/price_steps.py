"""The price that each further volume would get in one auction: an estimate, not a new clearing."""

import numpy as np

from ...support.arrays import Bools, Floats
from ...support.errors import InputError
from .omie_bids import BOTH, COUNTRIES, Auction, Bids

Steps = list[tuple[float, float]]  # up to this many MW, at this price

_ROUNDING = 0.05  # volumes are published to a tenth of a MW


def bids_of(auction: Auction, zone: str | None) -> Bids:
    """Those that set the zone's price, once they have passed the checks."""
    countries = [auction.bids[own] for own in COUNTRIES if own in auction.bids]
    if countries and not zone:
        raise InputError(f"{auction.place}: the market split. Choose ES or PT with --zone.")
    if not (bids := auction.bids.get(zone or BOTH) or auction.bids.get(BOTH)):
        raise InputError(f"{auction.place}: there are no bids for {zone}. Download the file again.")
    kinds = set(zip(bids.sells.tolist(), bids.matched.tolist(), strict=True))
    # Where the market split, the flow between the countries may be listed or not.
    if not (_balance([bids]) or (len(countries) == 2 and bids in countries and _balance(countries))):
        sold, bought = (bids.mw[bids.matched & side].sum() for side in (bids.sells, ~bids.sells))
        raise InputError(
            f"{auction.place}: matched sales ({sold:,.1f} MW) and purchases ({bought:,.1f} MW) "
            "do not balance. Download the file again, or leave the day out."
        )
    if len(kinds) < 4:
        raise InputError(
            f"{auction.place}: offered or matched bids are missing, of sales or of purchases. "
            "Download the file again."
        )
    return bids


def _balance(group: list[Bids]) -> bool:
    net = np.concatenate([np.where(bids.sells, bids.mw, -bids.mw)[bids.matched] for bids in group])
    # Errors of rounding grow with the root of their number.
    return bool(abs(net.sum()) <= 3 * _ROUNDING * np.sqrt(len(net)))


def price_steps(bids: Bids, reach: float, margin: float) -> dict[str, Steps]:
    """Selling more displaces matched sales, from the dearest down, and meets unmatched purchases.

    Buying more is the mirror image. Bids that are not simple stay as they were.
    """
    prices, slots = np.unique(bids.prices, return_inverse=True)

    def volumes(chosen: Bools) -> Floats:
        return np.bincount(slots, bids.mw * (chosen & bids.simple), len(prices)).astype(float).round(6)

    sold, bought = volumes(bids.sells & bids.matched), volumes(~bids.sells & bids.matched)
    unsold = (volumes(bids.sells & ~bids.matched) - sold).round(6).clip(min=0)
    unbought = (volumes(~bids.sells & ~bids.matched) - bought).round(6).clip(min=0)
    # Rejected complex bids lie on the wrong side of the price, and would be rejected again.
    ceiling = prices[bought > 0].min(initial=np.inf)
    selling = sold + unbought * (prices <= ceiling)
    floor = prices[selling > 0].max(initial=-np.inf)
    buying = bought + unsold * (prices >= min(floor, ceiling))
    # A sale that was matched above a matched purchase cannot raise the price.
    return {
        "sell": _steps(selling[::-1], prices[::-1].clip(max=ceiling), reach, margin),
        "buy": _steps(buying, prices, reach, margin),
    }


def _steps(volumes: Floats, prices: Floats, reach: float, margin: float) -> Steps:
    edges = (volumes.cumsum() - margin).round(6).clip(0, reach)
    is_step = np.diff(edges, prepend=0) > 0
    by_price = dict(zip((prices[is_step] + 0.0).tolist(), edges[is_step].tolist(), strict=True))
    return [(edge, price) for price, edge in by_price.items()]
