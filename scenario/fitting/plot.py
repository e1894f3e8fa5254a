"""Fitted curves over the contracts that they come from."""

import logging
import math
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...support.errors import InputError
from ...support.output import whole_file
from .contracts import Group
from .estimate import CurveFit
from .markets import Fitted, curve_of, verdict

MAX_PANELS = 48
_MAX_POINTS = 5_000
_FORMATS = (".png", ".svg", ".pdf")
_SIGNATURE = "wattfolio fit"
_STYLE = {"text.parse_math": False, "text.usetex": False, "font.size": 9, "axes.spines.top": False}
_STYLE |= {"axes.spines.right": False}

log = logging.getLogger(__name__)


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: not a kind of picture that can be written. Use .png, .svg or .pdf.")


def is_fit_plot(path: Path) -> bool:
    """Whether this is a PNG that `save_plot` wrote."""
    try:
        with path.open("rb") as file:
            return f"Software\0{_SIGNATURE}".encode() in file.read(500)
    except OSError:
        return False


def save_plot(fitted: Sequence[Fitted], path: Path, base: str | None = None) -> None:
    if len(fitted) > MAX_PANELS:
        log.warning(f"{path}: shows the first {MAX_PANELS} of {len(fitted)} curves.")
    shown = fitted[:MAX_PANELS]
    columns = min(4, math.ceil(math.sqrt(len(shown))))
    rows = math.ceil(len(shown) / columns)
    with rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        size = (7, 4.6) if len(shown) == 1 else (4.6 * columns, 3.2 * rows + 0.4)
        figure = Figure(figsize=size, layout="constrained")
        for number, (group, fit) in enumerate(shown, start=1):
            axes = figure.add_subplot(rows, columns, number)
            _draw(axes, group, fit)
            axes.set_ylabel(f"premium over {base:.30}, per MWh" if base else "price per MWh")
        handles = {
            label: handle
            for axes in figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(handles.values(), handles, loc="outside lower center", ncols=5, frameon=False)
        metadata = {"Software": _SIGNATURE} if path.suffix.lower() == ".png" else None
        with whole_file(path) as scratch:
            figure.savefig(scratch, dpi=130 if len(shown) < 13 else 80, metadata=metadata)


def _draw(axes: Axes, group: Group, fit: CurveFit) -> None:
    curve = curve_of(fit.side)
    drawn = np.random.default_rng(0).permutation(len(group.volumes))[:_MAX_POINTS]
    volumes, prices = group.volumes[drawn], group.prices[drawn]
    # A few price spikes would flatten the curve, so they are drawn at the edge.
    lower, upper = np.percentile(prices, [10, 90])
    reach = 2 * (upper - lower) or np.inf
    inside = prices.clip(min(lower - reach, curve.prices.min()), max(upper + reach, curve.prices.max()))
    far = inside != prices
    axes.scatter(volumes[~far], prices[~far], s=10, color="#0072B2", alpha=0.45, lw=0, label="contracts")
    if far.any():
        axes.scatter(
            volumes[far], inside[far], s=18, marker="x", color="#0072B2", lw=0.8, label="off the scale"
        )
    for boundary in fit.boundaries:
        axes.axvline(boundary, color="0.8", lw=0.8, zorder=0, label="between clusters")
    axes.plot(
        np.append(0, curve.volumes),
        np.append(curve.prices[0], curve.prices),
        drawstyle="steps-pre" if curve.crisp else "default",
        color="#D55E00",
        lw=2,
        label="fitted price",
    )
    axes.axhline(group.prices.mean(), color="0.25", lw=1, ls="--", label="flat mean")
    title = textwrap.shorten(group.title, 55) if " " in group.title[:45] else group.title[:55]
    lines = [part for line in verdict(group, fit).splitlines() for part in textwrap.wrap(line, 58)]
    axes.set_title("\n".join([title, *lines]), loc="left", fontsize=9)
    axes.set(xlabel="volume (MW)", xlim=(0, None))
