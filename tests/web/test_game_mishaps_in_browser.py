"""The game's pages on a bad network, and under hasty hands."""

import re
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import pytest

from tests.browser import Tab
from tests.markets import A, B, market
from tests.web.serving import game
from tests.web.test_game_in_browser import PHONE, PROJECTOR, press, see

pytestmark = pytest.mark.long
TOWN = market([150], [A | {"p_min_mw": 30}, B], name="town")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mishaps")
    TOWN.save(folder / "town")
    with game("town", folder=folder) as running:
        running.rules = running.get("teacher")["rules"]
        yield running


@pytest.fixture
def room(served):
    served.post("joining", {"open": True})
    for player in served.post("rules", served.rules)["players"]:
        served.ask("DELETE", f"players/{player['id']}")
    return served


@contextmanager
def device(browser, room, path, size=PHONE):
    """Requests are meant to fail here, so only other faults count."""
    with browser.new_context() as context:
        tab = Tab(context.new_page())
        tab.open(room.url, *size, path=path)
        yield tab
    assert [fault for fault in tab.faults if "Failed to load resource" not in fault] == []


def join(phone):
    phone.page.get_by_label("Your name").fill("Ada")
    press(phone, "Join")
    see(phone, "If you send nothing")
    return phone.page.evaluate("localStorage.player")


@pytest.fixture
def phone(browser, room):
    with device(browser, room, f"/#{room.code}") as tab:
        yield tab


@pytest.fixture
def teacher(browser, room):
    with device(browser, room, f"/teacher#{room.teacher}", PROJECTOR) as tab:
        see(tab, "Rules for round")
        yield tab


def gone(tab, words):
    tab.page.get_by_text(words).first.wait_for(state="hidden")


def lose_answer(route):
    route.fetch()
    route.abort()


def test_what_is_sent_while_the_server_is_down_arrives_when_it_is_back(browser, tmp_path):
    TOWN.save(tmp_path / "town")
    arguments = "town", "--db", "class.sqlite"
    with ExitStack() as stack:
        room = stack.enter_context(game(*arguments, folder=tmp_path))
        phone = stack.enter_context(device(browser, room, f"/#{room.code}"))
        teacher = stack.enter_context(device(browser, room, f"/teacher#{room.teacher}", PROJECTOR))
        token = join(phone)
        see(teacher, "Rules for round")
        room.kill()
        press(phone, "Markup on your costs: more")
        press(phone, "Send")
        teacher.page.get_by_label("Payments").select_option("1")
        see(phone, "Waiting: Offer for round 1, markup 1%. There is no answer yet.", "waiting")
        see(teacher, "Not saved yet.", "teacher-waiting")
        with game(*arguments, folder=tmp_path, port=urlsplit(room.url).port) as room:
            see(phone, "Saved. Your offer for round 1: markup 1%")
            see(teacher, "Saved: Payments: make-whole, for round 1")
            assert room.get("me", token)["offer"] == {"markup": 0.01}
            assert room.get("teacher")["rules"]["payments"] == "make-whole"
            gone(phone, "does not answer")


def test_a_waiting_offer_outlives_a_reload_and_never_counts_for_another_round(room, phone):
    token = join(phone)
    number = room.get("me", token)["round"]
    phone.page.route("**/api/offers*", lambda route: route.abort())
    press(phone, "Markup on your costs: more")
    press(phone, "Send")
    phone.page.reload()
    see(phone, f"Waiting: Offer for round {number}, markup 1%")
    room.post("clear")
    phone.page.unroute("**/api/offers*")
    see(phone, "No offer of yours had arrived")
    see(phone, f"Refused: Offer for round {number}, markup 1%", "refused")
    assert room.get("me", token)["offer"] is None


def test_a_lost_answer_to_join_and_a_second_tab_take_one_seat(room, phone):
    other = Tab(phone.page.context.new_page())
    other.open(room.url, *PHONE, path=f"/#{room.code}")
    other.page.route("**/api/join", lambda route: route.abort())
    other.page.get_by_label("Your name").fill("Ada")
    press(other, "Join")
    phone.page.route("**/api/join", lose_answer, times=1)
    join(phone)
    with other.page.expect_response("**/api/join"):
        other.page.unroute("**/api/join")
    see(other, "If you send nothing")
    assert [player["name"] for player in room.get("teacher")["players"]] == ["Ada"]


def test_a_stalled_request_is_reported_and_tried_again(room, phone):
    token, stalled = join(phone), []
    phone.page.route("**/api/offers*", lambda route: stalled.append(route), times=1)
    press(phone, "Send")
    see(phone, "Saved. Your offer")
    assert (len(stalled), room.get("me", token)["offer"]) == (1, {})
    phone.page.route("**/api/me", lambda route: stalled.append(route))
    see(phone, "does not answer")
    phone.page.route("**/api/me", lambda route: route.continue_())
    gone(phone, "does not answer")


def test_what_will_be_sent_is_in_view_and_each_round_starts_from_the_truth(room, phone):
    token = join(phone)
    room.post("offers", {"self_commit": True, "withhold": 0.75}, token)
    see(phone, "withhold 75%, stay on whatever the price")
    see(phone, "A cannot run")
    assert phone.page.get_by_label("Stay on").is_visible()
    phone.page.evaluate("scrollTo(0, 999)")
    room.post("offers", {"self_commit": True}, token)
    room.post("clear")
    see(phone, "you earned")
    assert phone.page.evaluate("scrollY") == 0
    phone.page.reload()
    see(phone, "Not sent yet: your true costs")
    press(phone, "Send")
    see(phone, "Saved. Your offer")
    assert room.get("me", token)["offer"] == {}


