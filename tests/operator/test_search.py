"""The search for a commitment: its bound, its time limit and its solvers."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

from benchmarks.plain_model import PlainModel
from inertia_market import ClearingError, InputError, run
from inertia_market.solving.exact.mip import MipAnswer
from tests.markets import A, B, market, series
from tests.solving.techniques import techniques


def three_quadratic_units():
    units = [
        A | {"p_min_mw": 20, "no_load_cost": 300, "quadratic_cost": 0.2},
        B | {"p_min_mw": 10, "no_load_cost": 100, "linear_cost": 25, "quadratic_cost": 0.05},
        B | {"name": "C", "no_load_cost": 450, "linear_cost": 12, "quadratic_cost": 0.11},
    ]
    return market([137], units)


@pytest.mark.parametrize("solver", ["highs", "SCIP", "SCIPY"])
def test_each_solver_finds_the_best_of_all_commitments(solver):
    scenario = three_quadratic_units()
    cheapest = min(
        PlainModel(scenario, commitment=series(dict(zip("ABC", on, strict=True)))).problem.solve(
            cp.CLARABEL
        )
        for on in itertools.product([[0], [1]], repeat=3)
    )
    summary = run(scenario, solver=solver, gap=1e-6).summary
    assert summary["total_cost"] == pytest.approx(cheapest, rel=1e-7)
    assert cheapest * (1 - 1.01e-6) <= summary["lower_bound"] <= cheapest * (1 + 1e-7)
    assert (summary["status"], summary["warnings"]) == ("optimal", [])


@pytest.mark.parametrize("solver", ["SCIP", "SCIPY"])
def test_other_solvers_explain_a_market_that_cannot_clear(solver):
    with pytest.raises(ClearingError, match="50 MW in period 2"):
        run(market([150, 250]), solver=solver)


def test_a_solver_whose_options_are_unknown_says_so(monkeypatch):
    # SCIP stands in for CBC, which is not installed.
    compile_for = cp.Problem.get_problem_data

    def scip_for_cbc(problem, solver, **options):
        return compile_for(problem, "SCIP" if solver == "CBC" else solver, **options)

    monkeypatch.setattr(cp, "installed_solvers", lambda: ["CBC"])
    monkeypatch.setattr(cp.Problem, "get_problem_data", scip_for_cbc)
    summary = run(three_quadratic_units(), solver="CBC").summary
    assert "CBC ran to its own default gap" in summary["warnings"][0]
    assert summary["lower_bound"] <= summary["total_cost"]


@pytest.mark.parametrize("name", ["CLARABEL", "nonesuch", "XPRESS"])
def test_an_unusable_solver_is_refused_with_the_choices(name):
    with pytest.raises(InputError, match=f"solver '{name}'.*HIGHS"):
        run(market([50]), solver=name)


def test_a_time_limit_with_a_solution_is_priced_as_usual(monkeypatch):
    # With B on throughout the cost is 6300, and the search is made to stop there.
    def stopped(request):
        return MipAnswer("time_limit", np.ones(len(request.problem.cost)), bound=6000)

    monkeypatch.setattr("inertia_market.solving.fast.steps.solve_on_highs", stopped)
    scenario = market([50, 150, 80], [A, B | {"no_load_cost": 500}])
    with techniques(branch_and_cut=False):
        result = run(scenario)
    summary = result.summary
    assert (summary["status"], summary["total_cost"]) == ("time_limit", 6300)
    assert summary["lower_bound"] == 6000
    assert summary["gap"] == pytest.approx(0.048, abs=5e-4)
    assert list(result.energy_price["system"]) == [10, 50, 10]
    assert summary["equilibrium"]["fixed_commitment"]["holds"]
    assert "cheaper by up to 4.8%" in summary["warnings"][0]


@pytest.mark.parametrize("solver", ["HIGHS", "SCIP", "SCIPY"])
def test_a_time_limit_with_no_solution_gives_no_prices(solver):
    with pytest.raises(ClearingError, match="No schedule was found within the time limit"):
        run("illustrative", time_limit=1e-6, solver=solver)


def test_a_schedule_that_fails_the_audit_is_not_a_result(monkeypatch):
    monkeypatch.setattr("inertia_market.formulation.fleet.tidy_rows", lambda values: 1.01 * values)
    with pytest.raises(ClearingError, match="fails the audit"):
        run(market([50]))


def test_a_tiny_load_still_needs_a_whole_unit():
    # A commitment of 1e-7, which solvers take for 0, would carry this load.
    result = run(market([0.01], [A | {"p_max_mw": 1e5, "no_load_cost": 1000}, B]))
    assert result.total_cost == pytest.approx(0.5)


def test_progress_is_reported():
    heard = []
    run(market([50]), progress=heard.append)
    assert "choosing the commitment" in [progress.stage for progress in heard]
