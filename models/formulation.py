"""The Pyomo MILP: a multiple-choice model over segments. docs/model.md has the mathematics."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.core as pyo

from ..scenario.arrays import ScenarioArrays
from . import ties
from .segments import Segment

# Of the largest volume to a small one. At 1e9, HiGHS has called a wrong answer optimal.
WIDEST_RANGE = 1e7
DUST_MW = 1e-3  # a forecast's 1e-12 MW of sun at night does no harm


class Formulation:
    """A model, with the expressions that its constraint families share.

    If `scaled`, MW and money are in units near the data's size, because HiGHS's tolerances are absolute.
    `arrays` is needed only to tie periods. `checkpoint` is called often, and may raise to give up.
    """

    def __init__(
        self,
        segments: list[Segment],
        hours: float,
        arrays: ScenarioArrays | None = None,
        *,
        scaled: bool = True,
        quadratic: bool = False,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        self.segments, self.hours, self.checkpoint = segments, hours, checkpoint
        self.mw_unit = _typical([segment.far for segment in segments]) / 10 if scaled else 1.0
        self.money_unit = _typical([s.value(s.far) * hours for s in segments]) / 100 if scaled else 1.0
        sizes = sorted(abs(segment.far) for segment in segments if segment.far) or [1.0]
        self.trusted = sizes[-1] <= WIDEST_RANGE * max(sizes[len(sizes) // 3], DUST_MW)
        self.model = pyo.ConcreteModel(name="wattfolio")
        self.groups: dict[tuple[int, int], list[int]] = defaultdict(list)
        for index, segment in enumerate(segments):
            self.groups[segment.period, segment.group].append(index)
        self.on: list[Any] = [1] * len(segments)
        self.brought: dict[tuple[int, int], Any] = defaultdict(int)  # (flow, period): y
        self.running: dict[tuple[int, int], Any] = defaultdict(int)  # (flow, period): 1 if chosen

        self._choose_segments()
        self._balance()
        objective = self._profit(quadratic)
        if arrays is not None:
            objective = ties.add_ties(self, arrays, objective)
        self.model.objective = pyo.Objective(expr=objective, sense=pyo.maximize)

    def family(self, name: str) -> Callable[[Any], None]:
        """Start a named list of constraints, and return the function that adds one."""
        rows = pyo.ConstraintList()
        self.model.add_component(name, rows)

        def add(relation: Any) -> None:
            self.checkpoint()
            if not isinstance(relation, bool | np.bool_):  # no variable in it: the chosen segments settle it
                rows.add(relation)

        return add

    def _choose_segments(self) -> None:
        """Each group is on exactly one segment, and fills a share of that one only."""
        model = self.model
        choices = [group for group in self.groups.values() if len(group) > 1]
        model.fill = pyo.Var(range(len(self.segments)), bounds=(0, 1), dense=False)
        model.on = pyo.Var([index for group in choices for index in group], within=pyo.Binary, dense=False)
        choose_one, fill_if_on = self.family("choose_one"), self.family("fill_if_on")
        for group in choices:
            for index in group:
                self.on[index] = model.on[index]
                if self.segments[index].far != self.segments[index].near:
                    fill_if_on(model.fill[index] <= model.on[index])
            choose_one(sum(self.on[index] for index in group) == 1)

    def _balance(self) -> None:
        """What is brought equals what is taken. Where surplus is allowed, it is a segment of its own."""
        terms = defaultdict(list)
        for index, segment in enumerate(self.segments):
            self.checkpoint()
            near, length = segment.near / self.mw_unit, (segment.far - segment.near) / self.mw_unit
            y = near * self.on[index] + length * self.model.fill[index]
            terms[segment.period].append(y)
            self.brought[segment.flow, segment.period] += y
            self.running[segment.flow, segment.period] += self.on[index]
        balance = self.family("balance")
        for period in terms.values():
            balance(pyo.quicksum(period) == 0)

    def _profit(self, quadratic: bool) -> Any:
        """A ceiling on the profit: tangents stand for a concave fill^2, and the chord for a convex one."""
        model, unit = self.model, self.hours / self.money_unit
        model.fill_squared = pyo.Var(range(len(self.segments)), bounds=(0, 1), dense=False)
        tangent = self.family("tangent")
        terms = []
        for index, segment in enumerate(self.segments):
            self.checkpoint()
            on, fill, bend = self.on[index], model.fill[index], segment.bend
            first = segment.value(segment.near)
            chord = (segment.square * (segment.near + segment.far) + segment.slope) * (
                segment.far - segment.near
            )
            terms += [unit * first * on, unit * chord * fill]
            if quadratic and bend:
                terms.append(unit * bend * (fill * fill - fill))
            elif bend < 0:
                terms += [unit * bend * model.fill_squared[index], -unit * bend * fill]
                for point in filter(None, segment.tangents):  # the tangent at 0 is the variable's bound
                    tangent(2 * point * fill - point * point * on - model.fill_squared[index] <= 0)
        return pyo.quicksum(terms)


def _typical(values: list[float]) -> float:
    """The median size, raised if need be to keep the largest within the solver's range."""
    sizes = sorted(abs(value) for value in values if value)
    return max(sizes[len(sizes) // 2], sizes[-1] * 1e-6) if sizes else 1.0
