"""Differential evolution as L-SHADE (Tanabe and Fukunaga 2014)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...support.arrays import Floats, Ints, total
from ..harness.algorithm import Algorithm, Count, Share, Weight, setting
from ..harness.batch import SearchBatch

LAST_POPULATION = 4
WIDTH = 0.1  # of F's Cauchy and CR's normal distribution
# The paper's budgets are 10,000 x variables. On less, its first population would use up the budget at once.
LEAST_GENERATIONS = 50


class DE(Algorithm):
    """Differential evolution (L-SHADE)"""

    population: Annotated[int, Field(ge=LAST_POPULATION, le=100_000)] | None = setting(
        None, "first population; by default 18 x variables, but at most a 50th of the budget", "30:400"
    )
    best_share: Share = setting(0.11, "share of the population that pbest is drawn from", "0.03:0.4")
    memory: Count = setting(5, "slots for successful F and CR", "2:20")
    archive: Weight = setting(1.4, "size of the archive over that of the population", "0.0:3.0")
    bounds: Literal["halfway", "clip"] = setting(
        "clip", "a trial past a bound goes onto it, or halfway from its parent, as in L-SHADE", "clip,halfway"
    )
    terminal_cr: bool = setting(True, "whether a slot keeps CR at 0 for good, once only 0 has succeeded")

    def points_held(self, variables: int, budget: int) -> int:
        return self.population or max(min(18 * variables, budget // LEAST_GENERATIONS), 2 * LAST_POPULATION)

    def run(self, batch: SearchBatch) -> None:
        first_size, rows = self.points_held(batch.variables, batch.budget), np.arange(batch.size)[:, None]
        points = batch.first_population(first_size)
        values = batch.evaluate(points)
        history = SuccessHistory(batch.size, self.memory, self.terminal_cr)
        archive, archived = points[:, :0], np.zeros(batch.size, np.intp)
        for _ in batch.steps():
            size = round(first_size + (LAST_POPULATION - first_size) * batch.progress.max())
            best_first = rows, np.argsort(-values, axis=1, kind="stable")[:, :size]
            points, values = points[best_first], values[best_first]

            scale, rate = history.draw(batch, size)
            trials = self.trials(batch, points, archive, archived, scale, rate)
            trial_values = batch.evaluate(trials)
            won = trial_values > values
            history.update(
                scale, rate, np.subtract(trial_values, values, out=np.zeros_like(values), where=won)
            )

            # Replaced parents join the archive, which then sheds members at random.
            filled = np.hstack([np.arange(archive.shape[1]) < archived[:, None], won])
            kept = np.argsort(batch.uniform(filled.shape[1]) - filled, axis=1)[
                :, : round(self.archive * size)
            ]
            archive = np.concatenate([archive, points], axis=1)[rows, kept]
            archived = np.minimum(filled.sum(axis=1), kept.shape[1])
            survives = trial_values >= values
            points[survives], values[survives] = trials[survives], trial_values[survives]

    def trials(
        self, batch: SearchBatch, points: Floats, archive: Floats, archived: Ints, scale: Floats, rate: Floats
    ) -> Floats:
        """current-to-pbest/1 with binomial crossover. `points` are sorted, best first."""
        size, rows = points.shape[1], np.arange(batch.size)[:, None]
        own, draws = np.arange(size), batch.uniform(4, size).swapaxes(0, 1)
        pbest = (draws[0] * max(2, round(self.best_share * size))).astype(np.intp)
        r1 = (own + 1 + (draws[1] * (size - 1)).astype(np.intp)) % size
        r2 = (draws[2] * (size + archived[:, None] - 2)).astype(np.intp)
        r2 += r2 >= np.minimum(own, r1)  # steps over the two that are taken
        r2 += r2 >= np.maximum(own, r1)
        donors = np.concatenate([points, archive], axis=1)
        step = points[rows, pbest] - points + points[rows, r1] - donors[rows, r2]
        crossed = batch.uniform(size, batch.variables) < rate[..., None]
        crossed[rows, own, (draws[3] * batch.variables).astype(np.intp)] = True
        free = points + crossed * scale[..., None] * step
        clipped = np.clip(free, 0.0, 1.0)
        return clipped if self.bounds == "clip" else np.where(clipped == free, free, (points + clipped) / 2)


class SuccessHistory:
    """The means of F and of CR, per (search, slot)."""

    def __init__(self, searches: int, slots: int, terminal_cr: bool) -> None:
        self.terminal_cr = terminal_cr
        self.means = np.full((2, searches, slots), 0.5)
        self.turn = np.zeros(searches, np.intp)

    def draw(self, batch: SearchBatch, size: int) -> tuple[Floats, Floats]:
        slot, quantile = batch.uniform(2, size).swapaxes(0, 1)
        scale, rate = self.means[
            :, np.arange(batch.size)[:, None], (slot * self.means.shape[2]).astype(np.intp)
        ]
        # Cauchy above 0, by its inverse distribution function instead of drawing again.
        lowest = np.arctan(-scale / WIDTH)
        scale = np.clip(scale + WIDTH * np.tan(lowest + quantile * (np.pi / 2 - lowest)), 0.0, 1.0)
        # A slot at 0 draws only 0.
        width = WIDTH * (rate > 0) if self.terminal_cr else WIDTH
        return scale, np.clip(rate + width * batch.normal(size), 0.0, 1.0)

    def update(self, scale: Floats, rate: Floats, gains: Floats) -> None:
        """The gain-weighted Lehmer mean of the successful values replaces one slot, in turn."""
        succeeded = np.flatnonzero(gains.any(axis=1))
        ended = self.terminal_cr & (self.means[1] == 0)
        for means, drawn in zip(self.means, (scale, rate), strict=True):
            weighted = (gains * drawn).T
            lehmer = total(weighted * drawn.T) / np.maximum(total(weighted), 1e-300)
            means[succeeded, self.turn[succeeded]] = lehmer[succeeded]
        self.means[1, ended] = 0.0
        self.turn[succeeded] = (self.turn[succeeded] + 1) % self.means.shape[2]
