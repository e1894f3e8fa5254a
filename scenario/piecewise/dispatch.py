"""Exact adjustment of volumes onto breakpoints and equal marginal prices, without a solver."""

from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import Floats, Ints
from .pieces import QuadraticPieces

MAX_MOVES = 25


@dataclass
class Dispatch:
    """Per period: each group's piece and y, and their value an hour (minus infinity if unbalanced)."""

    choice: Ints
    y: Floats
    value: Floats

    def __getitem__(self, rows: Ints) -> "Dispatch":
        return Dispatch(self.choice[rows], self.y[rows], self.value[rows])

    def adopt(self, other: "Dispatch", rows: Ints | None = None) -> None:
        """Take over `other`, which covers `rows`, wherever it is better."""
        rows = np.arange(len(self.value)) if rows is None else rows
        wins = other.value > self.value[rows]
        at = rows[wins]
        self.choice[at], self.y[at], self.value[at] = other.choice[wins], other.y[wins], other.value[wins]


def least_dispatch(pieces: QuadraticPieces) -> Dispatch:
    """Doing nothing, but for selling what must run."""
    choice, y = pieces.nearest(np.zeros((len(pieces), len(pieces.firsts))))
    if y.any():
        room = -np.minimum.reduceat(pieces.low, pieces.firsts, axis=1).clip(max=0.0)
        unsold = y.sum(axis=1, keepdims=True) - (room.cumsum(axis=1) - room)
        choice, y = pieces.nearest(y - np.clip(unsold, 0.0, room))
    return Dispatch(choice, y, pieces.chosen(choice).value(y).sum(axis=1))


def adjust(pieces: QuadraticPieces, choice: Ints, y: Floats, fixed: Floats | None = None) -> Dispatch:
    """Climb from a rough, maybe unbalanced, point to a local optimum. `fixed` is MW brought from outside."""
    fixed = np.zeros(len(pieces)) if fixed is None else fixed
    best, own = _climb(pieces, choice, y, fixed), slice(pieces.generators)
    if pieces.export is not None:
        rows = np.flatnonzero(best.y[:, own].sum(axis=1) > pieces.export * (1 + 1e-12))
        best.value[rows] = -np.inf
        export = pieces.export[rows]
        for output in (export, np.minimum(export, y[rows, own].sum(axis=1))) if len(rows) else ():
            best.adopt(adjust_apart(pieces[rows], choice[rows], y[rows], output, fixed[rows]), rows)
    return best


def adjust_apart(pieces: QuadraticPieces, choice: Ints, y: Floats, output: Floats, fixed: Floats) -> Dispatch:
    """The same with the generators' total held at `output`, which parts them from the markets."""
    (plant, rest), count = pieces.split(), pieces.generators
    made = _climb(plant, choice[:, :count], y[:, :count], -output)
    sold = _climb(rest, choice[:, count:] - len(plant.group), y[:, count:], output + fixed)
    choice = np.hstack([made.choice, sold.choice + len(plant.group)])
    return Dispatch(choice, np.hstack([made.y, sold.y]), made.value + sold.value)


def tolled(pieces: QuadraticPieces, halvings: int) -> QuadraticPieces:
    """With a toll on output in place of the export limit. No point within the limit is worth less for it."""
    if pieces.export is None:
        return pieces
    plant, rest = pieces.split()
    toll = (
        clearing_prices(rest, halvings, pieces.export)[0]
        - clearing_prices(plant, halvings, -pieces.export)[1]
    )
    toll = np.maximum(toll, 0.0)[:, None]
    slope = pieces.slope - toll * (pieces.group < pieces.generators)
    constant = pieces.constant + toll * pieces.export[:, None] * (pieces.group == 0)
    return replace(pieces, slope=slope, constant=constant)


def _climb(pieces: QuadraticPieces, choice: Ints, y: Floats, fixed: Floats) -> Dispatch:
    best = _best_move(pieces, choice, y, fixed)
    rows = np.flatnonzero(np.isfinite(best.value))
    for _ in range(MAX_MOVES):
        if not len(rows):
            break
        before = best.value[rows]
        moved = _best_move(pieces[rows], best.choice[rows], best.y[rows], fixed[rows])
        moved.value[moved.value <= before + 1e-12 * np.abs(before)] = -np.inf
        best.adopt(moved, rows)
        rows = rows[np.isfinite(moved.value)]
    return best


