"""What a game is played on, and opening its file."""

import secrets
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from inertia_market.agents.user_classes import AgentClass, class_of
from inertia_market.errors import InputError
from inertia_market.scenarios.loading import load_scenario
from inertia_market.scenarios.scenario import Scenario, scenario_files
from inertia_market.web.game.answers import Answer
from inertia_market.web.game.database import Database, new_token
from inertia_market.web.game.rules import Rules

# No letter or digit that a reader at the back could take for another.
_CODE_LETTERS = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"
_CODE_LENGTH = 6


@dataclass(frozen=True)
class Setup:
    """`firms` can be played, and `levers` are the fields that an offer may use; None is all.

    Each of `rounds` has the rules that differ from the scenario's own. A lesson ends on its
    `question`, with the `answer` that its rounds give.
    """

    scenario: Scenario
    firms: Sequence[str]
    levers: Sequence[str] | None = None
    rounds: Sequence[Mapping[str, Any]] = ()
    question: str = ""
    answer: Answer | None = None
    agent_classes: Mapping[str, AgentClass] = field(default_factory=dict)


def open_game(database: Database, setup: Setup) -> str:
    """Begin the game, or check that it is this one. Gives a new token for the teacher."""
    token, token_hash = new_token()
    files = scenario_files(setup.scenario)
    classes = {name: class_of(chosen).__name__ for name, chosen in setup.agent_classes.items()}
    choices: dict[str, Any] = {"firms": list(setup.firms)}
    if classes:
        choices["agent_classes"] = classes
    with database.change():
        if database.is_new:
            database.create_tables()
            code = "".join(secrets.choice(_CODE_LETTERS) for _ in range(_CODE_LENGTH))
            database.put("game", code, choices, files, True, None)
            # After a lesson, the game goes on by the scenario's own rules.
            for number, changes in enumerate([*setup.rounds, {}], 1):
                rules = Rules.of(setup.scenario).changed(changes)
                database.put("rules", number, rules.model_dump())
        else:
            (stored,) = database.rows("SELECT * FROM game")
            if stored["setup"].get("agent_classes", {}) != classes:
                raise InputError(
                    f"{database.path}: this game began with other agent classes. Give the same "
                    "--plugin files to go on with it, or another --db for a new game."
                )
            if stored["setup"] != choices or _as_saved_today(stored["scenario"]) != files:
                raise InputError(
                    f"{database.path}: this game began with another scenario, or other options. "
                    "Give the same ones to go on with it, or another --db for a new game."
                )
        database.add_later_tables()
        database.put("teachers", token_hash)
    return token


def _as_saved_today(files: Mapping[str, str]) -> dict[str, str]:
    """An earlier release wrote the same scenario with fewer columns."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, Path(name).name).write_text(text, "utf-8", newline="")
        return scenario_files(load_scenario(folder))
