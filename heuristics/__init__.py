"""Constructive starts, the searches, and the interface for a search of your own. None uses a solver."""

from .grid import grid_start
from .methods import Method
from .problem import Problem, swarm_search
from .rule import rule_start
from .runs import Run, search
from .swarm import Swarm

__all__ = ["Method", "Problem", "Run", "Swarm", "grid_start", "rule_start", "search", "swarm_search"]
