"""Multi-swarm PSO with time-varying acceleration coefficients (Ma, Zhou and Chang 2012)."""

from typing import Annotated, Self

import numpy as np
from deap.base import Toolbox
from pydantic import Field, model_validator

from ...support.arrays import Floats
from ..harness.algorithm import Count, Population, Weight, setting
from ..harness.swarm import Swarm, toolbox_of
from .pso import InertialSwarm


class MPSOTVAC(InertialSwarm):
    """Multi-swarm PSO with time-varying acceleration"""

    particles: Population = setting(50, "particles in all sub-swarms together", "20:150:10")
    swarms: Count = setting(5, "sub-swarms", "2,5,10")
    c1_start: Weight = setting(2.5, "pull toward the particle's own best, at the first evaluation", "1.0:3.5")
    c1_end: Weight = setting(0.5, "the same at the last", "0.0:2.0")
    c2_start: Weight = setting(0.5, "pull toward the sub-swarm's best, at the first evaluation", "0.0:2.0")
    c2_end: Weight = setting(2.5, "the same at the last", "1.0:3.5")
    interval: Count = setting(10, "iterations between migrations", "3:50")
    migrants: Annotated[int, Field(ge=0)] = setting(2, "particles that each sub-swarm passes to the next")

    @model_validator(mode="after")
    def _swarms_are_even(self) -> Self:
        if self.particles % self.swarms or self.migrants > self.particles // self.swarms:
            raise ValueError("make particles a multiple of swarms, and migrants at most a sub-swarm's size.")
        return self

    def toolbox(self) -> Toolbox:
        return toolbox_of(move=self.move, refine=self.migrate)

    def move(self, swarm: Swarm) -> Floats:
        """PSO toward each sub-swarm's own best. Sub-swarms are equal runs of neighbouring particles."""
        size, x = self.particles // self.swarms, swarm.position
        leaders = swarm.best_value.reshape(len(x), self.swarms, size).argmax(axis=2) + size * np.arange(
            self.swarms
        )
        own_leader = swarm.best_position[np.arange(len(x))[:, None], np.repeat(leaders, size, axis=1)]
        return self.fly(
            swarm,
            ((self.c1_start, self.c1_end), x, swarm.best_position),
            ((self.c2_start, self.c2_end), x, own_leader),
        )

    def migrate(self, swarm: Swarm) -> None:
        if swarm.iteration % self.interval:
            return
        size, searches = self.particles // self.swarms, np.arange(swarm.batch.size)[:, None, None]
        leaving = swarm.batch.uniform(self.swarms, size).argsort(axis=2)[..., : self.migrants]
        leaving += size * np.arange(self.swarms)[:, None]
        arriving = np.roll(leaving, 1, axis=1)  # around the ring
        for table in (swarm.position, swarm.velocity, swarm.value, swarm.best_position, swarm.best_value):
            table[searches, leaving] = table[searches, arriving]
