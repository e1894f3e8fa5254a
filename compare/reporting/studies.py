"""The files of the frontier and of the scaling study."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.ticker import FixedLocator, NullLocator

from ...scenario.scoring import OPTIMAL_GAP
from ..analysis.results import write_frame
from ..analysis.wording import pair_name
from .style import (
    MARKERS,
    Picture,
    drawing,
    gap_axis,
    key,
    legend,
    log_axis,
    method_colours,
    panels,
    plain_axis,
    shorten,
)

_AXES = {"periods": "periods", "contracts": "markets with curves", "segments": "points per curve"}


def write_frontier(table: pd.DataFrame, folder: Path) -> None:
    write_frame(table.drop(columns="schedule"), folder / "frontier.csv")
    for weight, schedule in zip(table["weight"], table["schedule"], strict=True):
        schedule.to_csv(folder / f"schedule-weight-{weight:.4g}.csv")
    scenario = table["schedule"].iloc[0].scenario
    with drawing():
        figure, (axes,) = panels(1, 1, 4.4)
        axes.plot(table["cvar"], table["expected_profit"], "o-", color="black")
        unproven = table[table["status"] != "optimal"]
        axes.plot(unproven["cvar"], unproven["expected_profit"], "o", color="black", markerfacecolor="white")
        # Points too close to label one by one share a label.
        places = table[["cvar", "expected_profit"]].to_numpy()
        places = places / (places.max(axis=0) - places.min(axis=0) + 1e-9 * abs(places).max() + 1e-12)
        firsts = [0]
        for row in range(1, len(table)):
            if abs(places[row] - places[firsts[-1]]).max() > 0.07:
                firsts.append(row)
        for first, end in zip(firsts, [*firsts[1:], len(table)], strict=True):
            near = table.iloc[first:end]
            label = " to ".join(dict.fromkeys(f"{weight:.2g}" for weight in near["weight"].iloc[[0, -1]]))
            corner = near["cvar"].max(), near["expected_profit"].max()
            axes.annotate(label, corner, xytext=(6, 5), textcoords="offset points")
        axes.margins(0.15, 0.1)
        currency = shorten(scenario.currency)
        plain_axis(axes.xaxis, f"CVaR at {table['confidence'].iloc[0]:.3g} confidence, {currency}", 6)
        plain_axis(axes.yaxis, f"expected profit, {currency}", 6)
        axes.set_title(
            f"{shorten(scenario.name, 40)}: labels are risk weights"
            + "; open points are unproven" * len(unproven[:1])
        )
        Picture("frontier", "", "", figure).save(folder)


def _mean_gaps(table: pd.DataFrame) -> Any:
    """A row per axis and size, a column per method and start."""
    sized = table.assign(size=[row[row["axis"]] for row in table.to_dict("records")])
    return sized.pivot_table("gap", ["axis", "size"], ["method", "start"], sort=False)


def overtaking(table: pd.DataFrame) -> str:
    gaps = _mean_gaps(table)
    exact, lines = gaps["exact", "none"], []
    for method, start in gaps.columns.drop(("exact", "none")):
        if ahead := [
            f"{size} {_AXES[axis]}" for axis, size in gaps.index[gaps[method, start] < exact - OPTIMAL_GAP]
        ]:
            lines.append(f"{pair_name(method, start)} overtakes the exact solver at {', '.join(ahead)}.")
    return "\n".join(lines) or "No heuristic overtakes the exact solver at these sizes."


def write_scaling(table: pd.DataFrame, folder: Path) -> None:
    write_frame(table, folder / "scaling.csv")
    gaps, colours, names = _mean_gaps(table), method_colours(table["method"]), list(table["axis"].unique())
    proofs = table[table["method"] == "exact"]
    with drawing():
        figure, grid = panels(2, len(names), 5.2, sharex="col", sharey="row")
        for name, timing, quality in zip(names, grid, grid[len(names) :], strict=False):
            own, means = proofs[proofs["axis"] == name], gaps.loc[name].sort_index()
            timing.plot(own.groupby(name)["seconds"].median(), color="black", linewidth=1)
            for proven, marker in ((True, "*"), (False, "x")):
                part = own[(own["status"] == "optimal") == proven]
                timing.plot(part[name], part["seconds"], marker, color="black")
            for method, start in means.columns:
                marker = "*" if method == "exact" else MARKERS[start]
                quality.plot(
                    means[method, start], marker=marker, color=colours[method], zorder=2 + (method == "exact")
                )
            for size in means.index[means.min(axis=1) < means["exact", "none"] - OPTIMAL_GAP]:
                quality.axvspan(size / 1.2, size * 1.2, color="#fff0c2", zorder=0)
            first = name == names[0]
            log_axis(timing, "y", "seconds of the exact solve" * first, proofs["seconds"])
            gap_axis(quality, "y", table["gap"].max(), "gap to the bound in that time" * first)
            log_axis(quality, "x", _AXES[name], means.index)
            quality.set_xlim(max(means.index.min(), 0.5) / 1.4, max(means.index.max(), 1) * 1.4)
            quality.xaxis.set_major_locator(FixedLocator(list(means.index)))
            quality.xaxis.set_minor_locator(NullLocator())
        entries = [
            (pair_name(m, s), key(colours[m], "*" if m == "exact" else MARKERS[s], "-"))
            for m, s in gaps.columns
        ]
        legend(
            figure, [*entries, ("not proven", key("black", "x")), ("a heuristic leads", key("#fff0c2", "s"))]
        )
        Picture("scaling", "", "", figure).save(folder)
