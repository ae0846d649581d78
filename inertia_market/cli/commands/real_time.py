"""Commands that try a schedule against real time."""

from pathlib import Path
from typing import Annotated

import typer

import inertia_market as api
from inertia_market.cli import options
from inertia_market.cli.flags import Run, run_flags
from inertia_market.cli.options import option
from inertia_market.cli.output import progress_display, save_and_present

_Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE", help="A result, a rolled run's folder, or a scenario to run first."
    ),
]


@run_flags("commitment", "tolerance")
def replay(
    source: _Source,
    run: Run,
    actual: Annotated[
        bool, typer.Option("--actual", help="Take the wind that blew, from wind_actual.csv.")
    ] = False,
    draws: Annotated[
        int | None, option("N", "Days to replay (default 10000, or a history's rows).")
    ] = None,
    seed: Annotated[int, option("N", "The same seed gives the same days (default 0).")] = 0,
    history: Annotated[
        Path | None, option("CSV", "Take wind's errors from here; as wind_errors.csv.")
    ] = None,
    distribution: Annotated[
        str | None,
        option("NAME", "normal, student-t or empirical (default: as the market assumed)."),
    ] = None,
    degrees_of_freedom: Annotated[float | None, option("N", "Of student-t.")] = None,
    correlation: Annotated[float | None, option("R", "Between farms' errors in power.")] = None,
    inertia_correlation: Annotated[
        float | None, option("R", "Between farms' errors in inertia.")
    ] = None,
    persistence: Annotated[
        float | None, option("R", "Correlation of errors an hour apart (default 0).")
    ] = None,
    policy: Annotated[
        str,
        option("NAME", "clipped (default): resources stop at their limits. linear: they do not."),
    ] = "clipped",
    wind_paid_for: Annotated[str, option("WHAT", "schedule (default) or delivery.")] = "schedule",
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Draw the wind, and see how often the system is out of balance or a limit exceeded."""
    from inertia_market.report.terminal.replay import replay_view
    from inertia_market.studies.replay import REPLAY_FOLDER

    if out is not None:
        REPLAY_FOLDER.check_target(out, overwrite)
    with progress_display() as progress:
        found = api.replay(
            source,
            actual=actual,
            persistence=persistence,
            draws=draws,
            seed=seed,
            history=history,
            distribution=options.name(distribution),
            degrees_of_freedom=degrees_of_freedom,
            correlation=correlation,
            inertia_correlation=inertia_correlation,
            policy=options.name(policy),
            wind_paid_for=options.name(wind_paid_for),
            progress=progress,
            **run,
        )
    save_and_present(found, replay_view(found), out, overwrite, json)


@run_flags("commitment", "tolerance")
def settle(
    source: _Source,
    run: Run,
    actual: Annotated[
        Path | None, option("CSV", "The wind that blew (default: the scenario's wind_actual.csv).")
    ] = None,
    days: Annotated[
        int | None, option("N", "Draw so many days instead (default 10, if none blew).")
    ] = None,
    seed: Annotated[int, option("N", "The same seed gives the same days (default 0).")] = 0,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Dispatch again in real time, and pay both settlements."""
    from inertia_market.report.terminal.settle import settle_view
    from inertia_market.studies import real_time

    if out is not None:
        real_time.SETTLEMENT_FOLDER.check_target(out, overwrite)
    with progress_display() as progress:
        found = real_time.settle(
            source, actual=actual, days=days, seed=seed, progress=progress, **run
        )
    save_and_present(found, settle_view(found), out, overwrite, json)


COMMANDS = (replay, settle)
