"""Whole commands, as a user waits for them."""

import os
import statistics
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from measure import Row, verdict, wattfolio

from wattfolio.compare.analysis.wording import duration


def experiment() -> Iterator[Row]:
    run = wattfolio(
        "compare", "paper", "--methods", "paper", "--runs", 1000, "--workers", 2, "--out", "paper"
    )
    searches = len(Path("paper/runs.csv").read_text().splitlines()) - 2  # less the header and the proof
    yield Row(
        f"the paper's experiment: {searches:,} runs, two cores, report included",
        f"{duration(run.seconds)}, {run.megabytes:.0f} MB",
        "",
        "75 s, 1 GB",
        verdict(run.seconds <= 75 and run.megabytes <= 1000),
    )


def startup() -> Iterator[Row]:
    for command, target in (("--help", 0.2), ("solve paper", 0.8)):
        seconds = statistics.median(wattfolio(*command.split(), watch_memory=False).seconds for _ in range(7))
        yield Row(f"`wattfolio {command}`", duration(seconds), "", f"{target} s", verdict(seconds <= target))


def compiling() -> Iterator[Row]:
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(Path("empty-cache").resolve())):
        for work, options, target in (
            ("search", ["--method", "pso"], 10),
            ("`grid`, after that", ["--method", "grid"], None),
        ):
            first, second = (
                wattfolio("solve", "mibel-battery", *options, watch_memory=False).seconds for _ in range(2)
            )
            result = verdict(first - second <= target) if target else ""
            yield Row(
                f"compiling for the first {work}",
                duration(first - second),
                "",
                f"{target} s" if target else "",
                result,
            )
