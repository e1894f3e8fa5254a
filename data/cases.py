"""Scenarios by file or by bundled name."""

from os import PathLike
from pathlib import Path

from ..scenario import InputError, Scenario, load_scenario
from ..support.errors import suggest
from .suite import BOUNDS, load_instance

_FOLDER = Path(__file__).parent
CASES = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))

ScenarioLike = Scenario | str | Path


def load_case(scenario: ScenarioLike) -> Scenario:
    """A scenario file or, if there is no such file, a bundled case or one of the suite's instances."""
    if isinstance(scenario, Scenario):
        return scenario
    if not isinstance(scenario, str | PathLike):
        raise InputError(f"{scenario!r:.60} is no scenario. Give a Scenario, a file or a bundled name first.")
    path = Path(scenario)
    if str(scenario) in CASES and not path.is_file():
        return load_scenario(_FOLDER / f"{scenario}.toml")
    if str(scenario) in BOUNDS and not path.is_file():
        return load_instance(str(scenario))
    if path.name == str(scenario) and not path.suffix and not path.exists():
        cure = suggest(path.name, [*CASES, *BOUNDS])
        raise InputError(f"{scenario}: there is no such file or bundled case. {cure}")
    return load_scenario(path)
