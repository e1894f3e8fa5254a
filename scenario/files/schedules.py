"""Schedule files."""

import logging
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ...support.errors import InputError
from ...support.text import tidy
from ..arrays import arrays_of
from ..schedule import KEY_COLUMNS, Schedule, schedule_from_places
from ..spec import Scenario
from ..tables.table import read_table

log = logging.getLogger(__name__)


def load_schedule(scenario: Scenario, path: str | Path) -> Schedule:
    """Read a CSV or Excel table with period, name, action and mw."""
    known = {" ".join(tidy(flow.name).split()): flow.name for flow in arrays_of(scenario).flows}
    table = read_table(path, expect=KEY_COLUMNS, allow_empty=True, hints=known)
    for column in KEY_COLUMNS:
        if not table.has(column):
            raise InputError(
                f'{table.source}: there is no column "{column}". A schedule needs {", ".join(KEY_COLUMNS)}.'
            )
    names = [known.get(" ".join(name.split()), name) for name in table.texts("name")]
    columns = table.numbers("period"), names, table.texts("action"), table.numbers("mw")
    rows = (dict(zip(KEY_COLUMNS, cells, strict=True)) for cells in zip(*columns, strict=True))
    schedule = schedule_from_places(scenario, ((table.place(index), row) for index, row in enumerate(rows)))
    if scenario.start and len(table) and table.has("start"):
        with suppress(InputError):  # the column is optional, so its flaws do no harm
            own, label = table.times("start")[0], scenario.start[int(columns[0][0]) - 1]
            moment = datetime.fromisoformat(label)
            if own != moment and own.replace(tzinfo=None) != moment.replace(tzinfo=None):
                log.warning(f"{table.place(0, 'start')}: the scenario has {label} for this period.")
    return schedule
