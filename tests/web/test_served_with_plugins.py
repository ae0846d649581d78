"""A script's `plugins=` reach a server's requests and its workers, with nothing registered."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.markets import market
from tests.needs import need_packages
from tests.web.serving import Room

pytestmark = pytest.mark.long
SCRIPT = """
import json
import inertia_market as im

plugins = [
    im.Constraint("cap", lambda scenario: {"A": 1}, lambda scenario: 30),
    im.PricingRule("doubled", adjust=lambda prices: {"energy": 2 * prices["energy"]}),
]
served = {"port": 0, "ready": lambda told: print(json.dumps(told), flush=True)}
"""


@contextmanager
def serving(call, folder):
    need_packages("fastapi", "uvicorn", "segno", "httpx")
    import httpx

    market([80]).save(folder / "town")
    command = [sys.executable, "-c", SCRIPT + call]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            told = json.loads(server.stdout.readline())
            url = told if isinstance(told, str) else told["url"]
            with httpx.Client(base_url=url, timeout=300, trust_env=False) as client:
                yield server, told, client
            server.send_signal(signal.SIGINT)
            assert server.wait(30) == 0
        finally:
            server.kill()


def test_a_game(tmp_path):
    """B sets a price of $50, which is doubled. A makes 30 MW at $10, and pays the cap's $40."""
    with serving("im.serve_game('town', plugins=plugins, **served)", tmp_path) as running:
        room = Room(*running)
        room.post("rules", room.get("teacher")["rules"] | {"pricing": "doubled"})
        player = room.join()
        room.post("clear")
        assert room.get("me", player)["profit"] == 30 * (100 - 40 - 10)


@pytest.mark.parametrize(
    "source", ["'town', plugins=plugins", "im.load_scenario('town', plugins=plugins)"]
)
def test_the_dashboard(tmp_path, source):
    with serving(f"im.serve_dashboard({source}, **served)", tmp_path) as (_, _, client):
        assert "doubled" in client.get("/api/form").text
        assert "$2,800" in client.get("/api/view", params={"pricing": "doubled"}).text
