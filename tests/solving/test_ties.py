"""Exact optima, and the choice among equal ones."""

from functools import partial, partialmethod

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

from inertia_market import run
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.convex import solve_convex
from inertia_market.solving.exact.highs import batches
from inertia_market.solving.exact.standard_form import StandardForm
from inertia_market.solving.exact.ties import Ties
from inertia_market.solving.exact.ties.polyhedron import Polyhedron
from inertia_market.solving.exact.ties.sums import Sum, Sums
from tests.enumerated import random_commitment_market
from tests.markets import A, B, market, random_market, seeds


def test_the_optimum_is_exact_and_each_limit_has_no_slack_or_no_dual():
    x = cp.Variable(2)
    limit = x <= [1, 5]
    optimum = solve_convex(StandardForm.of(cp.sum_squares(x - 3) + 7, [limit]), "test")
    assert optimum.x[optimum.form.columns(x)] == pytest.approx([1, 3], abs=1e-12)
    assert optimum.y[optimum.form.rows(limit)] == pytest.approx([4, 0], abs=1e-12)
    assert not (optimum.y * optimum.slack).any()
    assert optimum.value == pytest.approx(11) == optimum.dual_value


def test_no_solution_is_an_error():
    x = cp.Variable()
    with pytest.raises(InfeasibleError):
        solve_convex(StandardForm.of(x, [x >= 1, x <= 0]), "test")


def test_criteria_apply_in_turn_among_solutions():
    x = cp.Variable(4)
    form = StandardForm.of(np.array([1, 1, 1, 2]) @ x, [cp.sum(x) == 9, x >= 0, x <= 4])
    ties, at = Ties.among_solutions(solve_convex(form, "test")), form.columns(x)
    ties.minimise(Sum(at[:1], -1.0), squares=at)
    assert ties.point[at] == pytest.approx([4, 2.5, 2.5, 0], abs=1e-9)


def test_costs_that_differ_by_rounding_alone_are_a_tie():
    units = [A | {"linear_cost": 30.3}, B | {"linear_cost": 10.1 + 20.2}]
    assert units[0]["linear_cost"] != units[1]["linear_cost"]
    assert list(run(market([80], units)).dispatch["energy_mw"]) == [40, 40]


