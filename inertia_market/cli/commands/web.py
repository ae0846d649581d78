"""Commands that serve pages."""

import json
from pathlib import Path
from typing import Annotated

import typer

import inertia_market as api
from inertia_market.cli.flags import Run, run_flags
from inertia_market.cli.options import option
from inertia_market.cli.output import tell

Host = Annotated[
    str, typer.Option(metavar="ADDRESS", help="The default is for this computer alone.")
]
Port = Annotated[int, typer.Option(metavar="N", help="0 takes any free port.")]
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_TOLD = ("url", "code", "teacher_token")


def dashboard(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCENARIO]...",
            help="Your own scenarios, for the menu beside the built-in ones.",
            show_default=False,
        ),
    ] = None,
    host: Host = "127.0.0.1",
    port: Port = 8765,
) -> None:
    """Serve a live page: change the market, or play an agent."""

    def announce(url: str) -> None:
        typer.echo(f"The dashboard is at {url} (Ctrl-C stops it).")
        if host not in _LOOPBACK:
            tell("Warning: there is no password. Whoever can reach it sees your data.", "yellow")

    api.serve_dashboard(*(scenarios or []), host=host, port=port, ready=announce)


@run_flags("commitment")
def game(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO",
            help="A scenario, or a ready lesson: pay-as-bid, pivotal-firms or "
            "who-pays-for-inertia.",
        ),
    ],
    run: Run,
    host: Host = "127.0.0.1",
    port: Port = 8766,
    db: Annotated[
        Path | None, option("FILE", "Keep the game here, or go on with the one that is here.")
    ] = None,
    firms: Annotated[str | None, option("A,B", "Only these firms can be played.")] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the address, code and token as one line of JSON.")
    ] = False,
) -> None:
    """Serve a market game, which a class plays from its phones."""
    from inertia_market.web.game.serving import serve_game

    def announce(told: dict[str, str]) -> None:
        words = (
            f"Your page, to keep to yourself: {told['url']}/teacher#{told['teacher_token']}\n"
            f"Players join at {told['url']} with the code {told['code']}."
        )
        typer.echo(json.dumps({key: told[key] for key in _TOLD}) if as_json else words)
        tell(f"Ctrl-C stops the game. To go on with it later, give --db {told['db']}", "dim")
        if host in _LOOPBACK:
            tell("Only this computer can reach it. For a room, give --host 0.0.0.0", "dim")

    named = None if firms is None else [name.strip() for name in firms.split(",")]
    serve_game(scenario, host=host, port=port, db=db, firms=named, ready=announce, **run)


COMMANDS = (dashboard, game)
