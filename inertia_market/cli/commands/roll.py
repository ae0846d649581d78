"""The roll command."""

from pathlib import Path
from typing import Annotated

import typer

import inertia_market as api
from inertia_market.cli import options
from inertia_market.cli.flags import Run, run_flags
from inertia_market.cli.options import option
from inertia_market.cli.output import present, progress_display, tell


@run_flags()
def roll(
    scenario: options.Scenario,
    run: Run,
    step: Annotated[float | None, option("HOURS", "What each day keeps (default 24).")] = None,
    look_ahead: Annotated[
        float | None, option("HOURS", "How far past that each day is cleared (default 12).")
    ] = None,
    out: Annotated[
        Path | None, option("DIR", "Save each day here as it ends, and then every table.")
    ] = None,
    workers: Annotated[
        int | None, option("N", "Clear stretches side by side in N local processes.")
    ] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Use this Dask cluster instead.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Discard finished days.")] = False,
    json: options.Json = False,
) -> None:
    """Clear a long scenario day by day, with a look-ahead.

    Commitment, output and storage levels carry over. The gap and the time limit are for each day.
    With --out, the same command resumes a run that was interrupted.
    """
    from inertia_market.report.terminal.roll import roll_view

    with progress_display() as progress:
        rolled = api.roll(
            scenario,
            step=step,
            look_ahead=look_ahead,
            out=out,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
            **run,
        )
    present(rolled.summary, roll_view(rolled), json)
    if not json:
        hint = "Add --out DIR to save every table, and to be able to resume."
        if out:
            hint = (
                f"Saved in {out}. Each folder in {out / 'days'} is a result. "
                f"See it with: inertia-market report {out}"
            )
        tell(f"\n{hint}", "dim")


COMMANDS = (roll,)
