"""Commands that turn files into scenarios: import, init and fit."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from .app import app, say

STANDARD_OUTPUT = Path("-")


@app.command("import")
def import_(
    files: Annotated[
        list[Path], typer.Argument(help="OMIE, ENTSO-E or REN files, or folders or zip archives of them.")
    ],
    zone: Annotated[str | None, typer.Option(help="The bidding zone, such as ES or PT.")] = None,
    minutes: Annotated[
        int | None, typer.Option(help="Length of a period. [default: the finest in the files]")
    ] = None,
    first_day: Annotated[
        str | None, typer.Option("--from", metavar="DAY", help="First delivery day, as 2026-03-13.")
    ] = None,
    last_day: Annotated[str | None, typer.Option("--to", metavar="DAY", help="Last delivery day.")] = None,
    reach: Annotated[
        float | None, typer.Option(metavar="MW", help="For OMIE's curves of bids: the most to sell or buy.")
    ] = None,
    margin: Annotated[
        float | None, typer.Option(metavar="MW", help="Move each step's edge toward zero. [default: 0]")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The CSV file to write. [default: print it]")] = None,
) -> None:
    """Merge published price files into one series table, or turn bids into a side's table."""
    from ..scenario import InputError
    from ..scenario.published.curves import import_curves
    from ..scenario.published.importer import import_prices
    from ..scenario.published.sources import price_files

    if margin is not None and reach is None:
        raise InputError("--margin is for OMIE's curves of bids. Add --reach MW, or leave it out.")
    _refuse_to_replace(out, files)
    found = price_files(files)
    if out and _is_imported_table(out):
        found = [file for file in found if not _same_file(file, out)]
    _refuse_to_replace(out, found)
    if out and out.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{out}: the table is written as CSV. Name it {out.with_suffix('.csv')}.")
    options = zone, minutes, first_day, last_day
    table = (
        import_prices(found, *options)
        if reach is None
        else import_curves(found, reach, margin or 0, *options)
    )
    _deliver(table.csv(), out, str(table))


