"""The command that tunes a search."""

import re
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from .app import app, say
from .options import Budget, ExactTimeLimit, Repair, RunTimeLimit, Workers

if TYPE_CHECKING:
    from ..compare.studies.tuning import Tuning


class _ListsAfterOptions(TyperCommand):
    """Reads --on a b as --on a --on b, so that a shell's *.toml works."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        option = None
        for word in args:
            if word.startswith("-"):
                option = word.partition("=")[0]
            elif option in ("--on", "--test", "--range") and spread[-1] != option:
                spread.append(option)
            spread.append(word)
        return super().parse_args(ctx, spread)


@app.command(cls=_ListsAfterOptions)
def tune(
    method: Annotated[
        str,
        typer.Argument(metavar="METHOD", help="A search, or mine.py:my_search. Settings given here stay."),
    ],
    on: Annotated[list[str], typer.Option(metavar="SCENARIO...", help="Files or bundled cases to tune on.")],
    test: Annotated[
        list[str] | None,
        typer.Option(metavar="SCENARIO...", help="Others, to report on. [default: generated ones]"),
    ] = None,
    ranges: Annotated[
        list[str] | None,
        typer.Option(
            "--range",
            metavar="NAME=LOW:HIGH...",
            help="Tune only these: step=0.01:0.5, size=20:100:10 or kind=a,b. [default: usual ranges of all]",
        ),
    ] = None,
    trials: Annotated[int, typer.Option(help="Sets of settings to try.")] = 50,
    runs: Annotated[int, typer.Option(help="Runs on each scenario in a trial.")] = 5,
    budget: Budget = 10_000,
    start: Annotated[str, typer.Option(help="Where the runs start: random, rule or grid.")] = "random",
    repair: Repair = "merit",
    seed: Annotated[int, typer.Option(help="The trials and each run's seed derive from this one.")] = 0,
    time_limit: ExactTimeLimit = None,
    run_time_limit: RunTimeLimit = None,
    workers: Workers = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the trials. [default: tuning/METHOD]")
    ] = None,
) -> None:
    """Find good settings for a search, and test them on unseen cases. Run it again to resume or extend."""
    from ..compare.studies import tuning
    from ..heuristics import Method
    from .display import counting_runs

    chosen = Method(method)
    out = out or Path("tuning", re.sub(r"[^\w-]", "_", chosen.plugin.name if chosen.plugin else chosen.name))
    plan = tuning.Plan(
        trials=trials,
        runs=runs,
        seed=seed,
        budget=budget,
        start=start,
        repair=repair,
        time_limit=time_limit,
        run_time_limit=run_time_limit,
    )
    with counting_runs("Tuning", out) as on_progress:
        result = tuning.tune(chosen, on, test or (), ranges or (), plan, out, workers, on_progress)
    if failed := [trial.error for trial in result.trials if trial.error]:
        say(f"Failed: {len(failed)} of {trials} trials. The first: {failed[0]}")
    say(f"Wrote {tuning.TABLE} in {out}")
    _print_result(result, tuning.MORE_RUNS * runs)
    label = "" if chosen.label == chosen.text else f":label={chosen.label}"
    print(f"\nFor compare:\n--methods {shlex.quote(result.best.text + label)}")


def _print_result(result: "Tuning", runs: int) -> None:
    from ..compare.analysis.wording import percent
    from .display import print_table

    rows = (
        [
            title,
            runs * len(test.scenarios),
            percent(test.before.mean()),
            percent(test.after.mean()),
            f"{(test.after < test.before).sum()} of {len(test.scenarios)}",
        ]
        for title, test in (("tuned on, with new seeds", result.seen), ("not tuned on", result.unseen))
    )
    print_table(["scenarios", "runs", "mean gap before", "after", "better on"], rows, 1)
    print(f"\nNot tuned on: {', '.join(result.unseen.scenarios)}.")
    if not result.changed:
        print("No trial beat the defaults on new seeds, so they stay.")
    elif result.unseen.after.mean() >= result.unseen.before.mean():
        print("The new settings did no better there. Tune on more scenarios, or with more --runs.")
