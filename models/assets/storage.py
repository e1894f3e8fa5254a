"""Storage: the level from period to period, and the day's cycles."""

import numpy as np

from ...scenario.arrays import ScenarioArrays
from ...scenario.assets.storage import Battery
from ...support.arrays import Bools
from ..milp.rules import Rules


def add_storage(rules: Rules, battery: Battery) -> None:
    mw = rules.units.mw
    level = rules.column("level", battery.least_levels / mw, battery.capacity / mw)
    rules.before[level] = battery.initial / mw
    terms = [(level, 0, 1.0), (level, 1, -battery.kept)]
    terms += [(battery.charge, 0, -battery.stored), (battery.discharge, 0, battery.drawn)]
    rules.each_period("carry_level", terms, 0.0, battery.inflow / mw)  # what is not taken in is spilled
    if np.isfinite(battery.daily_discharge):
        rules.each_group(
            "max_daily_cycles", battery.discharge, rules.arrays.days, battery.daily_discharge / mw
        )
    rules.nettable[battery.charge] = battery.stored == battery.drawn or _can_sell_more(rules.arrays)


def _can_sell_more(arrays: ScenarioArrays) -> Bools:
    """The periods in which more output never costs money.

    Charging and discharging at once only wastes energy. One of them alone gives the same level, with more
    output and less wear. So in these periods the waste cannot pay, and no binary has to forbid it.
    """
    outlet = np.full(arrays.periods, arrays.allow_surplus)
    supply, rivals = arrays.caps[arrays.signs > 0].sum(axis=0), dict(arrays.exclusive)
    for index, flow in enumerate(arrays.flows):
        if flow.action == "sell" and not (flow.curve or index in arrays.capped):
            worst = flow.price + (
                flow.deviations.min(axis=0) if arrays.risk and flow.deviations is not None else 0
            )
            open_ = (worst >= 0) & (flow.limit >= supply)
            if index in rivals:
                purchase = arrays.flows[rivals[index]]
                open_ &= (purchase.price >= flow.price) & (purchase.curve is None)
            outlet |= open_
    return outlet & (arrays.line.max_export >= arrays.caps[arrays.at_plant & (arrays.signs > 0)].sum(axis=0))
