"""The dashboard and the game, each as a command in a process of its own."""

import json
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

from tests.needs import need_packages


@contextmanager
def _serving(*arguments, folder, port=0):
    """Gives the process and its first line. Unless it is killed, Ctrl-C must end it cleanly."""
    need_packages("fastapi", "uvicorn", "segno", "httpx")
    command = [sys.executable, "-m", "inertia_market", *map(str, arguments), "--port", str(port)]
    log = folder / "server.log"
    with (
        log.open("a") as errors,
        subprocess.Popen(
            command, cwd=folder, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as server,
    ):
        try:
            line = server.stdout.readline()
            assert "http://" in line, log.read_text()
            yield server, line
            if server.poll() is None:
                server.send_signal(signal.SIGINT)
                assert server.wait(30) == 0
        finally:
            server.kill()
    assert "Traceback" not in log.read_text()


@contextmanager
def dashboard(*arguments, folder):
    """Gives its address."""
    with _serving("dashboard", *arguments, folder=folder) as (_, line):
        yield re.search(r"http://\S+", line)[0]


class Room:
    """A running game. A route is called as the teacher, unless it is given a token."""

    def __init__(self, server, told, client):
        self.server, self.told, self.client = server, told, client
        self.url, self.code, self.teacher = told["url"], told["code"], told["teacher_token"]

    def ask(self, method, route, token=None, status=200, key=None, **request):
        headers = {"Authorization": f"Bearer {token or self.teacher}"}
        headers |= {"Idempotency-Key": key} if key else {}
        answer = self.client.request(method, f"/api/{route}", headers=headers, **request)
        assert answer.status_code == status, answer.text
        return answer.content if route.endswith(".csv") else answer.json()

    def get(self, route, token=None, status=200):
        return self.ask("GET", route, token, status)

    def post(self, route, body=None, token=None, status=200, key=None):
        return self.ask("POST", route, token, status, key, json=body)

    def join(self, name="Ada"):
        answer = self.client.post("/api/join", json={"code": self.code, "name": name})
        assert answer.status_code == 200, answer.text
        return answer.json()["token"]

    def hindsight(self, token):
        """The player's last round, once its best offer and what the truth earns are known."""

        def complete():
            told = self.get("results", token)["rounds"][-1]
            return {"tried", "truth_profit"} <= told.keys() and told

        return until(complete)

    def kill(self):
        self.server.kill()
        self.server.wait()


def until(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.1)
    raise AssertionError("it never happened")


@contextmanager
def game(*arguments, folder, port=0):
    with _serving("game", *arguments, "--json", folder=folder, port=port) as (server, line):
        import httpx

        told = json.loads(line)
        with httpx.Client(base_url=told["url"], timeout=300, trust_env=False) as client:
            yield Room(server, told, client)
