"""The three pricing rules, against known answers and against their own definitions."""

from functools import cache

import cvxpy as cp
import pytest

from benchmarks.plain_model import PlainModel
from inertia_market import compare_pricing, load_result, load_scenario, run, verify
from tests.markets import (
    A,
    B,
    inertia_commits_a_unit,
    line,
    market,
    random_market,
    random_options,
    seeds,
)

HULL_COSTS = {
    "paper": [10839.97, 10830.64, 5079.83, 4516.77, 4453.02, 4420.42],
    "corrected": [10831.40, 10827.65, 5131.10, 4616.96, 4402.76, 4401.47],
}
SEEDS = seeds(2, 4)


@cache
def priced(seed):
    return compare_pricing(random_market(seed), gap=1e-7, **random_options(seed)).results


def plain_cost(seed, rule, scenario=None, **extra):
    held = {"fixed": priced(seed)["fixed"].commitment, "relaxed": "relaxed", "convex-hull": "hull"}
    model = PlainModel(
        scenario or random_market(seed), commitment=held[rule], **random_options(seed), **extra
    )
    return model.problem.solve(cp.CLARABEL)


@pytest.mark.parametrize("formulation", HULL_COSTS)
@pytest.mark.parametrize("case", range(1, 7))
def test_hull_costs_of_the_illustrative_example(paper, formulation, case):
    options = {"case": case, "formulation": formulation, "pricing": "convex-hull", "gap": 0.05}
    summary = run(paper / "illustrative", **options).summary
    expected = HULL_COSTS[formulation][case - 1]
    assert summary["pricing_cost"] == pytest.approx(expected, abs=0.005)
    uplift = summary["total_cost"] - expected
    assert summary["settlement"]["uplift"] == pytest.approx(uplift, abs=0.006)


def test_hull_prices_pay_for_inertia_in_the_papers_case_1(paper):
    scenario = load_scenario(paper / "illustrative")
    result = run(scenario, case=1, formulation="paper", pricing="convex-hull")
    assert list(result.service_prices["inertia_price"].agg(["min", "max"]).round(2)) == [1.66, 1.83]
    assert result.summary["equilibrium"]["free_commitment"]["holds"]


@pytest.mark.parametrize("rule", ["relaxed", "convex-hull"])
def test_inertia_commits_a_unit(rule, tmp_path):
    result = run(inertia_commits_a_unit(), pricing=rule)
    assert list(result.dispatch["energy_mw"]) == [40, 20]
    assert list(result.energy_price["system"]) == [10]
    assert list(result.service_prices["inertia_price"]) == [1.6]
    settlement, senses = result.summary["settlement"], result.summary["equilibrium"]
    assert (settlement["uplift"], settlement["surplus_payment"]) == (480, 480)
    assert (settlement["make_whole"], settlement["load_payment"]) == (0, 600 + 1.6 * 900)
    assert (senses["free_commitment"]["holds"], senses["free_commitment"]["max_regret"]) == (
        False,
        0,
    )
    assert senses["commitment_payment"] is None
    result.save(tmp_path)
    assert verify(tmp_path).passed
    assert load_result(tmp_path).commitment_price is None


def test_the_hull_prices_a_quadratic_cost_at_its_least_average():
    # 400/p + 10 + 0.25p is least at 40 MW, where it is 30. Relaxed, it is 400/100 + 10 + 0.5·20.
    scenario = market([20], [A | {"no_load_cost": 400, "quadratic_cost": 0.25}])
    table = compare_pricing(scenario).table
    assert list(table["mean_energy_price"]) == pytest.approx([20, 24, 30], abs=1e-8)
    assert list(table["make_whole"]) == pytest.approx([300, 220, 100])
    assert list(table["uplift"]) == pytest.approx([300, 220, 100])


def test_uplift_counts_congestion_rent_forgone():
    # B's minimum leaves the line 30 MW short of full, though the hull prices it at 50 - 10.
    generators = [A, B | {"bus": "2", "p_min_mw": 50}]
    scenario = market({"2": [80]}, generators, lines=[line("1", "2", limit=60)])
    settlement = run(scenario, pricing="convex-hull").summary["settlement"]
    assert (settlement["uplift"], settlement["rent_forgone"]) == (1200, 1200)


@pytest.mark.parametrize("seed", SEEDS)
def test_hull_uplift_is_the_duality_gap_and_the_least_and_money_balances(seed):
    results = priced(seed)
    hull = results["convex-hull"]
    slack = 1e-6 * hull.total_cost
    least = hull.summary["settlement"]["uplift"]
    assert least == pytest.approx(hull.total_cost - plain_cost(seed, "convex-hull"), abs=slack)
    for result in results.values():
        settlement = result.summary["settlement"]
        assert settlement["uplift"] >= least - slack
        assert result.dispatch.equals(hull.dispatch)
        paid = result.agents.filter(like="_revenue").to_numpy().sum()
        assert settlement["load_payment"] == pytest.approx(
            paid + settlement["congestion_rent"], abs=1e-3
        )
        # The rent is also what the flows earn, which no agent's account enters.
        lines, prices = result.scenario.lines, result.energy_price
        spread = prices[lines["to_bus"]].to_numpy() - prices[lines["from_bus"]].to_numpy()
        rent = (spread * result.flows.to_numpy()).sum() * result.scenario.settings.period_hours
        assert settlement["congestion_rent"] == pytest.approx(rent, abs=1e-3)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("rule", ["fixed", "relaxed", "convex-hull"])
@pytest.mark.parametrize("seed", SEEDS[:8] + SEEDS[14:26])
def test_each_price_lies_between_the_finite_differences_of_its_own_problem(seed, rule):
    result = priced(seed)[rule]
    scenario, hours = result.scenario, result.scenario.settings.period_hours
    at = seed % len(scenario.load)
    period, bus = scenario.load.index[at], scenario.load.columns[-1]

    def with_more(product, change):
        if product != "energy":
            return plain_cost(seed, rule, extra={product: change * (scenario.load.index == period)})
        load = scenario.load.copy()
        load.loc[period, bus] += change
        return plain_cost(seed, rule, scenario.with_tables(load=load))

    prices = {"energy": result.energy_price.iloc[at, -1]} | {
        product: result.service_prices.loc[period, f"{product}_price"]
        for product in ("reserve", "inertia")
    }
    base = plain_cost(seed, rule)
    for product, step in {"energy": 0.1, "reserve": 0.01, "inertia": 1}.items():
        # A side with no solution costs infinitely much.
        left, right = ((with_more(product, c) - base) / c / hours for c in (-step, step))
        noise = 1e-7 * base / step / hours
        assert left - noise <= prices[product] <= right + noise, product
