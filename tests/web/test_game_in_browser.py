"""A teacher and three players play a lesson. Set SCREENS to a folder to keep every screen."""

import os
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.browser import tab_of
from tests.report.markets import MARKUP
from tests.web.serving import game

pytestmark = pytest.mark.long
PHONE, PROJECTOR = (360, 740), (1280, 720)


@pytest.fixture
def room(tmp_path):
    with game("pivotal-firms", folder=tmp_path) as running:
        yield running


@pytest.fixture
def device(browser, room):
    with ExitStack() as stack:

        def opened(path, size):
            tab = stack.enter_context(tab_of(browser))
            tab.open(room.url, *size, path=path).on("dialog", lambda dialog: dialog.accept())
            return tab

        yield opened


def see(tab, words, name=None):
    tab.page.get_by_text(words).filter(visible=True).first.wait_for()
    assert not tab.scrolls_sideways(), words
    if name and (folder := os.environ.get("SCREENS")):
        tab.page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def press(tab, button):
    tab.page.get_by_role("button", name=button).click()


def send(tab, lever, key, words):
    tab.page.get_by_role("slider", name=lever).press(key)
    press(tab, "Send")
    see(tab, words)


def test_a_teacher_and_three_players_play_a_lesson(room, device):
    """Titan has 150 MW at $20 and at $32. Alder, Birch and Cedar have 100 at $24, $28 and $36."""
    teacher = device(f"/teacher#{room.teacher}", PROJECTOR)
    wall = device(f"/projector#{room.teacher}", PROJECTOR)
    see(teacher, "Nobody has joined yet.")
    assert room.teacher not in teacher.page.url
    link = wall.page.get_by_role("img", name="QR code").get_attribute("alt").split()[-1]
    titan, alder, birch = phones = [device(link.removeprefix(room.url), PHONE) for _ in range(3)]
    for phone, name in zip(phones, ("Ada", MARKUP, "Chidi"), strict=True):
        phone.page.get_by_label("Your name").fill(name)
        see(phone, "Join the market", "join")
        press(phone, "Join")
        see(phone, "If you send nothing")
    see(titan, "$32/MWh", "offer")

    # A load of 280 MW. Birch sets the price, and raises it by 1%.
    press(birch, "Markup on your costs: more")
    press(birch, "Send")
    see(birch, "Your offer for round 1: markup 1%")
    see(wall, "1 of 3 sent", "lobby")
    see(wall, MARKUP)
    see(teacher, "1 of 3 have sent", "teacher")
    press(teacher, "Clear round 1")
    see(birch, "Round 1: you earned $8.40.")
    see(alder, "Round 1: you earned $428.")
    see(birch, "markup 14%", "result")  # just under Titan's $32
    see(wall, "Round 1 cleared: energy $28.28/MWh")

    # 400 MW cannot be met without Titan. The teacher has the round played again.
    press(titan, "Go to round 2")
    send(titan, "Capacity withheld", "End", "withhold 100%")
    press(teacher, "Clear round 2")
    see(alder, "Round 2 could not clear", "shortage")
    see(wall, "Round 2 could not clear", "projector-shortage")
    press(teacher, "Redo round 2")
    see(titan, "Your offer for round 2")
    titan.page.get_by_role("slider", name="Capacity withheld").press("Home")
    send(titan, "Markup", "End", "markup 300%")
    titan.page.reload()
    see(titan, "Your offer for round 2: markup 300%")
    press(teacher, "Clear round 2")
    see(titan, "Round 2: you earned $6,000.")
    see(wall, "$32,000")  # 400 MW at $80

    # The teacher changes a rule, and lets the timer clear the round.
    see(teacher, "Rules for round 3")
    teacher.page.get_by_label("Payments").select_option(label="pay-as-bid")
    press(birch, "Go to round 3")
    see(birch, "Each is paid its own offer")
    see(birch, "Not sent yet: your true costs")
    press(birch, "Markup on your costs: more")
    press(birch, "Send")
    see(birch, "Your offer for round 3: markup 1%")
    press(teacher, "5 min")
    see(birch, " left")
    room.post("timer", {"seconds": 1})
    see(birch, "Round 3: you earned $28.")
    see(birch, "$5,236.40")
    see(wall, "+$4,836.40")
    see(wall, "Not an equilibrium", "projector")
    assert wall.page.locator("#ranking").get_by_role("row").all_inner_texts() == [
        "1. Chidi Birch\t+$4,836.40",
        f"2. {MARKUP} Alder\t+$4,828",
        "3. Ada Titan\t+$4,242",
    ]
    assert wall.page.evaluate("document.documentElement.scrollHeight") <= PROJECTOR[1]

    # The lesson ends on its answer.
    for _ in range(3):
        room.post("clear")
    see(wall, "When can one firm name the price?")
    see(wall, "the price rose by up to 150%", "closing")
    assert wall.page.evaluate("document.documentElement.scrollHeight") <= PROJECTOR[1]
    press(birch, "See the lesson's answer")
    see(birch, "When it is pivotal", "answer")
    see(teacher, "The lesson is over")
    for tab in (wall, birch, teacher):
        assert "ound 7" not in tab.page.locator("body").inner_text()
    press(teacher, "Open an extra round")
    see(birch, "Round 7 (extra)")

    with teacher.page.expect_download() as download:
        press(teacher, "Export CSV")
    assert len(download.value.path().read_text("utf-8-sig").splitlines()) == 1 + 6 * 3
    teacher.page.set_viewport_size({"width": PHONE[0], "height": PHONE[1]})
    press(teacher, "Remove Chidi")
    see(teacher, "0 of 2 have sent", "teacher-phone")
    see(birch, "You are no longer in this game.")
    birch.faults[:] = [fault for fault in birch.faults if "401" not in fault]
