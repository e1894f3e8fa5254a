"""Figures over several scenarios."""

import numpy as np
from matplotlib.colors import SymLogNorm
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from ...scenario.scoring import HIT_GAP
from ..analysis.contrasts import League
from ..analysis.findings import gap_matrix
from ..analysis.study import Study
from ..analysis.wording import pair_name
from .run_figures import Colours
from .style import Picture, panels, plain_axis, row_panels, shorten, start_looks

MOST_NAMED_SCENARIOS = 80


def gap_map(studies: list[Study]) -> Picture:
    pairs, gaps = gap_matrix(studies)
    labels = [shorten(pair_name(*pair), 30) for pair in pairs]
    named = range(0, len(studies), -(-len(studies) // MOST_NAMED_SCENARIOS))
    figure, (axes,) = panels(1, 1, 1.2 + 0.075 * max(map(len, labels)) + 0.17 * max(len(named), 4))
    top = max(gaps.max(), 10 * HIT_GAP)
    norm = SymLogNorm(HIT_GAP, vmin=0, vmax=top)
    cells = axes.pcolormesh(
        np.maximum(gaps, 0), norm=norm, cmap="cividis_r", edgecolors="white", linewidth=0.3
    )
    axes.set_xticks(np.arange(len(pairs)) + 0.5, labels, rotation=90, fontsize=min(9, 330 / len(pairs)))
    axes.set_yticks(
        np.add(named, 0.5),
        [shorten(studies[row].scenario.name) + "*" * bool(studies[row].open_gap) for row in named],
    )
    axes.set_ylim(len(studies), 0)
    axes.xaxis.tick_top()
    axes.grid(False)
    bar = figure.colorbar(
        cells, location="bottom", aspect=45, fraction=0.3, pad=0.01, label="mean gap to the bound"
    )
    bar.ax.xaxis.set_major_locator(FixedLocator([0, *HIT_GAP * 10.0 ** np.arange(np.log10(top / HIT_GAP))]))
    bar.ax.xaxis.set_minor_locator(NullLocator())
    bar.ax.xaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{100 * gap:,.10g}%"))
    caption = "Lighter is better." + " * Not proven: true gaps may be smaller." * any(
        s.open_gap for s in studies
    )
    return Picture("gap-map", "Mean gap by scenario and method", caption, figure)


def critical_difference(league: League, colours: Colours, number: int) -> Picture:
    """With a row per method, since the usual form with labels at both sides jams past a dozen."""
    pairs, ranking, looks = league.pairs, league.ranking, start_looks(start for _, start in league.pairs)
    assert ranking.critical is not None
    order = np.argsort(ranking.mean_ranks, kind="stable")
    ranks = ranking.mean_ranks[order]
    figure, (axes,) = row_panels([pair_name(*pairs[index]) for index in order], 1)
    for row, index in enumerate(order):
        method, start = pairs[index]
        axes.plot(ranks[row], row, looks[start][0], color=colours[method], zorder=3)
    axes.axvspan(ranks[0], ranks[0] + ranking.critical, color="#e4e4e4", alpha=0.7, zorder=0)
    lasts = np.searchsorted(ranks, ranks + ranking.critical + 1e-9, side="right") - 1
    groups = [
        (first, last)
        for first, last in enumerate(lasts)
        if last > first and (not first or last > lasts[first - 1])
    ]
    spacing = len(pairs) / 60
    for column, (first, last) in enumerate(groups):
        axes.vlines(len(pairs) + (column + 2) * spacing, first - 0.25, last + 0.25, "black", linewidth=2)
    axes.set_xlim(1 - 2 * spacing, len(pairs) + (len(groups) + 3) * spacing)
    plain_axis(axes.xaxis, "mean rank (1 is the best)", 10, integer=True)
    axes.set_xticks([tick for tick in axes.get_xticks() if 1 <= tick <= len(pairs)])
    caption = (
        f"Ranks more than {ranking.critical:.2f} apart differ significantly, by a permutation test. "
        "The grey band spans that distance from the best, "
        "and each black bar joins methods that cannot be told apart."
    )
    name = "critical-difference" + (f"-{number}" if number > 1 else "")
    return Picture(name, f"Critical-difference diagram{league.suffix}", caption, figure)
