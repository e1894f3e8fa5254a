"""Markets: energy caps, and exclusive sides."""

import numpy as np

from ..milp.rules import Rules


def add_markets(rules: Rules) -> None:
    arrays = rules.arrays
    for index in arrays.capped:
        most = (arrays.flows[index].max_energy or 0.0) / arrays.hours / rules.units.mw
        rules.overall("max_energy", {index: 1.0}, {}, -np.inf, most)
    # A sale and a purchase in one market can both shrink until one is 0, and no rule minds.
    rules.nettable[[sale for sale, _ in arrays.exclusive if arrays.flows[sale].action == "sell"]] = True
