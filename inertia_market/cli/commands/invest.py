"""The invest command."""

from pathlib import Path
from typing import Annotated

import typer

import inertia_market as api
from inertia_market.cli import options
from inertia_market.cli.flags import Run, run_flags
from inertia_market.cli.options import option
from inertia_market.cli.output import present, progress_display, tell


@run_flags("commitment")
def invest(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO", help="A folder or workbook with projects, or low-inertia-year."
        ),
    ],
    run: Run,
    payments: Annotated[
        str | None, option("RULE", "prices (default), or make-whole, which covers each day's loss.")
    ] = None,
    by: Annotated[
        str | None, option("design", "Set the ways of paying for inertia side by side.")
    ] = None,
    days: Annotated[
        int | None, option("N", "Let so many days stand for the year (default: day_weights.csv).")
    ] = None,
    no_check: Annotated[
        bool, typer.Option("--no-check", help="Do not clear the final fleets on every day.")
    ] = False,
    planner_time: Annotated[
        float | None, option("SECONDS", "Stop the planner's search after this (default 1800).")
    ] = None,
    tolerance: Annotated[
        float | None, option("DOLLARS", "The largest yearly profit or loss that moves nobody.")
    ] = None,
    workers: Annotated[
        int | None, option("N", "Local processes (default: one for each core, or 0 for a week).")
    ] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Use this Dask cluster instead.")] = None,
    out: Annotated[
        Path | None, option("DIR", "Save each day here as it ends, and then every table.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Discard finished days.")] = False,
    json: options.Json = False,
) -> None:
    """Find the cheapest fleet, and the one that the prices get built.

    The scenario's projects.csv says what may be built or closed. The gap and the time limit are
    for each day. With --out, the same command resumes a study that was interrupted.
    """
    study_of = api.invest  # first, since the package loads its libraries the quickest way
    from inertia_market.report.terminal.invest import invest_view

    with progress_display() as progress:
        study = study_of(
            scenario,
            **options.names(payments=payments, by=by),
            days=days,
            check=not no_check,
            planner_time=planner_time,
            tolerance=tolerance,
            workers=workers,
            scheduler=scheduler,
            out=out,
            overwrite=overwrite,
            progress=progress,
            **run,
        )
    present(study.summary, invest_view(study), json)
    if not json:
        saved = f'Saved in {out}. For the pictures: inertia-market report "{out}"' if out else ""
        tell(f"\n{saved or 'Add --out DIR to save every table, and to be able to resume.'}", "dim")


COMMANDS = (invest,)
