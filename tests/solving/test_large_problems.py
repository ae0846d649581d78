"""What keeps large problems quick changes no answer."""

from functools import partialmethod

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import null_space
from scipy.optimize import linprog

from inertia_market import run
from inertia_market.solving.exact import highs
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.exact.standard_form import StandardForm
from inertia_market.solving.exact.ties.pinning import pinned
from inertia_market.solving.exact.ties.polyhedron import Polyhedron
from inertia_market.solving.exact.vertex import solve_scaled
from tests.markets import random_market, random_options, seeds
from tests.solving.techniques import calls_to


@pytest.mark.parametrize("seed", range(20))
def test_a_pinned_entry_is_zero_in_the_whole_null_space(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-2, 3, (9, 10)) * (rng.random((9, 10)) < 0.3)
    still = np.abs(null_space(matrix)).max(axis=1) < 1e-9
    assert not (pinned(sparse.csr_array(matrix / 2)) & ~still).any()


def test_equations_pin_what_no_single_one_does():
    # a + b = 0 and a − b = 0 hold both still. The twin equations leave c and d a line to move on.
    matrix = np.array([[1, 1, 0, 0], [1, -1, 0, 0], [1, 0, 1, -1], [0, 0, -1, 1]], dtype=float)
    assert list(pinned(sparse.csr_array(matrix))) == [True, True, False, False]


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_pinning_changes_no_price_or_award(seed, monkeypatch):
    scenario, options = random_market(seed), random_options(seed)
    plain = run(scenario, **options)
    monkeypatch.setattr(Polyhedron, "part", partialmethod(Polyhedron.part, many_entries=0))
    quick = run(scenario, commitment=plain.commitment, **options)
    for name in ("energy_price", "service_prices", "commitment_price", "dispatch"):
        ours, theirs = (getattr(r, name).select_dtypes("number").to_numpy() for r in (quick, plain))
        assert ours == pytest.approx(theirs, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize("seed", range(5))
def test_lazy_rows_are_kept_and_priced(seed):
    rng = np.random.default_rng(seed)
    cost, matrix, ceiling = -rng.random(8), rng.random((30, 8)), 1 + rng.random(30)
    bounds = np.zeros(8), np.ones(8)
    problem = Linear(cost, sparse.csr_array(matrix), np.full(30, -np.inf), ceiling, *bounds)
    simplex = Simplex(problem, lazy=rng.random(30) < 0.8)
    simplex.solve()
    expected = linprog(cost, matrix, ceiling, bounds=(0, 1))
    assert simplex.value == pytest.approx(expected.fun)
    assert simplex.row_duals == pytest.approx(expected.ineqlin.marginals, abs=1e-7)


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_rows_that_become_bounds_get_duals_that_prove_the_optimum(seed):
    rng, (on, output, room) = np.random.default_rng(seed), (cp.Variable(12) for _ in range(3))
    held, size = np.arange(12) % 3 > 0, rng.uniform(5, 9, 12)
    limits = [on == held, output >= on, output <= cp.multiply(size, on), room >= 0]
    limits += [room <= 0.5 * output, cp.sum(output) == 30, cp.sum(room) >= 12]
    cost = sum(rng.uniform(-1, 5, 12) @ amount for amount in (on, output, room))
    form = StandardForm.of(cost, limits)
    best = solve_scaled(form)
    assert best.value == pytest.approx(cp.Problem(cp.Minimize(cost), limits).solve(cp.CLARABEL))
    assert form.q + best.y @ form.A == pytest.approx(0, abs=1e-9)
    assert best.dual_value == pytest.approx(best.value)
    assert best.y[form.equalities :].min() >= 0


def test_a_solve_that_does_not_end_soon_goes_on_to_the_optimum(monkeypatch):
    # Each pair must make 3. The cheaper of the first few thousand is then held to 1.
    count, held = 20_000, 3000
    pairs = sparse.csr_array(sparse.kron(sparse.eye_array(count), [[1, 1]], format="csr"))
    need, costs = np.full(count, 3.0), np.tile([1.0, 2], count)
    (simplex := Simplex(Linear(costs, pairs, need, need, 0 * costs, 0 * costs + 9))).solve()
    simplex.set_bounds(2 * np.arange(held), np.zeros(held), np.ones(held))
    in_a_thread = calls_to(monkeypatch, highs, "run_watched")
    simplex.solve()
    assert in_a_thread
    assert simplex.value == held * (1 + 2 * 2) + (count - held) * 3
