"""The nine-step starting rule of Faia, Pinto, Vale and Corchado (2017), for all periods at once.

Pool markets are the flat sides. A flat market that takes sales and is not exclusive is the spot market.
"""

import numpy as np

from ...scenario import Scenario, Schedule
from ...scenario.arrays import Flow
from ...scenario.scoring import without_dust
from ...support.arrays import Floats
from ..repair.encoding import Encoding


def rule_start(scenario: Scenario) -> Schedule:
    """The paper's rule. It leaves storage idle; repair then enforces whatever ties the periods."""
    encoding = Encoding(scenario)
    arrays, periods = encoding.arrays, encoding.periods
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
            mw[index] = caps[index] * ((flow.floor == 0) | (flow.price < reference))
    available = mw.sum(axis=0)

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

    # Step 9 is the merit order of the balance.
    low, high = arrays.floors * (mw > 0), caps * ((mw > 0) | (arrays.floors == 0))
    high[[battery.charge for battery in arrays.batteries]] = 0.0
    encoding.balancer.balance(mw[..., None], low[..., None], high[..., None], periods, keep_surplus=False)

    # The paper's closing check against the constraints, and one against making a loss.
    choices = np.dstack([encoding.repaired(mw[..., None]), encoding.anchor])
    worth = encoding.worth(choices, periods)
    mw = np.where(worth[:, 0] >= worth[:, 1], choices[..., 0], choices[..., 1])
    return Schedule(scenario, without_dust(arrays, mw))


def _price(flow: Flow, volume: Floats) -> Floats:
    return flow.money(volume, np.arange(len(volume))) / np.where(volume > 0, volume, 1.0)


def _best_priced_volume(flow: Flow, most: Floats) -> tuple[Floats, Floats]:
    """A curve's price peaks at a breakpoint, so no step size is needed. Of equals, the largest volume."""
    assert flow.curve
    best, best_price = np.zeros_like(most), np.full_like(most, -np.inf)
    for edge in flow.curve.edges[1:]:
        volume = np.minimum(edge, most)
        price = _price(flow, volume)
        wins = (volume > 0) & (price >= best_price - 1e-12 * np.abs(price))
        best, best_price = np.where(wins, volume, best), np.where(wins, price, best_price)
    return best, best_price
