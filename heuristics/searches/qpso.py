"""Quantum-behaved PSO (Sun, Feng and Xu 2004): no velocity, but a random jump around an attractor."""

import numpy as np
from deap.base import Toolbox

from ...support.arrays import Floats, total
from ..harness.algorithm import Weight, setting
from ..harness.swarm import Swarm, SwarmAlgorithm, toolbox_of


class QPSO(SwarmAlgorithm):
    """Quantum-behaved PSO"""

    beta_start: Weight = setting(1.0, "contraction-expansion coefficient at the first evaluation", "0.5:2.0")
    beta_end: Weight = setting(0.5, "the same at the last", "0.2:1.2")

    def toolbox(self) -> Toolbox:
        return toolbox_of(move=self.move)

    def move(self, swarm: Swarm) -> Floats:
        """x = a +/- beta |m - x| ln(1/U), where a = U p + (1 - U) g and m is the mean of all p."""
        mean_best = total(swarm.best_position.swapaxes(0, 1))[:, None] / self.particles
        leader = swarm.leader
        attractor = leader + swarm.uniform() * (swarm.best_position - leader)
        reach = swarm.between(self.beta_start, self.beta_end) * np.abs(mean_best - swarm.position)
        return attractor + np.copysign(reach * np.log(1 - swarm.uniform()), swarm.uniform() - 0.5)
