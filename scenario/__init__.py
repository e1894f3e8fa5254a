"""The problem: scenarios, schedules, the scorer, and the files that they come from."""

from ..support.errors import InfeasibleError, InputError
from .files.scenarios import load_scenario, save_scenario
from .files.schedules import load_schedule
from .fitting.estimate import CurveFit, fit_curve
from .published.importer import import_prices
from .published.merge import PriceTable
from .rules import Violation
from .schedule import Schedule
from .scoring import Score, score
from .spec import Generator, Market, Risk, Scenario, Side, Storage

__all__ = [
    "CurveFit",
    "Generator",
    "InfeasibleError",
    "InputError",
    "Market",
    "PriceTable",
    "Risk",
    "Scenario",
    "Schedule",
    "Score",
    "Side",
    "Storage",
    "Violation",
    "fit_curve",
    "import_prices",
    "load_scenario",
    "load_schedule",
    "save_scenario",
    "score",
]
