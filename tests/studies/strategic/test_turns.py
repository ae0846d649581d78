"""Gains in a window too narrow for a grid, beside an offer at which rivals change places."""

import pytest

from inertia_market import Misstatement, deviate, load_scenario, market_power, nash
from tests.markets import A, B, line, market


def unit(name, cost, most=100, **rest):
    return A | {"name": name, "linear_cost": cost, "p_max_mw": most, **rest}


def narrow_markup():
    """A is paid B's 16 until it asks more, and sells nothing once it asks more than C's 17."""
    return market([120], [unit("A", 10), unit("B", 16, 30), unit("C", 17, 200)])


def test_a_markup_stops_just_under_the_rival_that_would_replace_the_firm():
    found = market_power(narrow_markup(), agents="A").ranking.loc["A"]
    # It leaves B its 30 MW and sells 90 at 17, in place of 100 at 16.
    assert found["gain"] == pytest.approx(90 * 7 - 100 * 6, abs=0.2)


def test_an_added_cost_does_so_behind_a_line_and_a_rivals_cost_of_running():
    rival = unit("C", 15, 200, no_load_cost=180, bus="2")
    units = [unit("A", 10), unit("B", 16, 30), rival]
    scenario = market({"1": [120]}, units, lines=[line("1", "2", 100)])
    # Within the default gap, $0.20 here, the operator may turn to C a little early.
    options = {"payments": "pay-as-bid", "product": "energy", "max_add": 20, "gap": 0}
    found = market_power(scenario, agents="A", **options).ranking.loc["A"]
    # C with 20 MW of B costs 2,000, and A's 90 MW with B's 30 as much when A asks 1,520 for them.
    assert found["gain"] == pytest.approx(1520 - 900, abs=0.2)


def narrow_withholding():
    """Once A offers less than 63 MW, B is full and C's 26.5 is the price."""
    return market([140], [unit("A", 10), unit("B", 20, 77), unit("C", 26.5, 200)])


def test_withholding_goes_just_far_enough_to_call_on_a_dearer_rival():
    found = market_power(narrow_withholding(), agents="A", max_markup=0).ranking.loc["A"]
    assert found["gain"] == pytest.approx(63 * 16.5 - 100 * 10, abs=0.2)


def test_nash_finds_the_narrow_window_of_a_markup():
    # Only markups between 66.7% and 70% gain.
    found = nash(narrow_markup(), "A", by="markup", max_markup=3)
    assert found.summary["converged"]
    assert found.firms.loc["A", "profit"] == pytest.approx(90 * 7, abs=0.2)


def test_nash_finds_the_narrow_window_of_a_cap_in_each_period():
    units = [unit("A", 10), unit("B", 20, 77), unit("C", 26, 200)]
    found = nash(market([140, 139.7, 110], units), "A")
    assert list(found.offers["A"]) == pytest.approx([63, 62.7, 100], abs=0.01)
    assert found.firms.loc["A", "profit"] == pytest.approx(16 * (63 + 62.7) + 1000, abs=0.2)


def test_the_offer_as_shown_gives_the_gain_shown():
    scenario = market([150], [A, B, unit("C", 57.7777)])
    found = market_power(scenario, agents="B").ranking.loc["B"]
    assert found["deviation"] == "markup 15.55%"
    assert deviate(scenario, "B", Misstatement(markup=0.1555)).summary["gain"] == found["gain"]


@pytest.mark.long
def test_the_inertia_of_a_windy_night():
    day = load_scenario("low-inertia")
    series = {name: getattr(day, name).iloc[2:4] for name in ("load", "wind_power", "wind_inertia")}
    options = {"agents": ["Hazel", "Alder"], "product": "inertia", "pricing": "relaxed"}
    ranking = market_power(day.with_tables(**series), **options).ranking
    assert list(ranking.index) == ["Alder", "Hazel"]
    assert ranking.loc["Alder", "gain"] >= 23_179  # which adding 0.85 gains
