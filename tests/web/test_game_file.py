"""A game outlives its server."""

import os
import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

import pytest

from inertia_market import Misstatement, deviate
from tests.markets import market
from tests.web.serving import game, until

SAVED = Path(__file__).parents[1] / "saved" / "format-1"
TOWN = market([60, 150], name="town")
# Of the saved game: its teacher's, and that of its player of B.
TEACHER = "11c5786c7d541f6e3f56100443b46963fc032182"
PLAYER = "0374332778f60001b10622088d05d032aea7f1cc"


@pytest.fixture
def folder(tmp_path):
    TOWN.save(tmp_path / "town")
    shutil.copy(SAVED / "game.sqlite", tmp_path)
    return tmp_path


def test_a_saved_game_goes_on(folder):
    """In its first round B asked 20% more. It has sent 40% for the second, which pays as bid."""
    with game("town", "--db", "game.sqlite", folder=folder) as room:
        me = room.get("me", PLAYER)
        assert (me["round"], me["profit"], me["offer"]) == (2, 500, {"markup": 0.4})
        assert room.get("projector")["posted"]["prices"][0]["values"] == [10, 60]
        room.post("clear", token=TEACHER)
        assert room.hindsight(PLAYER)["lines"][0] == ["Paid, pay-as-bid", 3500]
        assert room.get("me", PLAYER)["profit"] == 1500
        assert room.get("export.csv").count(b"\n") == 5


@pytest.mark.long
def test_a_saved_lesson_goes_on_to_its_answer(tmp_path):
    """Three rounds were played, and Cedar's player removed. Alder has sent 5% for the fourth."""
    shutil.copy(SAVED.with_name("format-1-lesson") / "game.sqlite", tmp_path)
    alder = "2254357c99263bd36466007e1d5ddfdfca24f000"
    with game("who-pays-for-inertia", "--db", "game.sqlite", folder=tmp_path) as room:
        me = room.get("me", alder)
        assert (me["round"], me["profit"], me["offer"]) == (4, 1100 - 100 - 700, {"markup": 0.05})
        assert room.get("market", alder)["facts"]["Alder"][-1] == ["Inertia while on", "500 MW·s"]
        for _ in range(3):
            assert not room.get("projector")["finished"]
            room.post("clear")
        shown = room.get("projector")
        paid = [12160, 7600, 0, 2460 + 35, 2820, 2250]
        assert [each["load_payment"] for each in shown["rounds"]] == pytest.approx(paid, abs=1e-3)
        assert shown["finished"]
        assert shown["lesson"]["answer"].endswith(
            "Unpaid, your firms lost $1,520. Paid, they cost load $2,250 to $2,820."
        )
        assert len(room.get("results", alder)["rounds"]) == 6
        assert room.get("me", alder)["ended"]
        assert not room.post("rules", {"load": 90})["ended"]

        # A lesson's note goes while the rules that it speaks of are changed.
        note = room.post("redo")["rules"]["note"]
        assert (note, room.get("projector")["finished"]) == (
            "The regulator posts a tariff instead.",
            False,
        )
        assert room.post("rules", {"inertia_tariff": None})["rules"]["note"] == ""
        assert room.post("rules", {"inertia_tariff": 1.5})["rules"]["note"] == note


@pytest.mark.long
def test_after_a_restart_the_teacher_is_warned_and_keys_still_hold(tmp_path):
    market([60, 250], name="short").save(tmp_path / "short")
    arguments, seat = ("short", "--db", "class.sqlite"), {"name": "Ada", "key": "k"}
    with game(*arguments, folder=tmp_path) as room:
        assert "Even truthful offers" in until(lambda: room.get("teacher")["warning"])
        token, teacher = room.post("join", seat | {"code": room.code})["token"], room.teacher
        room.post("clear", key="once")
        room.post("timer", {"seconds": 600})
    with closing(sqlite3.connect(tmp_path / "class.sqlite")) as database, database:
        database.execute("UPDATE game SET deadline = deadline - 600")
    with game(*arguments, folder=tmp_path) as room:
        assert room.post("join", seat | {"code": room.code})["token"] == token
        assert room.post("clear", token=teacher, key="once")["round"] == 1
        assert "round 2 is still open" in room.get("teacher")["warning"]
        room.post("clear")
        assert "timer" not in (room.get("teacher")["warning"] or "")


