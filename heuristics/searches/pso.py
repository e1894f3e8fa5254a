"""Particle swarm optimisation (Kennedy and Eberhart 1995), with falling inertia."""

from deap.base import Toolbox

from ...support.arrays import Floats
from ..harness.algorithm import Bounce, Share, Weight, setting
from ..harness.swarm import Pull, Swarm, SwarmAlgorithm, fly, toolbox_of


class InertialSwarm(SwarmAlgorithm):
    inertia_start: Weight = setting(0.9, "inertia w at the first evaluation", "0.4:1.0")
    inertia_end: Weight = setting(0.4, "inertia w at the last", "0.1:0.8")
    max_speed: Share = setting(1.0, "largest step, as a share of a variable's range", "0.3:1.0")
    bounce: Bounce = setting(-0.5, "factor on the velocity of a particle that a bound stops", "-1.0:0.0")

    def fly(self, swarm: Swarm, *pulls: Pull) -> Floats:
        return fly(swarm, (self.inertia_start, self.inertia_end), self.max_speed, self.bounce, *pulls)


class PSO(InertialSwarm):
    """Particle swarm optimisation"""

    c1: Weight = setting(2.0, "pull toward the particle's own best", "0.5:3.0")
    c2: Weight = setting(2.0, "pull toward the swarm's best", "0.5:3.0")

    def toolbox(self) -> Toolbox:
        return toolbox_of(move=self.move)

    def move(self, swarm: Swarm) -> Floats:
        """v = w v + c1 U (p - x) + c2 U (g - x)"""
        x = swarm.position
        return self.fly(swarm, (self.c1, x, swarm.best_position), (self.c2, x, swarm.leader))
