"""Figures of how the methods did on one scenario."""

from typing import Any

import numpy as np
from matplotlib.ticker import PercentFormatter

from ...scenario.scoring import HIT_GAP
from ..analysis.findings import mean_gap, name_of, searches
from ..analysis.statistics import gap_interval, hit_interval
from ..analysis.study import Runs, Study
from .style import (
    GREY,
    Picture,
    gap_axis,
    key,
    legend,
    log_axis,
    panels,
    plain_axis,
    row_panels,
    shorten,
    small_multiples,
    start_looks,
)

Colours = dict[str, str]
ECDF_TARGETS = np.geomspace(0.1, HIT_GAP, 16)
ECDF_CAPTION = "The share of (run, target) pairs that are reached. Targets are 16 gaps from 10% to 0.01%."


def _methods(group: list[Runs]) -> list[str]:
    return list(dict.fromkeys(runs.cell.method for runs in group))


def _starts(study: Study) -> list[str]:
    return list(dict.fromkeys(runs.cell.start for runs in searches(study)))


def _marker(study: Study, start: str) -> str:
    return start_looks(runs.cell.start for runs in study.entrants)[start][0]


def _dashes(study: Study, start: str) -> Any:
    return start_looks(runs.cell.start for runs in study.entrants)[start][1]


def _unproven(study: Study) -> str:
    return " In the grey zone lies the unproven part: a true gap may be smaller by that much." * bool(
        study.open_gap
    )


def gap_against_time(study: Study, colours: Colours) -> Picture:
    figure, (axes,) = panels(1, 1, 3.6)
    timed = [runs for runs in study.heuristics if runs.typical_seconds]
    seconds, objective, _ = study.history.T
    exact_gaps = study.gap(objective)
    axes.step(seconds, exact_gaps, where="post", color="black", linewidth=1)
    axes.plot(seconds[-1], exact_gaps[-1], "*", color="black", markersize=14, zorder=4)
    for runs in timed:
        gap, colour = mean_gap(study, runs), colours[runs.cell.method]
        look: dict[str, Any] = {
            "color": colour,
            "markersize": 7,
            "markeredgecolor": "white",
            "markeredgewidth": 0.5,
        }
        axes.plot(runs.typical_seconds or 0, gap, _marker(study, runs.cell.start), **look)
        if study.open_gap:
            axes.vlines(runs.typical_seconds or 0, max(gap - study.open_gap, 0), gap, colour, linewidth=1)
    gap_axis(
        axes, "y", max([*exact_gaps, *(mean_gap(study, runs) for runs in timed)]), "mean gap to the bound"
    )
    log_axis(
        axes, "x", "seconds for one run on one core", [*seconds, *(r.typical_seconds or 0 for r in timed)]
    )
    entries = [("exact", key("black", "*", "-"))]
    entries += [(m, key(colours[m], "o" if m in _methods(searches(study)) else "D")) for m in _methods(timed)]
    legend(
        figure,
        entries + [(f"from {start}", key("#bbbbbb", _marker(study, start))) for start in _starts(study)],
    )
    caption = (
        "Lower left is better. The black line follows the exact solver's best schedule; the star is its end."
    )
    if study.open_gap:
        caption += " Each bar reaches down to the gap to the best known schedule."
    return Picture("gap-time", "Gap against time", caption, figure)


def boxes(study: Study, colours: Colours) -> Picture:
    group = study.heuristics
    figure, (profit, gap) = row_panels([name_of(runs) for runs in group], 2)
    for row, runs in enumerate(group):
        colour = colours[runs.cell.method]
        look: dict[str, Any] = {
            "boxprops": {"facecolor": colour, "edgecolor": colour, "alpha": 0.5},
            "medianprops": {"color": colour, "linewidth": 2.5},
            "whiskerprops": {"color": colour},
            "flierprops": {"marker": ".", "markersize": 3, "markeredgecolor": colour},
        }
        low, first, median, third, high = _box(runs.counted)
        outliers = np.unique(runs.counted[(runs.counted < low) | (runs.counted > high)])
        outliers = outliers[np.unique(np.linspace(0, len(outliers) - 1, min(len(outliers), 40)).astype(int))]
        parts = {"whislo": low, "q1": first, "med": median, "q3": third, "whishi": high, "fliers": outliers}
        for axes, stats in (
            (profit, parts),
            (gap, {name: study.gap(value) for name, value in parts.items()}),
        ):
            axes.bxp(
                [stats],
                [row],
                widths=0.7,
                orientation="horizontal",
                patch_artist=True,
                manage_ticks=False,
                showcaps=False,
                **look,
            )
    worst = min(runs.counted.min() for runs in group)
    span = max(study.bound - min(_box(runs.counted)[0] for runs in group), 1e-3 * study.scale)
    left = max(worst, study.bound - 1.3 * span)
    profit.set_xlim(min(left, study.bound - span) - 0.04 * span, study.bound + 0.04 * span)
    for row, runs in enumerate(group):
        if runs.counted.min() < left:
            profit.plot(left, row, "<", color=colours[runs.cell.method], markersize=5)
    profit.axvline(study.bound, color="black", linewidth=0.8, zorder=1)
    plain_axis(
        profit.xaxis,
        f"{'objective' if study.scenario.risk else 'profit'}, {shorten(study.scenario.currency)}",
        3,
    )
    gap_axis(gap, "x", study.gap(worst), unproven=study.open_gap)
    caption = (
        "Quartiles, with whiskers to 1.5 times their range. "
        "The line is the bound; an arrow marks runs off the scale."
    )
    return Picture("boxes", "The spread of results", caption + _unproven(study), figure)