@pytest.mark.long
def test_no_accepted_offer_is_lost_when_it_is_killed_under_load(tmp_path):
    import httpx

    arguments, accepted = ("illustrative", "--db", "class.sqlite"), {}

    def send(token):
        with suppress(httpx.TransportError):
            for number in count(1):
                offer = {"withhold": number / 1e5}
                accepted[token] = room.post("offers", offer, token)
                if killed.wait(0.06):
                    return

    killed = threading.Event()
    with game(*arguments, folder=tmp_path) as room, ThreadPoolExecutor(15) as pool:
        tokens = [room.join() for _ in range(14)]
        room.post("offers", {"markup": 0.3}, tokens[1])
        pool.submit(room.post, "clear")
        until(lambda: room.get("me", tokens[0])["clearing"])
        room.post("clear", status=409)
        senders = [pool.submit(send, token) for token in tokens]
        until(lambda: len(accepted) == len(tokens))
        room.kill()
        teacher = room.teacher
        killed.set()
        assert [sender.result() for sender in senders] == [None] * len(tokens)
    with game(*arguments, folder=tmp_path) as room:
        # The round is whole or still open. What came while it cleared is for the next.
        if room.get("teacher", teacher)["round"] == 1:
            room.post("clear")
        for token, answer in accepted.items():
            assert answer["round"] == 2
            assert room.get("me", token)["offer"]["withhold"] >= answer["offer"]["withhold"]
        expected = deviate("illustrative", "G2", Misstatement(markup=0.3)).agents
        for me in (room.get("me", token) for token in tokens[:7]):
            assert me["profit"] == pytest.approx(expected["deviation_profit"][me["firm"]], abs=1e-3)


@pytest.mark.long
@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="it finds the workers in /proc")
def test_workers_are_replaced_and_end_with_the_server(folder):
    def workers():
        pid = room.server.pid
        return list(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))

    def has_ended(pid):
        with suppress(OSError):
            return " Z " in Path(f"/proc/{pid}/stat").read_text()
        return True

    with game("town", folder=folder) as room:
        for pid in workers():
            os.kill(pid, 9)
        until(lambda: not workers())
        assert room.post("clear")["markets"][0]["cleared"]
        (worker,) = workers()
        room.kill()
        assert until(lambda: has_ended(worker))


def changed(statement):
    def change(path):
        with closing(sqlite3.connect(path)) as database:
            database.execute(statement)

    return change


@pytest.mark.parametrize(
    ("change", "arguments", "words"),
    [
        (changed("PRAGMA user_version = 2"), ["town"], "format 2 is newer"),
        (changed("PRAGMA application_id = 7"), ["town"], "another program's database"),
        (lambda path: path.write_text("my notes\n" * 99), ["town"], "left alone"),
        (lambda path: path.write_bytes(path.read_bytes()[:6000]), ["town"], "left alone"),
        (str, ["illustrative"], "another scenario"),
        (str, ["town", "--case", "1"], "other options"),
        (str, ["town", "--firms", "A,b"], "Did you mean 'B'?"),
        (str, ["tonw"], "pivotal-firms"),
    ],
)
def test_what_does_not_fit_is_refused_and_the_file_kept(command, folder, change, arguments, words):
    change(path := folder / "game.sqlite")
    before = path.read_bytes()
    done = command("game", *arguments, "--db", path, "--port", 0)
    assert done.status == 2
    assert words in done.err
    assert path.read_bytes() == before


@pytest.mark.parametrize("place", [".", "nowhere/game.sqlite"])
def test_a_file_that_cannot_be_made_is_named(command, place):
    done = command("game", "pay-as-bid", "--db", place, "--port", 0)
    assert (done.status, "cannot open it" in done.err) == (2, True)
