"""Prices taken apart, by hand and on random markets."""

from math import inf

import pytest

from inertia_market import explain, run
from tests.markets import (
    BATTERY,
    FARM,
    A,
    B,
    inertia_commits_a_unit,
    market,
    random_market,
    random_options,
    responsive_market,
    seeds,
    triangle,
)
from tests.operator.test_frequency_market import small
from tests.operator.test_real_grids import two_lines
from tests.operator.test_secure_market import windy_triangle

Z = 1.6448536269514722


def side(explanation, name):
    parts = explanation.components[explanation.components["side"] == name]
    return pytest.approx(parts.set_index("component")["amount"].to_dict(), abs=1e-7)


def test_quadratic_costs_from_both_sides():
    # The weights 1/2c₂ are 2.5 and 5. Load adds 130/7.5, and wind takes 30/7.5 off.
    units = [A | {"quadratic_cost": 0.2}, B | {"linear_cost": 20, "quadratic_cost": 0.1}]
    found = explain(run(market([130], units, wind=[FARM], wind_power={"W": [30]})))
    assert (found.price, found.price_range) == (30, (30, 30))
    assert found.summary["marginal"] == ["A", "B"]
    assert side(found, "resource") == {"linear cost": 10, "quadratic cost": 20}
    system = {"linear cost": 125 / 7.5, "load": 130 / 7.5, "supplied by wind": -4}
    assert side(found, "system") == system


def test_a_unit_at_its_rating_earns_a_rent():
    found = explain(run(market([150])))
    rows = found.resources.set_index("agent")
    assert found.summary["resource"]["agent"] == "B"
    assert rows.loc["A", ["marginal", "linear cost", "maximum output"]].tolist() == [False, 10, 40]


def test_the_reserve_price_is_the_papers_equation_30():
    # c₁M + 2c₂(Mp + α(Σ² + M²)), with M = 2, Σ = 3, p = 25 and α = 1/2.
    units = [A | {"quadratic_cost": 0.1}, A | {"name": "A2", "quadratic_cost": 0.1}]
    farm = FARM | {"error_mean_mw": 2, "error_std_mw": 3}
    found = explain(run(market([50], units, wind=[farm], wind_power={"W": [0]})), product="reserve")
    assert side(found, "resource") == {"linear cost": 20, "quadratic cost": 0.2 * (50 + 6.5)}
    assert side(found, "system") == {"linear cost": 20, "whole error": 1.3, "mean error": 10}


def test_reserve_that_displaces_energy():
    # A is full and B at its minimum, so a share needs a margin moved from A to B: half each.
    units = [A, B | {"p_min_mw": 20}]
    scenario = market([125], units, wind=[FARM | {"error_std_mw": 10}], wind_power={"W": [0]})
    found = explain(run(scenario), product="reserve")
    rows = found.resources.set_index("agent")
    assert found.price == pytest.approx(20 * 10 * Z)
    assert rows.loc["A", "maximum output"] == pytest.approx(found.price)
    assert rows.loc["B", "minimum output"] == pytest.approx(found.price)


def test_storage_sets_the_energy_price_by_what_it_paid():
    battery = BATTERY | {"efficiency": 0.8, "energy_initial_mwh": 0, "discharge_cost": 2}
    found = explain(run(market([50, 105], [A], [battery])), period=2)
    assert found.summary["resource"]["decision"] == "discharge_mw"
    assert side(found, "resource") == {"linear cost": 2, "stored energy": 10 / 0.64}


def test_storage_sets_the_inertia_price_by_the_power_it_holds_back():
    battery = BATTERY | {"inertia_max_s": 10, "energy_max_mwh": 200, "energy_initial_mwh": 100}
    result = run(market([150], storage=[battery], frequency={"min_inertia_s": 0.5}))
    assert side(explain(result, product="inertia"), "resource") == {"discharge rating": 1}


def test_a_nodal_price_names_its_lines():
    result = run(triangle())
    found = explain(result, bus=3)
    assert side(found, "network") == {"energy": 10, "line L13": 80}
    assert found.lines.loc["L13"].tolist() == pytest.approx([60, 120, 2 / 3, 80])
    assert side(explain(result, bus=1, reference=3), "network") == {"energy": 90, "line L13": -80}


