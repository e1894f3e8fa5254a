"""The model for users: as a Pyomo object, or as a file for another solver."""

from dataclasses import replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data import load_case
from ..scenario import InputError, Scenario
from ..scenario.arrays import arrays_of
from ..scenario.feasibility import check_possible
from ..scenario.piecewise.pieces import pieces_of
from ..support.errors import expect
from ..support.output import whole_file
from .milp.clock import Clock
from .milp.segments import CeilingSegments, joined, segments_of
from .milp.threads import SolverThreads
from .strategies.periods import prove_period, tolerance_for
from .strategies.screening import estimate

if TYPE_CHECKING:
    from .milp.formulation import Formulation


def build_model(scenario: Scenario, *, quadratic: bool = False) -> Any:
    """The whole horizon as one Pyomo model, in MW and money, with every segment and binary in it.

    `model.mw[period, name, action]` is a volume. With `linear` curves or a `quadratic_cost`, the MILP is an
    upper bound on the profit everywhere, and the scenario is solved first, to make it touch at the optimum.
    `quadratic` gives the exact MIQP instead, for solvers such as SCIP and Gurobi.
    """
    from .assets.ties import rules_of
    from .milp.formulation import Formulation
    from .milp.rules import Units

    scenario = load_case(scenario)
    check_possible(arrays := arrays_of(scenario))
    periods = np.arange(scenario.periods)
    segments = segments_of(pieces_of(arrays, periods, arrays.caps), periods, tangents=0)
    if not quadratic and segments.bend.any():
        segments = _refined_segments(scenario)
    rules = rules_of(arrays, Units())
    return _as_pyomo(
        Formulation(segments, arrays.hours, rules, rules.window(0, len(periods)), plain=True), quadratic
    )


def _refined_segments(scenario: Scenario) -> CeilingSegments:
    from .strategies.horizon import prove_whole
    from .strategies.standing import Standing

    arrays, clock = arrays_of(scenario), Clock()
    with clock.running(), SolverThreads(1, clock) as threads:
        if arrays.tied:
            standing = Standing(scenario, threads, lambda *_: None)
            return prove_whole(standing, standing.all_segments(arrays.caps), until_tight=True)
        pieces = pieces_of(arrays, np.arange(scenario.periods), arrays.caps)
        known, parts = estimate(pieces), []
        tolerance = tolerance_for(arrays, known.best.value, known.bound)
        for rows in np.arange(scenario.periods)[:, None]:
            job = threads.submit(prove_period, pieces[rows], pieces[rows], known.best[rows], tolerance, clock)
            refined = threads.result(job)[1]
            parts.append(replace(refined, period=refined.period + rows))
            clock.checkpoint()
        return joined(parts)


def _as_pyomo(form: "Formulation", quadratic: bool) -> Any:
    import pyomo.core as pyo
    from scipy.sparse import csc_array

    rules, model = form.rules, pyo.ConcreteModel(name="wattfolio")
    assert rules
    own = [column.name for column in rules.columns[rules.defined :]] * rules.periods + [
        each.name for each in rules.lone
    ]
    names = (
        ["fill"] * len(form.fill) + ["on"] * len(form.binaries) + ["fill_squared"] * len(form.squares) + own
    )
    for name in dict.fromkeys(names):
        model.add_component(name, pyo.VarList(within=pyo.Binary if name == "on" else pyo.Reals))
    columns = [model.component(name).add() for name in names]
    for column, least, most in zip(columns, form.least.tolist(), form.most.tolist(), strict=True):
        column.bounds = least, most

    def linear(matrix: Any, row: int, terms: list[Any]) -> Any:
        entries = slice(*matrix.indptr[row : row + 2])
        pairs = zip(matrix.data[entries].tolist(), matrix.indices[entries].tolist(), strict=True)
        return pyo.quicksum(factor * terms[column] for factor, column in pairs if factor)

    matrix = csc_array(form.matrix[::-1], (len(form.lower), len(columns))).tocsr()
    meaning, families = form.meaning.tocsr(), [*form.families[:-1], *rules.families]
    for row, name in enumerate(name for name, rows in families for _ in range(rows)):
        if model.component(name) is None:
            model.add_component(name, pyo.ConstraintList())
        lower, upper = (
            float(limit) if np.isfinite(limit) else None for limit in (form.lower[row], form.upper[row])
        )
        if matrix.indptr[row] < matrix.indptr[row + 1] or not form.lower[row] <= 1e-9 >= -form.upper[row]:
            body = (
                linear(matrix, row, columns)
                if matrix.indptr[row] < matrix.indptr[row + 1]
                else 0 * columns[0]
            )
            model.component(name).add(body == upper if lower == upper else (lower, body, upper))

    gain, squares = form.gain.copy(), 0
    if quadratic:
        bends = form.segments.bend * rules.arrays.hours
        gain[form.fill] -= np.maximum(bends, 0.0)
        gain[form.squares] = 0.0
        squares = pyo.quicksum(
            bend * fill * fill for bend, fill in zip(bends.tolist(), columns, strict=False) if bend
        )
    terms = (factor * column for factor, column in zip(gain.tolist(), columns, strict=True) if factor)
    model.objective = pyo.Objective(expr=form.offset + pyo.quicksum(terms) + squares, sense=pyo.maximize)
    with_one = [*columns, 1]
    volumes = {
        (period + 1, flow.name, flow.action): linear(meaning, period * rules.width + index, with_one)
        for period in range(rules.periods)
        for index, flow in enumerate(rules.arrays.flows)
    }
    model.mw = pyo.Expression(list(volumes), initialize=volumes)
    return model


def write_model(scenario: Scenario, path: str | Path, *, quadratic: bool = False) -> None:
    """Write `build_model`'s model as LP or MPS, by the file's ending."""
    from pyomo.opt import guess_format

    import_module("pyomo.environ")  # registers the writers
    kind = Path(expect(path, str | PathLike, 'write_model(scenario, "model.lp")')).suffix.lower()
    if kind not in (".lp", ".mps"):
        raise InputError(f"{path}: the ending names no model format. Use .lp or .mps.")
    model = build_model(scenario, quadratic=quadratic)
    with whole_file(path) as scratch:
        # Pyomo warns unless the format has the very name that it guesses from the ending.
        model.write(
            str(scratch),
            format=guess_format(str(scratch)) or kind[1:],
            io_options={"symbolic_solver_labels": True},
        )
        if kind == ".lp" and quadratic:  # SCIP reads no space in a square
            scratch.write_text(scratch.read_text().replace(" ^ 2", "^2"))
