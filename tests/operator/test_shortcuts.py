"""The search's shortcuts, on markets large enough to take them, against the plain model."""

import math

import cvxpy as cp
import numpy as np
import pytest

from benchmarks.plain_model import PlainModel
from inertia_market import ClearingError, run
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.fast import engine, steps
from inertia_market.solving.fast.search_state import SearchState
from tests.enumerated import Enumerated, random_commitment_market
from tests.markets import (
    A,
    B,
    inertia_commits_a_unit,
    market,
    random_market,
    random_options,
    seeds,
    series,
)
from tests.solving.techniques import calls_to, techniques


@pytest.fixture(autouse=True)
def every_market_is_large():
    with techniques(few_binaries=0):
        yield


@pytest.fixture
def no_whole_milp(every_market_is_large):
    with techniques(whole_milp=False):
        yield


@pytest.fixture
def every_market_is_huge(every_market_is_large):
    with techniques(many_binaries=0):
        yield


def cheapest(scenario, **options):
    problem = PlainModel(scenario, **options).problem
    return problem.solve(cp.SCIP, scip_params={"limits/gap": 1e-6, "limits/time": 30})


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", seeds(2, 4))
def test_period_by_period_the_bound_never_passes_the_optimum(seed, no_whole_milp):
    scenario, options = random_market(seed), random_options(seed)
    summary, best = run(scenario, gap=1e-7, **options).summary, cheapest(scenario, **options)
    assert summary["lower_bound"] <= best * (1 + 1e-6)
    assert best <= summary["total_cost"] * (1 + 1e-5)
    is_linear = not scenario.generators["quadratic_cost"].any()
    if scenario.storage.empty and is_linear and len(scenario.load) > 1:
        # The periods are independent and their costs exact, so nothing is left to prove.
        assert summary["gap"] <= 1e-6


def test_periods_prove_what_the_relaxation_cannot(no_whole_milp):
    # B is on for its inertia at a loss of 800 in each period, of which the relaxation sees 320.
    scenario = inertia_commits_a_unit().with_tables(load=series({"1": [60, 60, 60]}))
    summary = run(scenario).summary
    assert (summary["total_cost"], summary["lower_bound"]) == (4200, 4200)


def test_what_the_periods_leave_open_the_whole_milp_closes():
    # Storage can stand in for B in one period only. Mixed, it would do so in a period and a half.
    unit = {"name": "S", "bus": "1", "discharge_max_mw": 20, "charge_max_mw": 0, "efficiency": 1}
    unit |= {"energy_min_mwh": 0, "energy_max_mwh": 30, "energy_initial_mwh": 30}
    scenario = market([120, 120], [A, B | {"no_load_cost": 1000}], [unit])
    summary = run(scenario).summary
    assert summary["total_cost"] == summary["lower_bound"] == 2000 + 1000 + 50 * 10


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_with_linked_periods_the_optimum_is_the_same(seed):
    scenario = random_commitment_market(seed).with_settings(market={"value_of_lost_load": 300})
    if (best := Enumerated(scenario).cost("whole")) == math.inf:
        with pytest.raises(ClearingError):
            run(scenario)
    else:
        assert run(scenario, gap=1e-8).total_cost == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("seed", seeds(2, 4))
@pytest.mark.parametrize(
    "way", [{"many_binaries": 0}, {"few_binaries": 200}], ids=["prices", "cuts"]
)
def test_neither_prices_nor_cuts_prove_more_than_is_true(seed, way, monkeypatch):
    bounds, prove = [], SearchState.prove
    monkeypatch.setattr(SearchState, "prove", lambda s, b: (bounds.append(b), prove(s, b)))
    scenario = random_commitment_market(seed).with_settings(
        market={"value_of_lost_load": 300}, frequency={"min_inertia_s": 0}
    )
    with techniques(**way, few_fractional=0, batch_columns=5):
        clearing = cleared(scenario, gap=1e-8)
    best = Enumerated(scenario).cost("whole")
    assert clearing.cost == pytest.approx(best, rel=1e-7)
    assert max(bounds) * scenario.settings.period_hours == pytest.approx(best, rel=1e-7)


