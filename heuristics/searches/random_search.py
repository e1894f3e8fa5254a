"""Uniform random points: the yardstick that any search should beat."""

from ..harness.algorithm import Algorithm, Count, setting
from ..harness.batch import SearchBatch


class RandomSearch(Algorithm):
    """Uniform random points"""

    points: Count = setting(50, "points drawn in each iteration", "10:200")

    def points_held(self, variables: int, budget: int) -> int:
        return self.points

    def run(self, batch: SearchBatch) -> None:
        batch.evaluate(batch.first_population(self.points))
        for _ in batch.steps():
            batch.evaluate(batch.uniform(self.points, batch.variables))
