"""The commands: thin wrappers round the Python API, imported late so that --help is quick."""

import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import inertia_market as api
from inertia_market.cli import options
from inertia_market.cli.output import present, progress_display, tell

_NOT_VERIFIED, _BAD_INPUT, _CANNOT_CLEAR = 1, 2, 3

app = typer.Typer(
    help="Clear a market for energy, reserve and inertia, and see whether anyone would deviate.",
    epilog="Start with: inertia-market run illustrative",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"inertia-market {version('inertia-market')}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: options.Scenario,
    case: options.Case = None,
    formulation: options.Formulation = None,
    pricing: options.Pricing = None,
    commitment: options.Commitment = None,
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    solver: options.Solver = None,
    tolerance: options.Tolerance = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Clear a market, post prices and test the equilibrium.

    A scenario may set its own defaults, under [run] in scenario.toml.
    """
    from inertia_market.report.run_view import run_view
    from inertia_market.simulator.result import RESULT_FOLDER

    if out is not None:
        RESULT_FOLDER.check_target(out, overwrite)
    with progress_display() as progress:
        result = api.run(
            scenario,
            case=case,
            formulation=_name(formulation),
            pricing=_name(pricing),
            commitment=commitment,
            gap=gap,
            time_limit=time_limit,
            solver=solver,
            tolerance=tolerance,
            progress=progress,
        )
    try:
        if out is not None:
            result.save(out, overwrite=overwrite)
    finally:  # a full disk must not cost the user the answer
        present(result.summary, run_view(result), json)
    if not json:
        tell(f"\nSaved in {out}" if out else "\nAdd --out DIR to save every table.", "dim")


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    case: options.StoredCase = None,
    formulation: options.StoredFormulation = None,
    tolerance: options.Tolerance = None,
    json: options.Json = False,
) -> None:
    """Check a result folder again, as it now stands.

    Edit a price or an award, or bring another tool's result, and see who would deviate.
    The exit status is 1 if it does not pass.
    """
    from inertia_market.report.verify_view import verify_view

    found = api.verify(folder, case=case, formulation=_name(formulation), tolerance=tolerance)
    present(found.summary, verify_view(found), json)
    if not found.passed:
        raise typer.Exit(_NOT_VERIFIED)


@app.command()
def compare(
    scenario: options.Scenario,
    case: options.Cases = None,
    formulation: options.Formulation = None,
    pricing: options.Pricing = None,
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    solver: options.Solver = None,
    json: options.Json = False,
) -> None:
    """Run the paper's six cases and set them side by side."""
    from inertia_market.report.compare_view import compare_view

    with progress_display() as progress:
        comparison = api.compare(
            scenario,
            cases=case,
            formulation=_name(formulation),
            pricing=_name(pricing),
            gap=gap,
            time_limit=time_limit,
            solver=solver,
            progress=progress,
        )
    present(comparison.summary, compare_view(comparison), json)


@app.command()
def new(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[EXAMPLE] [DIR]",
            help="illustrative (default) or ieee118, and the folder to write.",
            show_default=False,
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The same as DIR.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a built-in example as a folder to edit.

    For example: inertia-market new ieee118 my-grid
    """
    from inertia_market.scenarios.examples import EXAMPLES

    words = [*(names or []), *([str(out)] if out else [])]
    if (len(words) == 1 and (out or words[0] not in EXAMPLES)) or not words:
        words.insert(0, "illustrative")
    if len(words) > 2 or words[0] not in EXAMPLES:
        raise api.InputError(
            f"Give one example, {' or '.join(EXAMPLES)}, and then one folder, not "
            f"'{' '.join(words)}'."
        )
    # A folder named after the example would hide the built-in one.
    folder = Path(words[1] if len(words) == 2 else f"my-{words[0]}")
    name = folder.resolve().name
    EXAMPLES[words[0]]().with_settings(name=name).save(folder, overwrite=overwrite)
    typer.echo(f"Wrote the {words[0]} example to {folder}. Edit its files, then:")
    typer.echo(f'  inertia-market run "{folder}"')


def _name(text: str | None) -> Any:
    return text if text is None else text.strip().lower()


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # old consoles lack some of our users' letters
    try:
        app(prog_name="inertia-market")
    except api.MarketError as error:
        tell(f"Error: {error}", "red")
        sys.exit(_BAD_INPUT if isinstance(error, api.InputError) else _CANNOT_CLEAR)
