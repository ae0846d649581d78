"""The command line: its commands."""

import atexit
import gc
from typing import Annotated

import typer

from inertia_market.cli.commands import (
    compare,
    frequency,
    invest,
    market,
    price,
    real_time,
    roll,
    strategy,
    sweep,
    view,
    web,
)
from inertia_market.cli.commands.importing import import_app
from inertia_market.cli.exits import run_to_exit
from inertia_market.cli.flags import with_plugins
from inertia_market.cli.help import CommandsByPurpose

app = typer.Typer(
    cls=CommandsByPurpose,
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


_GROUPS = (market, roll, compare, price, real_time, frequency, strategy, invest, sweep, view, web)
for group in _GROUPS:
    for command in group.COMMANDS:
        app.command()(with_plugins(command))
app.add_typer(import_app, name="import")


def main() -> None:
    # Imports make many objects and no garbage; collecting would be a quarter of a small run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    run_to_exit(lambda: app(prog_name="inertia-market"))
