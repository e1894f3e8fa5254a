"""The harness. It alone counts evaluations, keeps the best point and records progress, for every method."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

import numpy as np

from ...support.arrays import Bools, Floats, Ints

# (points of shape (searches, points, variables), which searches those are) -> (searches, points)
Objective = Callable[[Floats, Ints], Floats]
TRACE_POINTS = 80
# A gain under this share of the best value does not count as progress against a stall.
REAL_GAIN = 1e-9


def trace_marks(budget: int) -> Ints:
    """The evaluation counts at which the best value so far is recorded."""
    return np.unique(np.geomspace(1, budget, TRACE_POINTS).round().astype(np.intp))


class SearchBatch:
    """Searches of the unit cube that advance in lockstep. Each has its own budget and random stream."""

    def __init__(
        self,
        objective: Objective,
        variables: int,
        generators: Sequence[np.random.Generator],
        budget: int,
        *,
        start: Floats | None = None,
        start_value: Floats | None = None,
        stall: int | None = None,
        target: Floats | None = None,
        deadline: float = math.inf,
        on_progress: Callable[[float], None] | None = None,
    ) -> None:
        self.size, self.variables, self.budget = len(generators), variables, budget
        self.generators, self.start = generators, start
        self.used, self.iterations = np.zeros((2, self.size), np.intp)
        self.active = np.ones(self.size, bool)
        self.best_point = np.zeros((self.size, variables)) if start is None else start.copy()
        self.best_value = np.full(self.size, -np.inf) if start_value is None else start_value.copy()
        self._objective, self._stall, self._target, self._deadline = objective, stall, target, deadline
        self._last_gain = np.zeros(self.size, np.intp)
        self._marks = np.append(trace_marks(budget), budget + 1)
        self._next_mark = np.zeros(self.size, np.intp)
        self._trace = np.zeros((self.size, len(self._marks) - 1))
        self._on_progress = on_progress
        self._everyone = np.arange(self.size)

    @property
    def progress(self) -> Floats:
        """The share of the budget that is spent, shaped (searches, 1, 1)."""
        return (self.used / self.budget)[:, None, None]

    @property
    def trace(self) -> Floats:
        """(searches, marks). A search that stopped early keeps its last value."""
        reached = np.arange(self._trace.shape[1]) < self._next_mark[:, None]
        return np.where(reached, self._trace, self.best_value[:, None])

    def between(self, first: float, last: float) -> Floats:
        """A parameter that moves from `first` to `last` as the budget is spent."""
        return first + (last - first) * self.progress

    def uniform(self, *shape: int, where: Bools | None = None) -> Floats:
        """(searches, *shape). Searches outside `where` draw nothing and get zeros."""
        return self._draw("random", shape, where)

    def normal(self, *shape: int) -> Floats:
        return self._draw("standard_normal", shape, None)

    def first_population(self, size: int) -> Floats:
        """Random points, of which the first is the start if there is one."""
        points = self.uniform(size, self.variables)
        if self.start is not None:
            points[:, 0] = self.start
        return points

    def steps(self) -> Iterator[int]:
        """Count iterations, until every search has stopped."""
        step = 0
        while self.active.any():
            self.iterations += self.active
            step += 1
            yield step

    def evaluate(self, points: Floats, where: Bools | None = None) -> Floats:
        """Values of (searches, points, variables). Those past a budget or a stop get minus infinity."""
        asking = self.active & (True if where is None else where)
        if asking.all():
            return self._evaluate(points, self._everyone)
        values = np.full(points.shape[:2], -np.inf)
        if asking.any():
            values[asking] = self._evaluate(points[asking], np.flatnonzero(asking))
        return values

    def _evaluate(self, points: Floats, searches: Ints) -> Floats:
        used, before, count = self.used[searches], self.best_value[searches], points.shape[1]
        granted = np.minimum(self.budget - used, count)
        if granted.min() == count:
            values = self._objective(points, searches)
        else:
            values = np.full(points.shape[:2], -np.inf)
            for size in np.unique(granted):
                alike = granted == size
                values[alike, :size] = self._objective(points[alike, :size], searches[alike])
        spent = self.used[searches] = used + granted
        self._record(searches, values, before, used, spent)

        top = values.max(axis=1)
        if (better := top > before).any():
            self.best_value[searches[better]] = top[better]
            self.best_point[searches[better]] = points[better, values[better].argmax(axis=1)]
        going = spent < self.budget
        if self._stall is not None:
            gained = top - REAL_GAIN * np.abs(top) > before
            self._last_gain[searches[gained]] = spent[gained]
            going &= spent - self._last_gain[searches] < self._stall
        if self._target is not None:
            going &= self.best_value[searches] < self._target[searches]
        self.active[searches] = going
        if time.perf_counter() >= self._deadline:
            self.active[:] = False
        if self._on_progress:
            self._on_progress(spent[0] / self.budget)
        return values

    def _record(self, searches: Ints, values: Floats, before: Floats, used: Ints, spent: Ints) -> None:
        rows = np.flatnonzero(self._marks[self._next_mark[searches]] <= spent)
        if not len(rows):
            return
        so_far = np.maximum(np.maximum.accumulate(values, axis=1), before[:, None])
        while len(rows):
            owners = searches[rows]
            mark = self._next_mark[owners]
            self._trace[owners, mark] = so_far[rows, self._marks[mark] - used[rows] - 1]
            self._next_mark[owners] += 1
            rows = rows[self._marks[mark + 1] <= spent[rows]]

    def _draw(
        self, kind: Literal["random", "standard_normal"], shape: tuple[int, ...], where: Bools | None
    ) -> Floats:
        numbers = np.zeros((self.size, math.prod(shape)))
        for search in np.flatnonzero(self.active if where is None else self.active & where).tolist():
            getattr(self.generators[search], kind)(out=numbers[search])
        return numbers.reshape(self.size, *shape)