def test_a_surplus_under_one_rule_and_a_break_even_under_another():
    result = run(inertia_commits_a_unit())
    assert "in surplus by 300 MW·s" in explain(result, product="inertia").summary["reason"]
    found = explain(result, product="inertia", pricing="convex-hull")
    assert found.summary["resource"]["committed"] == 0.4
    assert side(found, "resource") == {"linear cost": 2, "energy revenue": -0.4}
    assert found.summary["warnings"] == []


@pytest.mark.parametrize(
    ("scenario", "product", "expected"),
    [
        (market([100], [A]), "energy", (10, inf)),
        (market([20], [A | {"p_min_mw": 20}]), "energy", (-inf, 10)),
        (market([20], [A | {"p_min_mw": 20, "p_max_mw": 20}]), "energy", (-inf, inf)),
        (market([120], [A, B | {"p_min_mw": 20}]), "energy", (10, 50)),
        (market([50], [A | {"inertia_s": 4}], frequency={"min_inertia_s": 4}), "inertia", (0, inf)),
        (market([50]), "reserve", (0, 0)),
    ],
)
def test_the_range_of_a_price(scenario, product, expected):
    found = explain(run(scenario), product=product)
    assert found.price_range == expected
    assert found.price == min(max(0, expected[0]), expected[1])


def test_storage_that_could_not_give_more_is_not_marginal(illustrative):
    found = explain(illustrative, product="inertia", period=1)
    assert (found.price_range, found.summary["marginal"]) == ((0, inf), [])


def test_an_edited_price_is_pointed_out():
    result = run(market([50]))
    result.energy_price.loc["1"] = 13
    assert explain(result).summary["warnings"][0].startswith("The result posts 13")


@pytest.mark.parametrize("rule", ["fixed", "relaxed", "convex-hull"])
@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(n, marks=pytest.mark.long) for n in range(6, 20))]
)
def test_every_side_sums_to_the_posted_price(seed, rule):
    result = run(random_market(seed), pricing=rule, **random_options(seed))
    for product in ("energy", "reserve", "inertia"):
        found = explain(result, product=product)
        prices = (
            result.energy_price
            if product == "energy"
            else result.service_prices.filter(like=product)
        )
        price = pytest.approx(prices.to_numpy().max(), abs=1e-6)
        assert found.price == price
        assert found.price_range[0] <= found.price <= found.price_range[1]
        assert all(total == price for total in found.components.groupby("side")["amount"].sum())
        assert all(total == price for total in found.resources.iloc[:, 6:].sum(axis=1))
        assert len(found.components) or found.summary["reason"]


def test_a_price_names_the_outage_behind_it():
    found = explain(two_lines(), outages=True, bus=2)
    assert found.lines["amount"].sum() == pytest.approx(40)
    assert set(found.lines.index) <= {"L if M tripped", "M if L tripped"}


def test_a_nodal_reserve_price_names_its_line():
    found = explain(windy_triangle(), secure=True, product="reserve", bus=3)
    parts = found.components.query("side == 'network'").set_index("component")["amount"]
    assert parts.to_dict() == pytest.approx({"reserve": 6.403, "line L13": 3.291 - 6.403}, abs=1e-3)


def test_a_response_is_worth_its_work_on_the_nadir():
    found = explain(small(), product="slow 10S")
    assert side(found, "requirement") == {"nadir limit": 8}
    assert found.summary["equivalents"][0]["amount"] == pytest.approx(25, rel=1e-4)


def test_prices_from_a_search_that_ran_out_of_time_are_explained_as_posted():
    result = run(market([150], [A, B | {"no_load_cost": 500}]), pricing="convex-hull")
    result.energy_price[:], result.summary["pricing_bound"] = 57, 0
    found = explain(result)
    assert (found.price, set(found.components["side"])) == (57, {"resource"})


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_every_product_of_a_secure_market_adds_up(seed):
    rule = ["fixed", "relaxed", "convex-hull"][seed % 3]
    result = run(responsive_market(seed), secure=True, pricing=rule)
    for product in ("energy", "reserve", "inertia", "fast", "slow", "loss"):
        found = explain(result, product=product)
        assert found.summary["warnings"] == []
        totals = found.components.groupby("side")["amount"].sum()
        assert list(totals) == pytest.approx([found.price] * len(totals), abs=1e-5)
        assert len(totals) or found.summary["reason"]
