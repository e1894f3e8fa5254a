"""HiGHS, and what of its answer may be believed."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from ...support.arrays import Floats
from .clock import Clock
from .formulation import Formulation

Status = highspy.HighsModelStatus

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
# A short model is solved before these would pay for themselves.
LEAN = {
    "presolve": "off",
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


@dataclass(frozen=True)
class Answer:
    """`bound` is in money, and infinite unless the solver has ended in good order with one.

    `infeasible` is only the solver's word, and says nothing of the bound. `duals` are those of an LP.
    """

    bound: float = math.inf
    solution: Floats | None = None
    duals: Floats | None = None
    infeasible: bool = False


def solve(
    form: Formulation,
    clock: Clock,
    *,
    gap: float = 0.0,
    options: dict[str, Any] | None = None,
    relaxed: bool = False,
    start: Floats | None = None,
    on_bound: Callable[[float], None] | None = None,
) -> Answer:
    """Call it on a thread of our own: HiGHS fixes its number of threads for the thread that first runs it.

    `gap` is in money, and `start` holds the binaries' values.
    """
    highs, money = highspy.Highs(), form.units.money
    for name, value in (_OPTIONS | {"mip_abs_gap": gap / money} | (options or {})).items():
        highs.setOptionValue(name, value)
    integral, entries = np.zeros(len(form.gain), np.int32), len(form.matrix[-1])
    integral[form.binaries] = not relaxed
    layout = (
        len(form.gain),
        len(form.lower),
        entries,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMaximize),
    )
    model = (
        *layout,
        form.offset,
        form.gain,
        form.least,
        form.most,
        form.lower,
        form.upper,
        *form.matrix,
        integral,
    )
    if not clock.remaining or highs.passModel(*model) == highspy.HighsStatus.kError:
        return Answer()
    if start is not None and integral.any():
        highs.setSolution(len(start), form.binaries.astype(np.int32), start)

    def on_step(event: Any) -> None:
        if not clock.remaining:
            event.interrupt()

    def on_node(event: Any) -> None:
        if on_bound and form.trusted and math.isfinite(bound := event.data_out.mip_dual_bound):
            on_bound(bound * money)
        on_step(event)

    highs.cbMipInterrupt.subscribe(on_node)
    if not integral.any() and entries > 20_000:  # a smaller one is over at once
        highs.cbSimplexInterrupt.subscribe(on_step)
        highs.cbIpmInterrupt.subscribe(on_step)
    highs.setOptionValue("time_limit", max(clock.remaining, 1e-3))
    if highs.run() == highspy.HighsStatus.kError:
        return Answer()
    return _read_answer(highs, form, integral.any())


def _read_answer(highs: Any, form: Formulation, integral: Any) -> Answer:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        return Answer(infeasible=bool(form.trusted))
    if status not in (
        (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt) if integral else (Status.kOptimal,)
    ):
        return Answer()
    bound = info.mip_dual_bound if integral else info.objective_function_value
    bound = bound * form.units.money if math.isfinite(bound) and form.trusted else math.inf
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(math.inf if status == Status.kOptimal else bound)
    found = highs.getSolution()
    return Answer(bound, np.array(found.col_value), None if integral else np.array(found.row_dual))
