"""Choosing the number of clusters, and judging the curve, on contracts that it was not fitted to."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Bools, Floats
from ...support.errors import InputError
from ...support.limits import MAX_MAGNITUDE
from ..assets.market import Side
from .clusters import Curve, blend, partitions

FOLDS = 5
MAX_CLUSTERS = 12
FEWEST_CONTRACTS = 8
_OVERLAPS = (1.0, 0.6, 0.3, 0.1, 0.01)
_JUDGED_CONTRACTS = 20_000  # more would cost time and not change the choice
_EVIDENCE = 1.645  # standard errors: one-sided, at 5%

Design = tuple[int, float]  # clusters, overlap


@dataclass(frozen=True)
class CurveFit:
    """`side` is ready for a Market; with one cluster it is a flat price.

    The errors are held-out root mean squares, per MWh: the curve's, and a flat mean's.
    They are None where there is too little to tell. `boundaries` are the volumes between clusters.
    """

    side: Side
    clusters: int
    boundaries: tuple[float, ...]
    error: float | None
    flat_error: float | None


def fit_curve(
    volumes: ArrayLike, prices: ArrayLike, crisp: bool = False, clusters: int | None = None
) -> CurveFit:
    """A `linear` curve (`tiers` if `crisp`), or a flat price if volume explains nothing."""
    mw, paid = _checked(volumes, prices)
    if clusters is not None and clusters not in range(2, MAX_CLUSTERS + 1):
        raise InputError(f"--clusters {clusters} is out of range. Give 2 to {MAX_CLUSTERS}, or leave it out.")
    # Shuffled from a fixed order, so that the order of the rows does not matter.
    order = np.random.default_rng(0).permutation(np.lexsort((paid, mw)))
    judged, every = (rows[np.argsort(mw[rows], kind="stable")] for rows in (order[:_JUDGED_CONTRACTS], order))
    counts = [clusters] if clusters else range(2, MAX_CLUSTERS + 1)
    designs = [(count, overlap) for count in counts for overlap in ((0.0,) if crisp else _OVERLAPS)]
    design, error, flat_error = (clusters or 1, designs[0][1]), None, None
    if len(mw) >= FEWEST_CONTRACTS and mw.min() < mw.max():
        sample = mw[judged], paid[judged]
        curved, flat = _nested_errors(*sample, designs), _held_out_errors(*sample, [(1, 0.0)])[0]
        error, flat_error = math.sqrt(curved.mean()), math.sqrt(flat.mean())
        if clusters or (np.ptp(paid) and (flat - curved).mean() > _EVIDENCE * _standard_error(flat - curved)):
            design = _choose(*sample, designs)
    mw, paid = mw[every], paid[every]
    *_, edges = partitions(mw, paid, design[0], _smallest_cluster(len(mw)))
    if clusters and len(edges) <= clusters:
        raise InputError(f"too few contracts of distinct volume for {clusters} clusters. Lower --clusters.")
    boundaries = tuple(blend(mw, paid, edges, 0).volumes[:-1].tolist())
    return CurveFit(_side(blend(mw, paid, edges, design[1])), len(edges) - 1, boundaries, error, flat_error)


def _checked(volumes: ArrayLike, prices: ArrayLike) -> tuple[Floats, Floats]:
    try:
        mw, paid = np.asarray(volumes, dtype=float), np.asarray(prices, dtype=float)
    except (TypeError, ValueError):
        mw = paid = np.empty(0)
    if mw.ndim != 1 or mw.shape != paid.shape or not len(mw):
        raise InputError("give volumes and prices as lists of numbers, one of each per contract.")
    for index in np.flatnonzero(~((mw > 0) & (np.maximum(mw, abs(paid)) <= MAX_MAGNITUDE)))[:1]:
        raise InputError(f"contract {index + 1}: give a volume above 0 and a price, both within 1e9.")
    return mw, paid


def _smallest_cluster(contracts: int) -> int:
    return min(contracts, 2 if contracts < 40 else 5)


def _standard_error(values: Floats) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values))


def _folds(count: int) -> Iterator[Bools]:
    """Each fold's held-out contracts, spread evenly over the volumes."""
    return (np.arange(count) % FOLDS == fold for fold in range(FOLDS))


def _curves(volumes: Floats, prices: Floats, designs: list[Design]) -> Iterator[Curve]:
    edges = list(partitions(volumes, prices, designs[-1][0], _smallest_cluster(len(volumes))))
    return (blend(volumes, prices, edges[min(count, len(edges)) - 1], overlap) for count, overlap in designs)


def _held_out_errors(volumes: Floats, prices: Floats, designs: list[Design]) -> Floats:
    """Squared, for each design and contract."""
    errors = np.empty((len(designs), len(volumes)))
    for held in _folds(len(volumes)):
        for row, curve in enumerate(_curves(volumes[~held], prices[~held], designs)):
            errors[row, held] = (curve(volumes[held]) - prices[held]) ** 2
    return errors


def _choose(volumes: Floats, prices: Floats, designs: list[Design]) -> Design:
    """Error against count: the simplest design that comes within a standard error of the best."""
    errors = _held_out_errors(volumes, prices, designs)
    means = errors.mean(axis=1)
    best = errors[means.argmin()]
    rounding = 1e-12 * prices.var()
    close = [row for row, own in enumerate(errors - best) if own.mean() <= _standard_error(own) + rounding]
    return designs[min(close, key=lambda row: (_points(*designs[row]), means[row]))]


def _points(clusters: int, overlap: float) -> int:
    """A trapezoid takes two points of the curve, so smooth data is not fitted with a staircase."""
    return 2 * clusters - 2 if 0 < overlap < 1 else clusters


def _nested_errors(volumes: Floats, prices: Floats, designs: list[Design]) -> Floats:
    """The choice is made again in each fold, or picking the best design would flatter its error."""
    errors = np.empty(len(volumes))
    for held in _folds(len(volumes)):
        rest = volumes[~held], prices[~held]
        (curve,) = _curves(*rest, [_choose(*rest, designs)])
        errors[held] = (curve(volumes[held]) - prices[held]) ** 2
    return errors


def _side(curve: Curve) -> Side:
    prices = [_rounded(price, 6) for price in curve.prices]
    if len(prices) == 1:
        return Side(price=prices[0], max=_rounded(curve.volumes[0], 12))
    # Few digits are easier to read, as long as they keep the points well apart.
    digits = 3 + max(1, math.ceil(math.log10(curve.volumes[-1] / np.diff(curve.volumes).min())))
    volumes = [_rounded(volume, digits) for volume in curve.volumes]
    return Side(curve="tiers" if curve.crisp else "linear", volumes=tuple(volumes), prices=tuple(prices))


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}") + 0.0
