"""Whole commands, as a user waits for them."""

import statistics
from collections.abc import Iterator
from pathlib import Path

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
        "300 s, 1 GB",
        verdict(run.seconds <= 300 and run.megabytes <= 1000),
    )


def startup() -> Iterator[Row]:
    for command, target in (("--help", 0.4), ("solve paper", 1.5)):
        seconds = statistics.median(wattfolio(*command.split(), watch_memory=False).seconds for _ in range(7))
        yield Row(f"`wattfolio {command}`", duration(seconds), "", f"{target} s", verdict(seconds <= target))
