"""Bundled cases and generated ones. README.md here says where the figures come from."""

from .cases import CASES, load_case
from .synthetic import generate_scenario

__all__ = ["CASES", "generate_scenario", "load_case"]
