"""Whole commands, as a user waits for them."""

import os
import statistics
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from measure import Row, wattfolio

from wattfolio.compare.analysis.wording import duration


def experiment() -> Iterator[Row]:
    run = wattfolio(
        "compare", "paper", "--methods", "paper", "--runs", 1000, "--workers", 2, "--out", "paper"
    )
    searches = len(Path("paper/runs.csv").read_text().splitlines()) - 2  # less the header and the proof
    yield Row(f"the paper's experiment: {searches:,} runs, two cores, report included", str(run))


def preview() -> Iterator[Row]:
    climber = Path(__file__).parents[1] / "examples" / "hill_climber.py"
    run = wattfolio("benchmark", f"{climber}:climb", "--quick", "--workers", 2, "--out", "preview")
    yield Row("`benchmark --quick` of the example hill climber, two cores", str(run))


def startup() -> Iterator[Row]:
    for command in ("--help", "solve paper"):
        seconds = statistics.median(wattfolio(*command.split(), watch_memory=False).seconds for _ in range(7))
        yield Row(f"`wattfolio {command}`", duration(seconds))


def compiling() -> Iterator[Row]:
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(Path("empty-cache").resolve())):
        for work, method in (("search", "pso"), ("`grid`, after that", "grid")):
            command = "solve", "mibel-battery", "--method", method
            first, second = (wattfolio(*command, watch_memory=False).seconds for _ in range(2))
            yield Row(f"compiling for the first {work}", duration(first - second))
