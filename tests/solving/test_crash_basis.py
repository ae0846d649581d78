"""A guess at the prices saves iterations, and changes no answer however bad it is."""

from functools import partial

import cvxpy as cp
import numpy as np
import pytest

from inertia_market import run, verify
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact import vertex
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.exact.standard_form import StandardForm
from inertia_market.solving.fast import engine
from inertia_market.solving.fast.crash_basis import crash_from_prices
from tests.enumerated import random_commitment_market
from tests.markets import random_market, random_options, seeds
from tests.solving.techniques import calls_to, techniques


def every_market_is_large():
    return techniques(crash_entries=0, batch_columns=10)


def solve_from(form, rows, duals):
    return vertex.solve_scaled(form, start=partial(crash_from_prices, rows, duals, 10))


def ramping_units(seed, load=50, imports=False):
    """Twelve units meet a load and a reserve in six periods. Imports have no limit."""
    rng, (output, room) = np.random.default_rng(seed), (cp.Variable((12, 6)) for _ in range(2))
    bought = cp.Variable(6)
    shared = [
        output.sum(axis=0) + bought == load * rng.uniform(0.8, 1.2, 6),
        room.sum(axis=0) >= 25,
    ]
    limits = [output >= 0, room >= 0, output + room <= rng.uniform(6, 12, (12, 6)), room <= 3]
    limits += [cp.diff(output, axis=1) <= 2, bought >= 0, *[bought <= 1] * (not imports)]
    cost = cp.sum(rng.uniform(1e3, 5e3, 12) @ output) + 6e3 * cp.sum(bought)
    form = StandardForm.of(cost, limits + shared)
    rows = np.concatenate([form.rows(limit) for limit in shared])
    return form, rows, cp.Problem(cp.Minimize(cost), limits + shared)


@pytest.mark.parametrize("imports", [False, True])
@pytest.mark.parametrize("error", [0, 0.05, 30])
@pytest.mark.parametrize("seed", seeds(2, 4))
def test_any_guess_ends_at_a_proven_optimum(seed, error, imports):
    form, rows, problem = ramping_units(seed, imports=imports)
    duals = vertex.solve_scaled(form).y[rows]
    duals += error * 3e3 * np.random.default_rng(seed).normal(size=len(rows))
    best = solve_from(form, rows, duals)
    assert best.value == pytest.approx(problem.solve(cp.CLARABEL))
    assert form.q + best.y @ form.A == pytest.approx(0, abs=1e-6)
    assert best.dual_value == pytest.approx(best.value)
    assert best.y[form.equalities :].min() >= 0


def test_a_guess_does_not_hide_that_there_is_no_solution():
    form, rows, _ = ramping_units(0, load=500)
    with pytest.raises(InfeasibleError):
        solve_from(form, rows, np.ones(len(rows)))


def test_the_right_prices_leave_the_whole_few_iterations(monkeypatch):
    form, rows, _ = ramping_units(0)
    counts, solve = [], Simplex.solve

    def counted(simplex):
        solve(simplex)
        if len(simplex.x) == len(form.q):
            counts.append(simplex.solver.getInfo().simplex_iteration_count)

    monkeypatch.setattr(Simplex, "solve", counted)
    solve_from(form, rows, vertex.solve_scaled(form).y[rows])
    cold, *started = counts
    assert sum(started) < cold / 2


@pytest.mark.parametrize("pricing", ["relaxed", "convex-hull"])
@pytest.mark.parametrize("seed", seeds(2, 4))
def test_prices_are_the_same_from_a_start(seed, pricing):
    linked = random_commitment_market(seed).with_settings(
        market={"value_of_lost_load": 300}, frequency={"min_inertia_s": 0}
    )
    markets = [(random_market(seed), random_options(seed)), (linked, {})]
    plain = [run(market, **options | {"pricing": pricing}) for market, options in markets]
    for (market, options), before in zip(markets, plain, strict=True):
        with every_market_is_large():
            started = run(market, commitment=before.commitment, **options | {"pricing": pricing})
        for name in ("energy_price", "service_prices"):
            ours, theirs = (getattr(result, name).to_numpy() for result in (started, before))
            assert ours == pytest.approx(theirs, abs=1e-5, nan_ok=True)


def test_verify_starts_from_the_posted_prices_and_still_finds_wrong_ones(monkeypatch, tmp_path):
    scenario = random_commitment_market(0).with_settings(
        market={"value_of_lost_load": 300}, frequency={"min_inertia_s": 0}
    )
    crashes = calls_to(monkeypatch, engine, "crash_from_prices")
    for source, folder in (
        ("illustrative", tmp_path / "quadratic"),
        (scenario, tmp_path / "linear"),
    ):
        with every_market_is_large():
            result = run(source, pricing="relaxed")
            result.save(folder)
            crashes.clear()
            assert verify(folder).passed
            (result.energy_price + 3).to_csv(folder / "energy_price.csv")
            assert not verify(folder).passed
    assert crashes
