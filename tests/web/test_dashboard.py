"""The parts of the dashboard that need no browser."""

import pickle
import socket

import pytest

from inertia_market import load_scenario
from inertia_market.scenarios.inertia import inertia_requirement
from inertia_market.web import listening
from inertia_market.web.controls import Controls
from inertia_market.web.dashboard import views
from tests.markets import FARM, A, B, market, triangle
from tests.web.serving import dashboard

SCENARIO = load_scenario("illustrative")


def changed(**controls):
    return Controls.of(SCENARIO).changed(controls).applied_to(SCENARIO)


def test_more_wind_scales_its_errors_and_leaves_the_requirement():
    windy = changed(wind=150)
    assert windy.wind_power.equals(1.5 * SCENARIO.wind_power)
    assert list(windy.wind.loc["W1", ["p_max_mw", "error_mean_mw", "error_std_mw"]]) == [
        30,
        0.75,
        1.5,
    ]
    assert inertia_requirement(windy) == pytest.approx(280)


def test_the_other_controls_reach_the_scenario():
    scenario = changed(case=2, pricing="relaxed", risk=0.01, inertia=50)
    run = scenario.settings.run
    assert (run.case, run.pricing, scenario.settings.risk) == (2, "relaxed", 0.01)
    assert inertia_requirement(scenario) == pytest.approx(140)


def test_more_wind_leaves_a_stated_loss():
    stated = SCENARIO.with_settings(frequency={"largest_loss_mw": 2})
    windy = Controls.of(stated).changed({"wind": 150}).applied_to(stated)
    assert windy.settings.frequency.largest_loss_mw == 2
    assert inertia_requirement(windy) == pytest.approx(280)


def seen(scenario, controls=(), **sight):
    """The view's words, and the value of each of its fields."""
    moved = Controls.of(scenario).changed(dict(controls))
    view = views.view(pickle.dumps(scenario), moved, views.Sight(**sight))
    words = "".join(block["html"] for block in view.blocks)
    return words, {field["name"]: field["value"] for field in view.form}


@pytest.mark.parametrize("limits", [{"min_inertia_s": 3}, {"largest_loss_mw": 12}])
def test_less_inertia_meets_the_same_loss(limits):
    """600 MW·s cover 12 MW at 0.5 Hz/s. Half of that lets B stop, and leaves A's 400."""
    units = [A | {"inertia_s": 4}, B | {"inertia_s": 5, "p_min_mw": 20}]
    scenario = market([60], units, frequency=limits)
    for percent in (50, 0):
        words, _ = seen(scenario, {"inertia": percent}, view="Frequency")
        assert "Frequency after losing 12 MW" in words
        assert "exceeds a limit" in words


def played(scenario, controls=(), **sight):
    return seen(scenario, controls, view="Play an agent", **sight)


def test_a_chosen_output_stays_when_the_market_moves():
    """B makes its 33.3 MW for $50, where more wind leaves the price at A's $10."""
    scenario = market([150], wind=[FARM], wind_power={"W": [40]})
    words, fields = played(scenario, {"wind": 200}, agent="B", way="output", output="33.3")
    assert fields["output"] == 33.3
    assert "-$1,332.00" in words
    words, fields = played(scenario, {"wind": 50}, agent="W", way="output", output="40")
    assert fields["output"] == 20
    assert "W cannot be at 40 MW" in words


def test_an_output_that_is_not_moved_gains_nothing_from_other_periods():
    """B is kept on for its inertia, at a loss of $800 in the first period that it could avoid."""
    linked = B | {"inertia_s": 5, "p_min_mw": 20, "startup_cost": 1}
    scenario = market([60, 150], [A | {"inertia_s": 4}, linked], frequency={"min_inertia_s": 3})
    words, _ = played(scenario, agent="B", way="output", period="2")
    assert "B earns the same as at its awarded output." in words


def test_a_unit_named_as_its_owner_is_played_alone():
    """Its sister B sets the price, so a markup on the whole firm would pay."""
    scenario = market([150], [A | {"owner": "A"}, B | {"owner": "A"}])
    assert "A earns the same as by telling" in played(scenario, agent="A", markup=20)[0]


