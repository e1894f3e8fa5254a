"""The nine-step starting rule of Faia, Pinto, Vale and Corchado (2017), for all periods at once.

Pool markets are the flat sides. A flat market that takes sales and is not exclusive is the spot market.
"""

import numpy as np

from ...scenario.assets.flow import Flow
from ...support.arrays import Floats
from ..repair.balance import THRIFTY
from ..repair.encoding import Encoding


def plan_by_rule(encoding: Encoding) -> Floats:
    arrays = encoding.arrays
    periods = np.arange(arrays.periods)
    flows, caps = arrays.flows, arrays.caps
    mw = np.zeros_like(caps)
    sales = [index for index, flow in enumerate(flows) if flow.action == "sell"]
    pools = [index for index in sales if not flows[index].curve]
    contracts = [index for index in sales if flows[index].curve]
    buy_side = dict(arrays.exclusive)

    # Step 2. Where no pool is open, nothing is bought and any price above 0 is worth taking.
    offers = np.where(
        caps[pools] > 0, np.reshape([flows[i].price for i in pools], caps[pools].shape), -np.inf
    )
    best_pool = offers.max(axis=0, initial=-np.inf)
    reference = np.where(np.isfinite(best_pool), best_pool, 0.0)

    # Steps 1, 3, 4 and 5
    spot = {flows[index].name for index in pools if index not in buy_side}
    for index, flow in enumerate(flows):
        if flow.action == "buy" and (flow.curve or flow.name not in spot):
            mw[index] = caps[index] * (_price(flow, caps[index]) < best_pool)
        elif flow.action == "generate":
            # Output without a minimum costs nothing to keep at hand: step 9 curtails what does not pay.
            mw[index] = caps[index] * (
                (flow.floor == 0) | flow.forced | (_price(flow, caps[index]) < reference)
            )
    available = mw[~arrays.at_plant].sum(axis=0) + np.minimum(
        mw[arrays.at_plant].sum(axis=0), arrays.line.max_export
    )
    for index, flow in enumerate(flows):
        if flow.action == "deliver":  # what is sold already comes first, unless falling short is cheaper
            mw[index] = caps[index] * (flow.price > reference)
            available = np.maximum(available - mw[index], 0.0)

    room = caps.copy()
    for sale, purchase in buy_side.items():
        room[sale] *= mw[purchase] == 0
    for index in contracts:
        volume, price = _best_priced_volume(flows[index], np.minimum(room[index], available))  # step 6
        mw[index] = volume * (price > reference)  # step 7
        available = available - mw[index]  # step 8
    rest = np.maximum(available - room[pools].sum(axis=0), 0.0)
    for index in contracts:  # what no pool can take
        more = np.minimum(rest, room[index] - mw[index])
        more *= flows[index].money(mw[index] + more, periods) > flows[index].money(mw[index], periods)
        mw[index] += more
        rest -= more

    # Step 9 is the merit order of the repair, which is also the paper's closing check against the rules.
    mw, worth = encoding.repaired(mw, THRIFTY)
    if encoding.anchor is None:
        return mw
    least, its_worth = encoding.repaired(encoding.anchor)
    return np.where(worth >= its_worth, mw, least)  # and one check against making a loss


def _price(flow: Flow, volume: Floats) -> Floats:
    return flow.money(volume, np.arange(len(volume))) / np.where(volume > 0, volume, 1.0)


def _best_priced_volume(flow: Flow, most: Floats) -> tuple[Floats, Floats]:
    """A curve's price peaks at a breakpoint, so no step size is needed. Of equals, the largest volume."""
    assert flow.curve
    best, best_price = np.zeros_like(most), np.full_like(most, -np.inf)
    for edge in flow.curve.edges[:, 1:].T:
        volume = np.minimum(edge, most)
        price = _price(flow, volume)
        wins = (volume > 0) & (price >= best_price - 1e-12 * np.abs(price))
        best, best_price = np.where(wins, volume, best), np.where(wins, price, best_price)
    return best, best_price
