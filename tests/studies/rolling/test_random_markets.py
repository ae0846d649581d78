"""Seeded markets with every limit: the days, put together, are a schedule for the whole."""

import numpy as np
import pandas as pd
import pytest

from inertia_market import ClearingError, roll, run
from inertia_market.scenarios.columns import SERIES_TABLES
from tests.enumerated import Enumerated, random_commitment_market
from tests.markets import BATTERY


def seeds(quick, long):
    """`quick` is the one that always runs."""
    return [pytest.param(n, marks=[pytest.mark.long] * (n != quick)) for n in range(long)]


def forgiving(seed):
    """Load may be shed and energy dumped, both dearly, so that any state can go on."""
    scenario = random_commitment_market(seed)
    sink = {"bus": "1", "p_min_mw": -400, "p_max_mw": 0, "linear_cost": -90, "must_run": True}
    backup = {"bus": "1", "p_min_mw": 0, "p_max_mw": 200, "linear_cost": 200, "inertia_s": 9}
    spare = pd.DataFrame([sink, backup], pd.Index(["sink", "backup"], name="name"))
    generators = pd.concat([scenario.generators.astype(object), spare.astype(object)])
    scenario = scenario.with_tables(generators=generators)
    return scenario.with_settings(market={"value_of_lost_load": 300})


def twice_as_long(scenario):
    def there_and_back(table):
        return pd.concat([table, table[::-1]]).set_axis(range(1, 2 * len(table) + 1))

    return scenario.with_tables(**{t: there_and_back(getattr(scenario, t)) for t in SERIES_TABLES})


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_the_whole_horizon_can_follow_the_days(seed):
    rng, scenario = np.random.default_rng(seed), twice_as_long(forgiving(seed))
    if seed % 2:
        final = {"efficiency": 0.9, "energy_final_mwh": rng.choice([np.nan, 15])}
        scenario = scenario.with_tables(storage=pd.DataFrame([BATTERY | final]))
    step, ahead = scenario.settings.period_hours * rng.integers([2, 0], [5, 3])
    rolled = roll(scenario, step=step, look_ahead=ahead, gap=1e-8)
    followed = run(scenario, commitment=rolled.commitment)
    slack = 1e-7 * rolled.total_cost
    assert followed.total_cost <= rolled.total_cost + slack
    assert run(scenario, gap=1e-8).total_cost <= followed.total_cost + slack
    assert rolled.summary["equilibrium"]["fixed_commitment"]["holds"]
    paid = rolled.agents.filter(like="_revenue").to_numpy().sum()
    assert rolled.summary["settlement"]["load_payment"] == pytest.approx(paid)


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_with_all_in_sight_the_days_reach_the_optimum(seed):
    """A state that lost or added any limit would make the later days cheaper or dearer."""
    scenario = random_commitment_market(seed)
    options = {"step": scenario.settings.period_hours, "look_ahead": 99, "gap": 1e-9}
    if (cheapest := Enumerated(scenario).cost("whole")) == np.inf:
        with pytest.raises(ClearingError, match="Day 1"):
            roll(scenario, **options)
    else:
        assert roll(scenario, **options).total_cost == pytest.approx(cheapest, rel=1e-7)
