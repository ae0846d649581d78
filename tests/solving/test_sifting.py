"""A relaxation with inactive units, against SciPy's answer to the whole of it."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from inertia_market import run
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.fast.relaxation import Relaxation
from inertia_market.solving.fast.sifting import RestrictedSimplex
from tests.markets import market, seeds
from tests.solving.techniques import techniques


class Captured(Exception):
    pass


def first_relaxation(seed, monkeypatch):
    """Of twenty units, about half of which the load needs."""
    rng = np.random.default_rng(seed)
    units = [
        {"name": f"G{n}", "bus": "1", "p_min_mw": 0.4 * size, "p_max_mw": size}
        | {"no_load_cost": rng.uniform(0, 300), "linear_cost": rng.uniform(10, 60)}
        | {"startup_cost": rng.uniform(0, 900), "min_up_h": rng.integers(1, 5)}
        | {"ramp_up_mw_per_h": 0.3 * size, "initial_on_h": -9}
        for n, size in enumerate(rng.uniform(20, 100, 20))
    ]

    def capture(relaxation):
        raise Captured(relaxation)

    with monkeypatch.context() as patch:
        patch.setattr(Relaxation, "start_sifting", capture)
        with pytest.raises(Captured) as caught:
            run(market(rng.uniform(200, 500, 12), units))
    return caught.value.args[0]


def whole_optimum(problem):
    rows = LinearConstraint(problem.matrix, problem.floor, problem.ceiling)
    answer = milp(problem.cost, constraints=rows, bounds=Bounds(problem.lower, problem.upper))
    return answer.fun + problem.offset


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_the_bound_is_the_whole_relaxations_as_units_are_forced_on_and_off(seed, monkeypatch):
    relaxation, rng = first_relaxation(seed, monkeypatch), np.random.default_rng(seed)
    whole, program = relaxation.simplex.problem, relaxation.program
    idle = relaxation.x[program.on].max(axis=1) == 0
    rows = relaxation.simplex.solver.getNumRow()
    relaxation.start_sifting()
    assert relaxation.simplex.solver.getNumRow() < 0.8 * rows
    least, most = program.least.copy(), program.most.copy()
    for forced, barred in zip(np.flatnonzero(idle)[:3], np.flatnonzero(~idle), strict=False):
        least[forced, rng.integers(12)], most[barred, rng.integers(12) :] = 1, 0
        best = whole_optimum(whole.narrowed(program.on, least, most))
        assert relaxation.solve(least, most, tolerance=0.02 * best) <= best * (1 + 1e-9)
        assert relaxation.solve(least, most) == pytest.approx(best, rel=1e-6)


def test_inactive_units_are_priced_in_before_the_rest_are_called_too_few(monkeypatch):
    relaxation = first_relaxation(0, monkeypatch)
    whole, program = relaxation.simplex.problem, relaxation.program
    most = program.most * (relaxation.x[program.on].max(axis=1, keepdims=True) == 0)
    relaxation.start_sifting()
    best = whole_optimum(whole.narrowed(program.on, program.least, most))
    assert relaxation.solve(program.least, most) == pytest.approx(best, rel=1e-6)
    with pytest.raises(InfeasibleError):
        relaxation.solve(program.least, 0 * most)


def test_a_shortage_prices_in_only_the_units_that_it_needs(monkeypatch):
    relaxation = first_relaxation(0, monkeypatch)
    whole, program = relaxation.simplex.problem, relaxation.program
    running = np.flatnonzero(relaxation.x[program.on].max(axis=1) > 0)
    most = program.most.copy()
    most[running[::2]] = 0
    relaxation.start_sifting()
    inactive = relaxation.simplex._inactive.sum()
    best = whole_optimum(whole.narrowed(program.on, program.least, most))
    assert relaxation.solve(program.least, most) == pytest.approx(best, rel=1e-6)
    assert 0 < relaxation.simplex._inactive.sum() < inactive


def test_a_fixed_column_counts_though_the_solver_never_has_it():
    # With x fixed at 2, the least of 5x + y + 3z with x + y + z ≥ 9 and y ≤ 4 is 10 + 4 + 9.
    rows = sparse.csr_array([[-1.0, -1, -1]]), np.array([-np.inf]), np.array([-9.0])
    stated = Linear(np.array([5.0, 1, 3]), *rows, np.array([2.0, 0, 0]), np.array([2.0, 4, 9]))
    (whole := Simplex(stated)).solve()
    fewer = RestrictedSimplex(
        stated, whole, np.zeros(1, bool), absent=np.array([False, True, False])
    )
    fewer.solve()
    assert (fewer.solver.getNumCol(), fewer.value) == (1, 10 + 21)
    assert fewer.reduced_costs.tolist() == [2, -2, 0]
    fewer.admit(np.array([1]), rows=np.zeros(0, int))
    fewer.solve()
    assert (fewer.x.tolist(), fewer.value) == ([2, 4, 3], 23)
    fewer.set_bounds(np.array([0]), np.zeros(1), np.ones(1))
    with pytest.raises(InfeasibleError):
        fewer.solve()


def test_a_row_with_one_column_left_free_becomes_its_bound():
    # x is fixed at 2, so x + 2y ≤ 10 and x − y ≤ 1 hold y to [1, 4]. The bounds on z would cross.
    matrix = sparse.csr_array([[1.0, 2, 0], [1, -1, 0], [0, 1, 1], [1, 0, 1]])
    limits = np.full(4, -np.inf), np.array([10.0, 1, 9, 1])
    stated = Linear(np.zeros(3), matrix, *limits, np.array([2.0, 0, 0]), np.array([2.0, 9, 9]))
    bounded, is_bound = stated.with_rows_as_bounds()
    assert (bounded.lower.tolist(), bounded.upper.tolist()) == ([2, 1, 0], [2, 4, 9])
    assert is_bound.tolist() == [True, True, False, False]


def test_a_small_unit_takes_the_place_of_a_sliver_of_a_large_one():
    units = [
        {"name": name, "bus": "1", "p_min_mw": 0, "p_max_mw": size, "linear_cost": cost}
        | {"no_load_cost": 0, "startup_cost": start, "min_up_h": 2, "initial_on_h": -9}
        for name, size, cost, start in (("A", 100, 9, 5), ("B", 100, 10, 999), ("C", 10, 30, 200))
    ]
    # The relaxation has a fiftieth of B. Starting all of it would cost 2,844.
    later = dict.fromkeys(("count_branching", "whole_milp"), False)
    with techniques(few_binaries=0, **later):
        assert run(market([102, 102], units)).total_cost == 5 + 2 * 100 * 9 + 200 + 2 * 2 * 30
