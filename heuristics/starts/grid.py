"""The `grid` start: dynamic programming over volumes and time, then an exact adjustment. No solver."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...scenario.arrays import ScenarioArrays
from ...scenario.piecewise.dispatch import least_dispatch
from ...scenario.piecewise.pieces import chunks_of, pieces_of
from ...support.arrays import Floats, Ints
from ..repair.encoding import Encoding
from .mixing import best_blend, risk_premiums
from .paths import extend, look_back
from .planned import FLOW
from .planning import Planner
from .rule import plan_by_rule
from .volume_grid import VolumeGrid, fill

KERNELS = (fill, extend, look_back)
CELLS = 400
CELLS_IF_LONG = 100
RISK_ROUNDS = 12


def plan_on_grid(encoding: Encoding, time_limit: float | None = None) -> Floats | None:
    """None if it has found no feasible schedule, which takes an encoding without an anchor."""
    arrays, deadline = encoding.arrays, math.inf if time_limit is None else time.perf_counter() + time_limit
    if arrays.tied:
        return _Horizon(encoding, deadline).plan()
    mw = np.zeros_like(arrays.caps) if time_limit is None else plan_by_rule(encoding)
    with suppress(TimeoutError):
        for periods, grid in _grids(
            arrays, arrays.useful_caps, np.array(arrays.line), CELLS, deadline=deadline
        ):
            best = least_dispatch(grid.pieces)
            best.adopt(grid.dispatch(effort=2))
            mw[:, periods] = grid.pieces.volumes(best.choice, best.y, len(mw))
    return mw


def _grids(
    arrays: ScenarioArrays,
    caps: Floats,
    line: Floats,
    cells: int,
    premiums: Floats | None = None,
    outside: Floats | None = None,
    deadline: float = math.inf,
) -> Iterator[tuple[Ints, VolumeGrid]]:
    """`line` is the most export and import, and `outside` the MW that assets behind it bring."""
    supply, sales = (arrays.useful_caps[arrays.signs == sign].sum(axis=0) for sign in (1, -1))
    reach = supply if arrays.allow_surplus else np.minimum(supply, sales)
    for periods in chunks_of(arrays, 400):
        if time.perf_counter() > deadline:
            raise TimeoutError
        pieces, (exports, imports) = pieces_of(arrays, periods, caps, premiums), line[:, periods]
        brought = np.zeros(len(periods)) if outside is None else outside[periods]
        if outside is not None and pieces.generators and np.isfinite(exports).all():
            pieces = replace(pieces, export=np.maximum(exports - brought, 0.0))
        halvings = 24 if cells == CELLS else 10
        yield (
            periods,
            VolumeGrid(pieces, reach[periods], cells, np.array([-imports, exports]), brought, halvings),
        )


class _Horizon:
    """Plans the tied assets against what the rest of each period would earn, then dispatches that rest."""

    def __init__(self, encoding: Encoding, deadline: float) -> None:
        self.encoding, self.arrays, self.deadline = encoding, encoding.arrays, deadline
        self.planner = Planner(encoding, deadline)
        self.cells = CELLS_IF_LONG if self.planner.is_long else CELLS

    def plan(self) -> Floats | None:
        arrays, planner = self.arrays, self.planner
        rounds = 1 if not (arrays.risk and arrays.risk.weight) else 2 if planner.is_long else RISK_ROUNDS
        plans: list[Floats] = []
        others = [plan_by_rule(self.encoding)]
        with suppress(TimeoutError):
            for round_ in range(rounds):
                premiums, began = risk_premiums(arrays, plans), time.perf_counter()
                if len(planner.assets):
                    money_per_mw = self._describe_the_rest(premiums)
                    planner.deadline = self.deadline - 2 * (time.perf_counter() - began)  # for the dispatch
                    planner.improve(money_per_mw, effort=0.1 if round_ else 1.0)
                mw, snapped = self._dispatch(premiums)
                plans.append(mw)
                others += [snapped] if snapped is not None and not round_ else []
        mw = best_blend(self.encoding, [*plans, *others], self.deadline)
        return mw if np.isfinite(self.encoding.repaired(mw)[1]).all() else None

    def _describe_the_rest(self, premiums: Floats) -> float:
        """Tell the planner what the other flows can take, and earn. Returns the order of the prices."""
        arrays, planner, slots = self.arrays, self.planner, self.planner.slots
        caps, line = arrays.useful_caps.copy(), np.array(arrays.line)
        caps[planner.flows] = 0.0
        planner.cells["price"] = self.encoding.cells["price"] + premiums.T
        slots["hours"], slots["least_export"], slots["most_export"] = arrays.hours, -np.inf, np.inf
        if (planner.assets["kind"] == FLOW).any():  # then the whole plant is planned
            slots["least_export"], slots["most_export"], line = -line[1], line[0], line + np.inf
        output, bought = (
            caps[(arrays.signs > 0) & side].sum(axis=0) for side in (arrays.at_plant, ~arrays.at_plant)
        )
        sold = np.inf if arrays.allow_surplus else caps[arrays.signs < 0].sum(axis=0)
        slots["least"], slots["most"] = -np.minimum(bought, line[1]) - output, np.minimum(sold, line[0])
        worth, prices = [], [np.abs(planner.cells["price"][:, planner.flows]).max()]
        for periods, grid in _grids(arrays, caps, line, self.cells, premiums, None, self.deadline):
            worth.append(grid.worth * arrays.hours)
            slots["step"][periods] = grid.step
            prices.append(np.abs(grid.pieces.slope).max())
        planner.worth = np.concatenate(worth)
        return (max(prices) or 1.0) * arrays.hours

    def _dispatch(self, premiums: Floats) -> tuple[Floats, Floats | None]:
        """With units and storages as planned, and each energy cap shared out as planned.

        A plan can miss a tier's edge by part of a cell. In the second result, a storage makes up for that.
        """
        arrays, planned = self.arrays, self.planner.mw
        caps, mw = arrays.useful_caps.copy(), np.zeros_like(planned)
        mw[arrays.asset_flows], caps[arrays.asset_flows] = planned[arrays.asset_flows], 0.0
        for flow in arrays.capped:
            used, left = (
                planned[flow],
                (arrays.flows[flow].max_energy or 0.0) / arrays.hours - planned[flow].sum(),
            )
            in_use = used > 0 if used.any() else np.ones(len(used), bool)
            caps[flow] = np.minimum(used + in_use * max(left, 0.0) / in_use.sum(), arrays.caps[flow])
        outside, rough = (arrays.signs[:, None] * mw).sum(axis=0), mw.copy()
        for periods, grid in _grids(
            arrays, caps, np.array(arrays.line), self.cells, premiums, outside, self.deadline
        ):
            best = grid.dispatch(effort=0 if self.planner.is_long else 2)
            mw[:, periods] += grid.pieces.volumes(best.choice, best.y, len(mw))
            if not self.planner.is_long:
                rough[:, periods] += grid.pieces.volumes(*grid.pieces.nearest(grid.y), len(mw))
        if self.planner.is_long or not arrays.batteries:
            return self.encoding.repaired(mw)[0], None
        for flow in (flow for each in arrays.batteries for flow in (each.discharge, each.charge)):
            rough[flow] -= arrays.signs[flow] * (arrays.signs @ rough) * (rough[flow] > 0)
        return self.encoding.repaired(mw)[0], self.encoding.repaired(rough)[0]
