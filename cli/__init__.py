"""The `wattfolio` command. Commands import what they need when run, which keeps --help quick."""

from . import comparing, files, solving, studies  # noqa: F401  (importing a module registers its commands)
from .app import run as main

__all__ = ["main"]
