"""Plans under risk: prices that lean toward the bad outcomes, and blends of the plans that they lead to."""

import time

import numpy as np

from ...scenario.arrays import ScenarioArrays
from ...scenario.assets.risk import outcome_weights, surprises
from ...support.arrays import Floats
from ..repair.encoding import Encoding

ROUNDS = 24
MOST_NUMBERS = 4_000_000
SHARES = (1, 0.5, 0.2, 0.05)


def risk_premiums(arrays: ScenarioArrays, earlier: list[Floats]) -> Floats:
    """(flow, period): the deviations, weighted as the objective weighs the plans so far (fictitious play)."""
    premiums = np.zeros_like(arrays.caps)
    for index, flow in enumerate(arrays.flows):
        if arrays.risk and flow.deviations is not None:
            by_rank = outcome_weights(arrays.risk, len(flow.deviations))
            mixes = np.cumsum(earlier, axis=0) if earlier else ()
            weights = [by_rank[surprises(arrays.flows, mw, arrays.hours).argsort().argsort()] for mw in mixes]
            weights.append(np.full(len(by_rank), by_rank.mean()))
            premiums[index] = (np.mean(weights, axis=0)[:, None] * flow.deviations).sum(axis=0)
    return premiums


def best_blend(encoding: Encoding, plans: list[Floats], deadline: float) -> Floats:
    """The best plan, improved by stretches of the others. Under risk, a mix beats any single one."""
    points, evaluate = (
        np.vstack([encoding.encode(mw) for mw in plans]),
        encoding.objective(np.zeros(1, np.intp)),
    )

    def best_of(trials: Floats) -> tuple[Floats, float]:
        evaluate(trials[None], np.array([len(trials)]), values := np.empty((1, len(trials))))
        return trials[values.argmax()], values.max()

    (best, value), periods = best_of(points), encoding.arrays.periods
    stretches = min(periods, 24, MOST_NUMBERS // (len(SHARES) * points.size) - 1)
    stretch = np.tile(np.arange(periods) * stretches // periods, len(encoding.arrays.flows))
    masks = np.vstack([np.arange(max(stretches, 0))[:, None] == stretch, np.ones(len(stretch))])
    for _ in range(ROUNDS if stretches >= 0 and len(plans) > 2 else 0):
        if time.perf_counter() > deadline:
            break
        blends = np.vstack([masks * share for share in SHARES])[:, None]
        point, better = best_of((best + blends * (points - best)).reshape(-1, len(best)))
        if not better > value or better - value <= 1e-7 * abs(better):
            break
        best, value = point, better
    return encoding.decode(best[None])[0]
