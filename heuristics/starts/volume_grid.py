"""Dynamic programming over a grid of volumes, within each period."""

import math

import numpy as np

from ...scenario.piecewise.dispatch import Dispatch, adjust, clearing_prices, tolled
from ...scenario.piecewise.pieces import QuadraticPieces
from ...support.arrays import Floats
from ..compiling import Counts, Cube, Kernel, Matrix

_ROUND_NUMBERS = np.array([1, 1.25, 2, 2.5, 5, 10])


def round_step(least: Floats | float) -> Floats:
    """The next round number, so that the round volumes of a real plant fall on the grid."""
    power = 10 ** np.floor(np.log10(least))
    return power * _ROUND_NUMBERS[np.searchsorted(_ROUND_NUMBERS, least / power * (1 - 1e-9))]


class VolumeGrid:
    """The best value of some periods' groups, for each whole number of cells that is brought from outside.

    A piece's end counts for the cell that it lies in, so no breakpoint is missed. Its distance from the
    cell's centre is settled at the period's clearing price.
    """

    def __init__(
        self, pieces: QuadraticPieces, reach: Floats, cells: int, line: Floats, outside: Floats, halvings: int
    ) -> None:
        """`reach` is the most MW that can change hands, and `line` the least and the most export."""
        self.pieces, self.outside, groups = pieces, outside, len(pieces.firsts)
        self.step = round_step(np.where(reach > 0, reach, 1.0) / cells)
        self._tolled = tolled(pieces, halvings)
        self.prices = clearing_prices(self._tolled, halvings, outside)
        middle = cells + groups  # each group's rounding can add up to a cell
        self.worth = np.empty((len(pieces), 2 * middle + 1))  # an hour, with (index - middle) cells brought
        self.y = np.zeros((len(pieces), groups))  # the rough best point, with `outside` brought
        fill.run(
            np.ascontiguousarray(np.stack(pieces.tables, axis=-1)),
            np.append(pieces.firsts, len(pieces.group)),
            pieces.generators,
            np.ascontiguousarray(np.column_stack([self.step, self.prices[0], *line, outside])),
            np.empty((3, groups + 1, 2 * middle + 1)),
            self.worth,
            self.y,
        )

    def dispatch(self, effort: int) -> Dispatch:
        """The best point, adjusted exactly at an effort of 1 or 2. Where that fails, the rough one."""
        rough = self.pieces.nearest(self.y)
        best = Dispatch(rough[0].copy(), rough[1].copy(), np.full(len(self.y), -np.inf))
        # The answers to the clearing price catch markets that are too small for the grid to see.
        others = map(self._tolled.best_answer, self.prices) if effort > 1 else ()
        for choice, y in (rough, *others) if effort else ():
            best.adopt(adjust(self.pieces, choice, y, self.outside))
        return best


@Kernel
def fill(
    pieces: Cube, firsts: Counts, generators: int, terms: Matrix, work: Cube, worth: Matrix, y: Matrix
) -> None:
    """stages[g, s] is the best value of the groups from g on, if they must take s - middle cells."""
    stages, options, volumes = work[0], work[1], work[2]
    groups, size = len(firsts) - 1, worth.shape[1]
    middle = size // 2
    for period in range(len(pieces)):
        step, price, outside = terms[period, 0], terms[period, 1], terms[period, 4]
        for group in range(groups + 1):
            for state in range(size):
                stages[group, state] = options[group, state] = -math.inf
        stages[groups, middle], first, last = 0.0, middle, middle
        for group in range(groups, -1, -1):
            if group < groups:
                for piece in range(firsts[group], firsts[group + 1]):
                    _offer(pieces[period, piece], step, price, options[group], volumes[group])
                first, last = _max_plus(stages[group + 1], first, last, options[group], stages[group])
            if group == generators:  # what the markets take has come through the connection
                first = max(first, middle + _cell(terms[period, 2], step, middle))
                last = min(last, middle + _cell(terms[period, 3], step, middle))
        for state in range(size):
            nearest = min(max(state, first), last)
            worth[period, state] = stages[0, nearest] + price * step * (state - nearest)

        state = min(max(middle + _cell(outside, step, middle), first), last)
        for group in range(groups):
            best, chosen = -math.inf, middle
            for cell in range(max(middle - state, 0), min(size + middle - state, size)):
                after = state + cell - middle
                if group + 1 == generators and not (
                    _cell(terms[period, 2], step, middle)
                    <= after - middle
                    <= _cell(terms[period, 3], step, middle)
                ):
                    continue
                value = options[group, cell] + stages[group + 1, after]
                if value > best:
                    best, chosen = value, cell
            y[period, group], state = (
                volumes[group, chosen] if best > -math.inf else 0.0,
                state + chosen - middle,
            )


def _cell(mw: float, step: float, most: int) -> int:
    return int(np.rint(min(max(mw / step, -most), most)))


def _offer(piece: Floats, step: float, price: float, options: Floats, volumes: Floats) -> None:
    low, high, square, slope, constant = piece[0], piece[1], piece[2], piece[3], piece[4]
    middle = len(options) // 2
    first, last = _cell(low, step, middle), _cell(high, step, middle)
    for index in range(first - 1, last + 2):
        cell = min(max(index, first), last)
        at = low if index < first else high if index > last else min(max(cell * step, low), high)
        value = (square * at + slope) * at + constant + price * (at - cell * step)
        if abs(at - cell * step) <= step and value > options[middle + cell]:
            options[middle + cell], volumes[middle + cell] = value, at


def _max_plus(stage: Floats, first: int, last: int, options: Floats, result: Floats) -> tuple[int, int]:
    """result[s] = max over c of options[middle + c] + stage[s + c]. Returns its first and last finite s."""
    size, middle = len(stage), len(stage) // 2
    lowest, highest = size - 1, 0
    for cell in range(-middle, middle + 1):
        value, begin, end = options[middle + cell], max(first - cell, 0), min(last - cell + 1, size)
        if value > -math.inf and begin < end:
            lowest, highest = min(lowest, begin), max(highest, end - 1)
            source, target = stage[begin + cell : end + cell], result[begin:end]
            for index in range(len(target)):
                offer = source[index] + value
                target[index] = offer if offer > target[index] else target[index]
    return lowest, highest
