"""Names for arrays, and a sum that rounds alike in any batch."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def total(array: Floats) -> Floats:
    """Sum over the first axis in index order, so that rounding never depends on the batch's shape."""
    if len(array) and array[0].size == 1:
        return np.cumsum(array, axis=0)[-1]
    return np.ascontiguousarray(array).sum(axis=0)
