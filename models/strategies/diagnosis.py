"""Why a tied scenario has no schedule: the first period that cannot be reached, and the keys that clash."""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np

from ...scenario import InfeasibleError, Scenario
from ...scenario.arrays import arrays_of
from ...scenario.assets import connection, generator, market, storage
from ...scenario.feasibility import impossible, without_money
from ...scenario.piecewise.pieces import pieces_of
from ..assets.ties import rules_of
from ..milp import highs
from ..milp.clock import OutOfTime
from ..milp.formulation import Formulation, units_for
from ..milp.segments import segments_of
from ..milp.threads import SolverThreads

Path = tuple[Any, ...]  # keys and list positions, from the scenario down to one key


def explain(scenario: Scenario, threads: SolverThreads) -> InfeasibleError | None:
    """None unless the solver, asked again without presolve, finds that some keys clash."""
    free = without_money(scenario)
    loosenings = list(_loosenings(free))
    loosest = reduce(lambda looser, each: _changed(looser, *each[:2]), loosenings, free)
    # Doing nothing keeps the loosest rules, so a solver that denies it cannot be believed.
    if _fails_by(loosest, 1, threads) or not _fails_by(free, free.periods, threads, {"presolve": "off"}):
        return None
    stop, clashing = free.periods, []
    with suppress(OutOfTime):
        stop = 1 + bisect_left(range(1, stop), True, key=lambda stop: _fails_by(free, stop, threads))
        while loosenings:  # what still fails without a key does not need it
            path, value, _ = loosenings[0]
            looser = _changed(free, path, value)
            if _fails_by(looser, stop, threads):
                free = looser
            else:
                clashing.append(loosenings[0])
            loosenings.pop(0)
    if not (names := [name for _, _, name in clashing + loosenings]):
        return None  # doing nothing is then feasible, so the solver has erred
    return impossible(
        stop - 1,
        f"these cannot all be kept with what can be generated and traded: {'; '.join(names)}. "
        "Loosen one of them, or raise a max.",
    )


def _fails_by(
    scenario: Scenario, stop: int, threads: SolverThreads, options: dict[str, Any] | None = None
) -> bool:
    """Whether the periods before `stop` have no schedule, whatever follows."""
    arrays, periods = arrays_of(scenario), np.arange(stop)
    segments = segments_of(pieces_of(arrays, periods, arrays.caps), periods, 0)
    rules = rules_of(arrays, units_for(segments, arrays.hours))
    sums = rules.named("max_energy") | rules.named("max_daily_cycles")  # these limit their first periods too
    rules.is_overall[sums], rules.last_period[sums] = False, 0
    form = Formulation(segments, arrays.hours, rules, rules.window(0, stop))
    answer = threads.result(threads.submit(highs.solve, form, threads.clock, options=options))
    threads.clock.checkpoint()
    return bool(answer.infeasible)


def _loosenings(scenario: Scenario) -> Iterator[tuple[Path, Any, str]]:
    """Each key that asks for something: where it is, a value that asks for nothing, and its name."""
    parts: list[tuple[Path, Any, dict[str, Any], str]] = [
        ((), scenario, {"allow_surplus": True}, "the scenario")
    ]
    parts += [
        (("generators", i), each, generator.LOOSEST, f'generator "{each.name}"')
        for i, each in enumerate(scenario.generators)
    ]
    parts += [
        (("storage", i), each, storage.LOOSEST, f'storage "{each.name}"')
        for i, each in enumerate(scenario.storage)
    ]
    for index, each in enumerate(scenario.markets):
        for action, side in market.sides_of(each).items():
            parts.append((("markets", index, action), side, market.LOOSEST, f'the {action} of "{each.name}"'))
    if scenario.connection:
        parts.append((("connection",), scenario.connection, connection.LOOSEST, "the connection"))
    for path, part, loosest, owner in parts:
        for key, value in loosest.items():
            if getattr(part, key) != value:
                yield (*path, key), value, f"{key} of {owner}" if path else f"{key} = false"


def _changed(part: Any, path: Path, value: Any) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(step, int):
        return (*part[:step], _changed(part[step], rest, value), *part[step + 1 :])
    return part.replace(**{step: _changed(getattr(part, step), rest, value)})
