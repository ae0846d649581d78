"""Starting a game."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from inertia_market.errors import InputError
from inertia_market.scenarios.examples import EXAMPLES
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, prepared, takes_run_options
from inertia_market.scenarios.scenario import firms
from inertia_market.web.game import clearing
from inertia_market.web.game.database import Database
from inertia_market.web.game.lessons import LESSONS
from inertia_market.web.game.setup import Setup, open_game
from inertia_market.web.listening import Listener, need_extra
from inertia_market.web.workers import Workers
from inertia_market.wording import listing, suggestion


@takes_run_options()
def serve_game(
    scenario: ScenarioSource,
    *,
    host: str = "127.0.0.1",
    port: int = 8766,
    db: str | PathLike[str] | None = None,
    firms: Iterable[str] | None = None,
    ready: Callable[[dict[str, str]], object] = print,
    **options: Unpack[RunOptions],
) -> None:
    """Serve a market game for a class until Ctrl-C. It needs the extra `game`.

    Call it from a script.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or the name of a built-in example or of a ready
        lesson.
    host
        The address to listen on. By default only this computer can connect.
    port
        The port to listen on. 0 takes any free one.
    db
        The file in which the game is kept. A game that is already there goes on from where it
        stopped. By default it is a new file in the current folder.
    firms
        The only firms that can be played.
    ready
        A function that is called once the game can be opened, with a dict of its `url`, the `code`
        to join by, the `teacher_token` and the `db`.
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Raises
    ------
    InputError
        If the extra is not installed, the scenario, an option or `db` is wrong, or the port cannot
        be used.

    Examples
    --------
    The tests do not run this example, since it serves until it is stopped.

    >>> import inertia_market as im
    >>> if __name__ == "__main__":  # doctest: +SKIP
    ...     im.serve_game("illustrative", firms=["G1", "G2"], db="class.sqlite")
    """
    need_extra("game")
    from inertia_market.web.game.play import Game
    from inertia_market.web.game.routes import router
    from inertia_market.web.server import serve

    setup = _setup(scenario, firms, options)
    if setup.agent_classes:
        clearing.check_agent_classes(setup.scenario, setup.agent_classes)
    listener = Listener.on(host, port)
    names = (Path(f"game-{number}.sqlite") for number in count(1))
    path = next(name for name in names if not name.exists()) if db is None else Path(db)
    with listener.socket, closing(Database(path)) as database:
        token = open_game(database, setup)
        workers = Workers(clearing.__name__, setup.agent_classes)
        game = Game(database, setup, workers)
        told = {"url": listener.url, "code": game.code, "teacher_token": token, "db": str(path)}
        serve(router(game), workers, listener, lambda: ready(told))


def _setup(source: ScenarioSource, named: Iterable[str] | None, given: Mapping[str, Any]) -> Setup:
    lesson = None
    if isinstance(source, str) and source not in EXAMPLES and not os.path.lexists(source):
        if source not in LESSONS:
            raise InputError(
                f"{source}: there is no such folder or workbook. Give one, or a ready lesson "
                f"({listing(LESSONS)}), or a built-in example ({listing(EXAMPLES)})."
            )
        lesson = LESSONS[source]()
    scenario, options = prepared(lesson.scenario if lesson else source, given)
    if options != scenario.settings.run:
        scenario = scenario.with_settings(run=options.model_dump())
    owners = list(firms(scenario))
    setup = replace(lesson, scenario=scenario) if lesson else Setup(scenario, owners)
    setup = replace(setup, agent_classes=options.agent_classes)
    if named is None:
        return setup
    chosen = list(dict.fromkeys([named] if isinstance(named, str) else named))
    for name in chosen or [""]:
        if name not in owners:
            raise InputError(f"firms: no firm is called '{name}'. {suggestion(name, owners)}")
    return replace(setup, firms=chosen)
