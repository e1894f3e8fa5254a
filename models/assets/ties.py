"""All families' rules together."""

from ...scenario.arrays import ScenarioArrays
from ..milp.rules import Rules, Units
from .connection import add_connection
from .generator import add_generators
from .market import add_markets
from .risk import add_risk
from .storage import add_storage


def rules_of(arrays: ScenarioArrays, units: Units) -> Rules:
    rules = Rules(arrays, units)
    add_markets(rules)
    add_generators(rules)
    for battery in arrays.batteries:
        add_storage(rules, battery)
    add_connection(rules)
    add_risk(rules)
    rules.finish()
    return rules
