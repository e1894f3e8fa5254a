"""Stored runs as tables, and what they show."""
