"""Data near a solver's tolerance, placeholders such as 1e9, and markets in other units."""

from functools import cache

import numpy as np
import pytest

from inertia_market import ClearingError, run
from inertia_market.scenarios.checking.extremes import extreme_cell
from tests.enumerated import random_commitment_market
from tests.markets import BATTERY, FARM, A, B, line, market, random_market, seeds

RULES = ("fixed", "relaxed", "convex-hull")
C = B | {"name": "C"}
CURVED = [
    A | {"no_load_cost": 100, "quadratic_cost": 0.02},
    B | {"no_load_cost": 200, "quadratic_cost": 0.02},
]
WINDY = {"wind": [FARM | {"p_max_mw": 50, "error_std_mw": 5}], "wind_power": {"W": [20, 20]}}


def quadratic_pair(load, rating):
    terms = {"p_max_mw": rating, "no_load_cost": 100, "quadratic_cost": 0.1}
    return market([load], [A | terms, B | terms | {"linear_cost": 20}])


def reservoir(size):
    store = BATTERY | {"discharge_max_mw": 50, "charge_max_mw": 30, "discharge_cost": 30}
    store |= dict.fromkeys(("energy_max_mwh", "energy_initial_mwh", "energy_final_mwh"), size)
    units = [u | {"p_min_mw": 20, "inertia_s": h} for u, h in zip(CURVED, (4, 5), strict=True)]
    settings = {"period_hours": 24, "frequency": {"min_inertia_s": 1.5}}
    return market([160, 120], units, [store], **WINDY, **settings)


def inertia_just_short(required, periods=1, **terms):
    units = [A | {"inertia_s": 5} | terms, B | {"p_min_mw": 20, "p_max_mw": 200, "inertia_s": 5}]
    return market([60] * periods, units, frequency={"min_inertia_s": required})


def backstop(load, rating, **settings):
    return market(load, [A, B | {"p_max_mw": rating, "no_load_cost": 500}], **settings)


def household():
    grid = A | {"p_max_mw": 99999, "linear_cost": 300, "no_load_cost": 1}
    return market([0.0096], [grid], market={"value_of_lost_load": 10000})


# Each cost is worked by hand.
CASES = {
    "inertia just short": (lambda: inertia_just_short(1.6666667), 1400),
    "inertia just met": (lambda: inertia_just_short(1.6666666), 600),
    "inertia just short all day": (lambda: inertia_just_short(1.666667, 120), 120 * 1400),
    "and quadratic": (lambda: inertia_just_short(1.6666667, quadratic_cost=0.1), 1560),
    "load just over": (lambda: backstop([100.00005], 1000), 1500.0025),
    "load over by a watt": (lambda: backstop([100.000001] * 3, 1000), 4500.00015),
    "household on a grid": (household, 3.88),
    "huge backstop": (lambda: backstop([150], 1e9), 4000),
    "with spinning reserve": (
        lambda: backstop([95], 1e12, market={"spinning_reserve_mw": 9}),
        1450,
    ),
    "behind a line": (
        lambda: market(
            {"2": [150]},
            [A | {"p_max_mw": 1e9}, B | {"bus": "2", "p_max_mw": 1e9, "no_load_cost": 500}],
            lines=[line("1", "2", 100)],
            market={"spinning_reserve_mw": 9},
        ),
        4000,
    ),
    "huge quadratic units": (lambda: quadratic_pair(150, 1e8), 3450),
    "optimal above the gap": (lambda: quadratic_pair(200, 1e6), 5075),
    "huge cost": (lambda: market([150], [A, B, C | {"linear_cost": 1e14}]), 3500),
    "huge cost, paid": (lambda: market([150, 201], [A, B, C | {"linear_cost": 1e9}]), 1e9 + 9500),
    "huge no-load cost": (lambda: market([150], [A, B, C | {"no_load_cost": 1e14}]), 3500),
    "huge value of lost load": (
        lambda: market([50, 130], CURVED, **WINDY, market={"value_of_lost_load": 1e11}),
        2421,
    ),
    "huge reservoir": (lambda: reservoir(8e7), 134_784),
}


@pytest.mark.parametrize("pricing", RULES)
@pytest.mark.parametrize("name", CASES)
def test_the_cost_is_right_and_proven_under_every_rule(name, pricing):
    build, cost = CASES[name]
    summary = run(build(), pricing=pricing, gap=1e-7).summary
    assert summary["total_cost"] == pytest.approx(cost, rel=1e-9)
    assert summary["gap"] <= 1e-7
    assert not [warning for warning in summary["warnings"] if "could not" in warning]
    assert summary["pricing_cost"] <= cost * (1 + 1e-9)
    if pricing == "fixed":
        assert summary["equilibrium"]["fixed_commitment"]["holds"]


