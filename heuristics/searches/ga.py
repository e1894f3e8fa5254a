"""A real-coded genetic algorithm on DEAP's operators: tournament, blend crossover, Gaussian mutation."""

import random
from typing import Annotated, Self

import numpy as np
from deap import tools
from pydantic import Field, model_validator

from ...support.arrays import Floats
from ..harness.algorithm import Algorithm, Count, Population, Share, Weight, borrowed_global_random, setting
from ..harness.batch import SearchBatch


class GA(Algorithm):
    """Genetic algorithm"""

    population: Population = setting(50, "individuals", "10:200")
    elites: Annotated[int, Field(ge=0)] = setting(2, "best individuals that pass on unchanged")
    tournament: Count = setting(2, "contestants in each selection", "2:6")
    crossover: Share = setting(0.9, "chance that a pair is crossed", "0.4:1.0")
    alpha: Weight = setting(0.5, "how far a blend may reach beyond its parents", "0.1:1.2")
    mutations: Weight = setting(1.0, "expected mutated genes per individual", "0.3:3.0")
    sigma: Share = setting(0.5, "deviation of a mutation, as a share of the range", "0.1:1.0")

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
        # For the tournaments, an individual is its value plus i times its place: far cheaper than an object.
        individuals = np.tile(1j * np.arange(self.population), (batch.size, 1))
        with borrowed_global_random():
            for _ in batch.steps():
                seeds, individuals.real = batch.uniform().tolist(), values
                for search in batch.remaining.nonzero()[0].tolist():
                    random.seed(int(seeds[search] * 2**53))
                    children[search] = self.breed(points[search], individuals[search].tolist())
                np.clip(children, 0.0, 1.0, out=children)
                elites = rows, np.argsort(-values, axis=1, kind="stable")[:, : self.elites]
                points = np.concatenate([points[elites], children], axis=1)
                values = np.concatenate([values[elites], batch.evaluate(children)], axis=1)

    def breed(self, points: Floats, individuals: list[complex]) -> Floats:
        """Both operators work gene by gene, so one call serves all children, with their genes end to end."""
        chosen = tools.selTournament(individuals, self.population - self.elites, self.tournament, "real")
        parents = points.take([int(individual.imag) for individual in chosen], axis=0)
        # Selection has shuffled them, so the first pairs are as good as any.
        pairs = sum([random.random() < self.crossover for _ in range(len(chosen) // 2)])
        genes, half = parents.ravel().tolist(), pairs * points.shape[1]
        genes[:half], genes[half : 2 * half] = tools.cxBlend(genes[:half], genes[half : 2 * half], self.alpha)
        tools.mutGaussian(genes, 0.0, self.sigma, self.mutations / points.shape[1])
        return np.fromiter(genes, float, len(genes)).reshape(parents.shape)
