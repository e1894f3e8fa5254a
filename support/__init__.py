"""Errors, checked keys, files and worker processes. It knows nothing of energy."""
