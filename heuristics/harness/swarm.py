"""The one loop of all swarms. A variant is a set of operators on a DEAP toolbox."""

from collections.abc import Callable
from typing import Any

import numpy as np
from deap.base import Toolbox

from ...support.arrays import Floats
from ...support.errors import expect
from ..compiling import Cube, Kernel, Matrix, Vector
from .algorithm import Algorithm, Population, setting
from .batch import SearchBatch


class Swarm:
    """Swarms in lockstep, in the unit cube.

    `position`, `velocity` and `best_position` are (searches, particles, variables), and `leader`, the best
    of them, is (searches, 1, variables). `value` and `best_value` are (searches, particles).
    Operators keep any state of their own in `memory`.
    """

    def __init__(self, batch: SearchBatch, particles: int) -> None:
        self.batch = expect(
            batch, SearchBatch, "search(scenario, swarm_search(move)), which hands move a Swarm"
        )
        self._searches = np.arange(batch.size)[:, None]
        self.position = batch.first_population(particles)
        self.velocity = np.zeros_like(self.position)
        self.value = batch.evaluate(self.position)
        self.best_position, self.best_value = self.position.copy(), self.value.copy()
        self.memory: dict[str, Any] = {}
        self.iteration = 0

    @property
    def leader(self) -> Floats:
        if len(self._searches) == 1:  # several times quicker
            return self.best_position[:, self.best_value.argmax(), None].copy()
        return self.best_position[self._searches, self.best_value.argmax(axis=1, keepdims=True)]

    def _remember(self) -> None:
        """Keep each particle's best. Compiled code checks no index, and operators may have set anything."""
        tables = self.best_position, self.best_value, self.position, self.value
        if not (
            self.position.shape == self.best_position.shape
            and self.value.shape == self.best_value.shape == self.position.shape[:2]
        ):
            raise ValueError(f"each particle needs one position, of shape {self.best_position.shape}")
        try:
            remember.run(*tables)
        except TypeError:  # not floats in C order
            self.best_position, self.best_value, self.position, self.value = (
                np.array(table, float, order="C") for table in tables
            )
            remember.run(self.best_position, self.best_value, self.position, self.value)

    def between(self, first: float, last: float) -> Floats:
        """A parameter that moves from `first` to `last` as the budget is spent."""
        return self.batch.between(first, last)

    def uniform(self) -> Floats:
        """Random numbers from 0 to 1, shaped like `position`."""
        return self.batch.uniform(*self.position.shape[1:])

    def normal(self) -> Floats:
        """Standard normal numbers, shaped like `position`."""
        return self.batch.normal(*self.position.shape[1:])


Ramp = tuple[float, float]  # a weight at the first evaluation, and at the last
Pull = tuple[float | Ramp, Floats, Floats]  # weight U (toward - away_from), as (weight, away_from, toward)


def fly(swarm: Swarm, inertia: Ramp, max_speed: float, bounce: float, *pulls: Pull) -> Floats:
    """v = inertia v + pulls, clipped. Returns x + v, within the bounds."""
    batch, velocity, points = swarm.batch, swarm.velocity, swarm.position.copy()
    spent, draws = batch.used / batch.budget, batch.uniform(len(pulls) * points.shape[1], batch.variables)
    slow_down.run(velocity, spent, *inertia)
    for number, (weight, away_from, toward) in enumerate(pulls):
        first, last = weight if isinstance(weight, tuple) else (weight, weight)
        add_pull.run(velocity, spent, first, last, draws, number, away_from, toward)
    advance.run(points, velocity, max_speed, bounce)
    return points


@Kernel
def slow_down(velocity: Cube, spent: Vector, first: float, last: float) -> None:
    for search in range(len(velocity)):
        own, inertia = velocity[search].flat, first + (last - first) * spent[search]
        for index in range(len(own)):
            own[index] *= inertia


@Kernel
def add_pull(
    velocity: Cube,
    spent: Vector,
    first: float,
    last: float,
    draws: Cube,
    number: int,
    away_from: Cube,
    toward: Cube,
) -> None:
    """`draws` are those of all pulls, end to end. `toward` has a point for each particle, or one for all."""
    particles = velocity.shape[1]
    for search in range(len(velocity)):
        weight = first + (last - first) * spent[search]
        for particle in range(particles):
            aim = toward[search, min(particle, toward.shape[1] - 1)]
            own = draws[search, number * particles + particle]
            for variable in range(velocity.shape[2]):
                at = search, particle, variable
                velocity[at] += own[variable] * weight * (aim[variable] - away_from[at])


@Kernel
def advance(points: Cube, velocity: Cube, max_speed: float, bounce: float) -> None:
    """x += v. A particle stops at a bound, and its velocity there is multiplied by `bounce`."""
    x, v = points.flat, velocity.flat
    for index in range(points.size):
        speed = min(max(v[index], -max_speed), max_speed)
        free = x[index] + speed
        x[index] = min(max(free, 0.0), 1.0)
        v[index] = speed if x[index] == free else bounce * speed


@Kernel
def clip(points: Cube, least: float, most: float) -> None:
    flat = points.flat
    for index in range(points.size):
        flat[index] = least if flat[index] < least else most if flat[index] > most else flat[index]


@Kernel
def remember(best_position: Cube, best_value: Matrix, position: Cube, value: Matrix) -> None:
    for search in range(len(value)):
        for particle in range(value.shape[1]):
            if value[search, particle] > best_value[search, particle]:
                best_value[search, particle] = value[search, particle]
                for variable in range(position.shape[2]):
                    best_position[search, particle, variable] = position[search, particle, variable]


KERNELS = slow_down, add_pull, advance, clip, remember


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
        points = np.array(toolbox.move(swarm), float, order="C")
        if points.ndim != 3 or points.shape[::2] != swarm.position.shape[::2]:
            raise ValueError(f"move must return shape {swarm.position.shape}, not {points.shape}")
        clip.run(points, 0.0, 1.0)
        swarm.position, swarm.value = select(swarm, points, batch.evaluate(points))
        swarm._remember()
        refine(swarm)


class SwarmAlgorithm(Algorithm):
    particles: Population = setting(30, "size of the swarm", "10:200")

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
