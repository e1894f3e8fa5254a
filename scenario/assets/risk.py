"""Risk: a blend of the mean profit and its CVaR over equally likely price outcomes."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from ...support.arrays import Floats
from ...support.checked import Checked
from .flow import Flow
from .values import Number


class Risk(Checked):
    weight: Annotated[Number, Field(ge=0, le=1)]
    confidence: Annotated[Number, Field(ge=0, lt=1)]


def surprises(flows: Sequence[Flow], mw: Floats, hours: float) -> Floats:
    """What each outcome adds to the profit. Without deviations the forecast is the only outcome."""
    added = np.zeros(1)
    for flow, volume in zip(flows, mw, strict=True):
        if flow.deviations is not None:
            added = added - flow.sign * hours * (flow.deviations * volume).sum(axis=1)
    return added


def tail_weights(outcomes: int, confidence: float) -> Floats:
    """CVaR's weight on each outcome, worst first. The outcome at the tail's edge counts in part."""
    tail = (1 - confidence) * outcomes
    return np.clip(tail - np.arange(outcomes), 0, 1) / tail


def outcome_weights(risk: Risk, outcomes: int) -> Floats:
    """The objective's weight on each outcome, worst first."""
    return (1 - risk.weight) / outcomes + risk.weight * tail_weights(outcomes, risk.confidence)