def test_a_market_that_is_just_short_cannot_clear():
    with pytest.raises(ClearingError, match="cannot clear"):
        run(market([200.0001]))


def drawn(seed):
    if seed % 2:
        return random_commitment_market(seed).with_settings(
            market={"value_of_lost_load": 300}, frequency={"min_inertia_s": 0}
        )
    return random_market(seed).with_settings(market={"value_of_lost_load": 1000})


@cache
def cleared(seed, pricing):
    return run(drawn(seed), gap=1e-7, pricing=pricing)


def in_other_units(scenario, power, money):
    """Every MW times `power`, and every price times `money`."""

    def factor(column):
        if column.endswith(("_mw", "_mwh", "_mw_per_h")):
            return power
        if column in ("no_load_cost", "startup_cost", "cost", "cost_per_h"):
            return power * money
        return money / power if column == "quadratic_cost" else money if "cost" in column else None

    tables = {}
    for name in ("generators", "storage", "wind", "lines", "cost_curves", "startup_costs"):
        table = getattr(scenario, name)
        tables[name] = table.assign(**{c: table[c] * factor(c) for c in table if factor(c)})
    for name in ("load", "wind_power", "generator_max", "generator_min"):
        tables[name] = getattr(scenario, name) * power
    terms = scenario.settings.market
    return scenario.with_tables(**tables).with_settings(
        market={
            "value_of_lost_load": terms.value_of_lost_load * money,
            "spinning_reserve_mw": terms.spinning_reserve_mw * power,
        }
    )


def assert_same_decisions(other, result, power=1.0, money=1.0):
    names = result.commitment.columns
    assert other.summary["gap"] <= 1e-7
    assert not [warning for warning in other.summary["warnings"] if "could not" in warning]
    assert other.total_cost == pytest.approx(result.total_cost * power * money, 1e-6, 1e-6)
    assert other.commitment[names].equals(result.commitment)
    if result.summary["pricing"] == "fixed":
        assert other.summary["equilibrium"]["fixed_commitment"]["holds"]
        prices = other.energy_price.to_numpy() / money
        assert prices == pytest.approx(result.energy_price.to_numpy(), abs=1e-4)


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_other_units_change_no_decision(seed):
    power, money = 10.0 ** np.random.default_rng(seed).choice([-3, -3, -1, 2, 4, 4], 2)
    pricing = RULES[seed % 3]
    other = run(in_other_units(drawn(seed), power, money), gap=1e-7, pricing=pricing)
    assert_same_decisions(other, cleared(seed, pricing), power, money)


def with_limits_of(scenario, size, seed):
    """Its first generator, its lines and its stores have limits of this size."""
    name, stores = scenario.generators.index[0], scenario.storage
    generators = scenario.generators.copy()
    generators.loc[name, ["p_max_mw", "inertia_s"]] = size, 0
    curves = scenario.cost_curves
    return scenario.with_tables(
        generators=generators,
        lines=scenario.lines.assign(limit_mw=size),
        storage=stores.assign(**{("energy_max_mwh", "charge_max_mw")[seed // 2 % 2]: size}),
        cost_curves=curves[curves["generator"] != name],
    ).with_settings(frequency={"min_inertia_s": 0})


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_raising_a_limit_that_does_not_bind_changes_no_decision(seed):
    ample, huge = (
        run(with_limits_of(drawn(seed), size, seed), gap=1e-7, pricing=RULES[seed % 3])
        for size in (2000, 10.0 ** (6 + seed % 7))
    )
    assert_same_decisions(huge, ample)


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_raising_a_cost_that_is_not_paid_changes_no_decision(seed):
    scenario = drawn(seed)
    dear, huge = (
        run(
            scenario.with_settings(market={"value_of_lost_load": value}),
            gap=1e-7,
            pricing=RULES[seed % 3],
        )
        for value in (1e5, 10.0 ** (8 + seed % 7))
    )
    if any("is shed" in warning for warning in dear.summary["warnings"]):
        assert huge.summary["gap"] <= 1e-7
        assert huge.total_cost > 1000 * dear.total_cost / 2
    else:
        assert_same_decisions(huge, dear)


def test_the_cell_farthest_from_the_rest_is_named():
    assert extreme_cell(backstop([150], 1000)) == ""
    assert "generators.csv, B, p_max_mw: 1e+14," in extreme_cell(backstop([150], 1e14))
    assert "load.csv, period 2, 1: 1e+12," in extreme_cell(backstop([150, 1e12], 100))
    dear = market([150], market={"value_of_lost_load": 1e14})
    assert "scenario.toml, value_of_lost_load: 1e+14," in extreme_cell(dear)
