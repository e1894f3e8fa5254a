"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled case such as mibel-day.")
]
Budget = Annotated[int, typer.Option(help="Evaluations per search: of one period, or of a tied horizon.")]
Stall = Annotated[int | None, typer.Option(help="Stop a search after this many evaluations without a gain.")]
TargetGap = Annotated[
    float | None, typer.Option(help="Stop a search at this gap, a fraction, to the proven bound.")
]
Gap = Annotated[float | None, typer.Option(help="Stop the exact solver at this proven gap, a fraction.")]
Repair = Annotated[
    str,
    typer.Option(
        help="How a search's points are balanced: in merit order, or blind to prices.", metavar="merit|blind"
    ),
]
ExactTimeLimit = Annotated[float | None, typer.Option(help="Seconds for each exact solve.")]
RunTimeLimit = Annotated[float | None, typer.Option(help="Seconds for each run of a search.")]
Workers = Annotated[int | None, typer.Option(help="Local processes. [default: all cores]")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Folder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.", show_default=False)]


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]
