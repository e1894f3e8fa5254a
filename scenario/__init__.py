"""The problem: scenarios, schedules, the scorer, and the files that they come from."""

from .errors import InfeasibleError, InputError
from .load import load_scenario, load_schedule, save_scenario
from .rules import Violation
from .schedule import Schedule
from .scoring import Score, score
from .spec import Generator, Market, Risk, Scenario, Side, Storage

__all__ = [
    "Generator",
    "InfeasibleError",
    "InputError",
    "Market",
    "Risk",
    "Scenario",
    "Schedule",
    "Score",
    "Side",
    "Storage",
    "Violation",
    "load_scenario",
    "load_schedule",
    "save_scenario",
    "score",
]
