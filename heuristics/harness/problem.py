"""What a user's own algorithm works with: a `Problem`, or operators for the shared swarm loop."""

from collections.abc import Callable
from typing import Any

import numpy as np
from deap.base import Toolbox
from numpy.typing import ArrayLike

from ...support.arrays import Floats
from ...support.errors import expect
from .batch import SearchBatch
from .swarm import Swarm, run_swarm, toolbox_of


class SearchOver(BaseException):
    """The budget is spent or a stop is met. Not an Exception, so that `except Exception` lets it pass."""


class Problem:
    """One search: maximise `evaluate` between `lower` and `upper`. The harness keeps the best point.

    `start` is a point, or None for a random start. Draw random numbers from `rng`.
    """

    def __init__(self, batch: SearchBatch) -> None:
        self._batch = expect(
            batch, SearchBatch, "search(scenario, my_search), which hands my_search a Problem"
        )
        self.dimension, self.budget, self.rng = batch.variables, batch.budget, batch.generators[0]
        self.lower, self.upper = np.zeros(self.dimension), np.ones(self.dimension)
        self.start = None if batch.start is None else batch.start[0].copy()

    @property
    def remaining(self) -> int:
        """Evaluations left; 0 once the search has been stopped."""
        return self._batch.remaining.item(0)

    def evaluate(self, points: ArrayLike) -> Any:
        """The objective of one point, or of each row of a matrix, clipped to the bounds and repaired.

        Points past the budget are not evaluated: the call then ends the search instead of returning.
        """
        array, batch = np.array(points, float), self._batch
        if array.ndim not in (1, 2) or array.shape[-1] != self.dimension or not array.size:
            raise ValueError(
                f"evaluate takes shape ({self.dimension},) or (n, {self.dimension}), not {array.shape}"
            )
        remaining = batch.remaining.item(0)
        batch.iteration += 1
        values = batch.evaluate(array.reshape(1, -1, self.dimension))
        if values.size > remaining:
            raise SearchOver
        return values[0] if array.ndim == 2 else values.item()


def swarm_search(operators: Callable[[Swarm], Floats] | Toolbox) -> Callable[..., None]:
    """A search made of a `move` operator, or of a DEAP toolbox with one. Its setting is `particles`."""
    call = "swarm_search(move), with a function or a Toolbox that has one named move"
    expect(getattr(operators, "move", operators), Callable, call)
    toolbox = operators if isinstance(operators, Toolbox) else toolbox_of(move=operators)
    move = toolbox.move

    def search(problem: Problem, particles: int = 30) -> None:
        run_swarm(problem._batch, toolbox, particles)

    search.__name__ = getattr(move, "__name__", "swarm")
    search.defined_by = move.func  # type: ignore[attr-defined]
    return search
