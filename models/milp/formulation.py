"""The MILP, as one matrix: a choice among runs of segments, under the rules. See docs/model.md."""

from typing import Any

import numpy as np
from scipy import sparse

from ...scenario.piecewise.pieces import NO_FLOW
from ...support.arrays import Bools, Floats, Ints
from .rules import Rules, Units, Window
from .segments import CeilingSegments

# Of the largest volume to a small one. At 1e9, HiGHS has called a wrong answer optimal.
WIDEST_RANGE = 1e7
Terms = tuple[Ints, Ints, Any]  # rows, columns and factors
DUST_MW = 1e-3  # a forecast's 1e-12 MW of sun at night does no harm


def units_for(segments: CeilingSegments, hours: float) -> Units:
    return Units(
        _typical(segments.far) / 10,
        _typical((segments.value(segments.far) - segments.value(0 * segments.far)) * hours) / 100,
    )


def _typical(values: Floats) -> float:
    """The median size, raised if need be to keep the largest within the solver's range."""
    sizes = np.abs(values[values != 0])
    return float(max(np.median(sizes), sizes.max() * 1e-6)) if len(sizes) else 1.0


def runs_of(segments: CeilingSegments, nettable: Bools) -> Ints:
    """Each segment's run. Along a run the ceiling is concave, so its segments fill in order by themselves.

    The two sides of a group share a run where they are `nettable`, and using both gains nothing.
    """
    s, outward = segments, np.sign(segments.far)
    chord = outward * (s.square * (s.near + s.far) + s.slope)
    first_rise, last_rise = (
        np.where(s.square < 0, outward * (2 * s.square * y + s.slope), chord) for y in (s.near, s.far)
    )
    begins, ends, opens = s.value(s.near), s.value(s.far), s.opens_group
    follows = ~opens & (np.diff(s.flow, prepend=0) == 0) & (s.length != 0) & (np.roll(s.length, 1) != 0)
    follows &= (s.near == np.roll(s.far, 1)) & np.isclose(begins, np.roll(ends, 1), rtol=1e-12, atol=0)
    follows &= first_rise <= np.roll(last_rise, 1) + 1e-12 * np.abs(first_rise)
    runs = (~follows).cumsum() - 1
    heads = np.flatnonzero(opens)[opens.cumsum() - 1]
    joins = nettable[heads] & (s.flow == s.flow[heads] + 1) & (s.flow[heads] != NO_FLOW) & ~follows
    joins &= (s.near == 0) & (s.near[heads] == 0) & (first_rise + first_rise[heads] <= 0)
    merged = np.arange(runs[-1] + 1)
    merged[runs[joins]] = runs[heads[joins]]
    return np.unique(merged, return_inverse=True)[1][runs]


