"""A market side's `table`: the points of a different curve in each period."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...support.arrays import Ints
from ...support.checked import Checked
from ...support.limits import MAX_MAGNITUDE, MAX_PERIODS
from .flow import Curve, curve_through

_COLUMNS = "period (from 1) or start, action, mw and price"


class CurveTable(Checked):
    """Columns of equal length. Inside a scenario, a side holds its own rows only, by period and in order."""

    period: tuple[Annotated[int, Field(ge=1, le=MAX_PERIODS)], ...] = ()
    start: tuple[str, ...] = ()
    action: tuple[Literal["sell", "buy"], ...]
    mw: tuple[Annotated[float, Field(ge=0, le=MAX_MAGNITUDE)], ...]
    price: tuple[Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)], ...]

    @model_validator(mode="after")
    def _columns_agree(self) -> Self:
        if len({len(self.period or self.start), len(self.action), len(self.mw), len(self.price)}) > 1:
            raise ValueError(f"give the columns {_COLUMNS}, all of one length.")
        return self

    @property
    def most_points(self) -> int:
        return int(np.bincount(self.period).max()) if self.period else 0

    def own_rows(self, action: str, periods: int, labels: tuple[str, ...], minutes: float) -> "CurveTable":
        period = np.array(self.period, int) if self.period else self._periods_at(labels, minutes)
        if period.max(initial=0) > periods:
            raise ValueError(f"it has a period {period.max()}, of {periods}. Delete the rows past the end.")
        mw, own = np.array(self.mw), np.array([each == action for each in self.action], bool) & (period > 0)
        rows = np.flatnonzero(own)[np.lexsort((mw[own], period[own]))]
        for row in rows[1:][(np.diff(period[rows]) == 0) & (np.diff(mw[rows]) == 0)][:1]:
            raise ValueError(f"period {period[row]} has two prices to {action} {mw[row]:g} MW. Keep one.")
        columns = {"period": period, "mw": mw, "price": np.array(self.price)}
        keys: dict[str, Any] = {key: column[rows].tolist() for key, column in columns.items()}
        return CurveTable(**keys, action=(action,) * len(rows))  # type: ignore[arg-type]

    def _periods_at(self, labels: tuple[str, ...], minutes: float) -> Ints:
        """Each row's period; 0 for a time outside the horizon."""
        if not self.start:
            return np.zeros(0, int)
        numbers = {datetime.fromisoformat(label): number for number, label in enumerate(labels, start=1)}
        times = {label: datetime.fromisoformat(label) for label in dict.fromkeys(self.start)}
        if any((time.tzinfo is None) != (next(iter(numbers)).tzinfo is None) for time in times.values()):
            raise ValueError("its times and the scenario's need a UTC offset each, or neither. Add it.")
        if numbers.keys().isdisjoint(times.values()):
            raise ValueError(f"none of its times is a period's start, from {labels[0]} on. Check the days.")
        # Curves for another step would close some periods, or be passed over, without a word.
        distinct, step = sorted(set(times.values())), timedelta(minutes=minutes)
        own_step = min(np.diff(np.array(distinct)), default=step)
        if own_step < step or step < own_step <= timedelta(hours=1):
            raise ValueError(
                f"its times are {own_step.total_seconds() / 60:g} minutes apart, and periods {minutes:g}. "
                "Give a curve for each period, or number the rows in a column period."
            )
        return np.array([numbers.get(times[label], 0) for label in self.start])

    def curve(self, kind: str, periods: int) -> Curve:
        counts = np.bincount(np.array(self.period, int) - 1, minlength=periods)
        points = np.minimum(np.arange(max(counts.max(), 1)), counts[:, None] - 1)
        rows = np.where(points < 0, -1, (counts.cumsum() - counts)[:, None] + points)  # -1: closed
        volumes, prices = (np.append(column, 0.0)[rows] for column in (self.mw, self.price))
        return curve_through(kind, volumes, prices, np.maximum(counts, 1))


def _as_columns(table: Any) -> Any:
    if isinstance(table, CurveTable):
        return table
    if not (isinstance(table, Mapping) or hasattr(table, "columns")):
        raise ValueError(f"give a DataFrame with {_COLUMNS}. Only a scenario file can name a file here.")
    columns = {}
    for name in table:
        if (key := str(name).strip().casefold()) in CurveTable.model_fields:
            columns[key] = table[name].tolist() if hasattr(table[name], "tolist") else table[name]
    if missing := [key for key in ("action", "mw", "price") if key not in columns]:
        raise ValueError(f'there is no column "{missing[0]}". Give {_COLUMNS}.')
    try:
        columns["action"] = [str(action).strip().casefold() for action in columns["action"]]
        starts = () if "period" in columns else columns.get("start", ())
        labels = {start: datetime.fromisoformat(str(start)).isoformat() for start in set(starts)}
    except (TypeError, ValueError):
        raise ValueError("give each column as a list, and start as ISO 8601 times.") from None
    return columns | {"start": [labels[start] for start in starts]}


Curves = Annotated[CurveTable, BeforeValidator(_as_columns)]
