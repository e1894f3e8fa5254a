"""The model for users: as a Pyomo object, or as a file for another solver."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..scenario import InputError, Scenario
from ..scenario.arrays import arrays_of
from ..scenario.piecewise.pieces import pieces_of
from ..support.output import whole_file
from .clock import Clock
from .periods import PERIOD_GAP, prove_period
from .screening import estimate
from .segments import Segment, segments_of


def build_model(scenario: Scenario, *, quadratic: bool = False) -> Any:
    """The whole horizon as one Pyomo model, in MW and money, with every segment in it.

    `model.mw[period, name, action]` is a volume. With `linear` curves the MILP is an upper bound on the
    profit everywhere, and the scenario is solved first, to make it touch at the optimum. `quadratic` gives
    the exact non-convex MIQP instead, for solvers such as SCIP and Gurobi.
    """
    import pyomo.core as pyo

    from .formulation import Formulation

    arrays, periods = arrays_of(scenario), np.arange(scenario.periods)
    segments = segments_of(pieces_of(arrays, periods, arrays.caps), periods, tangents=2)
    if not quadratic and any(segment.bend for segment in segments):
        segments = _refined_segments(scenario)
    form = Formulation(segments, arrays.hours, arrays, scaled=False, quadratic=quadratic)
    volumes = {
        (period + 1, flow.name, flow.action): flow.sign * form.brought[index, period]
        for period in range(scenario.periods)
        for index, flow in enumerate(arrays.flows)
    }
    form.model.mw = pyo.Expression(list(volumes), initialize=volumes)
    return form.model


def _refined_segments(scenario: Scenario) -> list[Segment]:
    from .horizon import HorizonProof

    arrays = arrays_of(scenario)
    if arrays.tied:
        proof = HorizonProof(scenario, Clock(), lambda *_: None, arrays.caps)
        proof.solve()
        return proof.segments
    segments = []
    for period in range(scenario.periods):
        pieces = pieces_of(arrays, np.array([period]), arrays.caps)
        negligible = PERIOD_GAP / scenario.periods / arrays.hours
        _, refined = prove_period(pieces, pieces, estimate(pieces).best, negligible, Clock())
        segments += [replace(segment, period=period) for segment in refined]
    return segments


def write_model(scenario: Scenario, path: str | Path, *, quadratic: bool = False) -> None:
    """Write `build_model`'s model as LP or MPS, by the file's ending."""
    import pyomo.environ  # noqa: F401  (registers the writers)

    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("lp", "mps"):
        raise InputError(f"{path}: the ending names no model format. Use .lp or .mps.")
    model = build_model(scenario, quadratic=quadratic)
    with whole_file(path) as scratch:
        model.write(str(scratch), format=kind, io_options={"symbolic_solver_labels": True})
