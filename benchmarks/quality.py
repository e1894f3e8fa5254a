"""Print the table of gaps in docs/methods.md, from the known cases in ../shared."""

import sys
from pathlib import Path

import pandas as pd

from wattfolio.compare import compare
from wattfolio.compare.analysis.wording import percent

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"
RANDOM_DAYS = [
    CASES / "uncoupled" / f"{curve}-{kind}.toml"
    for curve in ("blocks", "tiers", "linear", "mixed")
    for kind in ("small", "surplus", "thermal")
]
STARTS = ("random", "rule", "grid")


def measure(title: str, paths: list[Path], runs: int) -> pd.DataFrame:
    results = compare(paths, "all", starts=STARTS, runs=runs, timed_runs=1)
    grid = results.runs[results.runs["method"] == "grid"]
    periods = sum(results.schedule(scenario=name).scenario.periods for name in grid["scenario"])
    print(f"{len(paths)} {title}: grid takes {1000 * grid['seconds'].sum() / periods:.1f} ms a period")
    gaps = results.runs.pivot_table("gap", "method", "start", sort=False).drop("exact")
    return gaps[list(STARTS)].apply(lambda column: column.fillna(gaps["none"])).add_prefix(f"{title}, ")


if __name__ == "__main__":
    if not CASES.is_dir():
        sys.exit("../shared is absent.")
    tied = sorted((CASES / "coupled").glob("*.toml"))
    table = pd.concat([measure("untied", RANDOM_DAYS, 5), measure("tied", tied, 3)], axis=1)
    print(f"\n| method | {' | '.join(table.columns)} |\n{'| --- ' * (table.shape[1] + 1)}|")
    for method, gaps in table.iterrows():
        print(f"| `{method}` | {' | '.join(map(percent, gaps))} |")
