"""The proof for periods that nothing ties: each is solved on its own."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

import numpy as np

from ..scenario.arrays import ScenarioArrays
from ..scenario.piecewise.dispatch import Dispatch, adjust
from ..scenario.piecewise.pieces import QuadraticPieces, chunks_of, pieces_of
from ..support.arrays import Floats, Ints
from ..support.processes import process_pool
from .clock import Clock
from .screening import Estimate, estimate, rough_estimate, screen
from .segments import Segment, ceiling_parts, segments_of, touch_all

# No period's optimum is below 0, so gaps of this share add up to well under the 1e-6 of "optimal".
PERIOD_GAP = 2e-7
CHUNK_PERIODS = 96
# With fewer chunks each, worker processes cost more to start than they save.
CHUNKS_PER_WORKER = 20


def solve_periods(
    arrays: ScenarioArrays,
    clock: Clock,
    workers: int,
    screening: bool,
    report: Callable[[float, float], None],
) -> tuple[Floats, Floats]:
    """The best (flow, period) volumes found, and each period's bound in money."""
    chunks = chunks_of(arrays, CHUNK_PERIODS)
    mw, values, bounds = (
        np.zeros_like(arrays.caps),
        np.zeros(arrays.periods),
        np.zeros(arrays.periods),
    )

    def keep(periods: Ints, pieces: QuadraticPieces, known: Estimate) -> None:
        mw[:, periods] = pieces.volumes(known.best.choice, known.best.y, len(mw))
        values[periods], bounds[periods] = known.best.value * arrays.hours, known.bound * arrays.hours

    # Every period gets a schedule and a bound first, so that stopping at any moment leaves both.
    estimates: list[Estimate] = []
    for periods in chunks:
        pieces = pieces_of(arrays, periods)
        estimates.append(estimate(pieces) if clock.remaining or not estimates else rough_estimate(pieces))
        keep(periods, pieces, estimates[-1])
    report(values.sum(), bounds.sum())
    workers = min(workers, len(chunks) // CHUNKS_PER_WORKER)
    for periods, pieces, known in _proofs(arrays, chunks, estimates, clock, workers, screening):
        keep(periods, pieces, known)
        report(values.sum(), bounds.sum())
    return mw, bounds


def _proofs(
    arrays: ScenarioArrays,
    chunks: list[Ints],
    estimates: list[Estimate],
    clock: Clock,
    workers: int,
    screening: bool,
) -> Iterator[tuple[Ints, QuadraticPieces, Estimate]]:
    negligible = PERIOD_GAP / arrays.periods / arrays.hours
    jobs = (
        (periods, pieces_of(arrays, periods), known)
        for periods, known in zip(chunks, estimates, strict=True)
        if clock.remaining
    )
    if workers < 2:
        for periods, pieces, known in jobs:
            yield periods, pieces, _prove_chunk(pieces, known, negligible, clock, screening)
        return
    with process_pool(workers) as pool:
        running: dict[Future[Estimate], tuple[Ints, QuadraticPieces]] = {}
        while not clock.interrupted:
            while len(running) < 2 * workers and (job := next(jobs, None)):
                running[pool.submit(_prove_chunk, *job[1:], negligible, clock, screening)] = job[:2]
            if not running:
                return
            for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                yield *running.pop(future), future.result()


def _prove_chunk(
    pieces: QuadraticPieces, known: Estimate, negligible: float, clock: Clock, screening: bool
) -> Estimate:
    """Improves `known` in place, and returns it for the sake of worker processes."""
    kept, unproven = pieces, np.arange(len(pieces))
    if screening:
        kept, bounds = screen(pieces, known.best, known.price)
        known.bound = np.minimum(known.bound, bounds)
        unproven = unproven[known.bound - known.best.value > PERIOD_GAP * known.best.value + negligible]
    for rows in unproven[:, None]:
        if clock.remaining:
            best = Dispatch(known.best.choice[rows], known.best.y[rows], known.best.value[rows])
            bound, _ = prove_period(pieces[rows], kept[rows], best, negligible, clock)
            known.best.adopt(best, rows)
            known.bound[rows] = np.minimum(known.bound[rows], bound)
    return known


def prove_period(
    pieces: QuadraticPieces, kept: QuadraticPieces, best: Dispatch, negligible: float, clock: Clock
) -> tuple[float, list[Segment]]:
    """Solve the MILP over `kept` and lower its ceiling, until it meets `best`, which is improved in place.

    Returns the bound in money an hour, and the segments of the last MILP.
    """
    from . import highs  # here, so that Pyomo loads only if some period needs it
    from .formulation import Formulation

    def points(dispatch: Dispatch) -> dict[tuple[int, int], float]:
        return {
            (0, piece): y
            for piece, y in zip(dispatch.choice[0].tolist(), dispatch.y[0].tolist(), strict=True)
        }

    segments = touch_all(segments_of(kept, np.zeros(1, int), tangents=3), points(best))
    bound, small = np.inf, True
    while clock.remaining:
        allowed = PERIOD_GAP * best.value.item() + negligible
        answer = highs.solve(Formulation(segments, hours=1.0), clock, absolute_gap=allowed / 4, small=small)
        parts = ceiling_parts(segments)
        if answer.chosen:
            choice = np.array([[segment.piece for segment, _ in answer.chosen]])
            found = adjust(pieces, choice, np.array([list(answer.points.values())]))
            best.adopt(found)
        if answer.bound < best.value.item() - allowed:
            # The model holds `best`, so the solver has erred. Try its other settings, else claim nothing.
            if not small:
                return np.inf, segments
            bound, small = np.inf, False
            continue
        bound = min(bound, answer.bound)
        if not answer.chosen or bound - best.value.item() <= allowed:
            break
        segments = touch_all(touch_all(segments, points(found)), answer.points)
        if ceiling_parts(segments) == parts:
            break
    return bound, segments
