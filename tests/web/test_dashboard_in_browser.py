"""Every `tab` also fails on a console error, or on a request to anywhere but the dashboard."""

import pytest

import inertia_market as im
from inertia_market.web.controls import Controls
from inertia_market.wording import dollars
from tests.markets import A, B, market
from tests.report.markets import MARKUP, everything
from tests.web.serving import dashboard

pytestmark = pytest.mark.long
# The first line of the first figure, once nothing on the page is out of date.
ENERGY_PRICES = (
    "(document.querySelector('.stale') ? null : document.querySelector('.plot')?.data?.[0].y)"
)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    generators = [A | {"inertia_s": 4}, B | {"inertia_s": 5, "p_min_mw": 20}]
    market([60, 150], generators, frequency={"min_inertia_s": 3}).save(folder / "town")
    everything(MARKUP).save(folder / "varied.xlsx")
    with dashboard("town", "varied.xlsx", folder=folder) as url:
        yield url


def choose(page, menu, option):
    page.get_by_label(menu, exact=True).select_option(label=option)


def slide(page, label, key):
    page.get_by_role("slider", name=label).press(key)


def show(page, view):
    page.get_by_role("button", name=view).click()


def wait_for_amount(page, label, amount):
    card = page.locator(".amounts > div", has=page.get_by_text(label, exact=True))
    card.get_by_text(amount, exact=True).wait_for()


def wait_for_prices(page, prices):
    same = f"wanted => {ENERGY_PRICES}?.every((price, at) => Math.abs(price - wanted[at]) < 1e-6)"
    page.wait_for_function(same, arg=list(prices))


def test_each_control_changes_the_prices_shown(tab, address):
    page, scenario = tab.open(address), im.load_scenario("illustrative")
    controls, shown = Controls.of(scenario), []
    for changes, act, *arguments in (
        ({}, choose, "Scenario", "illustrative"),
        ({"risk": 0.02}, slide, "Risk", "ArrowLeft"),
        ({"wind": 110}, slide, "Wind", "ArrowRight"),
        ({"inertia": 110}, slide, "Inertia", "ArrowRight"),
        ({"pricing": "convex-hull"}, choose, "Pricing rule", "convex-hull"),
        ({"case": 3}, choose, "Case", "Case 3"),
    ):
        controls = controls.changed(changes)
        prices = list(im.run(controls.applied_to(scenario)).energy_price["system"])
        assert prices != pytest.approx(shown)
        act(page, *arguments)
        wait_for_prices(page, shown := prices)
    page.reload()
    wait_for_prices(page, shown)
    page.go_back()
    page.get_by_text("and wind sells inertia").first.wait_for()


def test_a_market_that_cannot_clear_is_explained_and_then_recovers(tab, address):
    page = tab.open(address)
    wait_for_prices(page, [10, 50])
    slide(page, "Inertia", "End")
    page.get_by_text("The market cannot clear.").wait_for()
    assert "300 MW·s" in page.locator(".caution").first.inner_text()
    show(page, "Reset")
    wait_for_prices(page, [10, 50])


def test_playing_an_agent_changes_its_profit(tab, address):
    """B loses $800 at its least output in the first period, and sets the price in the second."""
    page = tab.open(address)
    show(page, "Play an agent")
    choose(page, "Agent", "B (generator)")
    wait_for_amount(page, "Your profit", dollars(-800))
    slide(page, "Markup", "ArrowRight")
    wait_for_amount(page, "Your profit", dollars(-800 + 0.05 * 50 * 50))
    wait_for_amount(page, "Truthful profit", dollars(-800))
    slide(page, "Capacity withheld", "End")
    page.get_by_text("B is pivotal").wait_for()

    choose(page, "What you set", "Its output")
    wait_for_amount(page, "Your profit", dollars(-800))
    slide(page, "Your output", "End")
    wait_for_amount(page, "Your profit", dollars(-4000))
    slide(page, "Your output", "Home")
    page.get_by_text("B earns $800.00 more than by keeping to its award.").wait_for()


def test_a_slider_leaves_the_period_and_the_output_that_are_played(tab, address):
    page = tab.open(address, path="?scenario=illustrative&view=Play an agent&agent=G2&way=output")
    output, period = page.get_by_role("slider", name="Your output"), page.get_by_label("Period")
    page.get_by_text("G2 earns the same").wait_for()
    before = output.get_attribute("aria-valuetext"), period.first.input_value()
    with page.expect_response("**/api/view*wind=0*"):
        slide(page, "Wind", "Home")
    page.locator("#status:empty").wait_for(state="attached")
    assert (output.get_attribute("aria-valuetext"), period.first.input_value()) == before


def test_a_change_made_during_an_outage_is_shown_after_it(tab, address):
    page = tab.open(address)
    wait_for_prices(page, [10, 50])
    page.route("**/api/*", lambda route: route.abort())
    slide(page, "Inertia", "End")
    page.get_by_text("does not answer").wait_for()
    page.unroute("**/api/*")
    page.get_by_text("The market cannot clear.").wait_for()
    assert page.locator("#status").inner_text() == ""
    tab.faults[:] = [fault for fault in tab.faults if "ERR_FAILED" not in fault]


def test_a_phones_first_screen_has_the_verdict_the_cost_and_a_figure(tab, address):
    page = tab.open(address, 360, 740, "?scenario=illustrative")
    page.locator(".nsewdrag").first.wait_for()
    parts = [".lead", ".amount", ".deliverability", ".nsewdrag"]
    boxes = [page.locator(part).first.bounding_box() for part in parts]
    assert [box["y"] for box in boxes] == sorted(box["y"] for box in boxes)
    assert boxes[-1]["y"] + boxes[-1]["height"] < 740
    assert page.locator(".deliverability").inner_text().count("%") == 2


def test_the_page_answers_while_a_large_market_is_solved(tab, address):
    page = tab.open(address)
    wait_for_prices(page, [10, 50])
    choose(page, "Scenario", "ieee118")
    page.locator(".stale").first.wait_for()
    slide(page, "Risk", "ArrowLeft")
    choose(page, "Case", "Case 1")
    page.get_by_text("only generators sell").wait_for()  # these words come from the server
    assert page.locator(".stale").count()
    choose(page, "Scenario", "town")
    wait_for_prices(page, [10, 50])


def test_every_view_of_a_workbook_fits_a_phone_and_names_stay_text(tab, address):
    page = tab.open(address, width=390)
    page.get_by_text("Scenario and settings").click()
    choose(page, "Scenario", "varied.xlsx")
    for view, heading in {
        "Prices": "Loading of the lines",
        "Schedule": "Who provides inertia",
        "Money": "Settlement",
        "Incentives": f"Profit of {MARKUP}",
        "Frequency": "Frequency after losing",
        "Real time": "Limits exceeded in real time",
        "Play an agent": "Energy price",
    }.items():
        show(page, view)
        page.get_by_role("heading", name=heading).wait_for()
        page.locator(".plot .main-svg").first.wait_for()
        assert not tab.scrolls_sideways(), view
    choose(page, "Agent", f"{MARKUP} (generator)")
    page.get_by_text(f"{MARKUP} earns the same as by telling the truth.").wait_for()
