"""At 360 pixels no figure cuts a text or prints one on another, and the map can be pinched."""

from pathlib import Path

import pandas as pd
import pytest
from plotly.offline import get_plotlyjs

import inertia_market as im
from inertia_market import figures
from inertia_market.report.page.blocks import Chart, plots_script
from tests.markets import FARM, A, B, line, market
from tests.report.markets import fleet, responding, seasons, windy_triangle
from tests.studies.investment.markets import condensers

pytestmark = pytest.mark.long
CROWDING = Path(__file__).with_name("crowding.js").read_text("utf-8").partition("\n")[2]
LONG = "Northern combined-cycle station 2"
# A page 360 pixels wide keeps a margin on each side.
PAGE = '<!DOCTYPE html><meta name="viewport" content="width=device-width"><body style=margin:16px>'


def nation():
    """Long names, time stamps, and sums of many millions."""
    sizes = {"p_max_mw": 60_000, "p_min_mw": 20_000, "inertia_s": 4}
    units = [A | sizes | {"name": LONG}, B | sizes | {"linear_cost": 944.44}]
    demand = {"name": ["Electrolysers"], "bus": "1", "max_mw": 9000, "value": 3000}
    scenario = market([70_000, 100_000, 90_000], units, frequency={"min_inertia_s": 3})
    stamps = pd.date_range("2025-01-15", periods=3, freq="h").strftime("%Y-%m-%dT%H:%M")
    return scenario.with_tables(load=scenario.load.set_axis(stamps), demand=pd.DataFrame(demand))


def ring(size):
    """Buses in a circle, with cheap power at the first and a full line beside it."""
    buses = [f"Bus {n}" for n in range(size)]
    lines = [line(a, b, limit=60) for a, b in zip(buses, [*buses[1:], buses[0]], strict=True)]
    units = [A | {"bus": buses[0], "p_max_mw": 200}, B | {"bus": buses[size // 2]}]
    return market({bus: [150 / size] for bus in buses}, units, lines=lines)


@pytest.fixture(scope="module")
def drawings(illustrative, varied):
    """Each function's name, and what it draws."""
    large, held, grid = im.run(nation()), im.run(responding()), im.run(windy_triangle())
    runs = {"As the market is run today": grid, LONG: im.run(windy_triangle(), secure=True)}
    pair = market([150])
    wind = market([80], [A], wind=[FARM | {"error_std_mw": 10}], wind_power={"W": [20]})
    study = im.invest(condensers([200, 0], period_hours=24, most=2), by="design")
    rolled = im.roll(seasons(), step=24 * 50, look_ahead=0)
    sources = {
        "load_and_wind": [illustrative, large],
        "prices": [varied, held, large, runs],
        "prices_against_wind": [held],
        "offer_stack": [illustrative, large, im.run(fleet(16)), runs],
        "commitment": [varied, large],
        "providers": [varied, large, runs],
        "revenue": [varied, large, runs],
        "network_map": [grid, im.run(ring(18))],
        "nodal_prices": [grid],
        "congestion": [varied],
        "frequency": [illustrative, {LONG: large, "Other": held}],
        "responses": [held],
        "secure_boundary": [held],
        "violations": [illustrative, runs],
        "storage_levels": [illustrative],
        "cost_and_risk": [runs],
        "real_time_prices": [im.settle(wind, days=2)],
        "regret": [illustrative, large],
        "profit_curve": [large],
        "markup_gain": [[im.deviate(pair, "B", im.Misstatement(markup=0.2))]],
        "best_responses": [im.nash(market([90], [A, B]))],
        "discovery": [im.discover(pair)],
        **{
            name: [large, rolled]
            for name in ("year_at_a_glance", "revenue_by_month", "revenue_by_agent")
        },
        "duration_curves": [large, held, runs],
        "learning": [im.learn(pair, ["B"], days=4)],
        **{name: [study] for name in ("revenue_against_copies", "designs", "revenue_by_day")},
    }
    return [(name, getattr(figures, name)(s)) for name, each in sources.items() for s in each]


@pytest.fixture
def phone(browser):
    size = {"width": 360, "height": 740}
    with browser.new_context(viewport=size, is_mobile=True, has_touch=True) as context:
        page = context.new_page()
        page.set_default_timeout(90_000)
        page.set_content(PAGE)
        page.add_script_tag(content=get_plotlyjs())
        page.add_script_tag(content=plots_script())
        yield page


def draw(page, figure):
    """As the report and the dashboard do, in place of the last one."""
    page.evaluate(
        """async (figure) => {
            document.body.replaceChildren(document.createElement("div"));
            await drawPlot(document.body.firstChild, figure);
        }""",
        Chart(figure, "").plot(),
    )
    return page.locator("body > div")


def test_no_text_is_cut_or_overprinted(phone, drawings):
    assert {name for name, _ in drawings} == set(figures.__all__)
    faults = [
        (name, fault) for name, drawn in drawings for fault in draw(phone, drawn).evaluate(CROWDING)
    ]
    assert faults == []


def test_each_figure_fits_by_itself_too(phone, drawings):
    """As in a notebook, with none of the pages' script."""
    bare = "figure => Plotly.newPlot(document.body.firstChild, JSON.parse(figure)).then(() => null)"
    faults = []
    for name, drawn in dict(reversed(drawings)).items():
        phone.evaluate('document.body.replaceChildren(document.createElement("div"))')
        phone.evaluate(bare, drawn.to_json())
        faults += [(name, fault) for fault in phone.locator("body > div").evaluate(CROWDING)]
    assert faults == []


def test_the_check_finds_both_faults(phone, illustrative):
    figure = figures.load_and_wind(illustrative)
    for words in ("$2,664,162.29 " * 8, "Under"):
        figure.add_annotation(text=words, x=0, y=0.5, xref="paper", yref="paper", showarrow=False)
    faults = " ".join(draw(phone, figure).evaluate(CROWDING))
    assert "cut: $2,664" in faults
    assert "Under lies on $2,664" in faults


def test_two_fingers_zoom_the_map(phone):
    plot = draw(phone, figures.network_map(ring(30)))
    span = "plot => plot.layout.xaxis.range[1] - plot.layout.xaxis.range[0]"
    whole, frame = plot.evaluate(span), plot.locator(".nsewdrag").bounding_box()
    middle = frame["y"] + frame["height"] / 2
    screen = phone.context.new_cdp_session(phone)
    # Touches reach a new listener only once a frame has been drawn.
    phone.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    shows = f"width => Math.abs(({span})(document.body.firstChild) / width - 1) < 0.01"
    for event, apart in (("touchStart", 30), ("touchMove", 60), ("touchMove", 120)):
        fingers = [{"x": 180 + side * apart, "y": middle} for side in (-1, 1)]
        screen.send("Input.dispatchTouchEvent", {"type": event, "touchPoints": fingers})
        phone.wait_for_function(shows, arg=whole * 30 / apart)
