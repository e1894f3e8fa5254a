"""Ranges of volume with similar prices, and the curve that blends them. Volumes come sorted."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats, Ints

_CANDIDATE_CUTS = 120


@dataclass(frozen=True)
class Curve:
    """`crisp`: `volumes` are the upper ends of tiers. Otherwise prices are interpolated between them."""

    volumes: Floats
    prices: Floats
    crisp: bool

    def __call__(self, volumes: Floats) -> Floats:
        if self.crisp:
            return self.prices[np.searchsorted(self.volumes[:-1], volumes)]
        return np.interp(volumes, self.volumes, self.prices)


def partitions(volumes: Floats, prices: Floats, most: int, smallest: int) -> Iterator[Ints]:
    """For 1, 2, ... clusters, the edges (0 to n) of the ranges with the least squared error in price.

    Dynamic programming over a grid of cuts, after which each cut moves to its best place nearby.
    """
    sums = np.concatenate([[0], np.cumsum(prices - prices.mean())])
    allowed = np.flatnonzero(np.diff(volumes)) + 1  # equal volumes stay together
    grid = allowed
    if len(allowed) > _CANDIDATE_CUTS:
        grid = allowed[np.linspace(0, len(allowed) - 1, _CANDIDATE_CUTS).astype(int)]
    grid = np.concatenate([[0], grid, [len(volumes)]])

    def explained(first: Ints, last: Ints) -> Floats:
        size = last - first
        return np.where(size >= smallest, (sums[last] - sums[first]) ** 2 / size.clip(min=1), -np.inf)

    gains = explained(grid[:, None], grid[None, :])
    best = gains[0]
    parents: list[Ints] = []
    while len(parents) < most and np.isfinite(best[-1]):
        path = [len(grid) - 1]
        for parent in reversed(parents):
            path.append(int(parent[path[-1]]))
        edges = grid[[0, *reversed(path)]]
        for cut in range(1, len(edges) - 1) if len(allowed) > _CANDIDATE_CUTS else ():
            before, after = edges[cut - 1], edges[cut + 1]
            places = allowed[np.searchsorted(allowed, before) : np.searchsorted(allowed, after)]
            edges[cut] = places[np.argmax(explained(before, places) + explained(places, after))]
        yield edges
        totals = best[:, None] + gains
        parents.append(totals.argmax(axis=0))
        best = totals.max(axis=0)


def blend(volumes: Floats, prices: Floats, edges: Ints, overlap: float) -> Curve:
    """The clusters' prices under trapezoid memberships that sum to 1.

    Membership passes from one cluster to the next over the share `overlap` of the way from their
    boundary to each one's centre: 0 is crisp, and 1 gives triangles.
    """
    sizes = np.diff(edges)
    boundaries = (volumes[edges[1:-1] - 1] + volumes[edges[1:-1]]) / 2
    if not overlap or len(sizes) == 1:
        return Curve(np.append(boundaries, volumes[-1]), np.add.reduceat(prices, edges[:-1]) / sizes, True)
    centres = np.add.reduceat(volumes, edges[:-1]) / sizes
    # The outer clusters peak at the outermost volumes, so that a trend can run to the ends.
    centres[[0, -1]] = volumes[[0, -1]]
    neighbours = np.column_stack([centres[:-1], centres[1:]])
    corners = np.maximum.accumulate((overlap * neighbours + (1 - overlap) * boundaries[:, None]).ravel())
    owners = np.repeat(np.arange(len(sizes)), 2)[1:-1]
    cluster_prices = _least_squares(np.interp(volumes, corners, owners), prices, len(sizes))
    corners, kept = np.unique(np.append(corners, volumes[-1]), return_index=True)
    return Curve(corners, cluster_prices[np.append(owners, owners[-1])[kept]], False)


def _least_squares(positions: Floats, prices: Floats, count: int) -> Floats:
    """Cluster prices whose blend fits best. Position 2.25 is 0.75 in cluster 2 and 0.25 in cluster 3."""
    lower = positions.astype(int).clip(max=count - 2)
    upper_share = positions - lower
    lower_share = 1 - upper_share

    def by_cluster(of_lower: Floats, of_upper: Floats) -> Floats:
        return np.bincount(np.append(lower, lower + 1), np.append(of_lower, of_upper), count).astype(float)

    shared = np.diag(np.bincount(lower, lower_share * upper_share, count - 1), 1)
    normal = np.diag(by_cluster(lower_share**2, upper_share**2)) + shared + shared.T
    solved = np.linalg.solve(normal, by_cluster(lower_share * prices, upper_share * prices))
    return solved.clip(prices.min(), prices.max())  # never promise a price that nobody has paid