def test_scrolling_from_a_sliders_track_leaves_it_alone(room, phone):
    join(phone)
    slider = phone.page.get_by_role("slider", name="Capacity withheld")
    slider.scroll_into_view_if_needed()
    box, fingers = slider.bounding_box(), phone.page.context.new_cdp_session(phone.page)
    fingers.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    for kind, rise in [("touchStart", 0), *(("touchMove", 12 * n) for n in range(1, 7))]:
        point = {"x": box["x"] + 0.8 * box["width"], "y": box["y"] + 15 - rise}
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    fingers.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    phone.page.wait_for_function("() => scrollY > 0")
    assert slider.input_value() == "0"
    see(phone, "Not sent yet: your true costs")


def test_a_double_click_on_each_of_the_teachers_buttons_acts_once(room, teacher):
    page, sent, downloads = teacher.page, [], []
    page.on("dialog", lambda dialog: dialog.accept())
    page.on("download", lambda download: downloads.append(download))

    def note(request):
        if request.method != "GET":  # a try that is repeated has the same key
            sent.append((request.headers["idempotency-key"], urlsplit(request.url).path))

    def twice(control, saved):
        """The second click comes only once the first has had its effect."""
        control.click(trial=True)
        box = control.bounding_box()
        page.mouse.click(box["x"] + 5, box["y"] + 5)
        if saved:
            see(teacher, f"Saved: {saved}")
        page.locator("#clear:enabled").wait_for()
        page.mouse.down(click_count=2)
        page.mouse.up(click_count=2)

    page.on("request", note)
    for name in ("Ada", "Bo"):
        room.join(name)
    number = room.post("clear")["round"] + 1
    for name in (
        f"Clear round {number}",
        f"Redo round {number}",
        "5 min",
        "Stop the",
        "Remove Ada",
    ):
        twice(page.get_by_role("button", name=name), name.replace("5 min", "Clear round"))
    twice(page.get_by_label("New players may join"), "Close joining")
    with page.expect_download():
        twice(page.get_by_role("button", name="Export CSV"), None)
    now = room.get("teacher")
    assert (now["round"], now["joining"], len(now["players"])) == (number, False, 1)
    routes = [path.split("/")[2] for path in dict(sent).values()]
    assert routes == ["clear", "redo", "timer", "timer", "players", "joining"]
    assert len(downloads) == 1


def test_a_cap_is_read_as_typed_and_holds_for_the_clearing_that_follows(room, teacher):
    cap, token = teacher.page.get_by_label("Cap on the markup"), room.join()
    for typed, shown in (("50%", "50%"), ("0,25", "25%"), ("120", "120%")):
        cap.fill(typed)
        cap.press("Enter")
        see(teacher, f"Saved: Cap on the markup: {shown}")
    room.post("offers", {"markup": 1}, token)
    cap.fill("abc")
    press(teacher, "Clear round")
    see(teacher, "Cap on the markup cannot be read", "teacher-refused")
    assert room.get("teacher")["rules"]["max_markup"] == 1.2
    cap.fill("10 %")
    teacher.page.route("**/api/clear*", lose_answer, times=1)
    press(teacher, "Clear round")
    see(teacher, "Saved: Clear round")
    assert [each["offer"] for each in room.get("results", token)["rounds"]] == [{"markup": 0.1}]


def test_redo_drops_no_other_round_than_the_one_that_it_named(room, teacher):
    number = room.post("clear")["round"]
    teacher.page.on("dialog", lambda dialog: (room.post("clear"), dialog.accept()))
    press(teacher, f"Redo round {number}")
    see(teacher, f"Refused: Redo round {number}")
    assert room.get("teacher")["round"] == number + 2


def test_a_large_class_fits_a_small_projector_in_legible_type(browser, tmp_path):
    smallest = """() => Math.min(...[...document.querySelectorAll("#game *")]
        .filter(node => node.checkVisibility() && node.textContent)
        .map(node => parseFloat(getComputedStyle(node).fontSize)
            * (node.getScreenCTM?.().a ?? 1)))"""
    with (
        game("who-pays-for-inertia", folder=tmp_path) as room,
        device(browser, room, f"/projector#{room.teacher}", (1024, 768)) as wall,
    ):

        def fits(words, name):
            see(wall, words, name)
            assert wall.page.evaluate("document.documentElement.scrollHeight") <= 768
            assert wall.page.evaluate(smallest) >= 16

        tokens = [room.join(f"A student with a long name {n}") for n in range(62)]
        fits("0 of 62 sent", "large-lobby")
        room.post("joining", {"open": False})
        see(wall, "Joining is closed.")
        assert not wall.page.get_by_role("img", name="QR code").count()
        for token in tokens[:5]:
            room.post("offers", {"withhold": 1}, token)
        room.post("clear")
        fits("1 of 13 markets failed. Market 1 could not clear", "large-failed")
        wall.page.get_by_role("button", name="2", exact=True).click()
        fits(re.compile(r"Market 2: energy \$32/MWh"), "large-round")
