"""The `grid` start: dynamic programming over volumes, then an exact adjustment. It uses no solver."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...scenario import Scenario, Schedule
from ...scenario.arrays import ScenarioArrays, arrays_of
from ...scenario.objective import horizon_profit, outcome_profits, tail_weights
from ...scenario.piecewise.dispatch import cleared, clearing_prices, idle_dispatch
from ...scenario.piecewise.pieces import chunks_of, pieces_of
from ...scenario.scoring import without_dust
from ...support.arrays import Floats, Ints
from ..repair.encoding import Encoding
from .planning import Worth, plan_storage, plan_unit, share_energy
from .rule import rule_start
from .volume_grid import VolumeGrid

CELLS = 200
SWEEPS = 2
RISK_ROUNDS = 10
ENERGY_STEPS = 41
SPLICE_ROUNDS = 24
SPLICE_CELLS = 2_000_000


def grid_start(scenario: Scenario, *, time_limit: float | None = None) -> Schedule:
    """A near-optimal schedule. Where periods are tied, `time_limit` seconds can cut the planning short."""
    arrays = arrays_of(scenario)
    if arrays.tied:
        mw = _Horizon(scenario, math.inf if time_limit is None else time.perf_counter() + time_limit).plan()
    else:
        mw = np.zeros_like(arrays.caps)
        for periods, grid in _grids(arrays):
            best = idle_dispatch(grid.pieces)
            best.adopt(grid.dispatch(np.zeros(len(periods))))
            mw[:, periods] = grid.pieces.volumes(best.choice, best.y, len(mw))
    return Schedule(scenario, without_dust(arrays, mw))


def _grids(
    arrays: ScenarioArrays,
    caps: Floats | None = None,
    premiums: Floats | None = None,
    deadline: float = math.inf,
) -> Iterator[tuple[Ints, VolumeGrid]]:
    supply, sales = (arrays.useful_caps[arrays.signs == sign].sum(axis=0) for sign in (1, -1))
    reach = supply if arrays.allow_surplus else np.minimum(supply, sales)
    for periods in chunks_of(arrays, 24):
        if time.perf_counter() > deadline:
            raise TimeoutError
        yield periods, VolumeGrid(pieces_of(arrays, periods, caps, premiums), reach[periods], CELLS)


class _Horizon:
    """Plans each storage, unit and energy cap in turn, against what the rest of each period would earn."""

    def __init__(self, scenario: Scenario, deadline: float) -> None:
        self.encoding, self.deadline = Encoding(scenario), deadline
        arrays = self.arrays = self.encoding.arrays
        self.plans = [rule_start(scenario).mw]
        self.premiums = np.zeros_like(arrays.caps)
        self.held = np.zeros_like(arrays.caps)  # the volumes of storages and units
        self.caps = arrays.useful_caps.copy()  # what the other flows may carry
        self.caps[arrays.capped + arrays.asset_flows] = 0.0

    def plan(self) -> Floats:
        arrays = self.arrays
        assets = len(arrays.units) + len(arrays.batteries) + len(arrays.capped)
        rounds = RISK_ROUNDS if arrays.risk and arrays.risk.weight else SWEEPS if assets > 1 else 1
        if self.deadline < math.inf:
            self.plans.append(self._hurried_plan())
        with suppress(TimeoutError):
            for round_ in range(rounds):
                self._price_risk(round_)
                self._plan_assets()
                for flow in arrays.capped:
                    self._plan_energy(flow)
                self.plans.append(self._dispatch())
        return self._splice()

    def _hurried_plan(self) -> Floats:
        """Each period cleared with the tied assets idle, in case planning them takes too long."""
        mw = self.plans[0].copy()
        for periods in chunks_of(self.arrays, 96):
            if time.perf_counter() > self.deadline:
                break
            pieces = pieces_of(self.arrays, periods, self.caps)
            best = cleared(pieces, clearing_prices(pieces, halvings=16))
            mw[:, periods] = pieces.volumes(best.choice, best.y, len(mw))
        return self.encoding.repaired(mw[..., None])[..., 0]

    def _price_risk(self, round_: int) -> None:
        """Shift prices toward the outcomes that have been worst for the plans so far (fictitious play)."""
        if (risk := self.arrays.risk) is None:
            return
        mw = self.plans[-1][..., None]
        outcomes = outcome_profits(self.arrays, mw, horizon_profit(self.arrays, mw))[:, 0]
        weights = np.full(len(outcomes), 1 / len(outcomes))
        if round_:
            tail = tail_weights(len(outcomes), risk.confidence)[outcomes.argsort().argsort()]
            weights += risk.weight * (tail - weights)
        for index, flow in enumerate(self.arrays.flows):
            if flow.deviations is not None:
                premium = (weights[:, None] * flow.deviations).sum(axis=0)
                self.premiums[index] += (premium - self.premiums[index]) / (round_ + 1)

    def _outside(self) -> Floats:
        return (self.arrays.signs[:, None] * self.held).sum(axis=0)

    def _worth(self, caps: Floats) -> Worth:
        """Each period's profit against the MW brought on top of the held ones."""
        tables = []
        for _, grid in _grids(self.arrays, caps, self.premiums, self.deadline):
            for step, row in zip(grid.step, grid.worth * self.arrays.hours, strict=True):
                # Volumes that cannot be balanced cost more the further off they are.
                cells = np.flatnonzero(np.isfinite(row))
                miss = np.maximum(
                    np.maximum(cells[0] - np.arange(len(row)), np.arange(len(row)) - cells[-1]), 1
                )
                penalty = 10 * np.abs(row[cells]).max() + 1e3 * step
                tables.append(
                    (step, grid.middle, np.where(np.isfinite(row), row, row[cells].min() - penalty * miss))
                )

        def worth(period: int, mw: Floats) -> Floats:
            step, middle, row = tables[period]
            brought = mw + self.arrays.signs @ self.held[:, period]
            return np.interp(brought / step + middle, np.arange(len(row)), row)

        return worth

    def _plan_assets(self) -> None:
        arrays = self.arrays
        if not (assets := len(arrays.units) + len(arrays.batteries)):
            return
        worth = self._worth(self.caps)
        for _ in range(SWEEPS if assets > 1 else 1):
            for unit in arrays.units:
                self.held[unit.flow] = 0.0
                self.held[unit.flow] = plan_unit(arrays, unit, worth)
            for battery in arrays.batteries:
                pair = [battery.charge, battery.discharge]
                self.held[pair] = 0.0
                brought = plan_storage(arrays, battery, worth)
                self.held[pair] = np.maximum([-brought, brought], 0.0)

    def _plan_energy(self, index: int) -> None:
        arrays, flow, periods = self.arrays, self.arrays.flows[index], self.encoding.periods
        most, cap = (flow.max_energy or 0.0) / arrays.hours, arrays.caps[index, :, None]
        volumes = cap * np.linspace(0, 1, ENERGY_STEPS)
        if flow.curve:
            volumes = np.hstack([volumes, np.minimum(flow.curve.edges[1:], cap)])
        self.caps[index] = 0.0
        unused = used = self._worth(self.caps)
        for pair in arrays.exclusive:
            if index in pair:
                used = self._worth(self.caps * ~np.isin(np.arange(len(self.caps)), pair)[:, None])
        values = np.array([used(period, flow.sign * row) for period, row in enumerate(volumes)])
        values[:, 0] = [unused(period, np.zeros(1))[0] for period in range(len(periods))]
        money = flow.money(volumes, periods[:, None]) + self.premiums[index, :, None] * volumes
        shares = share_energy(volumes, values - flow.sign * arrays.hours * money, most)
        in_use = shares > 0 if shares.any() else np.ones(len(shares), bool)
        self.caps[index] = np.minimum(
            shares + in_use * max(most - shares.sum(), 0.0) / in_use.sum(), cap[:, 0]
        )

    def _dispatch(self) -> Floats:
        mw, outside = self.held.copy(), self._outside()
        for periods, grid in _grids(self.arrays, self.caps, self.premiums, self.deadline):
            best = grid.dispatch(outside[periods])
            mw[:, periods] += grid.pieces.volumes(best.choice, best.y, len(mw))
        return self.encoding.repaired(mw[..., None])[..., 0]

    def _splice(self) -> Floats:
        """The best plan, improved by stretches of the others. Under risk, a mix beats any single one."""
        encoding, plans = self.encoding, np.dstack(self.plans)
        worth = encoding.worth(plans, encoding.periods)[0]
        best, value = plans[..., worth.argmax(), None], worth.max()
        stretches = min(self.arrays.periods, 24, SPLICE_CELLS // (2 * plans.size))
        stretch = encoding.periods * stretches // self.arrays.periods
        masks = stretch[:, None] == np.arange(stretches)
        blends = np.hstack([masks, masks / 2])[..., None]
        for _ in range(SPLICE_ROUNDS if stretches else 0):
            if time.perf_counter() > self.deadline:
                break
            trials = best[..., None] + blends * (plans - best)[:, :, None]
            trials = encoding.repaired(trials.reshape(*plans.shape[:2], -1))
            worth = encoding.worth(trials, encoding.periods)[0]
            if worth.max() <= value + 1e-7 * abs(value):
                break
            best, value = trials[..., worth.argmax(), None], worth.max()
        return best[..., 0]
