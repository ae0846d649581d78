"""Commands that clear and check markets. They import late, so that --help is quick."""

from pathlib import Path
from typing import Annotated

import typer

import inertia_market as api
from inertia_market.cli import options
from inertia_market.cli.flags import Run, run_flags
from inertia_market.cli.output import present, progress_display, save_and_present

_NOT_VERIFIED = 1


@run_flags()
def run(
    scenario: options.Scenario,
    run: Run,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Clear a market, post prices and test the equilibrium.

    A scenario may set its own defaults, under [run] in scenario.toml.
    """
    clear = api.run  # first, since the package loads its libraries the quickest way
    from inertia_market.report.terminal.run import run_view
    from inertia_market.simulator.result import RESULT_FOLDER

    if out is not None:
        RESULT_FOLDER.check_target(out, overwrite)
    with progress_display() as progress:
        result = clear(scenario, **run, progress=progress)
    save_and_present(result, run_view(result), out, overwrite, json)


def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder or workbook.")],
    case: options.StoredCase = None,
    formulation: options.StoredFormulation = None,
    tolerance: options.Tolerance = None,
    precision: Annotated[
        float | None,
        options.option("FRACTION", "For rounded figures: how far each may be off, such as 0.001."),
    ] = None,
    engine: options.Engine = None,
    json: options.Json = False,
) -> None:
    """Check a result folder again, as it now stands.

    Edit a price or an award, or bring another tool's result, and see who would deviate.
    The exit status is 1 if it does not pass.
    """
    from inertia_market.report.terminal.verify import verify_view

    found = api.verify(
        folder,
        case=case,
        formulation=options.name(formulation),
        tolerance=tolerance,
        precision=precision,
        engine=options.name(engine),
    )
    present(found.summary, verify_view(found), json)
    if not found.passed:
        raise typer.Exit(_NOT_VERIFIED)


def new(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[EXAMPLE] [DIR]",
            help="illustrative (default), ieee118, low-inertia or low-inertia-year; and the "
            "folder or workbook.",
            show_default=False,
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The same as DIR.")] = None,
    xlsx: Annotated[
        bool, typer.Option("--xlsx", help="Write one Excel workbook, with a sheet for each table.")
    ] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a built-in example as a folder or a workbook to edit.

    For example: inertia-market new ieee118 my-grid
    """
    from inertia_market.scenarios.examples import EXAMPLES
    from inertia_market.tables.workbooks.naming import is_workbook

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
    if xlsx and not is_workbook(folder):
        folder = Path(f"{folder}.xlsx")
    if xlsx and not is_workbook(folder):
        raise api.InputError(f"{folder}: this is a folder. Choose another name for the workbook.")
    name = folder.stem if is_workbook(folder) else folder.resolve().name
    parts = "sheets" if is_workbook(folder) else "files"
    EXAMPLES[words[0]]().with_settings(name=name).save(folder, overwrite=overwrite)
    typer.echo(f"Wrote the {words[0]} example to {folder}. Edit its {parts}, then:")
    typer.echo(f'  inertia-market run "{folder}"')


COMMANDS = (run, verify, new)