@pytest.mark.parametrize(
    ("sight", "words"),
    [({"agent": "Z"}, "no agent &#39;Z&#39;"), ({"way": "output", "period": "9"}, "no period")],
)
def test_what_a_link_names_is_never_replaced_in_silence(sight, words):
    told, fields = played(market([150]), **sight)
    assert words in told
    assert "agent" in fields


def test_the_switches_reach_the_scenario():
    settings = changed(secure=True, outages=True, inertia_tariff=0, load=50).settings
    security = settings.security
    assert (security.lines, security.storage, security.ramps, security.outages) == (True,) * 4
    assert settings.market.inertia_tariff == 0


def test_controls_left_alone_keep_a_partly_secure_scenario():
    partly = SCENARIO.with_settings(security={"storage": True}, market={"inertia_tariff": 2})
    kept = Controls.of(partly).applied_to(partly).settings
    assert kept.model_dump() == partly.settings.model_dump()


def test_a_control_that_can_change_nothing_is_not_shown():
    def names(scenario):
        return {field["name"] for field in Controls.of(scenario).form(scenario)}

    assert names(triangle()) == {"case", "pricing", "load", "outages"}
    assert names(SCENARIO) == Controls.model_fields.keys() - {"outages"}


@pytest.mark.parametrize("arguments", [["dashboard"], ["game", "illustrative"]])
def test_without_the_server_the_extra_is_named(command, monkeypatch, arguments):
    monkeypatch.setattr(listening, "find_spec", lambda name: None)
    done = command(*arguments)
    assert done.status == 2
    assert f".[{arguments[0]}]" in done.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["nowhere"], "nowhere"), (["--port", "70000"], "--port"), (["--host", " "], "--host")],
)
def test_bad_usage_is_refused_before_serving(command, arguments, words):
    done = command("dashboard", *arguments)
    assert done.status == 2
    assert words in done.err


def test_a_port_in_use_is_named(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = command("dashboard", "--port", taken.getsockname()[1])
    assert done.status == 2
    assert "Choose another --port" in " ".join(done.err.split())


@pytest.fixture(scope="module")
def visitor(tmp_path_factory):
    import httpx

    folder = tmp_path_factory.mktemp("dashboard")
    market([60, 150], [A, B | {"linear_cost": 51.25}]).save(folder / "town")
    with (
        dashboard("town", folder=folder) as url,
        httpx.Client(base_url=url, timeout=120, trust_env=False) as client,
    ):
        yield client


def shown(visitor, **state):
    blocks = visitor.get("/api/view", params=state).json()["blocks"]
    return "".join(block["html"] for block in blocks)


@pytest.mark.long
def test_the_address_is_the_whole_state_and_the_played_agent_shows_its_costs(visitor):
    """B sets the price for its 50 MW in the second period."""
    played = shown(visitor, view="Play an agent", agent="B", markup=20)
    assert "B earns $512.50 more than by telling the truth." in played
    assert "$51.25/MWh" in played
    assert "B earns the same" in shown(visitor, view="Play an agent", agent="B")


@pytest.mark.long
@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"load": 200}, "The market cannot clear."),
        ({"scenario": "../town"}, "There is no scenario"),
        ({"case": "<b>"}, "key case: &#39;&lt;b&gt;&#39; is not allowed"),
        ({"pricing": "cheap"}, "pricing"),
        ({"view": "Price"}, "Did you mean &#39;Prices&#39;?"),
    ],
)
def test_an_address_that_cannot_be_shown_says_why(visitor, state, words):
    assert words in shown(visitor, **state)
    assert visitor.get("/api/form", params=state).json()["fields"][0]["name"] == "scenario"


@pytest.mark.long
def test_a_refused_value_takes_no_control_away(visitor):
    state = {"scenario": "illustrative", "wind": 150, "inertia_tariff": -1}
    fields = {
        f["name"]: f["value"] for f in visitor.get("/api/form", params=state).json()["fields"]
    }
    assert (fields["wind"], fields["inertia_tariff"], fields["case"]) == (150, "-1", 6)
    assert "inertia_tariff" in shown(visitor, **state)


@pytest.mark.long
@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "other.invalid"}, 403),
        ({"Origin": "http://other.invalid"}, 403),
        ({"Origin": "http://["}, 403),
    ],
)
def test_it_serves_this_computer_alone(visitor, headers, status):
    assert visitor.base_url.host == "127.0.0.1"
    for route in ("/", "/api/form"):
        assert visitor.get(route, headers=headers).status_code == status
