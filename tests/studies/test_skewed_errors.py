"""Past errors with rare spikes. A sum of their quantiles is no bound on their sum's quantile."""

import pandas as pd
import pytest
from scipy.stats import binom

from inertia_market import replay, roll, run, verify
from tests.markets import BATTERY, FARM, A, B, market

# One sample in 25 is a spike, which is less often than the risk of 5%.
SHORTFALLS = [24.0, *[-1.0] * 24]
BOTH_WAYS = [25.0, -25.0, *[0.0] * 23]


def spiky(errors, generators, periods, **rest):
    return market(
        [100] * periods,
        generators,
        wind=[FARM],
        wind_power={"W": [40] * periods},
        wind_errors=pd.DataFrame({"W": errors * 4}),
        uncertainty={"distribution": "empirical"},
        **rest,
    )


def battery_sells_reserve():
    battery = BATTERY | {"discharge_max_mw": 40, "charge_max_mw": 40}
    return spiky(SHORTFALLS, [A | {"reserve_cost": 1000}], 8, storage=[battery])


def slow_unit_sells_reserve():
    slow = A | {"ramp_up_mw_per_h": 10, "ramp_down_mw_per_h": 10}
    return spiky(BOTH_WAYS, [slow, B | {"linear_cost": 11, "reserve_cost": 100}], 4)


def test_secure_storage_holds_the_tail_mean_of_each_period():
    """The worst 5% are four spikes and one of -1, with a mean of 19. There are 10 MWh each way."""
    result = run(battery_sells_reserve(), secure=True)
    assert result.dispatch.query("agent == 'S'")["reserve_share"].sum() == pytest.approx(10 / 19)
    assert verify(result).passed


def test_secure_ramps_hold_the_tail_means_of_both_periods():
    """Each tail's mean is 20, so two neighbouring shares sum to 10/20."""
    result = run(slow_unit_sells_reserve(), secure=True)
    assert result.dispatch.query("agent == 'A'")["reserve_share"].sum() == pytest.approx(1)
    assert verify(result).passed


@pytest.mark.parametrize("scenario", [battery_sells_reserve, slow_unit_sells_reserve])
@pytest.mark.parametrize("persistence", [0, 0.9])
def test_replay_stays_within_the_risk(scenario, persistence):
    for result in (run(scenario(), secure=True), roll(scenario(), step=2, secure=True)):
        rates = replay(result, persistence=persistence).summary["violation_rates"]
        assert max(rates.values()) <= 0.05


def test_the_chance_of_a_ramp_counts_a_spike_in_either_period():
    chance = run(slow_unit_sells_reserve()).summary["chances"]["ramp"]["chance"]
    assert chance == pytest.approx(0.04 * 0.96 + 0.92 * 0.04, abs=1e-3)


def test_the_chance_of_an_empty_store_counts_a_spike_in_any_period():
    battery = BATTERY | {"discharge_max_mw": 40, "charge_max_mw": 40, "discharge_cost": 20}
    scenario = spiky(SHORTFALLS, [A | {"sells_reserve": False}], 8, storage=[battery])
    chance = run(scenario).summary["chances"]["storage_energy"]["chance"]
    assert chance == pytest.approx(binom.sf(0, 8, 0.04), abs=1e-3)
