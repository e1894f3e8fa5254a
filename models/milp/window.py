"""One solve of a window of tied periods: the MILP, then an LP on its choices that gives clean volumes."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...scenario.arrays import ScenarioArrays
from ...support.arrays import Bools, Floats
from . import highs
from .clock import GRACE_SECONDS, Clock
from .formulation import Formulation, runs_of
from .rules import Rules, Window
from .segments import CeilingSegments

POLISH_ROUNDS = 12
LEAN_SEGMENTS = 3_000


@dataclass(frozen=True)
class Found:
    """`values` are those of the window's variables, and `value` is their true objective there, in money."""

    segments: CeilingSegments  # with the ceiling lowered where the solver stood
    bound: float = math.inf
    values: Floats | None = None
    value: float = -math.inf
    infeasible: bool = False


def solve_window(
    rules: Rules,
    window: Window,
    segments: CeilingSegments,
    clock: Clock,
    gap: float,
    start: Floats | None = None,
    careful: bool = False,
    share: float = 0.0,
    on_bound: Callable[[float], None] | None = None,
) -> Found:
    """It stops at a `gap` in money, or a `share` of the objective. `start` is in MW.

    If `careful`, it keeps every binary and takes other settings.
    """
    form = Formulation(segments, rules.arrays.hours, rules, window, plain=careful)
    binaries = None if start is None else form.start_at(segments.holding(start, window.first))
    options = (highs.LEAN if (len(segments) < LEAN_SEGMENTS) != careful else {}) | {"mip_rel_gap": share}
    answer = highs.solve(form, clock, gap=gap, options=options, start=binaries, on_bound=on_bound)
    if answer.solution is None:
        return Found(segments, answer.bound, infeasible=answer.infeasible)
    mw = form.volumes(answer.solution, len(rules.arrays.flows))
    binaries = answer.solution[form.binaries]
    is_clean = np.abs(binaries - binaries.round()).max(initial=0.0) < 1e-13 and not segments.bend.any()
    if is_clean and not any(
        mw[[each.charge, each.discharge]].min(axis=0).any() for each in rules.arrays.batteries
    ):
        return replace(_found(form, answer.solution)[0], bound=answer.bound)
    last_chance = Clock(time.time() + max(clock.remaining, GRACE_SECONDS))
    gap = max(gap, share * abs(answer.bound) if math.isfinite(answer.bound) else 0.0)
    found = polish(rules, window, segments, form.chosen(answer.solution), mw, gap / 4, clock, last_chance)
    lowered = found.segments.touched(found.segments.fills(mw, window.first))
    return replace(found, segments=lowered, bound=answer.bound)


def polish(
    rules: Rules,
    window: Window,
    segments: CeilingSegments,
    chosen: Bools,
    mw: Floats,
    gap: float,
    clock: Clock,
    first_clock: Clock,
) -> Found:
    """Solve again on the chosen runs alone, adding tangents.

    That LP has no integrality tolerance to blur its volumes, and its tangents spare the MILP many rounds.
    """
    arrays, best = rules.arrays, Found(segments)
    closed = np.zeros((len(mw) + 1, mw.shape[1]), bool)
    for battery in arrays.batteries:  # it keeps to the direction in which its level moves
        charges = battery.stored * mw[battery.charge] > battery.drawn * mw[battery.discharge]
        closed[battery.discharge], closed[battery.charge] = charges, ~charges
    own = np.flatnonzero(chosen)
    shut = closed[segments.flow[own], segments.period[own] - window.first]
    opens = segments[own].opens_group
    own = own[~shut | (opens & np.append(opens[1:], True))]  # unless that side is all that was chosen
    for round_ in range(POLISH_ROUNDS):
        form = Formulation(segments[own], arrays.hours, rules, window)
        options = highs.LEAN if len(own) < LEAN_SEGMENTS else None
        if (
            solution := highs.solve(form, clock if round_ else first_clock, options=options).solution
        ) is None:
            break
        found, mw = _found(form, solution)
        best = found if found.value > best.value else best
        fills = np.zeros(len(segments))
        fills[own] = solution[form.fill]
        error = form.segments.overestimate(fills[own]).sum() * arrays.hours
        segments = segments.touched(fills, cut=False)
        if error <= gap:
            break
    return replace(best, segments=segments.touched(segments.fills(mw, window.first)))


def _found(form: Formulation, solution: Floats) -> tuple[Found, Floats]:
    """With its volumes in MW."""
    rules, window, values = form.rules, form.window, form.rule_values(solution)
    assert rules and window
    mw = netted(rules.arrays, form.volumes(solution, len(rules.arrays.flows)))
    values[: mw.shape[1] * rules.width].reshape(mw.shape[1], -1)[:, : len(mw)] = mw.T / rules.units.mw
    value = trading_profits(rules.arrays, mw, window.first).sum() + window.gain @ values * rules.units.money
    return Found(form.segments, values=values, value=value), mw


def runs_holding(rules: Rules, segments: CeilingSegments, mw: Floats, first: int = 0) -> Bools:
    """The segments on the runs that hold these volumes."""
    runs = runs_of(segments, rules.nettable[segments.flow, segments.period])
    return np.isin(runs, runs[segments.holding(mw, first)])


def netted(arrays: ScenarioArrays, mw: Floats) -> Floats:
    """Without trades that cancel in an exclusive market, or in a storage."""
    for pair in arrays.exclusive:
        mw[list(pair)] -= mw[list(pair)].min(axis=0)
    return mw


def trading_profits(arrays: ScenarioArrays, mw: Floats, first: int = 0) -> Floats:
    """What the segments stand for: each period's profit before starts and stops."""
    periods = first + np.arange(mw.shape[1])
    amounts = [-flow.sign * flow.money(own, periods) for flow, own in zip(arrays.flows, mw, strict=True)]
    return np.sum(amounts, axis=0) * arrays.hours
