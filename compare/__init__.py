"""Solving, checking and comparing. Names load on first use, so that a solve does not wait for pandas."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .campaign import compare
    from .checking import Check, check
    from .reporting.page import write_report
    from .results import Results, load_results
    from .risk import frontier
    from .scaling import scaling_study
    from .single import Solution, solve

_HOMES = {
    "Check": "checking",
    "Results": "results",
    "Solution": "single",
    "check": "checking",
    "compare": "campaign",
    "frontier": "risk",
    "load_results": "results",
    "scaling_study": "scaling",
    "solve": "single",
    "write_report": "reporting.page",
}
__all__ = [
    "Check",
    "Results",
    "Solution",
    "check",
    "compare",
    "frontier",
    "load_results",
    "scaling_study",
    "solve",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
