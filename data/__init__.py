"""Bundled cases and generated ones. README.md here says where the figures come from."""

from .cases import CASES, load_case
from .suite import SUITE, suite_schedule
from .synthetic import generate_scenario

__all__ = ["CASES", "SUITE", "generate_scenario", "load_case", "suite_schedule"]
