"""The report command. It imports late, so that --help is quick."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import inertia_market as api
from inertia_market.cli import options
from inertia_market.cli.flags import Run, run_flags
from inertia_market.cli.output import progress_display, tell
from inertia_market.progress import Reporter

if TYPE_CHECKING:
    from inertia_market.report.figures.runs import Runs

# What a comparison varies, and the flags that it therefore cannot take.
_VARIED = {
    "case": ("case", "commitment"),
    "pricing": ("pricing",),
    "security": ("secure", "commitment"),
}


@run_flags("tolerance")
def report(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...",
            help="A folder of run, roll or invest, or a scenario to run. Several are compared.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE.html", help="Only an earlier report is replaced.")
    ] = Path("report.html"),
    by: Annotated[
        str | None,
        options.option("WHAT", "Compare a scenario's runs by case, pricing or security."),
    ] = None,
    day: Annotated[
        str | None,
        options.option("N|DATE", "Report in full on one day of a rolled run, as 12 or 2021-01-12."),
    ] = None,
    *,
    run: Run,
) -> None:
    """Write a run, a rolled run or a comparison as one HTML file that works offline."""
    from inertia_market.report.page.report_file import check_target
    from inertia_market.simulator.sources import result_from
    from inertia_market.studies.investment.folder import is_investment
    from inertia_market.studies.rolling.opening import is_rolled

    check_target(out)
    results: Runs
    with progress_display() as progress:
        if studies := [source for source in sources if is_investment(Path(source))]:
            if by or run or len(sources) > 1:
                raise api.InputError(
                    f"{studies[0]}: this is a study of investment, which has a report of its own. "
                    "Give it alone, with no option but --out."
                )
            results = studies[0]
        elif rolled := [source for source in sources if is_rolled(source)]:
            if by or run:
                raise api.InputError(
                    f"{rolled[0]}: a rolled run has its own options. Give none but --day and "
                    "--out. To compare, roll it again into another folder, and give both."
                )
            results = {source: source for source in sources} if len(sources) > 1 else rolled[0]
        elif day is not None:
            results = sources[0]  # to be refused, before anything is run
        elif by is None:
            results = {s: result_from(s, run, progress)[0] for s in dict.fromkeys(sources)}
        else:
            results = _compared(sources, options.name(by), run, progress)
        warnings = api.write_report(results, out, day=day, progress=progress)
    for warning in warnings:
        tell(f"Warning: {warning}", "yellow")
    typer.echo(f"Wrote {out}. Open it in a browser.")


def _compared(sources: list[str], by: str, run: Run, progress: Reporter) -> "api.Comparison":
    if by == "design":
        raise api.InputError(
            "--by design is for invest. Run 'inertia-market invest SCENARIO --by design --out "
            "DIR', and then 'inertia-market report DIR'."
        )
    if by not in _VARIED:
        raise api.InputError(f"--by: '{by}' is not allowed. Use case, pricing or security.")
    if len(sources) > 1:
        raise api.InputError("--by takes one scenario. Drop it to compare these with each other.")
    for flag in filter(run.__contains__, _VARIED[by]):
        raise api.InputError(f"--by {by} chooses that for each run. Drop --{flag}.")
    compare: dict[str, Callable[..., api.Comparison]] = {
        "case": api.compare,
        "pricing": api.compare_pricing,
        "security": api.compare_security,
    }
    return compare[by](sources[0], **run, progress=progress)


COMMANDS = (report,)