def cleared(scenario, gap):
    model = MarketModel(scenario, gap=gap, check_equilibrium=False)
    model.step()
    return floor_of(model).cleared.clearing


def peak_and_spares():
    """B is half on at the relaxed peak, and must then run for two periods. C and D stay off."""
    peaker = B | {"no_load_cost": 100, "min_up_h": 2, "initial_on_h": -5}
    spares = [peaker | {"name": name, "linear_cost": 90} for name in "CD"]
    return market([90, 150, 90, 90], [A | {"must_run": True}, peaker, *spares])


def test_lagrangian_rounding_keeps_minimum_times_with_no_milp(every_market_is_huge, monkeypatch):
    monkeypatch.delattr("inertia_market.solving.fast.steps.solve_on_highs")
    monkeypatch.delattr("inertia_market.solving.fast.rens.solve_on_highs")
    clearing = cleared(peak_and_spares(), gap=0.02)
    assert clearing.cost == 370 * 10 + 50 * 50 + 2 * 100
    assert clearing.lower_bound == pytest.approx(370 * 10 + 50 * 50 + 100)


@pytest.mark.parametrize("money", [1, 1e6])
def test_lagrangian_relaxation_hands_on_its_prices(money, every_market_is_huge, monkeypatch):
    commitments = calls_to(monkeypatch, engine.FastEngine, "commit")
    scenario = peak_and_spares()
    costs = {name: money * scenario.generators[name] for name in ("linear_cost", "no_load_cost")}
    scenario = scenario.with_tables(generators=scenario.generators.assign(**costs))
    run(scenario, gap=0.02)
    prices = commitments[0].relaxed_prices["energy"]
    # With the commitment held, the peak's price is 50.
    assert prices[0] / money == pytest.approx([10, 52, 10, 10], abs=1)


def test_the_hull_posts_the_least_price_though_a_unit_partly_on_would_refuse_it():
    # Any reserve price from 23 to 153 clears the last period. Relaxed, one unit allows only 153.
    scenario, step = random_commitment_market(45), 1e-3
    hull = Enumerated(scenario)
    saved = hull.cost("free") - hull.cost("free", reserve=np.array([1, 1, 1, 1, 1 - step]))
    posted = run(scenario, pricing="convex-hull").service_prices["reserve_price"].iloc[-1]
    assert posted == pytest.approx(saved / step / hull.hours, rel=1e-5)
    assert posted == pytest.approx(23.075, abs=1e-3)


def test_the_hull_spreads_a_minimum_time_over_the_peak_whichever_search_ran():
    plain = run(peak_and_spares(), pricing="convex-hull")
    with techniques(many_binaries=0):
        started = run(peak_and_spares(), pricing="convex-hull")
    # At the peak: B's cost, and two periods of its no-load cost over its 100 MW.
    for result in (plain, started):
        assert list(result.energy_price.iloc[:, 0]) == pytest.approx([10, 52, 10, 10])


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_a_hull_that_starts_from_lagrangian_relaxation_is_the_same(seed, monkeypatch):
    scenario = random_commitment_market(seed).with_settings(
        market={"value_of_lost_load": 300}, frequency={"min_inertia_s": 0}
    )
    plain = run(scenario, pricing="convex-hull")
    commitments = calls_to(monkeypatch, engine.FastEngine, "commit")
    with techniques(many_binaries=0):
        started = run(scenario, pricing="convex-hull")
    assert commitments[0].relaxed_prices is not None
    assert started.summary["pricing_cost"] == pytest.approx(Enumerated(scenario).cost("free"))
    assert started.energy_price.to_numpy() == pytest.approx(plain.energy_price.to_numpy(), abs=1e-5)


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_cuts_made_in_branches_keep_the_optimum(seed, no_whole_milp):
    # Storage can stand in for a dear unit in some of the periods, which takes a tree to choose.
    rng = np.random.default_rng(seed)
    units = [
        A,
        B | {"no_load_cost": 900, "p_min_mw": 5},
        B | {"name": "C", "no_load_cost": 400, "p_max_mw": 12, "linear_cost": 60},
    ]
    store = {"name": "S", "bus": "1", "discharge_max_mw": 30, "charge_max_mw": 8, "efficiency": 0.9}
    store |= {"energy_min_mwh": 0, "energy_max_mwh": 60, "energy_initial_mwh": 45}
    scenario = market(rng.uniform(90, 135, 10), units, [store])
    with techniques(few_binaries=200, cut_every_nodes=1):
        summary = run(scenario, gap=1e-7).summary
    best = cheapest(scenario)
    assert summary["total_cost"] == pytest.approx(best, rel=1e-6)
    assert summary["lower_bound"] == pytest.approx(best, rel=1e-6)


