"""Making supply meet sales in each period. Arrays are (flow, row, candidate); a row is one period."""

import numpy as np

from ...scenario.arrays import ScenarioArrays
from ...support.arrays import Bools, Floats, Ints, total

# An imbalance under this share of the volumes is rounding.
NOISE = 1e-12


class Balancer:
    """Moves flows in merit order, and curves last, to leave them where they were put."""

    def __init__(self, arrays: ScenarioArrays) -> None:
        self.arrays = arrays
        self.brings = arrays.signs > 0
        prices = np.array([flow.price for flow in arrays.flows])
        curved = np.broadcast_to([[flow.curve is not None] for flow in arrays.flows], prices.shape)
        brings = np.broadcast_to(self.brings[:, None], prices.shape)
        # At one price, trading less comes before trading more.
        self._shedding_order = np.lexsort((~brings, -prices, curved), axis=0)
        self._covering_order = np.lexsort((brings, prices, curved), axis=0)

    def balance(self, mw: Floats, low: Floats, high: Floats, periods: Ints, keep_surplus: bool) -> Bools:
        """Balance `mw` in place, within `low` and `high`. Returns where that was impossible."""
        supply, sales = total(mw[self.brings]), total(mw[~self.brings])
        spare, noise = supply - sales, NOISE * (supply + sales)
        lack = np.maximum(-spare, 0.0) * (spare < -noise)
        failed = self._absorb(mw, low, high, lack, self.brings, self._covering_order[:, periods], noise)
        if not keep_surplus:
            excess = np.maximum(spare, 0.0) * (spare > noise)
            failed |= self._absorb(
                mw, low, high, excess, ~self.brings, self._shedding_order[:, periods], noise
            )
        return failed

    def _absorb(
        self, mw: Floats, low: Floats, high: Floats, need: Floats, rising: Bools, order: Ints, noise: Floats
    ) -> Bools:
        rows, signs = np.arange(mw.shape[1]), np.where(rising, 1.0, -1.0)[:, None, None]
        # The second pass opens the sides of exclusive markets whose other side the first has emptied.
        for _ in range(2):
            if not need.any():
                break
            room = np.where(rising[:, None, None], high, low) - mw
            room *= signs
            for pair in self.arrays.exclusive:
                opened, other = pair if rising[pair[0]] else pair[::-1]
                room[opened] *= mw[other] == 0
            steps = np.maximum(room, 0.0, out=room)[order, rows]
            for step in steps:
                np.minimum(step, need, out=step)
                need -= step
            room[order, rows] = steps
            room *= signs
            mw += room
            need *= need > noise
        return need > 0
