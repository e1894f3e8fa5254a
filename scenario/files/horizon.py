"""How a scenario's periods were read, in one line."""

from datetime import datetime

from ..spec import Scenario
from .periods import Periods


def describe_horizon(scenario: Scenario, periods: Periods | None = None) -> str:
    """The `periods` of a series table can say more than the scenario's labels."""
    times = periods.times if periods else []
    zone = str(periods.timeline.zone or "") if periods and periods.timeline else ""
    count = f"{scenario.periods:,} period{'s' * (scenario.periods > 1)}"
    text = f"Horizon: {count} of {scenario.period_minutes:g} minutes"
    labels = scenario.start[:1] + scenario.start[-1:]
    if not (ends := [*times[:1], *times[-1:]] or [datetime.fromisoformat(label) for label in labels]):
        return f"{text}, with no times or time zone."
    offsets = " then ".join(dict.fromkeys(f"UTC{end.isoformat('T', 'seconds')[19:]}" for end in ends))
    offsets = offsets.replace("UTC+00:00", "UTC")
    if not ends[0].tzinfo:
        zone = "no time zone stated"
    elif zone in ("UTC", offsets):
        zone = ""
    elif zone:
        zone = f"{zone} ({offsets})"
    first, last = (f"{end:%Y-%m-%d %H:%M}" for end in ends)
    return f"{text}, the first at {first} and the last at {last}, {zone or offsets}."
