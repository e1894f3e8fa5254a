"""A real-coded genetic algorithm on DEAP's operators: tournament, blend crossover, Gaussian mutation."""

import random
from itertools import chain
from typing import Annotated, Self

import numpy as np
from deap import tools
from pydantic import Field, model_validator

from ...support.arrays import Floats
from ..harness.algorithm import Algorithm, Count, Population, Share, Weight, borrowed_global_random, setting
from ..harness.batch import SearchBatch


class Individual(list[float]):
    """A plain float as the fitness makes DEAP's tournaments several times cheaper than its Fitness class."""

    __slots__ = ("fitness",)
    fitness: float


def individuals(points: Floats, values: Floats) -> list[Individual]:
    population = [Individual(genes) for genes in points.tolist()]
    for individual, value in zip(population, values.tolist(), strict=True):
        individual.fitness = value
    return population


class GA(Algorithm):
    """Genetic algorithm"""

    population: Population = setting(50, "individuals")
    elites: Annotated[int, Field(ge=0)] = setting(2, "best individuals that pass on unchanged")
    tournament: Count = setting(2, "contestants in each selection")
    crossover: Share = setting(0.9, "chance that a pair is crossed")
    alpha: Weight = setting(0.5, "how far a blend may reach beyond its parents")
    mutations: Weight = setting(1.0, "expected mutated genes per individual")
    sigma: Share = setting(0.5, "deviation of a mutation, as a share of the range")

    @model_validator(mode="after")
    def _has_children(self) -> Self:
        if self.elites >= self.population:
            raise ValueError("make elites smaller than population.")
        return self

    def points_held(self, variables: int, budget: int) -> int:
        return self.population

    def run(self, batch: SearchBatch) -> None:
        points = batch.first_population(self.population)
        values = batch.evaluate(points)
        children, rows = np.zeros_like(points[:, self.elites :]), np.arange(batch.size)[:, None]
        with borrowed_global_random():
            for _ in batch.steps():
                seeds = batch.uniform()
                for search in np.flatnonzero(batch.active):
                    random.seed(int(seeds[search] * 2**53))
                    children[search].flat = self.breed(individuals(points[search], values[search]))
                np.clip(children, 0.0, 1.0, out=children)
                elites = rows, np.argsort(-values, axis=1, kind="stable")[:, : self.elites]
                points = np.concatenate([points[elites], children], axis=1)
                values = np.concatenate([values[elites], batch.evaluate(children)], axis=1)

    def breed(self, parents: list[Individual]) -> list[float]:
        """The children's genes, end to end.

        Both operators work gene by gene, so one call serves all children, and nothing needs a deep copy.
        """
        chosen = tools.selTournament(parents, self.population - self.elites, self.tournament)
        # Selection has shuffled them, so the first pairs are as good as any.
        pairs = sum(random.random() < self.crossover for _ in range(len(chosen) // 2))
        mothers, fathers, uncrossed = (
            list(chain.from_iterable(part))
            for part in (chosen[:pairs], chosen[pairs : 2 * pairs], chosen[2 * pairs :])
        )
        tools.cxBlend(mothers, fathers, self.alpha)
        genes = mothers + fathers + uncrossed
        tools.mutGaussian(genes, 0.0, self.sigma, self.mutations / len(parents[0]))
        return genes
