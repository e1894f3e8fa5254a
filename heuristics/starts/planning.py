"""Which assets `grid` plans together, in which order and how finely."""

import math
import time
from itertools import chain, combinations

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
SWEEPS = 4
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
        self._volumes = np.zeros((2 * MOST_TOGETHER, NAMED_VOLUMES + MOST_EDGES + FINENESS[0] + 2))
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
        teams = self._teams()
        tries = TRIES_A_SWEEP / self.arrays.periods / max(len(teams), 1)
        tries = max(effort * min(tries, TRIES_A_PERIOD[1]), TRIES_A_PERIOD[0])
        brief = self.is_long or effort < 1
        idle = 0
        for sweep in range(1 if brief else SWEEPS if teams else 2):
            gain = 0.0
            for index in everyone:
                self._set_outlook(index, money_per_mw, plain=sweep % 2 == 1)
                gain += self._extend((index,), tries / 2)
            gain += sum(self._extend(team, tries) for team in teams)
            idle = idle + 1 if gain <= 1e-3 * money_per_mw * self.assets["reach"].max() else 0
            if idle == 2:
                break
        large = [] if brief else [team for team in teams if len(team) > 2]
        deep = min(5 * TRIES_A_SWEEP / self.arrays.periods / max(len(large), 1), 15 * tries)
        for team in large if deep > 2 * tries else ():
            for index in team:
                self._set_outlook(index, money_per_mw, plain=False)
            self._extend(team, deep)
        # Nearer and nearer to the plan, which is where exact limits are met together.
        for halvings in (4, 6) if brief else (3, 5, 7, 10):
            for team in teams or combinations(everyone, 1):
                self._extend_near(team, halvings, math.inf if len(team) <= 2 else tries)

    def _extend_near(self, team: tuple[int, ...], halvings: int, tries: float) -> None:
        assets, own = self.assets, self.assets[list(team)]
        assets["step"] = np.maximum(own["reach"].min(), 1e-9) / 2**halvings
        assets["width"] = assets["step"] * np.where(assets["kind"] == STORE, self.arrays.hours, 1)
        width = 2 * CORRIDOR + 1
        keys = width ** len(team) * 3 ** np.count_nonzero(own["daily"])
        needed = keys * width ** (len(team) - np.count_nonzero(own["most_stock"] == 0))
        if needed <= tries:
            self._run(team, keys, 4 * needed, near=True)

    def _teams(self) -> list[tuple[int, ...]]:
        """All pairs, and larger teams while they are few. The sides of an exclusive market go together."""
        rivals = self.assets["rival"].tolist()
        members = [
            (own,) if rival < 0 else (own, rival) for own, rival in enumerate(rivals) if not 0 <= rival < own
        ]
        teams: list[tuple[int, ...]] = [member for member in members if len(member) > 1]
        for size in range(2, MOST_TOGETHER + 1):
            count = math.comb(len(members), size)
            if count * self.arrays.periods * TRIES_A_PERIOD[0] <= MOST_TRIES and (size == 2 or count <= 35):
                teams += [tuple(chain(*team)) for team in combinations(members, size)]
        return teams

    def _set_outlook(self, index: int, money_per_mw: float, plain: bool) -> None:
        """Looking back holds the other assets to their plans, which can mislead. A `plain` price does not."""
        asset, levels = self.assets[index], self._outlooks.shape[2]
        if plain:
            worth = money_per_mw * (0.5 / self.arrays.hours if asset["kind"] == STORE else 0.1)
            self._outlooks[index] = np.linspace(0, worth * asset["most_stock"], levels)
        elif asset["kind"] != UNIT and asset["most_stock"] and self._has_time(levels * 12):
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
        """As finely as the tries a period allow. A coarse pass first shows how many are really needed."""
        fineness, gain, ratio = FINENESS[-1], 0.0, 2.0 ** -len(team)
        if len(team) > 1 and not self.is_long:
            keys, most = self._prepare(team, fineness)
            gain, tried = self._run(team, keys, tries, near=False)
            if not 0 < tried < tries:
                return gain
            ratio = 1.5 * tried / most
        for fineness in FINENESS:
            keys, most = self._prepare(team, fineness)
            if ratio * most <= tries and keys * self.arrays.periods <= MOST_PATHS:
                return gain + self._run(team, keys, 3 * tries, near=False)[0]
        return self._run(team, keys, 9 * most, near=False)[0] if len(team) == 1 else gain

    def _prepare(self, team: tuple[int, ...], fineness: int) -> tuple[int, float]:
        """Set the team's steps. Returns the most paths, and about the most tries, in a period."""
        volumes = math.prod(self._set_fineness(self.assets[index], fineness) for index in team)
        keys = math.prod(int(key_count(self.assets[index])) for index in team)
        return keys, keys * volumes

    def _set_fineness(self, asset: np.void, fineness: int) -> float:
        """Returns about how many volumes it then has to try."""
        step = asset["step"] = round_step(max(asset["reach"], 1e-9) / fineness)
        change = step * (self.arrays.hours if asset["kind"] == STORE else 1)
        asset["width"] = max(change, asset["most_stock"] / (3 * fineness))
        asset["stocks"] = math.ceil(asset["most_stock"] / asset["width"] - 1e-9) + 1
        asset["cycles"] = min(math.ceil(asset["daily"] / step), 2 * fineness) + 1
        volumes = asset["reach"] / step + 4
        return math.sqrt(4 * volumes) if asset["rival"] >= 0 else volumes  # only one side is in use

    def _run(self, team: tuple[int, ...], keys: int, tries: float, near: bool) -> tuple[float, float]:
        """Returns the gain, and the tries a period. It gives up past `tries` of those."""
        periods = self.arrays.periods
        if not self._has_time(tries / 2) or (len(team) > 1 and keys * periods > MOST_PATHS):
            return 0.0, 0.0
        paths, grown = np.zeros((2, keys + 2, len(team) + 1), LINK)
        history = np.empty((self.arrays.periods, keys + 1, len(team) + 1))
        work = paths, grown, self._volumes, np.zeros(keys, np.intp), history
        known = *self._tables, self.slots, self.worth, self._outlooks, self.assets
        rules = np.array(team), near, self._is_balanced(), float(tries * periods)
        gain, tried = extend.run(*known, *rules, self.plan, *work)
        return gain, tried / periods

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
