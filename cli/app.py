"""The command group, and how its errors reach the user."""

import logging
import sys

import typer

app = typer.Typer(
    help="Prove the optimal split of electricity among markets, and measure heuristics against it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def say(message: str) -> None:
    """Print a message that is not a result."""
    print(message, file=sys.stderr)


def run(arguments: list[str] | None = None) -> None:
    logger = logging.getLogger("wattfolio")
    logger.handlers = [logging.StreamHandler(sys.stderr)]
    logger.setLevel(logging.INFO)
    try:
        app(arguments, prog_name="wattfolio")
    except ValueError as error:
        from ..scenario import InputError

        if not isinstance(error, InputError):
            raise
        say(f"Error: {error}")
        sys.exit(2)