class Formulation:
    """Its columns are each segment's fill, each run's binary, each concave fill's square, and the rules' own.

    With `plain`, every segment is a run of its own. `export` limits the first groups of a lone period.
    """

    def __init__(
        self,
        segments: CeilingSegments,
        hours: float,
        rules: Rules | None = None,
        window: Window | None = None,
        *,
        plain: bool = False,
        export: tuple[int, float] | None = None,
    ) -> None:
        s = self.segments = segments
        self.rules, self.window = rules, window
        self.units = rules.units if rules else units_for(s, hours)
        sizes = np.sort(np.abs(s.far[s.far != 0]))
        self.trusted = not len(sizes) or sizes[-1] <= WIDEST_RANGE * max(sizes[len(sizes) // 3], DUST_MW)
        nettable = rules.nettable[s.flow, s.period] if rules else np.ones(len(s), bool)
        self.runs = np.arange(len(s)) if plain else runs_of(s, nettable)
        self._leaders = np.unique(self.runs, return_index=True)[1]  # each run's first segment
        self._groups = (s.opens_group.cumsum() - 1)[self._leaders]
        self._chooses = np.bincount(self._groups)[self._groups] > 1
        self._concave = np.flatnonzero(s.bend < 0)
        self._own = np.zeros(0, int)
        if rules and window:
            index = np.arange(len(window.gain))
            self._own = np.flatnonzero(
                (index % rules.width >= rules.defined) | (index >= (window.stop - window.first) * rules.width)
            )
        # One more column, the last, stands for 1: for the constants, and the binary of a group's only run.
        counts = len(s), int(self._chooses.sum()), len(self._concave), len(self._own)
        self.fill, self.binaries, self.squares, self.own = np.split(
            np.arange(sum(counts)), np.cumsum(counts)[:-1]
        )
        self._width = sum(counts) + 1
        self._run_on = np.full(len(self._leaders), self._width - 1)
        self._run_on[self._chooses] = self.binaries
        self.least, self.most = np.zeros(self._width - 1), np.ones(self._width - 1)
        self.most[self.fill] = s.length != 0
        self.families: list[tuple[str, int]] = []
        self._terms: list[Terms] = []
        self._limits: list[Floats] = []

        self._choose()
        self._balance(export)
        gain = self._profit(hours)
        if rules and window:
            gain += self._keep(rules, window)
        self.gain, self.offset = gain[:-1], float(gain[-1])
        limits = np.hstack(self._limits)
        matrix = self._matrix(limits.shape[1], self._terms).tocsc()
        matrix.eliminate_zeros()
        self._terms.clear()
        ones = matrix.indptr[-2]
        self.lower, self.upper = limits - np.bincount(
            matrix.indices[ones:], matrix.data[ones:], limits.shape[1]
        )
        # As HiGHS takes it: where each column begins, then each entry's row and factor.
        self.matrix = matrix.indptr[:-1], matrix.indices[:ones], matrix.data[:ones]

    def _matrix(self, rows: int, terms: list[Terms]) -> Any:
        row, column, factor = (np.concatenate([term[part] for term in terms]) for part in range(3))
        return sparse.coo_array((factor, (row, column)), (rows, self._width))

    def _add(self, name: str, rows: int, terms: list[Terms], lower: Any, upper: Any) -> None:
        before = sum(count for _, count in self.families)
        self._terms += [(row + before, column, np.full(len(row), factor)) for row, column, factor in terms]
        self._limits.append(np.array([np.full(rows, lower), np.full(rows, upper)]))
        self.families.append((name, rows))

    def _brought(self, rows: Ints, factor: Floats) -> list[Terms]:
        """The terms that add factor x y of each segment to its row."""
        s, leaders, factor = self.segments, self._leaders, factor / self.units.mw
        return [
            (rows, self.fill, factor * s.length),
            (rows[leaders], self._run_on, (factor * s.near)[leaders]),
        ]

    def _choose(self) -> None:
        """Each group is on exactly one run, and fills segments of that one only."""
        groups, rows = np.unique(self._groups[self._chooses], return_inverse=True)
        self._add("choose_one", len(groups), [(rows, self.binaries, 1.0)], 1.0, 1.0)
        own = np.flatnonzero(self._chooses[self.runs] & (self.segments.length != 0))
        rows = np.arange(len(own))
        self._add(
            "fill_if_on",
            len(own),
            [(rows, own, 1.0), (rows, self._run_on[self.runs[own]], -1.0)],
            -np.inf,
            0.0,
        )

    def _balance(self, export: tuple[int, float] | None) -> None:
        """What is brought equals what is taken. Where surplus is allowed, it is a segment of its own."""
        rows = self.segments.period - self.segments.period[0]
        self._add("balance", rows[-1] + 1, self._brought(rows, np.ones(len(rows))), 0.0, 0.0)
        if export:
            output = self._brought(rows, (self.segments.group < export[0]).astype(float))
            self._add("max_export", 1, output, -np.inf, export[1] / self.units.mw)

    def _profit(self, hours: float) -> Floats:
        """A ceiling on the profit: tangents stand for a concave fill's square, the chord for a convex one."""
        s, gain, concave = self.segments, np.zeros(self._width), self._concave
        np.add.at(gain, self._run_on, s.value(s.near)[self._leaders])
        gain[self.fill] = (s.square * (s.near + s.far) + s.slope) * s.length - np.minimum(s.bend, 0.0)
        gain[self.squares] = s.bend[concave]
        which, column = np.nonzero(s.tangents[concave] > 0)  # the tangent at 0 is the variable's bound
        point, rows, owner = s.tangents[concave[which], column], np.arange(len(which)), concave[which]
        terms = (
            (rows, owner, 2 * point),
            (rows, self._run_on[self.runs[owner]], -point * point),
            (rows, self.squares[which], -1.0),
        )
        self._add("tangent", len(rows), list(terms), -np.inf, 0.0)
        return gain * hours / self.units.money

    def _keep(self, rules: Rules, window: Window) -> Floats:
        """Write the rules' variables in these columns. Returns what they add to the objective."""
        s, leaders = self.segments, self._leaders
        place, flowing = (s.period - window.first) * rules.width, s.flow != NO_FLOW
        on = np.array([*(rules.on.get(flow, 0) for flow in range(len(rules.arrays.flows))), 0])[s.flow]
        terms = self._brought(place + s.flow * flowing, np.sign(s.far) * flowing)
        terms += [
            ((place + on)[leaders], self._run_on, 1.0 * (on[leaders] > 0)),
            (self._own, self.own, np.ones(len(self.own))),
        ]
        self.meaning = self._matrix(len(window.gain), terms).tocsc()
        self.least[self.own], self.most[self.own] = (
            limit[window.variables][self._own] for limit in (rules.least, rules.most)
        )
        rows = window.matrix @ self.meaning
        columns = np.repeat(np.arange(self._width), np.diff(rows.indptr))
        self._add("rules", len(window.rows), [(rows.indices, columns, rows.data)], window.lower, window.upper)
        return self.meaning.T @ window.gain

    def duals(self, family: str, duals: Floats) -> Floats:
        names, counts = zip(*self.families, strict=True)
        return np.split(duals, np.cumsum(counts))[names.index(family)]

    def rule_values(self, solution: Floats) -> Floats:
        """The values of the window's variables."""
        return self.meaning @ np.append(solution, 1.0)

    def chosen(self, solution: Floats) -> Bools:
        """The segments on each group's chosen run."""
        on = np.append(solution, 1.0)[self._run_on]
        best = np.lexsort((-on, self._groups))[np.flatnonzero(np.diff(self._groups, prepend=-1))]
        return np.isin(self.runs, best)

    def _brought_by(self, solution: Floats) -> Floats:
        """Each segment's part of its group's y, with the binaries rounded."""
        s = self.segments
        y = s.length * np.clip(solution[self.fill], 0.0, 1.0)
        y[self._leaders] += s.near[self._leaders]
        return y * self.chosen(solution)

    def group_volumes(self, solution: Floats) -> Floats:
        return np.add.reduceat(self._brought_by(solution), np.flatnonzero(self.segments.opens_group))

    def volumes(self, solution: Floats, flows: int) -> Floats:
        """(flow, period) MW. Both sides of a run may be in use."""
        s = self.segments
        mw = np.zeros((flows + 1, s.period[-1] - s.period[0] + 1))  # NO_FLOW lands in the extra row
        np.add.at(mw, (s.flow, s.period - s.period[0]), np.abs(self._brought_by(solution)))
        return mw[:-1]

    def start_at(self, segments: Ints) -> Floats:
        """The binaries that choose the runs of these segments."""
        return 1.0 * np.isin(np.arange(len(self._leaders)), self.runs[segments])[self._chooses]
