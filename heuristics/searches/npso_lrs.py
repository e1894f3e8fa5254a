"""New PSO with local random search (Selvakumar and Thanushkodi 2007): particles flee their worst point."""

import numpy as np
from deap.base import Toolbox

from ...support.arrays import Floats
from ..harness.algorithm import Count, Share, Weight, setting
from ..harness.swarm import Swarm, toolbox_of
from .pso import InertialSwarm


class NPSOLRS(InertialSwarm):
    """New PSO with local random search"""

    c1_good: Weight = setting(1.6, "pull toward the particle's own best", "0.5:3.0")
    c1_bad: Weight = setting(0.4, "push away from its worst", "0.0:0.6")
    c2: Weight = setting(2.0, "pull toward the swarm's best", "0.5:3.0")
    local_rounds: Count = setting(10, "rounds of a local search", "1:15")
    local_points: Count = setting(5, "points in each round")
    local_radius: Share = setting(0.1, "first radius, as a share of the range", "0.02:0.8")
    local_shrink: Share = setting(0.3, "share by which the radius shrinks each round")

    def toolbox(self) -> Toolbox:
        return toolbox_of(initialize=self.initialize, move=self.move, refine=self.refine)

    def initialize(self, swarm: Swarm) -> None:
        swarm.memory.update(worst=swarm.position.copy(), worst_value=swarm.value.copy())
        swarm.memory["record"] = swarm.best_value.max(axis=1)

    def move(self, swarm: Swarm) -> Floats:
        """v = w v + c1g U (p - x) + c1b U (x - q) + c2 U (g - x), where q is the worst point."""
        x = swarm.position
        return self.fly(
            swarm,
            (self.c1_good, x, swarm.best_position),
            (self.c1_bad, swarm.memory["worst"], x),
            (self.c2, x, swarm.leader),
        )

    def refine(self, swarm: Swarm) -> None:
        memory = swarm.memory
        worse = swarm.value < memory["worst_value"]
        memory["worst"][worse], memory["worst_value"][worse] = swarm.position[worse], swarm.value[worse]
        improved = (swarm.best_value.max(axis=1) > memory["record"]) & swarm.batch.active
        if improved.any():
            self._search_locally(swarm, improved)
        memory["record"] = swarm.best_value.max(axis=1)

    def _search_locally(self, swarm: Swarm, improved: np.ndarray) -> None:
        batch = swarm.batch
        searches, leader = np.arange(batch.size), swarm.best_value.argmax(axis=1)
        offsets = batch.uniform(self.local_rounds, self.local_points, batch.variables, where=improved)
        for round_ in range(self.local_rounds):
            radius = self.local_radius * (1 - self.local_shrink) ** round_
            centre = swarm.best_position[searches, leader, None]
            points = np.clip(centre + radius * (2 * offsets[:, round_] - 1), 0.0, 1.0)
            values = batch.evaluate(points, where=improved)
            moved = np.flatnonzero(values.max(axis=1) > swarm.best_value[searches, leader])
            best = values[moved].argmax(axis=1)
            swarm.best_position[moved, leader[moved]] = points[moved, best]
            swarm.best_value[moved, leader[moved]] = values[moved, best]
