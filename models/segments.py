"""The MILP's view of the pieces: a linear ceiling on each, lowered until it touches the optimum."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..scenario.piecewise.pieces import QuadraticPieces
from ..support.arrays import Ints

# Nearer than this share of a segment's length, one more tangent or cut would only upset the solver.
CLOSEST = 1e-6


@dataclass(eq=False)
class Segment:
    """A piece, or part of one, from y = near to y = far. `tangents` are shares of that way."""

    period: int
    group: int
    piece: int
    flow: int
    near: float
    far: float
    square: float
    slope: float
    constant: float
    tangents: list[float] = field(default_factory=list)

    def at(self, fill: float) -> float:
        return self.far if fill >= 1 else self.near + (self.far - self.near) * max(fill, 0.0)

    def fill_at(self, y: float) -> float:
        return (y - self.near) / (self.far - self.near) if self.far != self.near else 0.0

    def value(self, y: float) -> float:
        return (self.square * y + self.slope) * y + self.constant

    @property
    def bend(self) -> float:
        """The value is linear in fill, plus bend x fill^2."""
        return self.square * (self.far - self.near) ** 2

    def overestimate(self, fill: float) -> float:
        """How far the ceiling is above the true value: the chord if convex, the lowest tangent if concave."""
        if self.bend >= 0:
            return self.bend * fill * (1 - fill)
        return -self.bend * min((fill - point) ** 2 for point in self.tangents)

    def touch(self, fill: float) -> list["Segment"]:
        """Make the ceiling exact at `fill`. Returns what takes this segment's place."""
        if not CLOSEST < fill < 1 - CLOSEST or self.bend == 0:
            return [self]
        if self.bend > 0:
            return [replace(self, far=self.at(fill)), replace(self, near=self.at(fill))]
        if all(abs(fill - point) > CLOSEST for point in self.tangents):
            self.tangents.append(fill)
        return [self]


def segments_of(pieces: QuadraticPieces, periods: Ints, tangents: int) -> list[Segment]:
    rows, columns = np.nonzero(np.isfinite(pieces.constant))
    low, high, square, slope, constant = (table[rows, columns] for table in pieces.tables)
    near, far = np.where(high > 0, low, high), np.where(high > 0, high, low)
    fields = (
        periods[rows],
        pieces.group[columns],
        columns,
        pieces.flow[columns],
        near,
        far,
        square,
        slope,
        constant,
    )
    segments = [Segment(*values) for values in zip(*(array.tolist() for array in fields), strict=True)]
    for segment in segments:
        if segment.bend < 0:
            segment.tangents = [step / (tangents - 1) for step in range(tangents)]
    return segments


def touch_all(segments: list[Segment], points: dict[tuple[int, int], float]) -> list[Segment]:
    """Make the ceiling exact at the y that `points` gives for a (period, piece)."""
    refined = []
    for segment in segments:
        y = points.get((segment.period, segment.piece))
        refined += [segment] if y is None else segment.touch(segment.fill_at(y))
    return refined


def ceiling_parts(segments: list[Segment]) -> int:
    """Grows whenever `touch` has changed anything."""
    return len(segments) + sum(len(segment.tangents) for segment in segments)
