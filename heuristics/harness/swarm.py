"""The one loop of all swarms. A variant is a set of operators on a DEAP toolbox."""

from collections.abc import Callable
from typing import Any

import numpy as np
from deap.base import Toolbox

from ...support.arrays import Floats
from .algorithm import Algorithm, Population, setting
from .batch import SearchBatch


class Swarm:
    """Swarms in lockstep, in the unit cube.

    `position`, `velocity` and `best_position` are (searches, particles, variables), and `leader`, the best
    of them, is (searches, 1, variables). `value` and `best_value` are (searches, particles).
    Operators keep any state of their own in `memory`.
    """

    def __init__(self, batch: SearchBatch, particles: int) -> None:
        self.batch = batch
        self.position = batch.first_population(particles)
        self.velocity = np.zeros_like(self.position)
        self.value = batch.evaluate(self.position)
        self.best_position, self.best_value = self.position.copy(), self.value.copy()
        self.memory: dict[str, Any] = {}
        self.iteration = 0

    @property
    def leader(self) -> Floats:
        return self.best_position[np.arange(self.batch.size), self.best_value.argmax(axis=1), None]

    def between(self, first: float, last: float) -> Floats:
        """A parameter that moves from `first` to `last` as the budget is spent."""
        return self.batch.between(first, last)

    def uniform(self) -> Floats:
        """Random numbers from 0 to 1, shaped like `position`."""
        return self.batch.uniform(*self.position.shape[1:])

    def normal(self) -> Floats:
        """Standard normal numbers, shaped like `position`."""
        return self.batch.normal(*self.position.shape[1:])


def pull(swarm: Swarm, weight: float | Floats, away_from: Floats, toward: Floats) -> Floats:
    """weight U (toward - away_from)"""
    term = swarm.uniform()
    term *= toward - away_from
    term *= weight
    return term


def fly(swarm: Swarm, inertia: Floats, max_speed: float, *pulls: Floats) -> Floats:
    """v = inertia v + pulls, clipped. Returns x + v."""
    swarm.velocity *= inertia
    for term in pulls:
        swarm.velocity += term
    return swarm.position + np.clip(swarm.velocity, -max_speed, max_speed, out=swarm.velocity)


def _keep_all(swarm: Swarm, points: Floats, values: Floats) -> tuple[Floats, Floats]:
    return points, values


def _nothing(swarm: Swarm) -> None:
    pass


def run_swarm(batch: SearchBatch, toolbox: Toolbox, particles: int) -> None:
    """`move` proposes points, `select` makes one per particle its position, and `refine` may follow."""
    select, refine = getattr(toolbox, "select", _keep_all), getattr(toolbox, "refine", _nothing)
    swarm = Swarm(batch, particles)
    getattr(toolbox, "initialize", _nothing)(swarm)
    for swarm.iteration in batch.steps():
        points = np.clip(toolbox.move(swarm), 0.0, 1.0)
        swarm.position, swarm.value = select(swarm, points, batch.evaluate(points))
        better = swarm.value > swarm.best_value
        swarm.best_position[better], swarm.best_value[better] = swarm.position[better], swarm.value[better]
        refine(swarm)


class SwarmAlgorithm(Algorithm):
    particles: Population = setting(30, "size of the swarm")

    def toolbox(self) -> Toolbox:
        raise NotImplementedError

    def run(self, batch: SearchBatch) -> None:
        run_swarm(batch, self.toolbox(), self.particles)

    def points_held(self, variables: int, budget: int) -> int:
        return self.particles


def toolbox_of(**operators: Callable[..., Any]) -> Toolbox:
    toolbox = Toolbox()
    for name, operator in operators.items():
        toolbox.register(name, operator)
    return toolbox
