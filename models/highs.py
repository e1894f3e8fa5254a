"""Hands a Pyomo model to HiGHS as one matrix. Pyomo's own interfaces cost more than a period's solve."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from .clock import Clock
from .formulation import Formulation
from .segments import Segment

Status = highspy.HighsModelStatus

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
# One period's model is solved before these would pay for themselves.
_SMALL_MODEL_OPTIONS = {
    "presolve": "off",
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


@dataclass(frozen=True)
class Answer:
    """`bound` is in money, and infinite if none was proven. `chosen` has each group's segment and fill."""

    infeasible: bool
    bound: float
    chosen: list[tuple[Segment, float]]

    @property
    def points(self) -> dict[tuple[int, int], float]:
        return {(segment.period, segment.piece): segment.at(fill) for segment, fill in self.chosen}


def solve(
    form: Formulation,
    clock: Clock,
    *,
    relative_gap: float = 0.0,
    absolute_gap: float = 0.0,
    small: bool = False,
    start: Collection[Segment] = (),
    watch: Callable[[float, float], None] | None = None,
) -> Answer:
    """`start` holds one segment per group. `watch` gets the solver's objective and bound as they move."""
    highs = highspy.Highs()
    gaps = {"mip_rel_gap": relative_gap, "mip_abs_gap": absolute_gap / form.money_unit}
    for name, value in (_OPTIONS | gaps | (_SMALL_MODEL_OPTIONS if small else {})).items():
        highs.setOptionValue(name, value)
    columns = _pass_model(highs, form)
    binaries = {index: columns[id(on)] for index, on in form.model.on.items()}
    if start and binaries:
        values = [float(form.segments[index] in start) for index in binaries]
        highs.setSolution(len(values), np.array(list(binaries.values()), np.int32), np.array(values))

    def on_progress(event: Any) -> None:
        if watch:
            watch(
                *(
                    x * form.money_unit
                    for x in (event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
                )
            )
        if clock.interrupted:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(on_progress)
    highs.setOptionValue("time_limit", max(clock.remaining, 1e-3))
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == Status.kNotset:
        highs.setOptionValue("threads", 0)  # another user of HiGHS in this process has fixed the count
        highs.run()
    return _read_answer(highs, form, columns, binaries)


def _pass_model(highs: Any, form: Formulation) -> dict[int, int]:
    """Returns the column of each variable, by its id."""
    variables = list(form.model.component_data_objects(pyo.Var, descend_into=False))
    columns = {id(variable): column for column, variable in enumerate(variables)}
    starts, indices, values, lower, upper = [0], [], [], [], []
    for row in form.model.component_data_objects(pyo.Constraint, descend_into=False):
        form.checkpoint()
        least, body, most = row.to_bounded_expression(evaluate_bounds=True)
        linear = generate_standard_repn(body, quadratic=False)
        indices += [columns[id(variable)] for variable in linear.linear_vars]
        values += linear.linear_coefs
        starts.append(len(indices))
        lower.append(-math.inf if least is None else least - linear.constant)
        upper.append(math.inf if most is None else most - linear.constant)
    objective = generate_standard_repn(form.model.objective.expr, quadratic=False)
    costs = np.zeros(len(variables))
    costs[[columns[id(variable)] for variable in objective.linear_vars]] = objective.linear_coefs
    bounds = np.array([variable.bounds for variable in variables], dtype=float)

    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(variables), len(lower)
    lp.sense_, lp.offset_, lp.col_cost_ = highspy.ObjSense.kMaximize, objective.constant, costs
    lp.col_lower_ = np.where(np.isnan(bounds[:, 0]), -math.inf, bounds[:, 0])
    lp.col_upper_ = np.where(np.isnan(bounds[:, 1]), math.inf, bounds[:, 1])
    lp.row_lower_, lp.row_upper_ = lower, upper
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = starts, indices, values
    if len(form.model.on):
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        lp.integrality_ = [kinds[variable.domain is pyo.Binary] for variable in variables]
    highs.passModel(lp)
    return columns


def _read_answer(highs: Any, form: Formulation, columns: dict[int, int], binaries: dict[int, int]) -> Answer:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        return Answer(True, -math.inf, []) if form.trusted else Answer(False, math.inf, [])
    bound = math.inf
    if binaries and status in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else math.inf
    elif status == Status.kOptimal:
        bound = info.objective_function_value
    if not form.trusted:
        bound = math.inf
    chosen = []
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        solution = highs.getSolution().col_value
        for group in form.groups.values():
            index = max(group, key=lambda i: solution[binaries[i]]) if len(group) > 1 else group[0]
            fill = solution[columns[id(form.model.fill[index])]]
            chosen.append((form.segments[index], min(max(fill, 0.0), 1.0)))
    return Answer(False, bound * form.money_unit, chosen)
