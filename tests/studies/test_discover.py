"""Prices found by rounds of posting and answering, against the central solve."""

import pytest

from inertia_market import ClearingError, InputError, discover, run
from inertia_market.formulation.messages import Answer
from inertia_market.operator.discovery.auctioneer import Auctioneer
from tests.markets import (
    BATTERY,
    A,
    B,
    inertia_commits_a_unit,
    market,
    random_market,
    random_options,
    series,
    triangle,
)
from tests.operator.test_frequency_market import small
from tests.operator.test_real_grids import BUYER, FAR, LINK
from tests.operator.test_secure_market import windy_triangle

RULES = ["fixed", "relaxed", "convex-hull"]


def assert_reaches(found, result):
    optimum = result.summary["pricing_cost"]
    assert found.summary["status"] == "settled"
    assert found.summary["cost"] == pytest.approx(optimum, rel=1e-5)
    assert optimum * (1 - 1e-5) <= found.summary["lower_bound"] <= optimum * (1 + 1e-7)
    assert found.path["lower_bound"].is_monotonic_increasing


@pytest.mark.parametrize("rule", ["fixed", "convex-hull"])
def test_the_illustrative_example(illustrative, rule):
    held = {"commitment": illustrative.commitment}
    result = run("illustrative", pricing=rule, **held)
    found = discover("illustrative", pricing=rule, **(held if rule == "fixed" else {}))
    assert_reaches(found, result)
    assert found.energy_price.to_numpy() == pytest.approx(result.energy_price.to_numpy(), abs=0.03)
    # The inertia price of period 13 is unique; some others are not.
    inertia = result.service_prices.loc["13", "inertia_price"]
    assert found.service_prices.loc["13", "inertia_price"] == pytest.approx(inertia, abs=1e-3)
    assert max(found.summary["central"]["from_optimal_prices"].values()) < 0.03


@pytest.mark.parametrize("rule", RULES)
def test_a_congested_network(rule):
    found = discover(triangle(), pricing=rule)
    assert found.summary["cost"] == pytest.approx(3600)
    assert list(found.energy_price.loc["1"]) == pytest.approx([10, 50, 90])


@pytest.mark.long
def test_the_118_bus_example():
    result = run("ieee118", pricing="convex-hull")
    found = discover("ieee118", pricing="convex-hull", precision=1e-5)
    assert found.summary["status"] == "settled"
    assert found.summary["cost"] == pytest.approx(result.summary["pricing_cost"], rel=1e-4)


def test_linear_costs_and_storage():
    found = discover(market([50, 150], storage=[BATTERY]))
    assert found.summary["cost"] == pytest.approx(3100)
    assert list(found.energy_price["system"]) == pytest.approx([10, 50])
    assert found.path.loc[1, ["mean_energy_price", "lower_bound"]].tolist() == pytest.approx([0, 0])


def test_free_generators_reach_the_hull_price_and_leave_an_imbalance():
    found = discover(inertia_commits_a_unit(), pricing="convex-hull")
    assert found.service_prices.loc["1", "inertia_price"] == pytest.approx(1.6)
    assert found.commitment.loc["1"].to_dict() == {"A": 1, "B": 0.4}
    (row,) = found.imbalance.itertuples()
    assert (row.period, row.product, row.shortfall) == ("1", "inertia", 200)


@pytest.mark.parametrize(("load", "shortfalls"), [(60, []), (15, [-5]), (5, [5])])
def test_an_indifferent_generator_is_no_imbalance(load, shortfalls):
    # At $10 it is content with any output from 20 to 100 MW, or with none.
    found = discover(market([load], [A | {"p_min_mw": 20}, B]), pricing="convex-hull")
    assert list(found.imbalance["shortfall"]) == pytest.approx(shortfalls, abs=0.01)


@pytest.mark.parametrize(
    "seed", [*range(9), *(pytest.param(n, marks=pytest.mark.long) for n in range(9, 30))]
)
def test_random_markets(seed):
    scenario, options = random_market(seed), random_options(seed) | {"pricing": RULES[seed % 3]}
    assert_reaches(discover(scenario, **options), run(scenario, **options))


def test_the_auctioneer_hears_only_quantities_and_profits(monkeypatch):
    heard, hear = [], Auctioneer.hear

    def listen(self, answers):
        heard.append(answers)
        hear(self, answers)

    monkeypatch.setattr(Auctioneer, "hear", listen)
    found = discover(market([150]))
    assert len(heard) == len(found.path)
    (answer,) = heard[-1]["A"]
    assert isinstance(answer, Answer)
    assert set(vars(answer)) == {"sold", "profit", "independent", "running"}


def test_stopping_early_is_said():
    found = discover(market([150]), pricing="convex-hull", rounds=2)
    assert (found.summary["status"], len(found.path), found.imbalance) == ("round_limit", 2, None)
    assert "had not settled" in found.summary["warnings"][0]


@pytest.mark.parametrize("rule", RULES)
def test_a_market_that_cannot_clear(rule):
    with pytest.raises(ClearingError, match="50 MW in period 2"):
        discover(market([150, 250]), pricing=rule)


def test_a_commitment_is_only_for_fixed_prices():
    only_b = series({"A": [0], "B": [1]})
    assert discover(market([50]), commitment=only_b).summary["cost"] == pytest.approx(2500)
    with pytest.raises(InputError, match="Drop the commitment"):
        discover(market([50]), commitment=only_b, pricing="convex-hull")


def test_nodal_reserve_prices_are_discovered():
    found = discover(windy_triangle(), secure=True, precision=1e-8)
    assert list(found.local_prices["reserve"].iloc[0]) == pytest.approx(
        [6.403, 4.847, 3.291], abs=0.1
    )
    assert found.summary["cost"] == pytest.approx(6596.18, abs=0.05)


def test_the_prices_of_response_and_of_the_loss_are_discovered():
    found = discover(small())
    assert list(found.service_prices.iloc[0]) == pytest.approx([0, 0.32, 8, 40], rel=0.01)


def test_a_link_and_demand_take_part():
    scenario = market({"2": [80]}, [A, FAR], links=[LINK | {"cost": 2}], demand=[BUYER])
    assert list(discover(scenario).energy_price.iloc[0]) == pytest.approx([20, 50], abs=0.1)
