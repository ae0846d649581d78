"""Commands that take prices apart, and find them afresh."""

from pathlib import Path
from typing import Annotated

import typer

import inertia_market as api
from inertia_market.cli import options
from inertia_market.cli.flags import Run, run_flags
from inertia_market.cli.output import present, progress_display, save_and_present


@run_flags("tolerance")
def explain(
    source: options.Source,
    run: Run,
    product: Annotated[
        str,
        typer.Option(metavar="NAME", help="energy, reserve, inertia, or another of the market's."),
    ] = "energy",
    period: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Default: when the price is highest.")
    ] = None,
    bus: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: where the price is highest.")
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="BUS", help="Measure congestion from here (default: the first)."),
    ] = None,
    pricing: options.Pricing = None,
    json: options.Json = False,
) -> None:
    """Show where a price comes from, and whether it is unique."""
    from inertia_market.report.terminal.explain import explain_view

    with progress_display() as progress:
        explanation = api.explain(
            source,
            product=product,
            period=period,
            bus=bus,
            reference=reference,
            pricing=options.name(pricing),
            **run,
            progress=progress,
        )
    present(explanation.summary, explain_view(explanation), json)


@run_flags("tolerance")
def discover(
    scenario: options.Scenario,
    run: Run,
    pricing: Annotated[
        str | None,
        typer.Option(
            metavar="RULE",
            help="fixed (default): generators are held on or off. convex-hull: they are free. "
            "relaxed: they may be partly on.",
        ),
    ] = None,
    precision: Annotated[
        float, typer.Option(metavar="G", help="Stop when the cost and its bound are this close.")
    ] = 1e-6,
    rounds: Annotated[int, typer.Option(metavar="N", help="Stop after this many rounds.")] = 500,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Stop the rounds after this (default 300)."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the tables here.")] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Find the prices by rounds of posting and answering.

    The operator sees what each agent would sell and earn, never its costs or limits.
    """
    from inertia_market.report.terminal.discover import discover_view
    from inertia_market.studies.discovery.rounds import DISCOVERY_FOLDER

    if out is not None:
        DISCOVERY_FOLDER.check_target(out, overwrite)
    with progress_display() as progress:
        found = api.discover(
            scenario,
            pricing=options.name(pricing),
            **run,
            precision=precision,
            rounds=rounds,
            time_limit=time_limit,
            progress=progress,
        )
    save_and_present(found, discover_view(found), out, overwrite, json)


COMMANDS = (explain, discover)
