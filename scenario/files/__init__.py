"""Scenario files and schedule files, and the scenario that `init` writes."""
