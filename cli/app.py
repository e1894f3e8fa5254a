"""The command group, and how its errors reach the user."""

import io
import logging
import os
import sys
import threading
from typing import Annotated

import typer

app = typer.Typer(
    help="Prove the optimal split of electricity among markets, and measure heuristics against it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"wattfolio {version('wattfolio')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the release.")
    ] = False,
) -> None:
    pass


def say(message: str) -> None:
    """Print a message that is not a result."""
    sys.stdout.flush()  # to keep the order where both go to one file
    print(message, file=sys.stderr)


def run(arguments: list[str] | None = None) -> None:
    try:
        _run(arguments)
    except SystemExit as leaving:
        # Python would wait for a solver that is deep in one long step, though its result is not wanted.
        if arguments is None and not _all_solvers_end():
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(int(leaving.code or 0))
        raise


def _all_solvers_end() -> bool:
    solvers = [thread for thread in threading.enumerate() if thread.name.startswith("wattfolio-solver")]
    for thread in solvers:
        thread.join(0.05)
    return not any(thread.is_alive() for thread in solvers)


def _run(arguments: list[str] | None) -> None:
    logger = logging.getLogger("wattfolio")
    logger.handlers = [logging.StreamHandler(sys.stderr)]
    logger.setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):  # a name must not crash a console that lacks its letters
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="wattfolio", obj=sys.argv[1:] if arguments is None else arguments)
    except (ValueError, RuntimeError) as error:
        from ..models import BoundError
        from ..scenario import InputError

        if not isinstance(error, InputError | BoundError):
            raise
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 3)
