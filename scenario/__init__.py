"""The problem: scenarios, schedules, the scorer, and the files that they come from."""

from ..support.errors import InfeasibleError, InputError
from .assets.connection import Connection
from .assets.generator import Generator
from .assets.market import Market, Side
from .assets.obligation import Obligation
from .assets.risk import Risk
from .assets.storage import Storage
from .assets.violation import Violation
from .files.scenarios import load_scenario, save_scenario
from .files.schedules import load_schedule
from .fitting.estimate import CurveFit, fit_curve
from .published.importer import import_prices
from .published.merge import PriceTable
from .schedule import Schedule
from .scoring import Score, score
from .spec import Scenario

__all__ = [
    "Connection",
    "CurveFit",
    "Generator",
    "InfeasibleError",
    "InputError",
    "Market",
    "Obligation",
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
