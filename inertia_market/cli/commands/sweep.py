"""The sweep command."""

from pathlib import Path
from typing import Annotated

import typer

import inertia_market as api
from inertia_market.cli import options
from inertia_market.cli.options import option
from inertia_market.cli.output import present, progress_display


def sweep(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A TOML file of parameters.")],
    out: Annotated[Path | None, option("DIR", "Default: beside FILE, named after it.")] = None,
    workers: Annotated[
        int | None, option("N", "Local processes (default: one for each core).")
    ] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Use this Dask cluster instead.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Discard finished runs.")] = False,
    json: options.Json = False,
) -> None:
    """Run a grid or a sample of parameters into one table.

    If it is interrupted, the same command resumes it.
    """
    from inertia_market.report.terminal.sweep import sweep_view
    from inertia_market.studies.sweeps.journal import is_finished

    folder = out or file.parent / f"{file.stem}-results"
    with progress_display() as progress:
        table = api.sweep(
            file,
            folder,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    failed = int((table["status"] == "failed").sum())
    warnings = [f"{failed} of {len(table)} runs failed. The reason column says why."] * bool(failed)
    if unfinished := sum(not is_finished({"reason": reason}) for reason in table["reason"]):
        warnings.append(f"Workers did not finish {unfinished} of them. Run this again to retry.")
    counts = {"runs": len(table), "failed": failed, "unfinished": unfinished}
    summary = counts | {"folder": str(folder), "warnings": warnings}
    present(summary, sweep_view(table, folder), json)


COMMANDS = (sweep,)
