"""The `wattfolio` command. Commands import what they need when run, which keeps --help quick."""

from . import comparing, files, solving, studies, tuning  # noqa: F401  (importing registers the commands)
from .app import run as main

__all__ = ["main"]
