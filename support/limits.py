"""Limits that hold for every input."""

MAX_PERIODS = 2_000_000
MAX_MAGNITUDE = 1e9
