"""What a technique of the fast engine does that the search cannot do without it.

The other techniques have such tests in the files on their topics.
"""

import pytest

from inertia_market import run
from inertia_market.solving.exact import convex
from inertia_market.solving.fast import search_state, steps
from tests.markets import A, B, inertia_commits_a_unit, line, market, series
from tests.solving.techniques import calls_to, techniques


def three_periods_short_of_inertia():
    """B is on at a loss of 800 in each period, of which the relaxation sees 320."""
    return inertia_commits_a_unit().with_tables(load=series({"1": [60, 60, 60]}))


def test_branching_closes_a_small_market_with_no_milp(monkeypatch):
    milps = calls_to(monkeypatch, steps, "solve_on_highs")
    with techniques(gomory_cuts=False):
        summary = run(three_periods_short_of_inertia()).summary
    assert (summary["total_cost"], summary["lower_bound"]) == (4200, 4200)
    assert not milps


def test_gomory_cuts_close_it_with_no_branch(monkeypatch):
    trees_given_up = calls_to(monkeypatch, steps, "branch_and_cut")
    with techniques(tree_nodes=2):
        assert run(three_periods_short_of_inertia()).total_cost == 4200
    assert trees_given_up == [False]


def peak_in_period_two():
    """B is half on at the relaxed peak, and must then run for two periods."""
    peaker = B | {"no_load_cost": 100, "min_up_h": 2, "initial_on_h": -5}
    return market([90, 150, 90, 90], [A | {"must_run": True}, peaker])


def test_rens_rounds_the_relaxation():
    with techniques(few_binaries=0, count_branching=False, whole_milp=False):
        assert run(peak_in_period_two()).total_cost == 370 * 10 + 50 * 50 + 2 * 100


def test_a_ramp_that_never_binds_is_never_given_to_the_solver(monkeypatch):
    relaxations = calls_to(monkeypatch, search_state, "Relaxation")
    units = [A | {"ramp_up_mw_per_h": 30}, B]
    assert run(market([50, 60, 95], units)).total_cost == 200 * 10 + 5 * 50
    simplex = relaxations[0].simplex
    assert simplex.solver.getNumRow() < len(simplex.problem.floor)


def test_a_line_with_room_adds_nothing_to_the_search(monkeypatch):
    relaxations = calls_to(monkeypatch, search_state, "Relaxation")
    units = [A, B | {"bus": "2"}]
    for limit, cost in ((1000, 800), (50, 50 * 10 + 30 * 50)):
        assert run(market({"2": [80]}, units, lines=[line("1", "2", limit)])).total_cost == cost
    with_room, congested = (len(each.simplex.problem.floor) for each in relaxations)
    assert with_room < congested


def test_presolve_hides_the_commitment_from_the_interior_point_solver(monkeypatch):
    optima = calls_to(monkeypatch, convex, "solve_convex")
    scenario = market([50], [A | {"quadratic_cost": 0.1, "must_run": True}])
    assert run(scenario).total_cost == pytest.approx(750)
    with techniques(presolve=False):
        first = len(optima)
        assert run(scenario).total_cost == pytest.approx(750)
    assert len(optima[0].x) < len(optima[first].x)
