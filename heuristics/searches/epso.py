"""Evolutionary PSO (Miranda and Fonseca 2002): each particle's weights evolve by mutation and selection."""

import numpy as np
from deap.base import Toolbox

from ...support.arrays import Floats
from ..harness.algorithm import Bounce, Population, Share, Weight, setting
from ..harness.swarm import Swarm, SwarmAlgorithm, advance, toolbox_of

MAX_WEIGHT = 1e3  # keeps a weight that selection does not see from overflowing


class EPSO(SwarmAlgorithm):
    """Evolutionary PSO"""

    copies: Population = setting(2, "copies of each particle, of which one is not mutated")
    tau: Share = setting(0.2, "strength of the weights' mutation", "0.05:0.6")
    noise: Weight = setting(0.1, "blur of the swarm's best, as a share of the range", "0.01:1.0")
    communication: Share = setting(0.2, "chance that a variable feels the swarm's best", "0.05:0.8")
    survival: Share = setting(0.9, "chance that the best copy wins the tournament", "0.6:1.0")
    bounce: Bounce = setting(-0.5, "factor on the velocity of a particle that a bound stops", "-1.0:1.0")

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
        points = np.repeat(x, self.copies, axis=1).reshape(batch.size, -1, batch.variables)
        advance.run(points, velocity.reshape(points.shape), 1.0, self.bounce)
        swarm.memory["offspring"] = weights, velocity
        return points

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