def cleared(
    pieces: QuadraticPieces, halvings: int
) -> tuple[Dispatch, QuadraticPieces, tuple[Floats, Floats]]:
    """The best of the adjusted answers to the clearing prices, with the tolled pieces and those prices."""
    best, priced = least_dispatch(pieces), tolled(pieces, halvings)
    prices = clearing_prices(priced, halvings)
    for price in prices:
        choice, y = priced.best_answer(price)
        best.adopt(adjust(pieces, choice, y))
    return best, priced, prices


def _equal_price_path(held: QuadraticPieces, y: Floats) -> tuple[Floats, Floats, Floats]:
    """How the held pieces answer a rising price: the prices at the kinks, and each y and value there.

    A convex piece is replaced by its tangent at y. That lies below it, so no move is overrated.
    """
    convex = np.maximum(held.square, 0.0)
    square, slope, constant = (
        held.square - convex,
        held.slope + 2 * convex * y,
        held.constant - convex * y * y,
    )
    kinks = -np.stack([2 * square * held.low + slope, 2 * square * held.high + slope], axis=-1)
    kinks = kinks.reshape(len(y), -1)
    order = kinks.argsort(axis=1, kind="stable")
    price = np.take_along_axis(kinks, order, axis=1)
    # By rank and not by price, so that straight pieces with one price fill one after the other.
    rank, step = order.argsort(axis=1)[:, None], np.arange(kinks.shape[1])[:, None]
    low, high, square, slope = (table[:, None] for table in (held.low, held.high, square, slope))
    between = np.clip((slope + price[..., None]) / np.where(square < 0, -2 * square, 1.0), low, high)
    path = np.where(
        step >= rank[..., 1::2], high, np.where((step <= rank[..., ::2]) | (square == 0), low, between)
    )
    return price, path, (square * path + slope) * path + constant[:, None]


def _best_move(pieces: QuadraticPieces, choice: Ints, y: Floats, fixed: Floats) -> Dispatch:
    """The best balanced point where one group takes any piece and the rest share one marginal price.

    Arrays are (period, section of the path, piece that is freed).
    """
    price, path, values = _equal_price_path(pieces.chosen(choice), y)
    needed = (path - (path.sum(axis=-1) + fixed[:, None])[..., None])[..., pieces.group]
    others = (values.sum(axis=-1, keepdims=True) - values)[:, :-1, pieces.group]
    top, length = needed[:, :-1], np.maximum(needed[:, :-1] - needed[:, 1:], 0.0)
    safe_length = np.where(length > 0, length, np.inf)
    rate, steepness = price[:, :-1, None], np.diff(price)[..., None] / safe_length

    free = pieces[:, None]
    least, most = np.maximum(free.low, needed[:, 1:]), np.minimum(free.high, top)
    reachable = least <= most + 1e-14 * np.abs(path).sum(axis=-1)[:, :-1, None] + 1e-12 * np.abs(most)
    bend = steepness - 2 * free.square
    pull = rate + steepness * top + free.slope
    end = np.where(pull > bend * (least + most) / 2, most, least)
    moved = np.where(bend > 0, np.clip(pull / np.where(bend > 0, bend, 1.0), least, most), end)
    moved = np.clip(moved, free.low, free.high)
    along = np.clip(top - moved, 0.0, length)
    worth = np.where(reachable, others - (rate + steepness * along / 2) * along + free.value(moved), -np.inf)

    rows = np.arange(len(y))
    section, piece = np.divmod(worth.reshape(len(y), -1).argmax(axis=1), len(pieces.group))
    best = rows, section, piece
    before, after = path[rows, section], path[rows, section + 1]
    share = (along[best] / safe_length[best])[:, None]
    y = np.where(share > 0.5, after - (1 - share) * (after - before), before + share * (after - before))
    choice = choice.copy()
    choice[rows, pieces.group[piece]], y[rows, pieces.group[piece]] = piece, moved[best]
    value = pieces.chosen(choice).value(y).sum(axis=1)
    return Dispatch(choice, y, np.where(np.isfinite(worth[best]), value, -np.inf))


def clearing_prices(
    pieces: QuadraticPieces, halvings: int, fixed: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """Two close prices per period, between which the groups' best answers turn from short to long."""
    steepest = np.abs(pieces.slope) + 2 * np.abs(pieces.square) * np.maximum(-pieces.low, pieces.high)
    above = 4 * steepest.max(axis=1) + 1e-9
    below = -above
    for _ in range(halvings):
        middle = (below + above) / 2
        long = pieces.best_answer(middle)[1].sum(axis=1) + fixed > 0
        below, above = np.where(long, below, middle), np.where(long, middle, above)
    return below, above