def test_among_identical_units_the_tree_gives_up_and_takes_its_cuts_away(monkeypatch):
    seen, grow = [], steps.branch_and_cut

    def watched(search):
        rows = len(search.relaxation.simplex.problem.floor)
        gave_up = grow(search)
        seen.append((gave_up, len(search.relaxation.simplex.problem.floor) - rows))
        return gave_up

    monkeypatch.setattr(steps, "branch_and_cut", watched)
    # Scarf's plants. The best are three large and one small, then eight small, then ten.
    plants = [
        {"name": f"{size}-{n}", "bus": "1", "p_min_mw": 0, "p_max_mw": size}
        | {"no_load_cost": fixed, "linear_cost": cost}
        for size, fixed, cost in ((16, 53, 3), (7, 30, 2))
        for n in range(10)
    ]
    with techniques(few_binaries=200):
        assert run(market([55, 56, 70], plants)).total_cost == 347 + 352 + 440
    assert seen[0] == (True, 0)


def like_units(seed):
    """Five units of two sizes. Inertia needs a number of them that is not whole."""
    rng = np.random.default_rng(seed)
    units = [
        {"name": name, "bus": "1", "p_min_mw": 0.3 * size, "p_max_mw": size, "inertia_s": 5}
        | {"no_load_cost": rng.uniform(300, 400), "linear_cost": rng.uniform(10, 14)}
        | {"startup_cost": rng.uniform(100, 300), "min_up_h": 2}
        for name, size in zip("ABCDE", [100, 98, 96, 41, 40], strict=True)
    ]
    return market(rng.uniform(90, 280, 4), units, frequency={"min_inertia_s": rng.uniform(1, 3)})


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_counting_like_units_proves_the_optimum_and_no_more(seed, no_whole_milp, monkeypatch):
    bounds, prove = [], SearchState.prove
    monkeypatch.setattr(SearchState, "prove", lambda s, b: (bounds.append(b), prove(s, b)))
    scenario = like_units(seed)
    best, relaxed = (Enumerated(scenario).cost(weights) for weights in ("whole", "free"))
    assert run(scenario, gap=1e-8).total_cost >= best * (1 - 1e-8)
    assert max(bounds) <= best * (1 + 1e-8)
    assert best - max(bounds) < (best - relaxed) / 2


def test_a_period_that_only_part_of_a_unit_could_serve_is_named():
    with pytest.raises(ClearingError, match="period 2"):
        run(market([50, 10], [A | {"p_min_mw": 40}]))


@pytest.mark.parametrize("error", [InfeasibleError, SolverError])
@pytest.mark.parametrize("step", ["dantzig_wolfe", "rens"])
def test_a_shortcut_that_fails_is_not_the_markets_failure(monkeypatch, step, error):
    failed = []

    def fail(*arguments):
        failed.append(step)
        raise error("a dead end")

    monkeypatch.setattr(steps, step, fail)
    scenario = inertia_commits_a_unit().with_tables(load=series({"1": [60, 60]}))
    if step == "rens":
        scenario = scenario.with_unit("B", min_up_h=2)
    assert run(scenario).total_cost == 2800
    assert failed
