"""A file for each family of assets: its keys, their checks, its rules and its money."""
