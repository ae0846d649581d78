"""The game's API, on a real server. A is 100 MW at $10, B at $50, and C, unplayed, at $80."""

import csv
import io
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from inertia_market import Misstatement, deviate
from inertia_market.web.game import limits
from tests.markets import A, B, market
from tests.web.serving import game, until

C = A | {"name": "C", "linear_cost": 80, "p_max_mw": 60}
TOWN = market([60, 150], [A, B, C], name="town")
TEACHERS = [
    *(("GET", route) for route in ("teacher", "projector", "invitation", "export.csv")),
    *(("POST", route) for route in ("clear", "redo", "rules", "timer", "joining")),
    ("DELETE", "players/1"),
]
PLAYERS = [("GET", "me"), ("GET", "market"), ("GET", "results"), ("POST", "offers")]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("game")
    TOWN.save(folder / "town")
    with game("town", "--firms", "A,B", folder=folder) as running:
        running.folder, running.rules = folder, running.get("teacher")["rules"]
        yield running


@pytest.fixture
def room(served):
    """Every seat is free, and the rules are the default ones."""
    for player in served.post("rules", served.rules)["players"]:
        served.ask("DELETE", f"players/{player['id']}")
    return served


def play(room, offers):
    for token, offer in offers.items():
        room.post("offers", offer, token)
    room.post("clear")
    return [room.get("results", token)["rounds"][-1] for token in offers]


def test_a_round_by_hand(room):
    """B's $60 sets the second period's price, for 100 MW of A and 50 of B."""
    a, b = room.join(), room.join("Bo")
    number = room.get("me", b)["round"]
    room.post("offers", {"withhold": 1}, b)
    room.post("offers", {"markup": 0.2}, b)
    assert room.post("clear")["round"] == number
    me = room.get("me", b)
    assert (me["round"], me["firm"], me["profit"], me["offer"]) == (number + 1, "B", 500, None)
    assert room.get("me", a)["profit"] == 5000
    told = room.hindsight(b)
    assert told["lines"] == [["Paid for energy", 3000], ["True costs", -2500]]
    assert told["why"] == ["B asked $60.00/MWh and sold 50 MWh when the price was $60.00."]
    assert (told["truth_profit"], told["truthful_profit"]) == (0, 0)
    assert told["best_profit"] == pytest.approx(50 * 30, abs=25)  # just under C's offer
    shown = room.get("projector")
    assert shown["posted"]["stack"]["blocks"] == [[100, 10, 100], [100, 60, 50], [60, 80, 0]]
    assert shown["totals"] == {"load_payment": [9600, 8100], "system_cost": [4100, 4100]}
    assert [player["gain"] for player in room.get("teacher")["players"]] == [1000, 500]


@pytest.mark.parametrize(
    "offer",
    [{"withhold": 0.7}, {"markup": 6}, {"markup": 0.3, "periods": [1]}, {"add": {"energy": 7}}],
)
def test_default_rules_pay_what_deviate_gives(room, offer):
    a, b = room.join(), room.join()
    played = play(room, {a: offer, b: {}})
    expected = deviate(TOWN, "A", Misstatement(**offer)).agents["deviation_profit"]
    assert [each["profit"] for each in played] == pytest.approx(list(expected[["A", "B"]]))


def test_more_players_than_firms_play_in_parallel_markets(room):
    tokens = [room.join("Sam") for _ in range(4)]
    seats = [room.get("me", token) for token in tokens]
    assert [(s["market"], s["firm"]) for s in seats] == [(1, "A"), (1, "B"), (2, "A"), (2, "B")]
    assert len({seat["name"] for seat in seats}) == 4
    played = play(room, dict(zip(tokens, [{}, {}, {}, {"markup": 0.4}], strict=True)))
    assert [each["profit"] for each in played] == [4000, 0, 6000, 1000]


