"""The grid connection, between the plant and the markets."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats
from ...support.checked import Checked
from .values import PowerSeries, as_array
from .violation import Violation, broken

# The keys that can make a scenario impossible, each with a value that asks for nothing.
LOOSEST = {"max_export": None, "max_import": None}


class Connection(Checked):
    """Limits on output plus discharge minus charge."""

    max_export: PowerSeries | None = None
    max_import: PowerSeries | None = None


class Line(NamedTuple):
    """A connection's MW in each period; infinite where there is no limit."""

    max_export: Floats
    max_import: Floats

    def violations(self, exported: Floats, slack: Floats) -> Iterator[Violation]:
        for rule, excess in (
            ("max_export", exported - self.max_export),
            ("max_import", -exported - self.max_import),
        ):
            yield from broken(rule, None, excess, slack, f"the plant exceeds the connection's {rule}")


def line_of(connection: Connection | None, periods: int) -> Line:
    limits = (connection.max_export, connection.max_import) if connection else (None, None)
    return Line(*(as_array(np.inf if limit is None else limit, periods) for limit in limits))
