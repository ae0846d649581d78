"""Agents of a user's own, and the rules on offers, in the game and the dashboard."""

import pickle
from pathlib import Path

import pytest

import inertia_market as im
from inertia_market.web.game import clearing
from inertia_market.web.game.rules import Rules
from tests.agents.own import calm
from tests.needs import need_packages
from tests.web.serving import game

PLUGIN = """
import inertia_market as im

class Dear(im.GeneratorAgent):
    def offer(self, view):
        return self.truth.replace(linear_cost=70)

class Learner(Dear):
    def observe(self, outcome):
        pass

agent_classes = {%s}
"""


@pytest.fixture(autouse=True)
def nothing_stays_loaded():
    yield
    im.unregister()


@pytest.mark.parametrize(
    ("rule", "words", "profit"),
    [
        ({"offer_cap": {"energy": 60}}, "no more for energy than the cap of $60", 200),
        ({"mitigate_pivotal": True}, "put back to the truth: your firm is pivotal", 0),
    ],
)
def test_a_player_is_told_of_the_rule_that_changed_its_offer(rule, words, profit):
    scenario = calm().with_settings(market=rule)
    offers = {"A": {}, "B": {"markup": 1}}
    _, told = clearing.clear_market(pickle.dumps(scenario), Rules.of(scenario), offers)
    assert words in told["B"]["why"][0]
    assert told["B"]["profit"] == profit
    assert "Your offer" not in told["A"]["why"][0]


@pytest.mark.parametrize(
    ("server", "classes", "words"),
    [
        ("game", "'B': Learner", "Learner remembers its days"),
        ("game", "'Z': Dear", "no unit or owner is called 'Z'"),
        ("dashboard", "'B': Dear", "gives B a class, and the dashboard"),
    ],
)
def test_what_a_server_cannot_follow_is_refused_before_it_starts(command, server, classes, words):
    need_packages("fastapi", "uvicorn", "segno")
    calm().save("town")
    Path("mine.py").write_text(PLUGIN % classes, "utf-8")
    done = command(server, "town", "--plugin", "mine.py", "--port", "0")
    assert (done.status, words in done.err) == (2, True)
    assert not list(Path().glob("*.sqlite"))


@pytest.mark.long
def test_a_player_meets_a_plugins_agent(command, tmp_path):
    calm().save(tmp_path / "town")
    (tmp_path / "mine.py").write_text(PLUGIN % "'B': Dear", "utf-8")
    arguments = [tmp_path / "town", "--db", tmp_path / "class.sqlite"]
    with game(*arguments, "--plugin", "mine.py", folder=tmp_path) as room:
        player = room.join()
        room.post("clear")
        me = room.get("me", player)
        assert me["profit"] == {"A": 100 * (70 - 10), "B": 20 * (70 - 50)}[me["firm"]]
    refused = command("game", *arguments, "--port", "0")
    assert (refused.status, "other agent classes" in refused.err) == (2, True)
