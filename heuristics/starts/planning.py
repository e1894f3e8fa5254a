"""Which assets `grid` plans together, in which order and how finely."""

import math
import time
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ...support.arrays import Floats
from ..repair.encoding import Encoding
from .paths import CORRIDOR, LINK, MOST_EDGES, NAMED_VOLUMES, ROUNDING, SLOT, extend, look_back
from .planned import STORE, UNIT, assets_of, key_count
from .volume_grid import round_step

# Effort is counted in volumes tried, and not in seconds, so that a plan is the same on every machine.
TRIES_A_SWEEP = 3_000_000
TRIES_A_PERIOD = 1_000, 20_000  # the least and the most, for one pass
TRIES_A_SECOND = 15_000_000  # a slow machine's, for keeping a time limit
FINENESS = (64, 48, 32, 24, 16, 12, 8, 6, 4, 3, 2, 1)  # steps across an asset's range of volumes
MOST_PATHS = 3_000_000  # over all periods
MOST_TOGETHER = 4
SWEEPS = 3
LONG_PERIODS = 2_000
MOST_TRIES = 200_000_000


class Planner:
    """Holds a plan: the MW that each asset brings in each period."""

    def __init__(self, encoding: Encoding, deadline: float) -> None:
        arrays = self.arrays = encoding.arrays
        self.assets, self.deadline = assets_of(arrays, encoding.units), deadline
        self.cells = encoding.cells.copy()  # its prices take premiums
        self._tables = self.cells, encoding.segments, encoding.units, encoding.stores
        self.is_long = arrays.periods > LONG_PERIODS
        self.slots = np.zeros(arrays.periods, SLOT)
        self.worth = np.zeros((0, 0))
        self._outlooks = np.zeros((len(self.assets), arrays.periods, 21 if self.is_long else 81))
        self._volumes = np.zeros((MOST_TOGETHER, NAMED_VOLUMES + MOST_EDGES + FINENESS[0] + 2))
        stores = self.assets["kind"] == STORE
        self.flows = [*self.assets["flow"], *self.assets["flow"][stores] + 1]
        self.plan = np.zeros((arrays.periods, len(self.assets)))
        if encoding.anchor is not None:
            brought = (arrays.signs[:, None] * encoding.anchor).T
            self.plan[:] = brought[:, self.assets["flow"]]
            self.plan[:, stores] += brought[:, self.assets["flow"][stores] + 1]

    @property
    def mw(self) -> Floats:
        """The plan as (flow, period) volumes."""
        mw = np.zeros_like(self.arrays.caps)
        for asset, y in zip(self.assets, self.plan.T, strict=True):
            for flow in range(asset["flow"], asset["flow"] + 1 + (asset["kind"] == STORE)):
                mw[flow] = np.maximum(self.arrays.signs[flow] * y, 0.0)
        return mw

    def improve(self, money_per_mw: float, effort: float) -> None:
        """`money_per_mw` is the order of the prices, and `slots` and `worth` must have been filled in."""
        everyone = range(len(self.assets))
        sizes = range(2, min(len(everyone), MOST_TOGETHER) + 1)
        teams: list[tuple[int, ...]] = [
            team
            for size in sizes
            if size == 2 or math.comb(len(everyone), size) <= 35
            for team in combinations(everyone, size)
        ]
        while len(teams) * self.arrays.periods * TRIES_A_PERIOD[0] > MOST_TRIES:
            teams = [team for team in teams if len(team) < len(teams[-1])]
        tries = TRIES_A_SWEEP / self.arrays.periods / max(len(teams), 1)
        tries = max(effort * min(tries, TRIES_A_PERIOD[1]), TRIES_A_PERIOD[0])
        brief = self.is_long or effort < 1
        for _ in range(1 if brief else SWEEPS):
            gain = 0.0
            for index in everyone:
                self._look_back(index, money_per_mw)
                gain += self._extend((index,), tries / 2)
            gain += sum(self._extend(team, tries) for team in teams)
            if gain <= 1e-9 * money_per_mw or not teams:
                break
        # Nearer and nearer to the plan, which is where exact limits are met together.
        near_teams = list(combinations(everyone, 2 if teams else 1))
        for halvings in (4, 6) if brief else (3, 4, 5, 6, 8, 10):
            for team in near_teams:
                self.assets["step"] = np.maximum(self.assets["reach"][list(team)].min(), 1e-9) / 2**halvings
                self.assets["width"] = self.assets["step"] * np.where(
                    self.assets["kind"] == STORE, self.arrays.hours, 1
                )
                self._run(team, (2 * CORRIDOR + 1) ** len(team), 40 ** len(team), near=True)

    def _look_back(self, index: int, money_per_mw: float) -> None:
        asset, levels = self.assets[index], self._outlooks.shape[2]
        if asset["kind"] != UNIT and asset["most_stock"] and self._has_time(levels * 12):
            self._set_fineness(asset, 4 if self.is_long else 16)
            self.slots["fine"] = 3 * money_per_mw  # mild, since another asset may make room
            look_back.run(
                *self._tables,
                self.slots,
                self.worth,
                self._outlooks,
                self.assets,
                index,
                self.plan,
                self._volumes,
            )
        self.slots["fine"] = 1e5 * money_per_mw

    def _extend(self, team: tuple[int, ...], tries: float) -> float:
        for keys, needed in self._ever_coarser(team):
            if needed <= tries and keys * self.arrays.periods <= MOST_PATHS:
                return self._run(team, keys, needed, near=False)
        return self._run(team, keys, needed, near=False) if len(team) == 1 else 0.0

    def _ever_coarser(self, team: tuple[int, ...]) -> Iterator[tuple[int, float]]:
        """Sets the team's steps, and yields the most paths and about the tries in a period."""
        for fineness in FINENESS:
            volumes = math.prod(self._set_fineness(self.assets[index], fineness) for index in team)
            keys = math.prod(int(key_count(self.assets[index])) for index in team)
            yield keys, keys * volumes / 2 ** len(team)  # about half of each asset's are out of reach

    def _set_fineness(self, asset: np.void, fineness: int) -> float:
        """Returns about how many volumes it then has to try."""
        step = asset["step"] = round_step(max(asset["reach"], 1e-9) / fineness)
        change = step * (self.arrays.hours if asset["kind"] == STORE else 1)
        asset["width"] = max(change, asset["most_stock"] / (3 * fineness))
        asset["stocks"] = math.ceil(asset["most_stock"] / asset["width"] - 1e-9) + 1
        return asset["reach"] / step + 4

    def _run(self, team: tuple[int, ...], keys: int, tries: float, near: bool) -> float:
        if not self._has_time(tries):
            return 0.0
        paths, grown, trial = np.zeros((3, keys + 1, len(team)), LINK)
        history = np.empty((self.arrays.periods, keys + 1, len(team) + 1))
        work = paths, grown, trial, self._volumes, np.zeros(keys, np.intp), history
        known = *self._tables, self.slots, self.worth, self._outlooks, self.assets
        return extend.run(*known, np.array(team), near, self._is_balanced(), self.plan, *work)

    def _is_balanced(self) -> bool:
        slots, room = self.slots, ROUNDING * self.slots["step"]
        brought, exported = self.plan.sum(axis=1), self.plan @ self.arrays.at_plant[self.assets["flow"]]
        fits = (slots["least"] - room <= brought) & (brought <= slots["most"] + room)
        return bool(
            (
                fits & (slots["least_export"] - room <= exported) & (exported <= slots["most_export"] + room)
            ).all()
        )

    def _has_time(self, tries: float) -> bool:
        return time.perf_counter() + tries * self.arrays.periods / TRIES_A_SECOND < self.deadline