def _box(values: np.ndarray) -> tuple[float, ...]:
    first, median, third = np.quantile(values, [0.25, 0.5, 0.75])
    inside = values[(values >= first - 1.5 * (third - first)) & (values <= third + 1.5 * (third - first))]
    return min(inside.min(), first), first, median, third, max(inside.max(), third)


def intervals(study: Study, colours: Colours) -> Picture:
    group = [runs for runs in study.heuristics if runs.is_sample]
    figure, (gap, rate) = row_panels([name_of(runs) for runs in group], 2)
    largest = 0.0
    for row, runs in enumerate(group):
        mean, hits, tries = mean_gap(study, runs), study.hits(runs), len(runs.counted)
        reach, colour = gap_interval(study.gap(runs.counted)) or (), colours[runs.cell.method]
        for axes, centre, ends in ((gap, mean, reach), (rate, hits / tries, hit_interval(hits, tries))):
            axes.plot(ends, [row] * len(ends), "|-", color=colour)
            axes.plot(centre, row, _marker(study, runs.cell.start), color=colour, markersize=4)
        largest = max([largest, mean, *reach])
    gap_axis(gap, "x", largest, "mean gap to the bound", study.open_gap)
    rate.set(xlim=(-0.04, 1.04), xlabel="runs within 0.01% of the bound")
    rate.xaxis.set_major_formatter(PercentFormatter(1))
    caption = "Of the mean gap, and of the hit rate. Runs that are too few, or all alike, give the gap none."
    return Picture("intervals", "95% intervals", caption + _unproven(study), figure)


def effort(study: Study, colours: Colours) -> Picture:
    group, methods, starts = searches(study), _methods(searches(study)), _starts(study)
    figure, both = row_panels(methods, 2, 0.12 + 0.1 * len(starts))
    times = [runs.seconds_alone for runs in group]
    iterations = [np.maximum(runs.table["iterations"], 1) for runs in group]
    for axes, label, samples in zip(
        both, ("seconds for one run", "iterations"), (times, iterations), strict=True
    ):
        for runs, values in zip(group, samples, strict=True):
            if len(values):
                shift = (starts.index(runs.cell.start) - (len(starts) - 1) / 2) * 0.8 / len(starts)
                row, colour = methods.index(runs.cell.method) + shift, colours[runs.cell.method]
                axes.hlines(row, values.min(), values.max(), colour, linewidth=1)
                axes.plot(values.mean(), row, _marker(study, runs.cell.start), color=colour, markersize=5)
        log_axis(axes, "x", label, np.concatenate(samples), ticks=5)
    legend(figure, [(f"from {start}", key(GREY, _marker(study, start))) for start in starts])
    return Picture(
        "effort", "Time and iterations by start", "The mean, on a line from the least to the most.", figure
    )


def convergence(study: Study, colours: Colours) -> Picture:
    group, methods = searches(study), _methods(searches(study))
    figure, grid = small_multiples(len(methods), 1.55, 0.5, sharex=True, sharey=True)
    for runs in group:
        axes, colour = grid[methods.index(runs.cell.method)], colours[runs.cell.method]
        low, median, high = np.quantile(study.gap(runs.traces), [0.1, 0.5, 0.9], axis=0)
        axes.fill_between(runs.marks, low, high, color=colour, alpha=0.18, linewidth=0)
        axes.plot(runs.marks, median, linestyle=_dashes(study, runs.cell.start), color=colour)
    largest = max(np.quantile(study.gap(runs.traces[:, 0]), 0.9) for runs in group)
    for axes, method in zip(grid, methods, strict=True):
        axes.set_title(shorten(method))
        gap_axis(axes, "y", largest, "", study.open_gap)
        log_axis(axes, "x", "", group[0].marks, ticks=3)
    figure.supylabel("gap to the bound", fontsize=9)
    grid[-1].set_xlabel("evaluations per search")
    legend(figure, [(f"from {start}", key(line=_dashes(study, start))) for start in _starts(study)])
    caption = "The median finished run's best so far, in a band from the 10th to the 90th percentile."
    return Picture("convergence", "Convergence", caption + _unproven(study), figure)


def share_reached(study: Study, runs: Runs) -> np.ndarray:
    """Of the (run, target) pairs, at each mark. A failed run reaches none."""
    reached = study.gap(runs.traces)[..., None] <= ECDF_TARGETS
    return reached.mean(axis=2).sum(axis=0) / (len(runs) + runs.failed)


def targets_reached(studies: list[Study], colours: Colours) -> Picture:
    reached: dict[tuple[str, str], list[np.ndarray]] = {}
    for study in studies:
        for runs in searches(study):
            marks = runs.marks
            reached.setdefault((runs.cell.method, runs.cell.start), []).append(share_reached(study, runs))
    starts = list(dict.fromkeys(start for _, start in reached))
    figure, grid = panels(1, len(starts), 3.0, sharey=True)
    for (method, start), shares in reached.items():
        grid[starts.index(start)].step(marks, np.mean(shares, axis=0), where="post", color=colours[method])
    for axes, start in zip(grid, starts, strict=True):
        axes.set(title=f"from {shorten(start)}", ylim=(-0.02, 1.02))
        log_axis(axes, "x", "evaluations per search", marks, ticks=3)
    grid[0].set_ylabel("targets reached")
    grid[0].yaxis.set_major_formatter(PercentFormatter(1))
    legend(
        figure, [(method, key(colours[method], line="-")) for method in dict.fromkeys(m for m, _ in reached)]
    )
    return Picture("ecdf", "Distribution (ECDF) of evaluations over targets", ECDF_CAPTION, figure)
