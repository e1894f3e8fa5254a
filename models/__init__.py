"""The exact benchmark: a Pyomo MILP, solved by HiGHS."""

from .exact import BoundError, ExactResult, solve_exact
from .export import build_model, write_model

__all__ = ["BoundError", "ExactResult", "build_model", "solve_exact", "write_model"]
