"""A batch of searches on a plain function, in place of a scenario."""

import numpy as np

from wattfolio.heuristics.harness.batch import SearchBatch


def batch_on(objective, variables, generators, budget, **options):
    """`objective(points, searches)` gets the points that count, and the searches that they are of."""

    def evaluator(points, allowed, values):
        values[:], counts = -np.inf, np.minimum(allowed, points.shape[1])
        for count in np.unique(counts[counts > 0]):
            searches = np.flatnonzero(counts == count)
            values[searches, :count] = objective(points[searches, :count], searches)

    return SearchBatch(evaluator, variables, generators, budget, **options)
