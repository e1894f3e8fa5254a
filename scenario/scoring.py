"""The one function that scores and checks a schedule, whatever made it."""

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats
from ..support.errors import InputError
from .arrays import ScenarioArrays, arrays_of
from .objective import cvar, horizon_objective, horizon_profit, outcome_profits
from .rules import Violation, violations
from .schedule import Schedule
from .spec import Scenario

OPTIMAL_GAP = 1e-6
HIT_GAP = 1e-4


@dataclass(frozen=True)
class Score:
    """`profit` is at the forecast prices, `outcomes` under each deviation; `cvar` needs a [risk] table."""

    objective: float
    profit: float
    outcomes: tuple[float, ...]
    cvar: float | None
    violations: tuple[Violation, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations


def score(schedule: Schedule, *, tolerance: float = 0.0) -> Score:
    """Score and check a schedule. Each volume may miss a limit or a tier boundary by `tolerance` MW."""
    if not 0 <= tolerance < math.inf:
        raise InputError(f"tolerance: {tolerance} cannot be used. Give 0 or more MW.")
    arrays = arrays_of(schedule.scenario)
    mw = schedule.mw[..., None]
    profit = horizon_profit(arrays, mw, tolerance)
    outcomes = outcome_profits(arrays, mw, profit)
    return Score(
        objective=horizon_objective(arrays, mw, tolerance).item() + 0.0,
        profit=profit.item() + 0.0,
        outcomes=tuple(outcomes[:, 0].tolist()),
        cvar=cvar(outcomes, arrays.risk.confidence).item() if arrays.risk else None,
        violations=tuple(violations(arrays, schedule.mw, tolerance)),
    )


def relative_gap(objective: float, bound: float) -> float:
    return (bound - objective) / max(abs(bound), 1.0)


def without_dust(arrays: ScenarioArrays, mw: Floats) -> Floats:
    """Zero the crumbs that cancellation leaves in computed volumes."""
    return np.where(np.abs(mw) <= 1e-14 * arrays.caps.max(axis=0) + 1e-13 * mw.max(axis=0), 0.0, mw)


def idle_schedule(scenario: Scenario) -> Schedule:
    return Schedule(scenario, np.zeros_like(arrays_of(scenario).caps))
