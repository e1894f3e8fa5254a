"""Simulated annealing: one coordinate moves at a time, and a loss is accepted with chance exp(gain / T)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...support.arrays import Floats, total
from ..harness.algorithm import Algorithm, Count, setting
from ..harness.batch import SearchBatch

Fraction = Annotated[float, Field(gt=0, lt=1)]
DRAWN_AHEAD = 250  # steps, since a call to each search's generator costs more than a step


class SA(Algorithm):
    """Simulated annealing"""

    acceptance: Fraction = setting(0.7, "chance of accepting a typical loss at first")
    cooling: Fraction = setting(1e-4, "last temperature over the first")
    step_start: Fraction = setting(0.8, "deviation of the first step, as a share of the range")
    step_end: Fraction = setting(0.2, "deviation of the last step")
    probes: Count = setting(30, "neighbours evaluated to find the typical loss")

    def points_held(self, variables: int, budget: int) -> int:
        return 3

    def run(self, batch: SearchBatch) -> None:
        point = batch.first_population(1)
        value = batch.evaluate(point)[:, 0]
        first_temperature = self.first_temperature(batch, point, value)
        for step in batch.steps():
            if (slot := (step - 1) % DRAWN_AHEAD) == 0:
                coordinates, chances = batch.uniform(2, DRAWN_AHEAD).transpose(1, 2, 0)
                jumps, tolerances = batch.normal(DRAWN_AHEAD).T, np.log(1 - chances)
            progress = min((step + self.probes) / batch.budget, 1.0)
            width = self.step_start * (self.step_end / self.step_start) ** progress
            trial = _neighbours(point, coordinates[slot, :, None], width * jumps[slot, :, None])
            trial_value = batch.evaluate(trial)[:, 0]
            # The same as U < exp(gain / T)
            accepted = trial_value >= value + first_temperature * self.cooling**progress * tolerances[slot]
            point[accepted], value[accepted] = trial[accepted], trial_value[accepted]

    def first_temperature(self, batch: SearchBatch, point: Floats, value: Floats) -> Floats:
        around = np.repeat(point, self.probes, axis=1)
        probes = _neighbours(around, batch.uniform(self.probes), self.step_start * batch.normal(self.probes))
        changes = np.nan_to_num(np.abs(batch.evaluate(probes) - value[:, None]), posinf=0.0).T
        # A gain counts too: it is the loss of the step back.
        typical = total(changes) / np.maximum((changes > 1e-12 * np.abs(value)).sum(axis=0), 1)
        return typical / -np.log(self.acceptance)


def _neighbours(points: Floats, draws: Floats, jumps: Floats) -> Floats:
    """Each point with the coordinate that its draw picks moved by its jump."""
    moved = points.copy()
    flat = moved.reshape(-1)
    at = (draws.ravel() * points.shape[-1]).astype(np.intp) + np.arange(0, flat.size, points.shape[-1])
    flat[at] = np.minimum(np.maximum(flat[at] + jumps.ravel(), 0.0), 1.0)
    return moved
