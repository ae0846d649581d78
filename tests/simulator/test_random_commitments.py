"""Seeded markets with every limit of a full unit commitment, against all their commitments."""

import math

import pytest

from inertia_market import ClearingError, compare_pricing, discover, explain, replay, run, verify
from tests.enumerated import Enumerated, random_commitment_market
from tests.markets import seeds

# Seed 1 lacks inertia, which shedding load does not mend.
CAN_CLEAR = [seed for seed in seeds(1, 3) if seed.values != (1,)]


def check_prices(results, plain, precision):
    fixed, hull = results["fixed"], results["convex-hull"]
    assert fixed.summary["equilibrium"]["fixed_commitment"]["holds"]
    assert fixed.summary["equilibrium"]["commitment_payment"]["holds"]
    allowed = precision * fixed.total_cost
    for name in fixed.scenario.generators.index:
        agent = fixed.agents.loc[name]
        best = agent["profit"] + agent["regret_free_commitment"]
        assert best == pytest.approx(plain.best_profit(name, fixed), abs=allowed)
    hull_cost = plain.cost("free")
    assert hull.summary["pricing_cost"] == pytest.approx(hull_cost, abs=allowed)
    assert hull.summary["pricing_bound"] == hull.summary["pricing_cost"]
    uplift = hull.summary["settlement"]["uplift"]
    assert uplift == pytest.approx(fixed.total_cost - hull_cost, abs=allowed)


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_cost_best_responses_and_hull(seed):
    scenario = random_commitment_market(seed)
    plain = Enumerated(scenario)
    if (cheapest := plain.cost("whole")) == math.inf:
        with pytest.raises(ClearingError, match=r"short by|in excess by|cannot keep"):
            run(scenario)
        return
    results = compare_pricing(scenario, gap=1e-8).results
    assert results["fixed"].total_cost == pytest.approx(cheapest, rel=1e-7)
    check_prices(results, plain, 1e-7)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", CAN_CLEAR)
def test_the_same_with_quadratic_costs(seed):
    scenario = random_commitment_market(seed, quadratic=True)
    scenario = scenario.with_settings(market={"value_of_lost_load": 300})
    plain, results = Enumerated(scenario), compare_pricing(scenario, gap=1e-7).results
    cleared = results["fixed"]
    assert cleared.total_cost == pytest.approx(plain.cost(cleared.commitment), rel=1e-5)
    check_prices(results, plain, 2e-5)


@pytest.mark.parametrize("seed", CAN_CLEAR)
def test_every_study_takes_such_a_market(seed, tmp_path):
    scenario = random_commitment_market(seed).with_settings(market={"value_of_lost_load": 300})
    results = compare_pricing(scenario).results
    results["fixed"].save(tmp_path)
    assert verify(tmp_path).passed
    replayed = replay(tmp_path, draws=100)
    assert replayed.summary["cost"]["expected"] == pytest.approx(results["fixed"].total_cost)
    assert list(replayed.profits["expected"]) == pytest.approx(
        list(results["fixed"].agents["profit"]), abs=1e-5
    )
    for rule, result in results.items():
        for column, prices in result.service_prices.items():
            found = explain(result, product=column.removesuffix("_price"))
            assert found.price == pytest.approx(prices.max(), abs=1e-6)
        assert explain(result).price == pytest.approx(result.energy_price["system"].max())
        cost = discover(scenario, pricing=rule, precision=1e-5).summary["cost"]
        assert cost == pytest.approx(result.summary["pricing_cost"], rel=1e-4)
