"""Reading a long table."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Row, timed

from wattfolio.compare.analysis.wording import duration
from wattfolio.scenario import load_scenario

SCENARIO = """series = "long.csv"
timezone = "Europe/Madrid"
generators = [{ name = "wind", max = "wind" }]
markets = [{ name = "spot", sell = { price = "spot" } }]
"""


def tables() -> Iterator[Row]:
    times = []
    for rows in (35_000, 350_000):
        starts = pd.date_range("2015-01-01", periods=rows, freq="15min", tz="Europe/Madrid").tz_localize(None)
        columns = np.random.default_rng(0).uniform(0, 99, (rows, 2)).round(2)
        pd.DataFrame(columns, pd.Index(starts, name="start"), ["spot", "wind"]).to_csv("long.csv")
        Path("long.toml").write_text(SCENARIO)
        times.append(timed(partial(load_scenario, "long.toml"), 3)[0])
    ours = f"{', '.join(map(duration, times))}: {times[1] / times[0]:.1f} times as long"
    yield Row("read 35,000 and 350,000 rows in local time", ours)
