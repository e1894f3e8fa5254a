"""The verdict on a schedule made elsewhere."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..data import load_case
from ..models.exact import checked_gap, deadline_after
from ..scenario import InputError, Scenario, Schedule, Violation, load_schedule, score
from ..scenario.arrays import arrays_of
from ..scenario.scoring import OPTIMAL_GAP, relative_gap
from .proof import run_exact

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_TOLERANCE = 1e-3  # MW: enough for volumes rounded to three decimals


@dataclass(frozen=True)
class Check:
    """An infeasible schedule has only `violations`. `best_known` is under `bound` after a time limit."""

    violations: tuple[Violation, ...]
    tolerance: float
    objective: float | None = None
    profit: float | None = None
    bound: float | None = None
    best_known: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def gap(self) -> float | None:
        return (
            None if self.objective is None or self.bound is None else relative_gap(self.objective, self.bound)
        )


def check(
    scenario: Scenario | str | Path,
    schedule: "Schedule | pd.DataFrame | str | Path",
    *,
    tolerance: float | None = None,
    time_limit: float | None = None,
) -> Check:
    """List the rules that a schedule breaks, or else give its objective and its gap to the proven bound.

    Each volume may be off by `tolerance` MW: by default 0.001, or less where no volume can reach 1 MW.
    """
    scenario = load_case(scenario)
    deadline_after(time_limit)
    if isinstance(schedule, str | Path):
        schedule = load_schedule(scenario, schedule)
    elif not isinstance(schedule := getattr(schedule, "schedule", schedule), Schedule):
        schedule = Schedule.from_rows(scenario, schedule)
    elif schedule.scenario != scenario:
        raise InputError("this schedule belongs to another scenario. Pass schedule.to_frame() instead.")
    if tolerance is None:
        tolerance = DEFAULT_TOLERANCE * min(float(arrays_of(scenario).caps.max()), 1.0)
    lenient, strict = score(schedule, tolerance=tolerance), score(schedule)
    if not lenient.feasible:
        return Check(lenient.violations, tolerance)

    proof, scored, notes = run_exact(scenario, None, time_limit), lenient, []
    explained = proof.bound + OPTIMAL_GAP * max(abs(proof.bound), 1.0) + tolerance * _money_per_mw(schedule)
    if lenient.objective > explained or lenient.objective <= strict.objective:
        scored = strict
    else:
        notes.append("A volume within the tolerance of a tier boundary was priced as if on it.")
    if strict.feasible:
        checked_gap(strict.objective, proof.bound, "The checked schedule")
    elif scored.objective > explained:
        note = "These are within the tolerance, but they beat the proven bound by more than rounding can."
        return Check(strict.violations, tolerance, notes=(note,))
    if relative_gap(scored.objective, proof.bound) < -OPTIMAL_GAP:
        notes.append("The gap is negative because rounded volumes overstep a rule, within the tolerance.")
    best = (
        proof.bound if proof.status == "optimal" else min(max(proof.objective, scored.objective), proof.bound)
    )
    return Check((), tolerance, scored.objective, scored.profit, proof.bound, best, tuple(notes))


def _money_per_mw(schedule: Schedule) -> float:
    """The most that moving every volume in use by 1 MW could earn at the margin."""
    arrays, money = arrays_of(schedule.scenario), 0.0
    for flow, mw in zip(arrays.flows, schedule.mw, strict=True):
        steepest = np.abs(flow.price)
        if curve := flow.curve:
            steepest = steepest + (np.abs(curve.slope) + 2 * np.abs(curve.square) * curve.edges[:, 1:]).max(
                axis=1
            )
        if flow.deviations is not None:
            steepest = steepest + np.abs(flow.deviations).max(axis=0)
        money += steepest[mw != 0].sum() * arrays.hours
    return money
