"""Dynamic programming over a grid of volumes, within each period."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...scenario.piecewise.dispatch import Dispatch, adjust, clearing_prices
from ...scenario.piecewise.pieces import QuadraticPieces
from ...support.arrays import Floats, Ints


class VolumeGrid:
    """The best value of the first g groups for each net volume that they bring, in whole cells.

    A group may stand anywhere inside a cell, so no breakpoint is missed. Its distance from the cell's
    centre is settled at the period's clearing price.
    """

    def __init__(self, pieces: QuadraticPieces, reach: Floats, cells: int) -> None:
        """`reach` is the most MW that can change hands in each period."""
        self.pieces = pieces
        self.step = np.where(reach > 0, reach, 1.0) / cells
        self.middle = cells + len(pieces.firsts)  # each group's rounding can add up to a cell
        self.prices = clearing_prices(pieces, halvings=24)
        self._groups = np.split(np.arange(len(pieces.group)), pieces.firsts[1:])
        self._options: list[tuple[int, Floats]] = []
        self._stages = [np.full((len(pieces), 2 * self.middle + 1), -np.inf)]
        self._stages[0][:, self.middle] = 0.0
        for members in self._groups:
            group = pieces[:, members]
            lowest = int(max(np.rint(group.low / self.step[:, None]).min(), -cells))
            highest = int(min(np.rint(group.high / self.step[:, None]).max(), cells))
            values = self._in_cells(group, np.arange(lowest, highest + 1)[None])[1].max(axis=1)
            self._options.append((lowest, values))
            self._stages.append(_max_plus(self._stages[-1], values, lowest))

    @property
    def worth(self) -> Floats:
        """(period, cell): money an hour if (cell - middle) x step MW were brought from outside."""
        return self._stages[-1][:, ::-1]

    def dispatch(self, outside: Floats) -> Dispatch:
        """The grid's best point, adjusted exactly. Where that cannot be balanced, the rough point."""
        rows, states = np.arange(len(outside)), self._stages[0].shape[1]
        miss = np.abs(np.arange(states) - self.middle + (outside / self.step)[:, None])
        state = np.where(np.isfinite(self._stages[-1]), miss, np.inf).argmin(axis=1)
        choice, y = self.pieces.idle()
        for index in reversed(range(len(self._groups))):
            (lowest, values), members = self._options[index], self._groups[index]
            before = state[:, None] - lowest - np.arange(values.shape[1])
            earlier = self._stages[index][rows[:, None], before % states]
            cell = (
                np.where((before >= 0) & (before < states), earlier + values, -np.inf).argmax(axis=1) + lowest
            )
            at, value = self._in_cells(self.pieces[:, members], cell[:, None])
            piece = value[..., 0].argmax(axis=1)
            choice[:, index], y[:, index] = members[piece], at[rows, piece, 0]
            state = state - cell
        best = Dispatch(choice.copy(), y.copy(), np.full(len(rows), -np.inf))
        # The answers to the clearing price catch markets that are too small for the grid to see.
        for point in ((choice, y), *map(self.pieces.best_answer, self.prices)):
            best.adopt(adjust(self.pieces, *point, outside))
        return best

    def _in_cells(self, group: QuadraticPieces, cells: Ints) -> tuple[Floats, Floats]:
        """(period, piece, cell): the best y of each piece in each cell, and its value."""
        step, price = self.step[:, None, None], self.prices[0][:, None, None]
        centre, group = cells[:, None] * step, group[..., None]
        low, high = np.maximum(group.low, centre - step / 2), np.minimum(group.high, centre + step / 2)
        inside = QuadraticPieces(
            low, high, group.square, group.slope, group.constant, group.flow, group.group
        )
        y, value = inside.respond(price)
        return y, np.where(low <= high, value - price * centre, -np.inf)


def _max_plus(stage: Floats, values: Floats, lowest: int) -> Floats:
    """result[s] = max over j of stage[s - lowest - j] + values[j]."""
    width = values.shape[1]
    padded = np.pad(stage, ((0, 0), (lowest + width - 1, -lowest)), constant_values=-np.inf)
    windows = sliding_window_view(padded, stage.shape[1], axis=1)
    # A period at a time, to stay in the cache.
    return np.array([(own + row[::-1, None]).max(axis=0) for own, row in zip(windows, values, strict=True)])
