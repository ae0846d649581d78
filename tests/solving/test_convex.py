import clarabel
import numpy as np
import pytest
from scipy import sparse

from inertia_market.solving.exact import convex
from inertia_market.solving.exact.standard_form import StandardForm


@pytest.mark.parametrize("exact_attempt", [0, 1])
def test_the_most_exact_attempt_is_kept_where_none_can_be_polished(monkeypatch, exact_attempt):
    attempts, solver = [], clarabel.DefaultSolver

    def rough_but_once(*problem):
        if len(attempts) != exact_attempt:
            settings = problem[-1]
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-2
        attempts.append(problem)
        return solver(*problem)

    monkeypatch.setattr(clarabel, "DefaultSolver", rough_but_once)
    monkeypatch.setattr(convex, "polish", lambda point: None)
    # The least of ½(x² + y²) with x + y = 4 and x ≤ 1 is at (1, 3), with duals of −3 and 2.
    form = StandardForm(
        P=sparse.eye_array(2, format="csc"),
        q=np.zeros(2),
        A=sparse.csr_array([[1.0, 1.0], [1.0, 0.0]]),
        b=np.array([4.0, 1.0]),
        equalities=1,
        inequalities=1,
    )
    optimum = convex.solve_convex(form, "solve it")
    assert optimum.x == pytest.approx([1, 3], abs=1e-8)
    assert optimum.y == pytest.approx([-3, 2], abs=1e-8)
    assert len(attempts) > 2
