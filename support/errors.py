"""Errors whose message is written for the user."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cure."""


class InfeasibleError(InputError):
    """No schedule satisfies the scenario. The message names the likely cause."""


def expect(argument: Any, kind: Any, call: str) -> Any:
    """The argument, if it is of this kind. `call` shows the right way to call."""
    if not isinstance(argument, kind):
        shown = repr(argument) if isinstance(argument, str | int | float | None) else type(argument).__name__
        raise InputError(f"{shown:.60} is the wrong kind of argument here. Call it as {call}.")
    return argument


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    if nearest := get_close_matches(word.casefold(), folded, n=1):
        return f'Did you mean "{folded[nearest[0]]}"?'
    return f"Use one of: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."
