"""Print the table of gaps in docs/methods.md, on generated scenarios that nothing was tuned on."""

from collections.abc import Sequence

import pandas as pd

from wattfolio.compare import compare
from wattfolio.compare.analysis.wording import percent
from wattfolio.data import generate_scenario
from wattfolio.heuristics.methods import CONSTRUCTIVE, SEARCHES
from wattfolio.scenario import Scenario

UNTIED = [
    generate_scenario(501 + n, periods=4, minutes=360, contracts=1 + n % 4, features=features)
    for n, features in enumerate([[], ["thermal"], ["surplus"]] * 4)
]
TIES = ("storage", "commitment", "energy-cap", "risk")
TIED = [
    generate_scenario(601 + n, periods=12, minutes=120, features=features)
    for n, features in enumerate([*([tie] for tie in TIES), TIES[:2], TIES])
]
RUNS = 2


def mean_gaps(scenarios: list[Scenario], methods: Sequence[object], start: str) -> pd.Series:
    results = compare(scenarios, methods, starts=start, runs=RUNS, timed_runs=1, workers=1)
    assert results.failures.empty, results.failures["error"].iloc[0]
    return results.runs.groupby("method", sort=False)["gap"].mean().drop("exact")


def columns(scenarios: list[Scenario]) -> dict[str, pd.Series]:
    gaps = {
        start: mean_gaps(scenarios, [*CONSTRUCTIVE, *SEARCHES], start) for start in ("random", "rule", "grid")
    }
    tuned = mean_gaps(scenarios, ["tuned"], "random").rename(lambda label: label.partition(":")[0])
    return {"random": gaps["random"], "random, tuned": tuned} | gaps


if __name__ == "__main__":
    for title, scenarios in (("untied", UNTIED), ("tied", TIED)):
        table = pd.concat(columns(scenarios), axis=1)
        print(f"\n| {title} | {' | '.join(table.columns)} |\n{'| --- ' * (table.shape[1] + 1)}|")
        for method, gaps in table.iterrows():
            print(f"| `{method}` | {' | '.join('' if pd.isna(gap) else percent(gap) for gap in gaps)} |")
