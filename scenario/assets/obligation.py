"""Volume that is already sold."""

from ...support.checked import Checked
from .flow import Flow
from .values import Name, PowerSeries, PriceSeries, as_array


class Obligation(Checked):
    """It earns `price` on all of `mw`, and pays `shortfall_price` on what is not delivered."""

    name: Name
    mw: PowerSeries
    price: PriceSeries = 0.0
    shortfall_price: PriceSeries


def obligation_flow(obligation: Obligation, periods: int) -> Flow:
    """A sale at the shortfall price, beside a fixed sum. So the model and the repair need nothing more."""
    mw, price, shortfall = (
        as_array(series, periods) for series in (obligation.mw, obligation.price, obligation.shortfall_price)
    )
    flow = Flow(obligation.name, "deliver", mw, shortfall, quoted=price)
    flow.fixed = (price - shortfall) * mw
    return flow
