"""The command line: its commands."""

from typing import Annotated

import typer

from inertia_market.cli.exits import run_to_exit
from inertia_market.cli.import_commands import import_app
from inertia_market.cli.market_commands import compare, new, run, verify
from inertia_market.cli.price_commands import discover, explain
from inertia_market.cli.roll_command import roll
from inertia_market.cli.security_commands import frequency, replay
from inertia_market.cli.strategy_commands import deviate, learn, market_power, vcg
from inertia_market.cli.sweep_command import sweep
from inertia_market.cli.view_commands import dashboard, report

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


for command in (
    run,
    verify,
    roll,
    compare,
    explain,
    discover,
    replay,
    frequency,
    deviate,
    market_power,
    vcg,
    learn,
    sweep,
    report,
    dashboard,
    new,
):
    app.command()(command)
app.add_typer(import_app, name="import")


def main() -> None:
    run_to_exit(lambda: app(prog_name="inertia-market"))
