"""Simulated annealing: one coordinate moves at a time, and a loss is accepted with chance exp(gain / T)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...support.arrays import Floats, total
from ..compiling import Cube, Kernel, Matrix, Vector
from ..harness.algorithm import Algorithm, Count, setting
from ..harness.batch import SearchBatch

Fraction = Annotated[float, Field(gt=0, lt=1)]
DRAWN_AHEAD = 250  # steps, since a call to each search's generator costs more than a step


class SA(Algorithm):
    """Simulated annealing"""

    acceptance: Fraction = setting(0.7, "chance of accepting a typical loss at first", "0.05:0.95")
    cooling: Fraction = setting(1e-4, "last temperature over the first", "0.00001:0.1")
    step_start: Fraction = setting(0.8, "deviation of the first step, as a share of the range", "0.3:0.99")
    step_end: Fraction = setting(0.2, "deviation of the last step", "0.05:0.9")
    probes: Count = setting(30, "neighbours evaluated to find the typical loss")

    def points_held(self, variables: int, budget: int) -> int:
        return 3

    def run(self, batch: SearchBatch) -> None:
        point = batch.first_population(1)
        value = batch.evaluate(point)[:, 0]
        first_temperature = self.first_temperature(batch, point, value)
        trial, trial_value = point.copy(), value[:, None].copy()
        tolerances, advance = np.zeros((DRAWN_AHEAD, batch.size)), accept_and_move.run
        for step in batch.steps():
            tolerance = tolerances[(step - 2) % DRAWN_AHEAD]  # of the trial that is yet to be judged
            if (slot := (step - 1) % DRAWN_AHEAD) == 0:
                progress = np.minimum((step + np.arange(DRAWN_AHEAD) + self.probes) / batch.budget, 1.0)[
                    :, None
                ]
                coordinates, chances = batch.uniform(2, DRAWN_AHEAD).transpose(1, 2, 0).copy()
                widths = self.step_start * (self.step_end / self.step_start) ** progress
                jumps = widths * batch.normal(DRAWN_AHEAD).T.copy()
                # To lose less than this is the same as U < exp(gain / T).
                tolerances = -first_temperature * self.cooling**progress * np.log(1 - chances)
            advance(point, value, trial, trial_value, tolerance, coordinates[slot], jumps[slot])
            trial_value = batch.evaluate(trial)

    def first_temperature(self, batch: SearchBatch, point: Floats, value: Floats) -> Floats:
        around = np.repeat(point, self.probes, axis=1)
        draws, jumps = batch.uniform(self.probes), self.step_start * batch.normal(self.probes)
        chosen = (draws[..., None] * batch.variables).astype(int) == np.arange(batch.variables)
        probes = np.clip(around + chosen * jumps[..., None], 0.0, 1.0)
        changes = np.nan_to_num(np.abs(batch.evaluate(probes) - value[:, None]), posinf=0.0).T
        # A gain counts too: it is the loss of the step back.
        typical = total(changes) / np.maximum((changes > 1e-12 * np.abs(value)).sum(axis=0), 1)
        return typical / -np.log(self.acceptance)


@Kernel
def accept_and_move(
    point: Cube,
    value: Vector,
    trial: Cube,
    trial_value: Matrix,
    tolerance: Vector,
    draws: Vector,
    jumps: Vector,
) -> None:
    """Judge each search's trial, then make the next by a jump of the coordinate that its draw picks."""
    for search in range(len(point)):
        accepted = trial_value[search, 0] >= value[search] - tolerance[search]
        value[search] = trial_value[search, 0] if accepted else value[search]
        source, copy = (trial, point) if accepted else (point, trial)
        for variable in range(point.shape[2]):
            copy[search, 0, variable] = source[search, 0, variable]
        at = search, 0, int(draws[search] * point.shape[2])
        trial[at] = min(max(trial[at] + jumps[search], 0.0), 1.0)
