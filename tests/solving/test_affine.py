"""Coefficients read from the trees, against those of CVXPY's own compiler."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from inertia_market import run
from inertia_market.solving.exact.convex import solve_convex
from inertia_market.solving.exact.standard_form import StandardForm
from inertia_market.solving.fast import engine
from inertia_market.solving.fast.affine import read_form
from inertia_market.solving.options import SolverOptions
from tests.enumerated import random_commitment_market
from tests.markets import random_market

RNG = np.random.default_rng(0)
X, V = cp.Variable((3, 4)), cp.Variable(4)
DENSE, THIN = RNG.normal(size=(3, 4)), sparse.random_array((5, 3), density=0.5, rng=RNG)


def assert_as_cvxpy_has_it(objective, constraints):
    ours, theirs = (f(objective, constraints) for f in (read_form, StandardForm.of))
    assert ours.first_column == theirs.first_column
    assert all(ours.first_row[c.id] == theirs.first_row[c.id] for c in constraints if c.size)
    assert (ours.equalities, ours.inequalities) == (theirs.equalities, theirs.inequalities)
    assert abs(ours.A - theirs.A).max() < 1e-11
    for part in ("q", "b", "offset"):
        np.testing.assert_allclose(getattr(ours, part), getattr(theirs, part), 1e-13, 1e-12)
    return ours


@pytest.mark.parametrize(
    "expression",
    [
        THIN @ X + 1,
        (X - DENSE).T @ THIN.T,
        X @ DENSE[0] - DENSE @ V,
        DENSE[:, 0] @ X + V @ DENSE[1],
        cp.multiply(X + 2, DENSE) / (DENSE + 9),
        cp.multiply(DENSE, cp.reshape(V, (1, 4), order="F")) - V[2],
        cp.sum(X, axis=0) - V[::-1],
        cp.sum(X + DENSE, axis=1, keepdims=True),
        X[DENSE > 0],
        X[[2, 0, 2], 1:],
        cp.vstack([X, V, DENSE]),
        cp.hstack([cp.vec(X, order="C"), 3 * V]),
    ],
    ids=range(12),
)
def test_each_kind_of_expression(expression):
    assert_as_cvxpy_has_it(
        cp.sum(expression) + 5, [expression <= 1, V == 2, expression >= -X[0, 0]]
    )


@pytest.mark.parametrize("scenario", [random_market(2), random_commitment_market(0)], ids=range(2))
def test_every_model_of_a_run(monkeypatch, scenario):
    seen = []

    def checked(*problem):
        seen.append(problem)
        return assert_as_cvxpy_has_it(*problem)

    monkeypatch.setattr(engine, "read_form", checked)
    run(scenario.with_settings(market={"value_of_lost_load": 300}))
    assert seen


def test_other_atoms_and_signed_variables_are_left_to_cvxpy():
    x = cp.Variable(2, nonneg=True)
    fast = engine.FastEngine(SolverOptions(solver="HIGHS", gap=1e-4, seconds=60))
    form = fast.compile(cp.sum(x) + cp.abs(V[0] - 3), [cp.cumsum(V) <= 1])
    assert solve_convex(form, "test").value == pytest.approx(2)
