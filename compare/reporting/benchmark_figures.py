"""A benchmark's figures. The user's methods are in colour, and the baselines in grey."""

from collections.abc import Sequence
from itertools import cycle, islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..analysis.leaderboard import Leaderboard, Standings
from .run_figures import ECDF_CAPTION, share_reached
from .style import GREY, Picture, key, legend, log_axis, panels, plain_axis, shorten, small_multiples

OWN_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
PALE = "#c4c4c4"


def _colours(standings: Standings) -> list[str]:
    return list(islice(cycle(OWN_COLOURS), standings.own))


def places(board: Leaderboard) -> Picture:
    total = len(board.standings[0].names)
    figure, grid = panels(1, len(board.standings), 0.9 + 0.17 * total)
    for axes, standings in zip(grid, board.standings, strict=True):
        colours = _colours(standings) + [GREY] * total
        axes.set_yticks(range(total), [shorten(standings.names[method], 24) for method in standings.order])
        for row, (method, label) in enumerate(zip(standings.order, axes.get_yticklabels(), strict=True)):
            colour, is_own = colours[method], method < standings.own
            ends = standings.best_places[method], standings.worst_places[method]
            axes.hlines(row, *ends, colour, linewidth=3 if is_own else 1.2)
            axes.plot(standings.places[method], row, "o", color=colour, markersize=7 if is_own else 4)
            label.set(color=colour if is_own else "black", fontweight="bold" if is_own else "normal")
        axes.set(title=f"from {standings.start}", ylim=(total - 0.4, -0.6), xlim=(0.3, total + 0.7))
        plain_axis(axes.xaxis, "place (1 is the best)")
        axes.set_xticks([1, *range(5, total + 1, 5)])
    caption = "Each dot is a method's place over all instances, on a line that is its 95% interval."
    return Picture("places", "Places on the suite", caption, figure)


def targets_reached(board: Leaderboard) -> Picture:
    figure, grid = panels(1, len(board.standings), 3.0, sharey=True)
    for axes, standings in zip(grid, board.standings, strict=True):
        _draw(axes, standings, range(len(standings.studies)), f"from {standings.start}")
    return _ecdf(figure, board.standings[0], "ecdf", "over all instances")


def targets_by_family(standings: Standings) -> Picture:
    figure, grid = small_multiples(len(standings.families), 1.8, 0.4, sharex=True, sharey=True)
    for axes, (family, rows) in zip(grid, standings.families.items(), strict=True):
        _draw(axes, standings, rows, family)
    return _ecdf(figure, standings, f"ecdf-{standings.start}", f"by family, from {standings.start}")


def _draw(axes: Axes, standings: Standings, rows: Sequence[int], title: str) -> None:
    marks = standings.runs[0][-1].marks
    shares = np.zeros((len(standings.names), len(marks)))
    for row in rows:
        for method, runs in enumerate(standings.runs[row]):
            shares[method] += share_reached(standings.studies[row], runs) / len(rows) if len(runs) else 0.0
    baselines = shares[standings.own :]
    axes.step(marks, baselines.T, where="post", color=PALE, linewidth=0.7)
    axes.step(marks, baselines.max(axis=0), where="post", color="black", linewidth=1)
    for own, colour in zip(shares, _colours(standings), strict=False):
        axes.step(marks, own, where="post", color=colour, linewidth=2)
    axes.set(title=title, ylim=(-0.02, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    log_axis(axes, "x", "evaluations" * axes.get_subplotspec().is_last_row(), marks, ticks=3)  # type: ignore[union-attr]


def _ecdf(figure: Figure, standings: Standings, name: str, scope: str) -> Picture:
    figure.supylabel("targets reached", fontsize=9)
    entries = [*zip(standings.names, _colours(standings), strict=False)]
    entries += [("each baseline", PALE), ("the best at each point", "black")]
    legend(figure, [(label, key(colour, line="-")) for label, colour in entries])
    return Picture(name, f"Targets reached (ECDF), {scope}", ECDF_CAPTION, figure)