@app.command()
def init(
    table: Annotated[
        Path | None, typer.Argument(help="A series table, as import writes. [default: example prices]")
    ] = None,
    forecast: Annotated[
        Path | None, typer.Option(help="A table of your expected output, to join to the prices by time.")
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(help="A column of expected output. Repeat it for each generator.")
    ] = None,
    market: Annotated[
        list[str] | None, typer.Option(help="A column of prices. Repeat it for each market.")
    ] = None,
    time: Annotated[
        str | None, typer.Option(help="The column of times in the forecast, or else in the table.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(help="Their zone, such as Europe/Lisbon, if they have no UTC offset.")
    ] = None,
    series_time: Annotated[str | None, typer.Option(help="As --time, for the table of prices.")] = None,
    series_timezone: Annotated[
        str | None, typer.Option(help="As --timezone, for the table of prices.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The file to write, or - to print. [default: scenario.toml]")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented scenario to start from."""
    from ..scenario import InputError
    from ..scenario.files.join import Clock, Join
    from ..scenario.files.template import scenario_template

    if table and table.suffix.lower() == ".toml" and not out:
        table, out = None, table
    out = out or Path("scenario.toml")
    if not table and any((forecast, column, market, time, timezone, series_time, series_timezone)):
        raise InputError("there are no prices to go with it. Run: wattfolio init prices.csv --forecast FILE")
    if not forecast:
        series_time, series_timezone = series_time or time, series_timezone or timezone
    _refuse_to_replace(out, [table, forecast])
    _protect(out, force)
    join = Join(file=str(forecast), time=time, timezone=timezone) if forecast else None
    clock = Clock(time=series_time, timezone=series_timezone)
    text = scenario_template(out, table, join, column or (), market or (), clock)
    _deliver(text, out, f"edit it, or solve it as it stands with: wattfolio solve {_quoted(out)}")


@app.command()
def fit(
    contracts: Annotated[
        Path, typer.Argument(help='A table with volume and price, or "synthetic-contracts" for an example.')
    ],
    volume: Annotated[str | None, typer.Option(help="The column of volumes. [default: by its name]")] = None,
    price: Annotated[str | None, typer.Option(help="The column of prices. [default: by its name]")] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(help="Fit apart by day-type, period or any column, as well as by market and side."),
    ] = None,
    pool: Annotated[bool, typer.Option("--pool", help="Fit all markets together.")] = False,
    side: Annotated[
        str | None, typer.Option(help="sell or buy. [default: the column of sides, else sell]")
    ] = None,
    base: Annotated[str | None, typer.Option(help="Fit the premium over this column, such as spot.")] = None,
    hours: Annotated[float | None, typer.Option(help="Hours that a contract given in MWh lasts.")] = None,
    crisp: Annotated[bool, typer.Option("--crisp", help="Write tiers instead of a linear curve.")] = False,
    clusters: Annotated[int | None, typer.Option(help="How many. [default: by held-out error]")] = None,
    out: Annotated[Path | None, typer.Option(help="The TOML file to write. [default: print it]")] = None,
    plot: Annotated[
        Path | None, typer.Option(help="The .png, .svg or .pdf to write. [default: CONTRACTS-fit.png]")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the TOML file if it exists.")] = False,
) -> None:
    """Estimate a price-volume curve from past contracts."""
    from rich.console import Console
    from rich.progress import track

    from ..data.contracts import contracts_path
    from ..scenario import InputError, fit_curve
    from ..scenario.fitting.contracts import read_contracts
    from ..scenario.fitting.markets import markets_text, verdict

    _refuse_to_replace(out, [contracts, plot])
    _protect(out, force)
    columns = [name.strip() for names in by or () for name in names.split(",") if name.strip()]
    groups = read_contracts(contracts_path(contracts), volume, price, columns, base, side, hours, pool)

    from ..scenario.fitting.plot import check_plot_path, is_fit_plot, save_plot

    picture = plot or (out.with_suffix(".png") if out and out != STANDARD_OUTPUT else None)
    picture = picture or Path(f"{contracts.stem}-fit.png")
    check_plot_path(picture)
    if not plot and os.path.lexists(picture) and not is_fit_plot(picture):
        raise InputError(f"{picture} exists, and fit did not draw it. Name the plot with --plot.")
    console = Console(stderr=True)
    fitted = []
    for group in track(groups, "Fitting", console=console, transient=True, disable=not console.is_terminal):
        try:
            fitted.append((group, fit_curve(group.volumes, group.prices, crisp, clusters)))
        except InputError as error:
            raise InputError(f"{contracts} ({group.title}): {error}") from None
    save_plot(fitted, picture, base)
    _deliver(markets_text(fitted, base), out, "add its markets to a scenario")
    for group, result in fitted if out and out != STANDARD_OUTPUT else ():
        _print(f"{group.title}: {' '.join(verdict(group, result).splitlines())}\n")
    say(f"Wrote {picture}: the fit over the contracts.")


def _deliver(text: str, out: Path | None, summary: str) -> None:
    from ..support.output import write_text

    if out and out != STANDARD_OUTPUT:
        write_text(out, text)
        say(f"Wrote {out}: {summary}")
    else:
        _print(text)


def _print(text: str) -> None:
    """As UTF-8 whatever the locale, because it may be redirected into a file."""
    typer.echo(text.encode(), nl=False)


def _same_file(one: Path, other: Path) -> bool:
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def _refuse_to_replace(out: Path | None, others: Iterable[Path | None]) -> None:
    from ..scenario import InputError

    if out and any(other and _same_file(out, other) for other in others):
        raise InputError(f"{out}: this command also uses that file. Give --out another name.")


def _protect(out: Path | None, force: bool) -> None:
    """Scenarios are edited by hand, so none is replaced unasked."""
    from ..scenario import InputError

    if out and not force and os.path.isfile(out) and out.stat().st_size:  # noqa: PTH113 (never raises)
        raise InputError(f"{out} exists. Give another name with --out, or replace it with --force.")


def _is_imported_table(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(6) == b"start,"
    except OSError:
        return False


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
