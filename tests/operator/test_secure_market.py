"""The deliverable market: storage's energy, ramps and lines after a wind error."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from inertia_market import InputError, load_result, load_scenario, run, verify
from inertia_market.progress import silent
from inertia_market.scenarios.run_options import prepared
from inertia_market.simulator.day_market import DayMarket
from inertia_market.simulator.offer_book import OfferBook
from inertia_market.studies.central import central_problem
from tests.markets import BATTERY, FARM, A, B, holds, line, market, random_market, seeds

Z = NormalDist().inv_cdf(0.95)


def windy_triangle(**settings):
    costs = {"1": (10, 0.02), "2": (20, 0.05), "3": (30, 0.1)}
    units = [
        A | {"name": f"G{bus}", "bus": bus, "p_max_mw": 200, "linear_cost": b, "quadratic_cost": c}
        for bus, (b, c) in costs.items()
    ]
    farms = [FARM | {"error_std_mw": 12}, FARM | {"name": "V", "bus": "2", "error_std_mw": 9}]
    lines = [line("1", "2"), line("2", "3"), line("1", "3", limit=120)]
    power = {"W": [60], "V": [30]}
    return market({"3": [330]}, units, (), farms, lines, wind_power=power, **settings)


def test_the_triangle_without_and_with_secure_lines():
    plain, secure = run(windy_triangle()), run(windy_triangle(), secure=True)
    assert (plain.total_cost, secure.total_cost) == pytest.approx((6385.31, 6596.18), abs=0.005)
    assert plain.reserve_price is None
    assert list(secure.energy_price.iloc[0]) == pytest.approx([11.954, 30.046, 48.138], abs=5e-4)
    assert list(secure.reserve_price.iloc[0]) == pytest.approx([6.403, 4.847, 3.291], abs=5e-4)
    # The farms' shares of the error are 144/225 and 81/225.
    paid = 0.64 * 6.403 + 0.36 * 4.847
    assert secure.service_prices["reserve_price"].iloc[0] == pytest.approx(paid, abs=5e-4)
    assert all(verdict["holds"] for verdict in secure.summary["equilibrium"].values())
    totals, agents = secure.summary["settlement"], secure.agents
    earned = agents.filter(like="_revenue").to_numpy().sum()
    assert totals["load_payment"] - earned == pytest.approx(totals["congestion_rent"])


@pytest.mark.parametrize("pricing", ["relaxed", "convex-hull"])
def test_a_convex_market_has_the_same_prices_under_every_rule(pricing):
    result = run(windy_triangle(), secure=True, pricing=pricing)
    assert list(result.reserve_price.iloc[0]) == pytest.approx([6.403, 4.847, 3.291], abs=1e-3)


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_nodal_reserve_prices_are_saved_and_judged(tmp_path, name):
    run(windy_triangle(), secure=True).save(tmp_path / name)
    result = load_result(tmp_path / name)
    assert result.scenario.settings.security.lines
    assert verify(result).passed
    result.reserve_price["3"] += 5
    assert not verify(result).passed


def test_the_audit_finds_a_line_without_its_margin():
    plain, secure = run(windy_triangle()), run(windy_triangle(), secure=True)
    secure.dispatch[:], secure.flows[:] = plain.dispatch, plain.flows
    assert "L13: the flow, with its margin" in " ".join(verify(secure).summary["audit"]["failures"])


def test_margins_from_past_errors_are_the_mean_of_the_worst_eighth():
    past = np.random.default_rng(0).gamma(2, 5, (400, 1)) - 10
    scenario = market(
        {"2": [150]},
        [A | {"p_max_mw": 200, "sells_reserve": False}, B | {"bus": "2", "p_max_mw": 200}],
        wind=[FARM],
        lines=[line("1", "2", limit=100)],
        wind_power={"W": [40]},
        wind_errors=pd.DataFrame(past, columns=["W"]),
        uncertainty={"distribution": "empirical"},
    )
    # B answers the whole error, so more wind than forecast adds to the flow.
    margin = -np.sort(past.ravel())[:50].mean()
    assert run(scenario, secure=True).flows.iloc[0, 0] == pytest.approx(100 - margin, abs=0.01)


@pytest.mark.parametrize(("hours", "cost"), [(None, 3655.83), (1, 3467.74), (4, 3523.09)])
def test_the_illustrative_example_relaxed(hours, cost):
    scenario = load_scenario("illustrative").with_settings(security={"storage_hours": hours})
    result = run(scenario, secure=True, pricing="relaxed")
    assert result.summary["pricing_cost"] == pytest.approx(cost, abs=0.006)


@pytest.mark.long
def test_the_118_bus_example_relaxed():
    secure = prepared("ieee118", {"secure": True, "pricing": "relaxed"})
    problem, _ = central_problem(OfferBook(DayMarket(*secure)), None, silent)
    assert problem.optimum.value == pytest.approx(2_561_031, abs=1)
    assert holds(run("ieee118", secure=True))
    result = run("ieee118", secure=True, pricing="relaxed")
    assert result.summary["pricing_cost"] == pytest.approx(2_561_031, abs=1)
    assert not verify(result).summary["audit"]["failures"]


def uncertain(generators, **rest):
    wind = {"wind": [FARM | {"error_std_mw": 10}], "wind_power": {"W": [10, 10]}}
    return market([60, 60], generators, **wind, **rest)


def test_storage_sells_no_more_reserve_than_it_has_energy_for():
    units = [A | {"sells_reserve": False}, B | {"reserve_cost": 1000}]
    result = run(uncertain(units, storage=[BATTERY | {"discharge_cost": 10}]), secure=True)
    # It is 10 MWh from either end, and the two periods' errors may add up.
    shares = result.dispatch.query("agent == 'S'")["reserve_share"]
    assert shares.sum() == pytest.approx(10 / (Z * 10))


def test_a_ramp_runs_from_the_lowest_output_to_the_highest():
    result = run(
        uncertain([A | {"ramp_up_mw_per_h": 10, "ramp_down_mw_per_h": 10}, B]), secure=True
    )
    shares = result.dispatch.query("agent == 'A'")["reserve_share"]
    assert shares.sum() == pytest.approx(10 / (Z * 10))
    assert holds(result)


def test_security_needs_the_corrected_formulation():
    with pytest.raises(InputError, match="need the corrected formulation"):
        run(windy_triangle(), secure=True, formulation="paper")


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_secure_random_markets_are_equilibria_and_cost_no_less(seed):
    model = ["normal", "student-t", "chebyshev"][seed % 3]
    settings = {"uncertainty": {"distribution": model, "correlation": 0.4}}
    scenario = random_market(seed).with_settings(
        **settings, market={"value_of_lost_load": 500, "reserve_shortfall_price": 5000}
    )
    secure = run(scenario, secure=True, gap=0)
    assert holds(secure)
    assert secure.total_cost >= run(scenario, gap=0).total_cost - 1e-5
    hull = run(scenario, secure=True, gap=0, pricing="convex-hull").summary
    assert hull["settlement"]["uplift"] == pytest.approx(
        hull["total_cost"] - hull["pricing_cost"], abs=0.02
    )
