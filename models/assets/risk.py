"""CVaR in Rockafellar and Uryasev's linear form.

Outcomes differ only by deviations times volumes, so the forecast profit stays outside the tail.
"""

import numpy as np

from ..milp.rules import Rules


def add_risk(rules: Rules) -> None:
    arrays, (mw, money) = rules.arrays, rules.units
    if (risk := arrays.risk) is None:
        return
    gains = {
        index: -flow.sign * arrays.hours * mw / money * flow.deviations
        for index, flow in enumerate(arrays.flows)
        if flow.deviations is not None
    }
    for index, gain in gains.items():
        rules.columns[index] = rules.columns[index]._replace(gain=(1 - risk.weight) * gain.mean(axis=0))
    if not risk.weight:
        return
    outcomes = len(next(iter(gains.values())))
    # No outcome can stray further. Finite limits keep a bound finite at any prices of these rows.
    reach = float(sum(np.abs(gain) @ arrays.caps[index] / mw for index, gain in gains.items()).max())  # type: ignore[union-attr]
    threshold = rules.lone_variable("threshold", -reach, reach, risk.weight)
    tail = max((1 - risk.confidence) * outcomes, 1)  # a tail thinner than one outcome is the worst outcome
    for outcome in range(outcomes):
        shortfall = rules.lone_variable("shortfall", 0.0, 2 * reach, -risk.weight / tail)
        surprise = {index: gain[outcome] for index, gain in gains.items()}
        rules.overall("tail", surprise, {shortfall: 1.0, threshold: -1.0}, 0.0, np.inf)
