"""Uniform random points: the yardstick that any search should beat."""

from ..algorithm import Algorithm, Count, setting
from ..batch import Batch


class RandomSearch(Algorithm):
    """Uniform random points"""

    points: Count = setting(50, "points drawn in each iteration")

    def points_held(self, variables: int, budget: int) -> int:
        return self.points

    def run(self, batch: Batch) -> None:
        batch.evaluate(batch.first_population(self.points))
        for _ in batch.steps():
            batch.evaluate(batch.uniform(self.points, batch.variables))
