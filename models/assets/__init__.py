"""A file for each family of assets: its variables and constraints."""
