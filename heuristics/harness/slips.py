"""Likely slips in a user's search, told from the points that it sends and the values that it gets."""

import math
from collections import Counter
from collections.abc import Collection

import numpy as np

from .batch import EARLY_POINTS, SearchBatch

SLIPS = {
    "units": "sends points far outside the bounds, where they are clipped. Are they in MW? "
    "Each variable is a share from 0 to 1 (problem.lower and problem.upper).",
    "minimises": "seems to minimise: its points get worse as it goes. The objective is to be maximised, "
    "so give a minimiser -problem.evaluate(point).",
}
FAR_SHARE = 0.1  # of the first points' coordinates
WORSE_DEVIATIONS = 0.5


def likely_slip(batch: SearchBatch) -> str | None:
    """A key of SLIPS, for a batch of one search that has ended."""
    own = batch.accounts[0]
    if own["far"] > FAR_SHARE * min(own["used"], EARLY_POINTS) * batch.variables:
        return "units"
    if own["used"] < 2 * EARLY_POINTS or own["recent"] >= own["early"] or own["lows"] <= own["highs"]:
        return None
    # Leaving a good start lowers the values too, but not to below those of random points.
    chance = batch.uncounted(np.random.default_rng(0).random((1, 2 * EARLY_POINTS, batch.variables)))
    margin = WORSE_DEVIATIONS * chance.std() + 1e-9 * abs(chance.mean())
    return "minimises" if math.isfinite(margin) and own["recent"] < chance.mean() - margin else None


def usual_slip(slips: Collection[str | None]) -> str | None:
    """The slip of at least half of these searches or runs, if there is one."""
    commonest = Counter(filter(None, slips)).most_common(1)
    return next((slip for slip, count in commonest if 2 * count >= len(slips)), None)