@pytest.mark.parametrize(("costs", "nearest_zero"), [([3, 8], 3), ([-8, -3], -3), ([-3, 8], 0)])
def test_the_dual_nearest_zero(costs, nearest_zero):
    # The first unit is full and the second is empty, so any price between their costs is a dual.
    x = cp.Variable(2)
    balance = cp.sum(x) == 1
    form = StandardForm.of(np.array(costs) @ x, [balance, x >= 0, x <= 1])
    ties, at = Ties.among_duals(solve_convex(form, "test")), form.rows(balance).ravel()
    ties.minimise(Sum(at, absolute=True))
    assert -ties.point[at] == pytest.approx([nearest_zero], abs=1e-9)


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_sums_in_turn_end_where_scipy_does(seed):
    rng, x = np.random.default_rng(seed), cp.Variable(9)
    matrix, weights = rng.integers(-2, 3, (3, 9)), rng.integers(-1, 2, 3)
    inside = rng.uniform(-1, 1, 9)
    for moved in (0, 1e-3, 0.1, 1):
        level = matrix @ (inside * (1 + moved * rng.uniform(-0.5, 1, 9)))
        form = StandardForm.of(0 * cp.sum(x), [matrix @ x == level, x >= -2, x <= 2])
        ties, at = Ties.among_solutions(solve_convex(form, "test")), form.columns(x)
        ties.minimise(Sum(at[:4], absolute=True), Sum(at[3:6], weights), squares=at)
        found = ties.point[at]
        # SciPy's columns are x's positive parts, and then its negative ones.
        rows, levels = np.hstack([matrix, -matrix]), level
        sizes, signed = np.tile(np.arange(9) < 4, 2), np.outer([1, -1], np.pad(weights, 3)).ravel()
        parts = np.append(found.clip(min=0), -found.clip(max=0))
        for cost in (sizes, signed):
            least = linprog(cost, A_eq=rows, b_eq=levels, bounds=(0, 2)).fun
            assert cost @ parts == pytest.approx(least, abs=1e-8)
            rows, levels = np.vstack([rows, cost]), np.append(levels, least)
        # No direction within what is left makes the squares smaller.
        slope = linprog(np.append(found, -found), A_eq=rows, b_eq=levels, bounds=(0, 2)).fun
        assert slope == pytest.approx(found @ found, abs=1e-7)
        assert matrix @ found == pytest.approx(level, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_leaving_out_what_no_criterion_depends_on_changes_no_result(monkeypatch, seed):
    draw = random_commitment_market if seed % 2 else random_market
    scenario = draw(seed).with_settings(
        market={"value_of_lost_load": 300}, frequency={"min_inertia_s": 0}
    )
    whole = run(scenario)
    monkeypatch.setattr(Polyhedron, "part", partialmethod(Polyhedron.part, many_entries=0))
    monkeypatch.setattr("inertia_market.solving.exact.ties.sums.batches", partial(batches, size=5))
    pruned = run(scenario)
    assert (
        pruned.summary["equilibrium"]["commitment_payment"]["holds"]
        == (whole.summary["equilibrium"]["commitment_payment"]["holds"])
    )
    for table in ("energy_price", "service_prices", "flows"):
        np.testing.assert_allclose(getattr(pruned, table), getattr(whole, table), atol=1e-6)
    sizes = [result.commitment_price.abs().sum().sum() for result in (pruned, whole)]
    assert sizes[0] == pytest.approx(sizes[1], abs=1e-5)


def test_linked_units_have_the_least_commitment_prices_that_the_release_found():
    # How a unit's sum is spread over its periods turns on the libraries' versions.
    scenario = random_commitment_market(137, 1).with_settings(
        market={"value_of_lost_load": 300}, frequency={"min_inertia_s": 0}
    )
    assert list(run(scenario).commitment_price.abs().sum()) == pytest.approx([0, 630, 0, 72])


def test_if_the_choice_among_ties_fails_valid_prices_are_posted_with_a_warning(monkeypatch):
    def fail(*arguments, **options):
        raise SolverError("rounding")

    monkeypatch.setattr(Sums, "best", fail)
    monkeypatch.setattr("inertia_market.solving.exact.ties.least_squares", fail)
    result = run(market([100], [A | {"p_min_mw": 10}, B | {"must_run": True}]))
    assert 10 <= result.energy_price.iloc[0, 0] <= 50
    assert result.summary["equilibrium"]["fixed_commitment"]["holds"]
    assert any("sets of prices are equally good" in w for w in result.summary["warnings"])


def rows(columns, *values):
    return [dict(zip(columns.split(), row, strict=True)) for row in values]


@pytest.mark.long
def test_hull_prices_whose_ties_upset_presolve():
    units = rows(
        "name bus p_min_mw p_max_mw inertia_s no_load_cost linear_cost quadratic_cost "
        "startup_cost min_up_h ramp_up_mw_per_h",
        ("G0", "2", 22.125, 91.1629, 6.9577, 66.29, 53.6336, 0.049, 100, 2, 50),
        ("G1", "3", 23.567, 108.6018, 7.009, 237.9097, 58.6011, 0.1167, 250, 3, 50),
        ("G2", "5", 17.278, 102.2998, 7.1205, 104.6961, 51.5985, 0.0498, 0, 0, 50),
        ("G3", "1", 21.766, 82.6053, 4.9953, 105.6442, 25.1048, 0.1227, 300, 2, 50),
        ("G4", "5", 22.143, 86.4277, 4.8479, 370.0761, 37.1975, 0.1225, 50, 1, 50),
        ("G5", "3", 10.825, 43.7201, 6.582, 193.3089, 14.152, 0.1207, 0, 0, 50),
        ("G6", "5", 17.859, 94.644, 6.6835, 320.0365, 23.4969, 0.018, 350, 2, 50),
    )
    storage = rows(
        "name bus discharge_max_mw charge_max_mw energy_min_mwh energy_max_mwh "
        "energy_initial_mwh efficiency inertia_max_s discharge_cost charge_cost ",
        ("S0", "2", 18.8146, 16.4575, 2, 60, 39.3612, 0.9027, 10, 5.8602, 2.8099),
        ("S1", "3", 22.3453, 20.9808, 2, 60, 20.9144, 0.9184, 10, 1.9489, 3.2528),
    )
    wind = rows(
        "name bus p_max_mw error_mean_mw error_std_mw inertia_error_mean_s inertia_error_std_s ",
        ("W0", "2", 80, -1.4048, 7.3855, 0.2, 0.7115),
        ("W1", "4", 80, -0.5407, 8.8674, 0.2, 0.7966),
    )
    lines = rows(
        "name from_bus to_bus reactance_pu limit_mw ",
        ("a", "1", "2", 0.0994, 71.1755),
        ("b", "2", "3", 0.1064, 66.4814),
        ("c", "3", "4", 0.2371, 85.3211),
        ("d", "4", "5", 0.0559, 81.9652),
        ("e", "5", "1", 0.2341, 55.4893),
        ("f", "2", "4", 0.1175, 87.0994),
    )
    load = {
        "1": [47.057, 48.175, 69.969, 54.889, 50.383, 67.105, 67.331, 47.857],
        "2": [59.102, 60.507, 87.879, 68.939, 63.279, 84.282, 84.566, 60.107],
        "3": [40.221, 41.178, 59.806, 46.916, 43.064, 57.358, 57.551, 40.906],
        "4": [58.976, 60.379, 87.693, 68.793, 63.145, 84.103, 84.386, 59.98],
        "5": [74.021, 75.781, 110.063, 86.342, 79.253, 105.558, 105.913, 75.281],
    }
    wind_power = {
        "W0": [48.385, 49.1419, 12.3497, 29.2092, 18.7181, 38.675, 42.0804, 29.2671],
        "W1": [23.0528, 20.3189, 22.59, 11.6434, 18.5806, 50.0961, 55.0425, 55.348],
    }
    wind_inertia = {
        "W0": [3.3563, 3.9346, 2.2508, 3.4189, 2.1126, 2.1754, 3.0204, 4.2524],
        "W1": [4.8314, 3.3579, 1.2296, 3.5428, 1.2276, 4.0722, 4.4861, 4.0498],
    }
    frequency = {"nominal_hz": 50, "max_rocof_hz_per_s": 1, "max_deviation_hz": 0.5}
    scenario = market(
        load,
        units,
        storage,
        wind,
        lines,
        wind_power=wind_power,
        wind_inertia=wind_inertia,
        frequency=frequency | {"min_inertia_s": 2.37},
        market={"spinning_reserve_mw": 12, "value_of_lost_load": 3000},
    )
    summary = run(scenario, gap=1e-6, pricing="convex-hull").summary
    assert summary["total_cost"] == pytest.approx(72_254.02, abs=0.005)
    assert summary["pricing_bound"] == summary["pricing_cost"] < summary["total_cost"]
    assert not [warning for warning in summary["warnings"] if "could not" in warning]