def test_a_round_that_cannot_clear_has_its_reason_and_can_be_redone(room):
    a, b = room.join(), room.join()
    failed, _ = play(room, {a: {"withhold": 1}, b: {"withhold": 0.5}})
    assert (failed["cleared"], failed["profit"], failed["truthful_profit"]) == (False, 0, 4000)
    assert "40 MW" in failed["reason"]
    assert room.post("redo")["round"] == failed["round"]
    assert room.get("me", b)["offer"] == {"withhold": 0.5}
    (again,) = play(room, {a: {}})
    assert (again["round"], again["cleared"]) == (failed["round"], True)
    assert len(room.get("results", a)["rounds"]) == 1


def test_the_teacher_sets_the_rules_of_a_round(room):
    a = room.join()
    room.post("offers", {"markup": 3}, a)
    room.post("rules", {"payments": "pay-as-bid", "max_markup": 1, "load": 50})
    assert room.get("market", a)["load_mw"] == [30, 75]
    assert "cap" in room.post("offers", {"markup": 1.5}, a, 422)["detail"]
    assert "cap" in room.post("offers", {"add": {"energy": 9}}, a, 422)["detail"]
    room.post("clear")
    assert room.get("me", a)["profit"] == 10 * 105  # what it sent earlier is held to the cap
    assert "cannot clear" in room.post("rules", {"load": 200})["warning"]
    for bad in ({"case": 7}, {"pricing": "cheap"}, {"wnd": 50}):
        assert next(iter(bad)) in room.post("rules", bad, status=422)["detail"]


def test_vcg_pays_a_pivotal_firm_the_prices(room):
    a, b = room.join(), room.join()
    room.post("rules", {"payments": "vcg"})
    played = play(room, {a: {}, b: {"withhold": 0.4}})
    assert [each["profit"] for each in played] == [4000, 50 * 30]


def test_an_empty_seat_learns_from_the_last_round(room):
    a = room.join()
    room.post("rules", {"empty_seats": "learn"})
    room.post("clear")
    (second,) = play(room, {a: {}})
    assert second["prices"][0]["values"][1] == pytest.approx(80, abs=0.5)


def test_the_timer_clears_the_round_and_a_late_offer_is_told(room):
    a = room.join()
    number = room.post("timer", {"seconds": 0.2})["round"]
    until(lambda: room.get("me", a)["round"] == number + 1)
    assert room.get("me", a)["seconds_left"] is None
    room.post(f"offers?round={number}", {}, a, 409)
    room.post(f"clear?round={number}", status=409)


