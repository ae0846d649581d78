"""For a given commitment, neither the order of rows nor the units change the answer."""

from functools import cache

import numpy as np
import pytest

from inertia_market import run
from inertia_market.scenarios.columns import POINT_TABLES, TABLES, UNIT_TABLES
from tests.enumerated import random_commitment_market
from tests.markets import random_market, random_options, seeds

SEEDS = seeds(2, 4)
_MONEY = ("no_load_cost", "startup_cost", "cost_per_h", "cost")
_PER_MWH = ("linear_cost", "discharge_cost", "charge_cost", "value_of_lost_load")
_SERIES_IN_MW = ("load", "wind_power", "generator_min", "generator_max", "spinning_reserve")


@cache
def cleared(seed):
    """Every third market has the limits of a full unit commitment. Any may shed load, to clear."""
    scenario = random_market(seed) if seed % 3 else random_commitment_market(seed)
    options = random_options(seed) if seed % 3 else {}
    return run(scenario.with_settings(market={"value_of_lost_load": 300}, run=options))


def in_other_units(scenario, money, power):
    def factor(name):
        if name.endswith(("_mw", "_mwh", "_mw_per_h", "_mva")):
            return power
        if name == "quadratic_cost":
            return money / power**2
        return money if name in _MONEY else money / power if name in _PER_MWH else None

    tables = {name: getattr(scenario, name) * power for name in _SERIES_IN_MW}
    for name in (*UNIT_TABLES, *POINT_TABLES):
        table = getattr(scenario, name)
        tables[name] = table.assign(**{c: table[c] * factor(c) for c in table if factor(c)})
    terms = scenario.settings.market.model_dump(exclude_none=True)
    return scenario.with_tables(**tables).with_settings(
        base_mva=scenario.settings.base_mva * power,
        market={key: value * (factor(key) or 1) for key, value in terms.items()},
    )


def assert_same_answer(scenario, expected, money=1.0, power=1.0):
    tolerance = expected.summary["tolerance"] * money
    found = run(scenario, commitment=expected.commitment, tolerance=tolerance)
    assert found.total_cost / money == pytest.approx(expected.total_cost, rel=1e-7)
    prices = found.energy_price.join(found.service_prices) * power / money
    prices["reserve_price"] /= power  # it is for a share, which has no unit
    for name, column in expected.energy_price.join(expected.service_prices).items():
        assert list(prices[name]) == pytest.approx(list(column), rel=1e-5, abs=1e-5), name
    for sense, verdict in expected.summary["equilibrium"].items():
        assert found.summary["equilibrium"][sense]["holds"] == verdict["holds"], sense


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_rows_and_columns(seed):
    expected, rng = cleared(seed), np.random.default_rng(seed)
    tables = {}
    for name in TABLES:
        table = getattr(expected.scenario, name).sample(frac=1, axis=1, random_state=rng)
        # Time runs down the rows of load.
        tables[name] = table if name == "load" else table.sample(frac=1, random_state=rng)
    assert_same_answer(expected.scenario.with_tables(**tables), expected)


@pytest.mark.parametrize(("money", "power"), [(1e3, 1), (1e-3, 1), (1, 1e3), (1, 1e-3)])
@pytest.mark.parametrize("seed", SEEDS)
def test_units_of_money_and_of_power(seed, money, power):
    expected = cleared(seed)
    assert_same_answer(in_other_units(expected.scenario, money, power), expected, money, power)
