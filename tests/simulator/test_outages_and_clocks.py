"""An outage overrides a unit's other limits, and a period's length may be rounded."""

import numpy as np
import pytest

from inertia_market import roll, run, verify
from tests.markets import A, B, holds, market, seeds

HEAVY = A | {"p_min_mw": 20}
RUNNING = {"initial_on_h": 5, "initial_mw": 80}


@pytest.mark.parametrize(
    ("columns", "most", "cost"),
    [
        ({"min_up_h": 4, "initial_on_h": 1}, [100, 0], 3000),
        ({"min_up_h": 3, "initial_on_h": -5}, [100, 0], 3000),
        ({"shutdown_limit_mw": 30, **RUNNING}, [0], 2500),
        ({"shutdown_limit_mw": 30}, [100, 0], 3000),
        ({"must_run": True}, [100, 0], 3000),
        ({"must_run": True, "min_down_h": 2}, [100, 0, 100, 100], 6000),
        ({"must_run": True, "p_min_mw": 0, "no_load_cost": 7}, [100, 0], 3007),
        ({"ramp_down_mw_per_h": 5, "p_min_mw": 0, "must_run": True}, [100, 0], 3000),
        ({"ramp_down_mw_per_h": 5, **RUNNING, "must_run": True}, [30], 1300),
        ({"must_run": True, "min_down_h": 2, "initial_on_h": -1}, [100, 100], 3000),
    ],
)
def test_what_an_outage_overrides(columns, most, cost):
    result = run(market([50] * len(most), [HEAVY | columns, B], generator_max={"A": most}))
    assert result.total_cost == cost
    assert verify(result).passed


def test_the_audit_still_holds_a_unit_to_its_minimum_time_before_an_outage():
    result = run(
        market(
            [50] * 3,
            [HEAVY | {"min_up_h": 4, "initial_on_h": 1}, B],
            generator_max={"A": [100, 100, 0]},
        )
    )
    result.commitment.loc["2", "A"] = 0
    assert "stops before min_up_h" in " ".join(verify(result).summary["audit"]["failures"])


@pytest.mark.parametrize(
    ("hours", "least", "periods"),
    [(0.3333, 1, 3), (0.33, 1, 3), (0.0833, 0.25, 3), (1 / 3, 0.667, 2), (0.3, 1, 4)],
)
def test_rounded_periods_count_as_the_clock_does(hours, least, periods):
    peaker = B | {"p_min_mw": 20, "min_up_h": least, "initial_on_h": -5}
    result = run(market([150, 50, 50, 50, 50], [A, peaker], period_hours=hours))
    assert result.commitment["B"].sum() == periods


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_any_outages_leave_a_market_that_clears(seed):
    rng = np.random.default_rng(seed)
    unit = HEAVY | {
        "p_min_mw": rng.choice([0, 20]),
        "min_up_h": rng.integers(5),
        "min_down_h": rng.integers(4),
        "must_run": rng.random() < 0.5,
        "shutdown_limit_mw": 25,
        "startup_limit_mw": 30,
        "ramp_down_mw_per_h": 10,
        "ramp_up_mw_per_h": 15,
        **(RUNNING if seed % 2 else {"initial_on_h": -1}),
    }
    most = np.where(rng.random(7) < 0.3, 0, 100)
    assert holds(run(market([100] * 7, [unit, B], generator_max={"A": most})))


def test_a_derating_that_a_rolled_day_did_not_foresee_overrides_the_ramp():
    unit = HEAVY | {"ramp_down_mw_per_h": 5, "must_run": True}
    scenario = market([80, 80], [unit, B], generator_max={"A": [100, 30]})
    assert roll(scenario, step=1, look_ahead=0).total_cost == 800 + 300 + 2500
