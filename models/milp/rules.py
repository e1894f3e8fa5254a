"""The linear rules over the whole horizon, and the part of them that falls to a window of periods.

Their variables form a table with a row per period. Its first columns are each flow's MW, and the next
whether each flow is on; the segments define both. The asset families add columns of their own.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...scenario.arrays import ScenarioArrays
from ...support.arrays import Bools, Floats, Ints

Term = tuple[int, int, Any]  # (column, periods back, factor)
TOLERANCE = 1e-9  # in the rules' own units


class Units(NamedTuple):
    """What 1 stands for. Near the data's size, because HiGHS's tolerances are absolute."""

    mw: float = 1.0
    money: float = 1.0


class Variable(NamedTuple):
    name: str
    lower: Any
    upper: Any
    gain: Any  # in the objective


@dataclass(frozen=True, eq=False)
class Window:
    """Rules for the periods from `first` to before `stop`. The whole horizon's has the lone variables too."""

    first: int
    stop: int
    rows: Ints
    matrix: Any
    lower: Floats
    upper: Floats
    variables: slice
    gain: Floats


class Rules:
    def __init__(self, arrays: ScenarioArrays, units: Units) -> None:
        self.arrays, self.units, self.periods = arrays, units, arrays.periods
        self.on = {flow: len(arrays.flows) + number for number, flow in enumerate(arrays.thermal)}
        self.defined = len(arrays.flows) + len(self.on)  # columns that the segments define
        self.columns = [Variable("", 0.0, np.inf, 0.0)] * len(arrays.flows) + [
            Variable("", 0.0, 1.0, 0.0)
        ] * len(self.on)
        self.lone: list[Variable] = []  # variables of no period
        self.before: dict[int, float] = {}  # columns' values before the first period, if not 0
        # Where a pair of exclusive flows needs no binary, as (taking flow, period).
        self.nettable = np.zeros(arrays.caps.shape, bool)
        self.families: list[tuple[str, int]] = []  # names, and how many rows each has
        self._entries: list[tuple[Any, ...]] = []  # arrays of row, period, column, factor
        self._limits: list[Floats] = [np.zeros((3, 0))]

    def column(self, name: str, lower: Any, upper: Any, gain: Any = 0.0) -> int:
        self.columns.append(Variable(name, lower, upper, gain))
        return len(self.columns) - 1

    def lone_variable(self, name: str, lower: float, upper: float, gain: float) -> int:
        self.lone.append(Variable(name, lower, upper, gain))
        return len(self.lone) - 1

    def each_period(
        self, name: str, terms: Iterable[Term], lower: Any = -np.inf, upper: Any = np.inf, where: Any = True
    ) -> None:
        periods = np.flatnonzero(np.broadcast_to(where, self.periods))
        known, rows = np.zeros(len(periods)), np.arange(len(periods))
        entries = []
        for column, back, factor in terms:
            factor, inside = np.broadcast_to(factor, self.periods)[periods], periods >= back
            known += factor * ~inside * self.before.get(column, 0.0)
            entries.append((rows[inside], periods[inside] - back, column, factor[inside]))
        self._add(
            name,
            entries,
            *(np.broadcast_to(limit, self.periods)[periods] - known for limit in (lower, upper)),
        )

    def each_group(self, name: str, column: int, groups: Ints, upper: float) -> None:
        """Limit a column's sum over each of some short runs of periods, numbered from 0."""
        limits = np.full(groups[-1] + 1, upper)
        self._add(name, [(groups, np.arange(self.periods), column, 1.0)], limits - np.inf, limits)

    def overall(
        self, name: str, factors: dict[int, Any], lone: dict[int, float], lower: float, upper: float
    ) -> None:
        """One row over all periods. A window cannot keep it, so it is always priced there."""
        entries: list[tuple[Any, ...]] = [
            (0, np.arange(self.periods), column, factor) for column, factor in factors.items()
        ]
        entries += [(0, self.periods, np.array([variable]), factor) for variable, factor in lone.items()]
        self._add(name, entries, np.array([lower]), np.array([upper]), overall=True)

    def _add(
        self, name: str, entries: list[tuple[Any, ...]], lower: Floats, upper: Floats, overall: bool = False
    ) -> None:
        count = sum(rows for _, rows in self.families)
        self._entries += [tuple(np.broadcast_arrays(row + count, *rest)) for row, *rest in entries]
        self._limits.append(np.array([lower, upper, np.full(len(lower), overall)]))
        self.families.append((name, len(lower)))

    def finish(self) -> None:
        self.width, (self.lower, self.upper, overall) = len(self.columns), np.hstack(self._limits)
        self.is_overall: Bools = overall > 0
        self.least, self.most, self.gain = (
            np.append(
                np.column_stack([np.broadcast_to(column[part], self.periods) for column in self.columns]),
                [variable[part] for variable in self.lone],
            )
            for part in (1, 2, 3)
        )
        row, period, column, factor = (
            np.concatenate([np.zeros(0, int), *(entries[part] for entries in self._entries)])
            for part in range(4)
        )
        self._entries.clear()
        self.matrix = sparse.csc_array(
            (factor, (row, period * self.width + column)), (len(overall), len(self.gain)), float
        )
        self.first_period, self.last_period = np.full(len(overall), self.periods), np.zeros(len(overall), int)
        np.minimum.at(self.first_period, row, period)
        np.maximum.at(self.last_period, row, period)

    def named(self, family: str) -> Bools:
        """Which rows belong to it."""
        return np.repeat(
            [name == family for name, _ in self.families], [rows for _, rows in self.families]
        ).astype(bool)

    def table(self, values: Floats) -> Floats:
        """(period, column): a view of values for all variables, less the lone ones."""
        return values[: self.periods * self.width].reshape(self.periods, self.width)

    def volumes(self, values: Floats) -> Floats:
        """(flow, period) MW, from the values of a window's variables."""
        periods = min(len(values) // self.width, self.periods)
        return (
            values[: periods * self.width].reshape(periods, -1)[:, : len(self.arrays.flows)].T * self.units.mw
        )

    def window(
        self, first: int, stop: int, prices: Floats | None = None, held: Floats | None = None
    ) -> Window:
        """Rows that reach outside are kept with the variables there `held`, else moved into the objective
        at their `prices`, else dropped."""
        if stop - first == self.periods:
            return Window(
                first,
                stop,
                np.arange(len(self.lower)),
                self.matrix,
                self.lower,
                self.upper,
                slice(None),
                self.gain,
            )
        own = slice(first * self.width, stop * self.width)
        rows, matrix = self.touching(own)
        kept = (self.first_period[rows] >= first) & (self.last_period[rows] < stop) | (held is not None)
        kept &= ~self.is_overall[rows]
        gain = self.gain[own] - (0.0 if prices is None else (prices[rows] * ~kept) @ matrix)
        rows, matrix = rows[kept], matrix[kept]
        outside = 0.0 if held is None else self._outside(rows, held, first, stop)
        return Window(
            first, stop, rows, matrix, self.lower[rows] - outside, self.upper[rows] - outside, own, gain
        )

    def misfit(self, first: int, stop: int, values: Floats, held: Floats) -> tuple[float, float]:
        """By how much a window's values break the rows that cross its first cut, and its last."""
        window = self.window(first, stop, held=held)
        activity = window.matrix @ values
        excess = np.maximum(np.maximum(window.lower - activity, activity - window.upper), 0.0)
        sides = self.first_period[window.rows] < first, self.last_period[window.rows] >= stop
        return excess[sides[0]].max(initial=0.0), excess[sides[1]].max(initial=0.0)

    def touching(self, variables: slice) -> tuple[Ints, Any]:
        """The rows that hold these variables, and their factors there."""
        starts = self.matrix.indptr[variables.start : variables.stop + 1]
        entries = slice(starts[0], starts[-1])
        rows, places = np.unique(self.matrix.indices[entries], return_inverse=True)
        return rows, sparse.csc_array(
            (self.matrix.data[entries], places, starts - starts[0]), (len(rows), len(starts) - 1)
        )

    def _outside(self, rows: Ints, held: Floats, first: int, stop: int) -> Floats:
        activity = np.zeros(len(rows))
        for begin, end in (
            (self.first_period[rows].min(initial=first), first),
            (stop, self.last_period[rows].max(initial=0) + 1),
        ):
            if begin < end:
                others, matrix = self.touching(variables := slice(begin * self.width, end * self.width))
                _, own, theirs = np.intersect1d(rows, others, assume_unique=True, return_indices=True)
                activity[own] += (matrix @ held[variables])[theirs]
        return activity
