"""Evolutionary PSO (Miranda and Fonseca 2002): each particle's weights evolve by mutation and selection."""

import numpy as np
from deap.base import Toolbox

from ...support.arrays import Floats
from ..harness.algorithm import Population, Share, Weight, setting
from ..harness.swarm import Swarm, SwarmAlgorithm, toolbox_of

MAX_WEIGHT = 1e3  # keeps a weight that selection does not see from overflowing


class EPSO(SwarmAlgorithm):
    """Evolutionary PSO"""

    copies: Population = setting(2, "copies of each particle, of which one is not mutated")
    tau: Share = setting(0.2, "strength of the weights' mutation")
    noise: Weight = setting(0.1, "blur of the swarm's best, as a share of the range")
    communication: Share = setting(0.7, "chance that a variable feels the swarm's best")
    survival: Share = setting(0.9, "chance that the best copy wins the tournament")

    def toolbox(self) -> Toolbox:
        return toolbox_of(initialize=self.initialize, move=self.move, select=self.select)

    def points_held(self, variables: int, budget: int) -> int:
        return self.particles * self.copies

    def initialize(self, swarm: Swarm) -> None:
        swarm.memory["weights"] = swarm.batch.uniform(self.particles, 4)

    def move(self, swarm: Swarm) -> Floats:
        """Arrays here are (searches, copies, particles, ...)."""
        batch, x = swarm.batch, swarm.position[:, None]
        shape = (self.copies, self.particles, batch.variables)
        weights = np.repeat(swarm.memory["weights"][:, None], self.copies, axis=1)
        weights[:, 1:] *= np.exp(self.tau * batch.normal(self.copies - 1, self.particles, 4))  # w exp(tau Z)
        w1, w2, w3, w4 = np.split(np.minimum(weights, MAX_WEIGHT, out=weights), 4, axis=-1)
        blurred_leader = swarm.leader[:, None] + self.noise * w4 * batch.normal(*shape)
        hears = batch.uniform(*shape) < self.communication
        velocity = w1 * swarm.velocity[:, None] + w2 * (swarm.best_position[:, None] - x)
        velocity += hears * w3 * (blurred_leader - x)
        swarm.memory["offspring"] = weights, np.clip(velocity, -1.0, 1.0, out=velocity)
        return (x + velocity).reshape(batch.size, -1, batch.variables)

    def select(self, swarm: Swarm, points: Floats, values: Floats) -> tuple[Floats, Floats]:
        """A stochastic tournament among each particle's copies. The winner keeps its weights."""
        batch, (weights, velocity) = swarm.batch, swarm.memory["offspring"]
        values = values.reshape(batch.size, self.copies, self.particles)
        luck, rival = batch.uniform(2, self.particles).swapaxes(0, 1)
        upset = (luck >= self.survival) * (1 + (rival * (self.copies - 1)).astype(int))
        winner = (values.argmax(axis=1) + upset) % self.copies
        kept = np.arange(batch.size)[:, None], winner, np.arange(self.particles)
        swarm.memory["weights"], swarm.velocity = weights[kept], velocity[kept]
        return points.reshape(velocity.shape)[kept], values[kept]