@pytest.mark.parametrize(("method", "route"), TEACHERS + PLAYERS)
def test_each_route_is_for_its_own_kind_of_visitor(served, method, route):
    other = served.join() if (method, route) in TEACHERS else served.teacher
    for token, status in ((None, 401), ("wrong", 401), (served.code, 401), (other, 403)):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        answer = served.client.request(method, f"/api/{route}", headers=headers, content="{")
        assert answer.status_code == status


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('{"withhold": 1.5}', "withhold"),
        ('{"markup": "a lot"}', "markup"),
        ('{"markup": NaN}', "markup"),
        ('{"markup": 1e300}', "no number above"),
        ('{"markup": ' + "9" * 5000 + "}", "markup"),
        ('{"markpu": 1}', "Did you mean 'markup'?"),
        ('{"forecast": 0.1}', "only for a wind"),
        ('{"markup": 1, "periods": [9]}', "periods"),
        ('{"\\ud800": 1}', "JSON object"),
        ("[" * 9000, "JSON object"),
        ("[]", "JSON object"),
        ("", "JSON object"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_offer_is_refused_with_the_reason_and_the_last_one_stands(served, body, words):
    token = served.join()
    served.post("offers", {"markup": 0.1}, token)
    assert words in served.ask("POST", "offers", token, 422, content=body)["detail"]
    assert served.get("me", token)["offer"] == {"markup": 0.1}


@pytest.mark.parametrize("headers", [{"Host": "other.invalid"}, {"Origin": "http://other.invalid"}])
def test_another_sites_page_cannot_join(served, headers):
    body = {"code": served.code, "name": "Ada"}
    assert served.client.post("/api/join", json=body, headers=headers).status_code == 403


def test_joining_needs_the_code_a_name_and_an_open_door(room):
    for body, status in (
        ({"code": "wrong", "name": "Ada"}, 403),
        ({"name": "Ada"}, 422),
        ({"code": room.code, "name": " "}, 422),
        ({"code": room.code, "name": "a\x00b"}, 422),
        ({"code": room.code, "name": "a" * (limits.NAME_LENGTH + 1)}, 422),
        ({"code": room.code, "name": "a" * limits.BODY_BYTES}, 413),
    ):
        room.post("join", body, status=status)
    room.post("joining", {"open": False})
    room.post("join", {"code": room.code, "name": "Ada"}, status=403)
    room.post("joining", {"open": True})
    assert room.post("join", {"code": room.code.lower(), "name": "Zoë 李"})["firm"] == "A"


def test_a_removed_player_is_shut_out_and_frees_the_seat(room):
    a, _ = room.join(), room.join()
    room.post("offers", {"withhold": 1}, a)
    room.ask("DELETE", f"players/{room.get('teacher')['players'][0]['id']}")
    room.get("me", a, 401)
    heir = room.get("me", room.join())
    assert (heir["firm"], heir["market"], heir["offer"]) == ("A", 1, None)


def test_nothing_of_a_rival_reaches_a_player(room):
    """B is never needed at half the load, so its offer and its cost leave no trace in prices."""
    a, b = room.join(), room.join("Rival")
    room.post("rules", {"load": 50})
    play(room, {a: {"markup": -1}, b: {"markup": 0.4321}})
    room.post("offers", {"markup": 0.4321}, b)
    seen = str([room.get(route, a) for route in ("me", "market", "results")])
    assert [word for word in ("'B'", "Rival", "0.4321", "71.6", " 50.0") if word in seen] == []
    assert "0.4321" not in str(room.get("teacher"))


def test_tokens_are_stored_hashed(room):
    tokens = [room.join(), room.teacher]
    with closing(sqlite3.connect(room.folder / "game-1.sqlite")) as database:
        stored = "".join(database.iterdump())
    assert room.code in stored
    assert [token for token in tokens if token in stored] == []


def test_the_export_keeps_names_as_text(room):
    names = ['=SUM(1,"2")', "@Zoë; -1"]
    a, b = map(room.join, names)
    play(room, {a: {}, b: {"markup": -0.1}})
    *_, first, second = csv.DictReader(io.StringIO(room.get("export.csv").decode("utf-8-sig")))
    assert [first["name"], second["name"]] == [f"'{name}" for name in names]
    assert [second[key] for key in ("markup", "profit", "payments")] == ["-0.1", "-250", "prices"]


def test_the_same_key_gets_the_same_seat_even_once_joining_is_closed(room):
    body = {"code": room.code, "name": "Ada", "key": "k1"}
    seat = room.post("join", body)
    assert room.post("join", body | {"key": "k2"})["firm"] == "B"
    room.post("joining", {"open": False})
    again = room.post("join", body)
    room.post("joining", {"open": True})
    assert again == seat
    assert room.get("me", seat["token"])["firm"] == "A"
    assert len(room.get("teacher")["players"]) == 2
    for bad in ("", 7, "k" * 201):
        assert "key" in room.post("join", body | {"key": bad}, status=422)["detail"]


def test_a_request_that_comes_again_with_its_key_is_done_once(room):
    a, b = room.join(), room.join()
    first = room.post("offers", {"markup": 0.1}, a, key="one")
    room.post("offers", {"markup": 0.2}, a, key="two")
    assert room.post("offers", {"markup": 0.1}, a, key="one") == first
    room.post("offers", {"markup": 0.3}, b, key="one")
    assert [room.get("me", token)["offer"]["markup"] for token in (a, b)] == [0.2, 0.3]
    with ThreadPoolExecutor(3) as pool:
        cleared = pool.map(lambda _: room.post("clear", key="one")["round"], range(3))
        assert list(cleared) == [first["round"]] * 3
    assert room.post("offers", {"markup": 0.1}, a, key="one") == first
    room.post("clear")
    assert [room.post("redo", key="one")["round"] for _ in range(2)] == [first["round"] + 1] * 2


def test_each_of_the_teachers_actions_can_be_tied_to_its_round(room):
    number = room.post("clear")["round"]
    room.post("clear")
    room.post(f"redo?round={number}", status=409)
    room.post(f"rules?round={number + 1}", {"load": 50}, status=409)
    room.post(f"timer?round={number + 1}", {"seconds": 60}, status=409)
    now = room.get("teacher")
    assert (now["round"], now["rules"]["load"], now["seconds_left"]) == (number + 2, 100, None)
    assert room.post(f"redo?round={number + 1}")["round"] == number + 1


def test_each_round_is_summed_over_the_markets_that_cleared(room):
    """A market's 210 MWh cost $4,100. Load pays $8,100, or $9,600 if B asks $60."""
    tokens = [room.join() for _ in range(6)]
    play(room, {tokens[3]: {"markup": 0.2}, tokens[4]: {"withhold": 1}, tokens[5]: {"withhold": 1}})
    room.post("rules", {"payments": "pay-as-bid"})
    play(room, {})
    play(room, {token: {"withhold": 1} for token in tokens})
    shown = room.get("projector")
    keys = ("payments", "cleared", "load_payment", "system_cost")
    assert [[each[key] for key in keys] for each in shown["rounds"][-3:]] == [
        ["prices", 2, 8100 + 9600, 8200],
        ["pay-as-bid", 3, 12300, 12300],
        ["pay-as-bid", 0, None, None],
    ]
    assert shown["finished"] is False


def test_an_offer_above_a_lowered_cap_is_shown_as_it_will_count(room):
    a = room.join()
    room.post("offers", {"markup": 3}, a)
    room.post("rules", {"max_markup": 0.5})
    me = room.get("me", a)
    assert (me["offer"], me["offer_words"], me["capped"]) == ({"markup": 0.5}, "markup 50%", True)


def test_the_warning_that_the_truth_cannot_clear_stays_while_it_holds(room):
    room.post("rules", {"load": 200})
    room.post("clear")
    assert "cannot clear" in room.get("teacher")["warning"]
    assert "cannot clear" in room.post("redo")["warning"]
    assert room.post("rules", {"load": 100})["warning"] is None


def test_the_export_has_the_ranking_and_marks_who_is_removed_and_what_still_runs(room):
    a, b = room.join("Stays"), room.join("Goes")
    for _ in range(2):
        play(room, {a: {}, b: {"markup": 0.2}})
    room.hindsight(a)
    room.ask("DELETE", f"players/{room.get('teacher')['players'][1]['id']}")
    rows = list(csv.DictReader(io.StringIO(room.get("export.csv").decode("utf-8-sig"))))
    keys = ("name", "gain", "total_gain", "removed")
    assert [[row[key] for key in keys] for row in rows[-2:]] == [
        ["Stays", "1000", "2000", "False"],
        ["Goes", "500", "1000", "True"],
    ]
    assert rows[-2]["hindsight"] == "done"
    assert {row["hindsight"] for row in rows if not row["best_profit"]} <= {"still running"}


def test_a_rate_is_limited_for_a_minute_and_for_one_visitor(monkeypatch):
    from fastapi import HTTPException

    now = [0]
    monkeypatch.setattr(limits, "monotonic", lambda: now[0])
    rate = limits.Rate(2, "requests")
    for _ in range(2):
        rate.check("Ada")
        rate.count("Ada")
    with pytest.raises(HTTPException, match="429"):
        rate.check("Ada")
    rate.check("Bo")
    now[0] = 60
    rate.check("Ada")
