"""The problem: scenarios, schedules, the scorer, and the files that they come from."""

from .errors import InfeasibleError, InputError
from .fitting.estimate import CurveFit, fit_curve
from .load import load_scenario, load_schedule, save_scenario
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
