"""A broken rule."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats

# Floating-point slack, relative to the quantities compared.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Violation:
    """A broken rule. `period` counts from 1 and is None for a rule over the whole horizon."""

    rule: str
    period: int | None
    name: str | None
    amount: float
    unit: str
    message: str


def broken(
    rule: str, name: str | None, excess: Floats, slack: Floats | float, text: str, unit: str = "MW"
) -> Iterator[Violation]:
    """A violation for each period whose excess is more than its slack."""
    for period in np.flatnonzero(excess > slack).tolist():
        amount = float(excess[period])
        subject = f'"{name}" ' if name else ""
        message = f"period {period + 1}: {subject}{text} by {amount:.6g} {unit}"
        yield Violation(rule, period + 1, name, amount, unit, message)
