"""Particle swarm optimisation (Kennedy and Eberhart 1995), with falling inertia."""

from deap.base import Toolbox

from ...support.arrays import Floats
from ..harness.algorithm import Share, Weight, setting
from ..harness.swarm import Pull, Swarm, SwarmAlgorithm, fly, toolbox_of


class InertialSwarm(SwarmAlgorithm):
    inertia_start: Weight = setting(0.9, "inertia w at the first evaluation")
    inertia_end: Weight = setting(0.4, "inertia w at the last")
    max_speed: Share = setting(0.5, "largest step, as a share of a variable's range")

    def fly(self, swarm: Swarm, *pulls: Pull) -> Floats:
        return fly(swarm, swarm.between(self.inertia_start, self.inertia_end), self.max_speed, *pulls)


class PSO(InertialSwarm):
    """Particle swarm optimisation"""

    c1: Weight = setting(2.0, "pull toward the particle's own best")
    c2: Weight = setting(2.0, "pull toward the swarm's best")

    def toolbox(self) -> Toolbox:
        return toolbox_of(move=self.move)

    def move(self, swarm: Swarm) -> Floats:
        """v = w v + c1 U (p - x) + c2 U (g - x)"""
        x = swarm.position
        return self.fly(swarm, (self.c1, x, swarm.best_position), (self.c2, x, swarm.leader))
