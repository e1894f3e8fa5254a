"""The suite: frozen instances that were selected for being hard, with their proven optima."""

import csv
from pathlib import Path

from ..scenario import InputError, Scenario, Schedule, load_scenario, load_schedule
from ..support.errors import suggest

VERSION = 1
FOLDER = Path(__file__).with_name(f"suite-{VERSION}")


def read_column(path: Path, column: str) -> dict[str, float]:
    """Of a bundled table of optima, by name."""
    with path.open(encoding="utf-8", newline="") as file:
        return {row["name"]: float(row[column]) for row in csv.DictReader(file)}


SUITE = read_column(FOLDER / "optima.csv", "optimum")
BOUNDS = read_column(FOLDER / "optima.csv", "bound")


def family_of(name: str) -> str:
    return name.rpartition("-")[0]


def load_instance(name: str) -> Scenario:
    if not isinstance(name, str) or name not in BOUNDS:
        raise InputError(f'the suite has no instance "{name!s:.60}". {suggest(str(name), BOUNDS)}')
    return load_scenario(FOLDER / f"{name}.toml")


def suite_schedule(name: str) -> Schedule:
    """The proven optimal schedule of one of the instances in SUITE."""
    return load_schedule(load_instance(name), FOLDER / f"{name}.csv")
