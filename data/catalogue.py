"""What `wattfolio cases` says of each bundled scenario."""

from pathlib import Path
from typing import NamedTuple

from ..scenario import Scenario, load_scenario
from ..scenario.arrays import arrays_of
from .suite import SUITE, load_instance, read_column


class Entry(NamedTuple):
    """`variables` are the volumes that a schedule sets."""

    name: str
    in_suite: bool
    features: list[str]
    periods: int
    variables: int
    optimum: float


def catalogue() -> list[Entry]:
    folder = Path(__file__).parent
    cases = read_column(folder / "optima.csv", "optimum")
    entries = [_entry(name, load_scenario(folder / f"{name}.toml"), best) for name, best in cases.items()]
    return entries + [_entry(name, load_instance(name), best) for name, best in SUITE.items()]


def _entry(name: str, scenario: Scenario, optimum: float) -> Entry:
    arrays = arrays_of(scenario)
    sides = [side for market in scenario.markets for side in (market.sell, market.buy) if side]
    present = {
        "curves": any(side.curve and not side.table for side in sides),
        "curves by period": any(side.table for side in sides),
        "energy cap": arrays.capped,
        "commitment": arrays.units,
        "storage": scenario.storage,
        "inflow": any(store.inflow for store in scenario.storage),
        "obligation": scenario.obligations,
        "connection": scenario.connection,
        "risk": scenario.risk,
    }
    features = [feature for feature, found in present.items() if found]
    return Entry(name, name in SUITE, features, scenario.periods, arrays.caps.size, optimum)
