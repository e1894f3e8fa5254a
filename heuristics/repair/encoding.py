"""The encoding and the repair that all heuristics share.

A point holds one share from 0 to 1 per flow and period: the volume over the most that the flow can carry.
Repair turns any point into a feasible schedule, and a feasible schedule into itself.
"""

from weakref import WeakKeyDictionary

import numpy as np

from ...scenario import InputError, Scenario, Schedule
from ...scenario.arrays import ScenarioArrays, arrays_of
from ...scenario.feasibility import check_final_levels, must_charge
from ...scenario.objective import horizon_objective, trading_profit
from ...support.arrays import Bools, Floats, Ints, total
from .balance import Balancer
from .ties import UnitRules, follow_storage, least_levels, limit_energy

_given_anchors: WeakKeyDictionary[ScenarioArrays, Floats] = WeakKeyDictionary()


class NoAnchorError(InputError):
    """A storage must end higher than it begins, and repair has found no way there."""


def give_anchor(schedule: Schedule) -> None:
    """Hand repair a feasible schedule to fall back on, after a NoAnchorError."""
    _given_anchors[arrays_of(schedule.scenario)] = schedule.mw


class Encoding:
    """Arrays are (flow, row, candidate). Rows are all periods where they are tied, else any periods."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        arrays = self.arrays = arrays_of(scenario)
        self.periods = np.arange(arrays.periods)
        self.variables = len(arrays.flows) * (arrays.periods if arrays.tied else 1)
        self.balancer = Balancer(arrays)
        self._units = [UnitRules(arrays, unit) for unit in arrays.units]
        self._least_levels = [least_levels(arrays, battery) for battery in arrays.batteries]
        self.anchor = self._find_anchor()

    def shares(self, mw: Floats) -> Floats:
        caps = self.arrays.caps[..., None]
        return np.clip(mw / np.where(caps > 0, caps, np.inf), 0.0, 1.0)

    def repair(self, shares: Floats, periods: Ints) -> Floats:
        """Feasible MW."""
        mw, failed = self._attempt(shares, periods)
        if self.arrays.tied and failed.any():
            # Units are the likely culprits: they cannot give way to a market that is full.
            calmer = shares[..., failed]
            calmer[[unit.flow for unit in self.arrays.units]] = 0.0
            second, hopeless = self._attempt(calmer, periods)
            mw[..., failed] = np.where(hopeless, self.anchor[..., None], second)
        return mw

    def repaired(self, mw: Floats) -> Floats:
        """Repair for volumes over the whole horizon."""
        return self.repair(self.shares(mw), self.periods)

    def worth(self, mw: Floats, periods: Ints) -> Floats:
        """The objective per (row, candidate), with a single row where periods are tied."""
        if self.arrays.tied:
            return horizon_objective(self.arrays, mw)[None]
        return trading_profit(self.arrays, mw, periods)

    def _attempt(self, shares: Floats, periods: Ints) -> tuple[Floats, Bools]:
        arrays = self.arrays
        high = arrays.caps[:, periods, None]
        low = np.zeros_like(high)
        mw = np.multiply(shares, high, order="C")
        for first, second in arrays.exclusive:
            first_wins = (shares[first] * (high[first] > 0)) >= (shares[second] * (high[second] > 0))
            mw[first] *= first_wins
            mw[second] *= ~first_wins
        if arrays.thermal or arrays.tied:
            low, high = np.zeros_like(mw), np.broadcast_to(high, mw.shape).copy()
        for flow in arrays.thermal:
            floor = arrays.floors[flow, periods, None]
            on = mw[flow] >= floor / 2
            low[flow], high[flow] = floor * on, high[flow] * on
            mw[flow] = np.maximum(mw[flow], floor) * on
        if arrays.tied:
            self._obey_ties(mw, low, high)

        failed = self.balancer.balance(mw, low, high, periods, arrays.allow_surplus)
        for flow in reversed(arrays.thermal):
            if flow not in arrays.asset_flows and failed.any():
                stopped = failed.copy()
                for table in (mw, low, high):
                    table[flow] *= ~stopped
                again = mw.copy()
                failed = self.balancer.balance(again, low, high, periods, arrays.allow_surplus) & stopped
                np.copyto(mw, again, where=stopped)
        return mw, np.asarray(failed.any(axis=0))

    def _obey_ties(self, mw: Floats, low: Floats, high: Floats) -> None:
        """Apply the rules between periods, and pin the flows that the balance must then leave alone."""
        arrays, brings = self.arrays, self.balancer.brings
        for flow in arrays.capped:
            most = (arrays.flows[flow].max_energy or 0.0) / arrays.hours
            high[flow] = limit_energy(mw[flow], high[flow], most)
        for rules in self._units:
            mw[rules.unit.flow] = rules.follow(mw[rules.unit.flow])
        held = arrays.asset_flows
        low[held] = high[held] = mw[held]
        for battery, least in zip(arrays.batteries, self._least_levels, strict=True):
            pair = [battery.charge, battery.discharge]
            wish = mw[battery.discharge] - mw[battery.charge]
            low[pair] = high[pair] = 0.0
            wish = np.maximum(wish, np.minimum(total(low[~brings]) - total(high[brings]), 0.0))
            if not arrays.allow_surplus:
                wish = np.minimum(wish, np.maximum(total(high[~brings]) - total(low[brings]), 0.0))
            brought = follow_storage(battery, least, wish)
            mw[pair] = low[pair] = high[pair] = np.maximum([-brought, brought], 0.0)

    def _find_anchor(self) -> Floats:
        """A feasible schedule, chosen without a look at prices, for points that resist repair."""
        arrays = self.arrays
        if not (batteries := must_charge(arrays)):
            return np.zeros_like(arrays.caps)
        check_final_levels(arrays)
        idle = np.zeros((*arrays.caps.shape, 1))
        charging, supplied = idle.copy(), idle.copy()
        charging[[battery.charge for battery in batteries]] = 1.0
        supplied[[flow.action in ("generate", "buy") for flow in arrays.flows]] = 1.0
        mw, failed = self._attempt(np.dstack([idle, charging, supplied, charging + supplied]), self.periods)
        if not failed.all():
            return mw[..., failed.argmin()]
        if arrays not in _given_anchors:
            raise NoAnchorError(
                f'repair found no way for storage "{batteries[0].name}" to reach its final level. '
                "Use wattfolio.compare.solve, which then asks the solver for one."
            )
        return _given_anchors[arrays]
