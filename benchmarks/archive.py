"""Make the suite's archive of baselines: `python benchmarks/archive.py FOLDER`.

It prints the leaderboard of docs/suite.md.
The runs are kept in the folder, so the same command resumes. After a change to a search, delete it first.
"""

import sys
from collections.abc import Iterator

import numpy as np

from wattfolio.cli.display import counting
from wattfolio.compare import benchmark
from wattfolio.compare.analysis.archive import BASELINES, GRID_STARTS, STARTS, write_archive
from wattfolio.compare.analysis.leaderboard import Standings, baseline_name
from wattfolio.compare.analysis.statistics import LEVEL
from wattfolio.compare.analysis.study import Study
from wattfolio.compare.reporting.benchmark_page import leaderboard_table
from wattfolio.data import SUITE, load_case
from wattfolio.heuristics import grid_start


def leaderboard(studies: list[Study], labels: list[str]) -> Iterator[str]:
    rows: dict[str, list[str]] = {}
    for start in STARTS:
        runs = [[each for each in study.entrants if each.cell.start == start] for study in studies]
        standings = Standings(start, [*map(baseline_name, labels)], 0, studies, runs, LEVEL / len(STARTS))
        for name, place, span, _, gap, *_ in leaderboard_table(standings).rows:
            rows.setdefault(str(name), []).extend([f"{place} ({span})", str(gap)])
    yield f"| method | place from random | mean gap | place from `grid` | mean gap |\n{'| --- ' * 5}|"
    yield from (f"| {' | '.join([name, *cells])} |" for name, cells in rows.items())


if __name__ == "__main__":
    if not GRID_STARTS.exists():
        np.savez_compressed(GRID_STARTS, **{name: grid_start(load_case(name)).mw for name in SUITE})
    with counting("Archiving", "runs") as on_progress:
        results = benchmark("all,tuned", out=sys.argv[1], report=False, on_progress=on_progress)
    assert results.failures.empty, results.failures["error"].iloc[0]
    write_archive(results._studies, results._index.methods, BASELINES)
    print(f"Wrote {BASELINES}: {BASELINES.stat().st_size / 1e6:.2f} MB")
    print(*leaderboard(results._studies, [*results._index.methods]), sep="\n")
