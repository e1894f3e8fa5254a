"""Schedules that are built, not searched for."""
