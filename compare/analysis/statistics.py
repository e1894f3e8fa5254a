"""Statistics of runs. Degenerate samples give None or a plain value, never NaN."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from ...support.arrays import Floats

LEVEL = 0.05


class Sample(NamedTuple):
    mean: float
    deviation: float
    size: int

    @classmethod
    def of(cls, values: Floats) -> "Sample":
        varies = len(values) > 1 and np.ptp(values) > 0
        return cls(float(np.mean(values)), float(np.std(values, ddof=1)) if varies else 0.0, len(values))


class Welch(NamedTuple):
    t: float
    df: float
    p: float


def half_width(sample: Sample) -> float | None:
    """Of the mean's 95% interval, as the paper has it: 1.96 s / sqrt(n)."""
    return 1.96 * sample.deviation / math.sqrt(sample.size) if sample.size > 1 else None


def welch(first: Sample, second: Sample) -> Welch | None:
    """One-sided, that the first mean is the larger. None for a single run, or if neither sample varies."""
    if min(first.size, second.size) < 2 or not (first.deviation or second.deviation):
        return None
    result = stats.ttest_ind_from_stats(*first, *second, equal_var=False, alternative="greater")
    variances = np.array([sample.deviation**2 / sample.size for sample in (first, second)])
    shares = variances / variances.sum()
    df = 1 / (shares[0] ** 2 / (first.size - 1) + shares[1] ** 2 / (second.size - 1))
    return Welch(float(result.statistic), float(df), float(result.pvalue))


def hit_interval(hits: int, runs: int) -> tuple[float, float]:
    """Wilson's 95% interval."""
    interval = stats.binomtest(hits, runs).proportion_ci(method="wilson")
    return float(interval.low), float(interval.high)


def with_ties(values: Floats, tolerance: float) -> Floats:
    """Values within `tolerance` of a group's largest become equal to it."""
    levels, positions = np.unique(values, return_inverse=True)
    for index in reversed(range(len(levels) - 1)):
        if levels[index + 1] - levels[index] <= tolerance:
            levels[index] = levels[index + 1]
    return levels[positions]


def rank_test(first: Floats, second: Floats, tolerance: float) -> tuple[float, float]:
    """Mann-Whitney's two-sided p, and A12: the chance that a run of the first beats one of the second."""
    pooled = with_ties(np.concatenate([first, second]), tolerance)
    if not np.ptp(pooled):
        return 1.0, 0.5
    result = stats.mannwhitneyu(pooled[: len(first)], pooled[len(first) :])
    return float(result.pvalue), float(result.statistic) / (len(first) * len(second))


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0).tolist()


@dataclass(frozen=True)
class Ranking:
    """`p` is Friedman's; None with fewer than three methods. Ranks further apart than `critical` differ."""

    mean_ranks: Floats
    p: float | None
    critical: float


def rank_methods(gaps: Floats, tolerance: float) -> Ranking:
    """`gaps` is (scenario, method), with at least two methods. The critical difference is Nemenyi's."""
    scenarios, methods = gaps.shape
    ranks = np.array([stats.rankdata(-with_ties(-row, tolerance)) for row in gaps])
    p = None
    if methods >= 3:
        p = float(stats.friedmanchisquare(*ranks.T).pvalue) if np.ptp(ranks) else 1.0
    quantile = stats.studentized_range.ppf(1 - LEVEL, methods, np.inf) / math.sqrt(2)
    return Ranking(ranks.mean(axis=0), p, quantile * math.sqrt(methods * (methods + 1) / (6 * scenarios)))


def expected_evaluations(marks: Floats, traces: Floats, spent: Floats, target: float) -> float | None:
    """Evaluations of all runs, each until it reached the target, per run that did. None if none did."""
    reached = traces >= target
    if not (hits := reached.any(axis=1)).any():
        return None
    return float(np.where(hits, np.minimum(marks[reached.argmax(axis=1)], spent), spent).sum() / hits.sum())
