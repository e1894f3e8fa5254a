"""The grid connection."""

import numpy as np

from ..milp.rules import Rules


def add_connection(rules: Rules) -> None:
    arrays, (exports, imports) = rules.arrays, np.array(rules.arrays.line) / rules.units.mw
    if arrays.at_plant.any():
        terms = [(flow, 0, arrays.signs[flow]) for flow in np.flatnonzero(arrays.at_plant).tolist()]
        rules.each_period("connection", terms, -imports, exports, where=np.isfinite(arrays.line).any(axis=0))
