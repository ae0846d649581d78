"""On seeded markets, the fast engine finds what CVXPY finds when given each problem as it is."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from inertia_market import run
from inertia_market.solving.fast import steps
from inertia_market.solving.fast.options import FastOptions
from tests.markets import BATTERY, FARM, fullest_market, market, seeds
from tests.needs import need_packages

GAP = 1e-4
RULES = ("fixed", "relaxed", "convex-hull")


def lumpy_market(seed, linked):
    """Units with high minimum outputs, so that the relaxation leaves much to search for."""
    rng, periods = np.random.default_rng(seed), 5
    generators = []
    for number in range(9):
        size = rng.choice([40, 100, 150]) * rng.uniform(0.97, 1.03)
        unit = {"name": f"G{number}", "bus": "1", "p_min_mw": 0.6 * size, "p_max_mw": size}
        unit |= {"no_load_cost": size * rng.uniform(4, 9), "linear_cost": rng.uniform(15, 30)}
        unit |= {"inertia_s": rng.uniform(3, 7)}
        if linked:
            unit |= {"startup_cost": size * rng.uniform(2, 8), "min_up_h": rng.integers(1, 4)}
            unit |= {"ramp_up_mw_per_h": 0.3 * size, "ramp_down_mw_per_h": 0.3 * size}
        generators.append(unit)
    capacity = sum(unit["p_max_mw"] for unit in generators)
    return market(
        capacity * rng.uniform(0.35, 0.65, periods),
        generators,
        storage=[BATTERY | {"efficiency": 0.9, "inertia_max_s": 8}],
        wind=[FARM | {"error_std_mw": 5}],
        wind_power={"W": rng.uniform(0, 60, periods)},
        frequency={"min_inertia_s": 2},
    )


MARKETS = {
    "fullest": fullest_market,
    "linked": lambda seed: lumpy_market(seed, linked=True),
    "storage alone links": lambda seed: lumpy_market(seed, linked=False),
}


@cache
def by_reference(kind, seed):
    need_packages("pyscipopt")
    return run(MARKETS[kind](seed), engine="reference", gap=GAP)


def assert_same_optimum(found, expected):
    """Each one's cost is within the gap of its bound, and no lower than the other's bound."""
    for summary, other in ((found, expected), (expected, found)):
        net_cost = summary["total_cost"] - summary.get("demand_value", 0)
        others_bound = other["lower_bound"] - other.get("demand_value", 0)
        assert summary["status"] == "optimal"
        assert summary["gap"] <= GAP
        assert others_bound <= net_cost + 1e-6 * abs(net_cost)


LARGE = {"few_binaries": 0}
# Each step of the search, with a kind of market and the thresholds that lead to it.
PATHS = [
    ("branch_and_cut", "linked", {}),
    ("dantzig_wolfe", "storage alone links", LARGE),
    ("lagrangian_relaxation", "linked", LARGE | {"many_binaries": 0}),
    ("branch_on_counts", "linked", LARGE),
    ("solve_on_highs", "linked", {"branch_and_cut": False}),
    ("branch_and_cut", "fullest", {}),
    ("rens", "fullest", LARGE),
]


@pytest.mark.parametrize("seed", seeds(1, 3))
@pytest.mark.parametrize(("step", "kind", "thresholds"), PATHS)
def test_each_path_of_the_search_finds_the_references_cost(
    step, kind, thresholds, seed, monkeypatch
):
    calls, take_step = [], getattr(steps, step)

    def counted(*arguments):
        calls.append(step)
        return take_step(*arguments)

    monkeypatch.setattr(steps, step, counted)
    with FastOptions(**thresholds).applied():
        found = run(MARKETS[kind](seed), gap=GAP)
    assert_same_optimum(found.summary, by_reference(kind, seed).summary)
    # On a further seed, an earlier step may close the gap.
    assert calls or seed > 0


@pytest.mark.parametrize("seed", seeds(1, 3))
@pytest.mark.parametrize("pricing", RULES)
@pytest.mark.parametrize("kind", ["linked", pytest.param("fullest", marks=pytest.mark.long)])
def test_one_commitment_has_the_same_prices_and_regrets(kind, pricing, seed):
    if (kind, seed) == ("fullest", 1):
        pytest.xfail("A tie is broken to about 1e-4 MW, so $0.003 moves between two free units.")
    scenario = MARKETS[kind](seed)
    options = {"commitment": by_reference(kind, seed).commitment, "pricing": pricing}
    expected = run(scenario, engine="reference", **options)
    with FastOptions(crash_entries=0).applied():
        found = run(scenario, **options)

    def assert_same(table, other):
        pd.testing.assert_frame_equal(table, other, rtol=1e-6, atol=1e-3)

    assert found.total_cost == pytest.approx(expected.total_cost, rel=1e-8)
    for name in ("energy_price", "service_prices", "dispatch", "agents"):
        assert_same(getattr(found, name), getattr(expected, name))
    assert found.local_prices.keys() == expected.local_prices.keys()
    for product, prices in found.local_prices.items():
        assert_same(prices, expected.local_prices[product])
    assert found.agents["regret_free_commitment"].max() > 1
