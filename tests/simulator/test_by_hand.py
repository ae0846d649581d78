"""Markets small enough to solve on paper. A is 0-100 MW at $10/MWh, and B the same at $50."""

import pytest

from inertia_market import ClearingError, run
from tests.markets import BATTERY, FARM, A, B, inertia_commits_a_unit, line, market, triangle

Z = 1.6448536269514722


def sold(result, column="energy_mw"):
    return result.dispatch.groupby("agent")[column].agg(list).to_dict()


def energy_price(result):
    return list(result.energy_price["system"])


def holds(result):
    return [verdict["holds"] for verdict in result.summary["equilibrium"].values()]


def test_inertia_commits_a_unit():
    result = run(inertia_commits_a_unit())
    assert sold(result) == {"A": [40], "B": [20]}
    assert result.total_cost == 1400
    assert energy_price(result) == [10]
    assert list(result.service_prices["inertia_price"]) == [0]
    assert result.commitment_price.loc["1"].to_dict() == {"A": 0, "B": 800}
    assert holds(result) == [True, True, False]
    assert result.agents["regret_free_commitment"].to_dict() == {"A": 0, "B": 800}
    settlement = result.summary["settlement"]
    assert [settlement[key] for key in ("load_payment", "make_whole", "uplift")] == [600, 800, 800]
    (move,) = result.deviations.itertuples()
    assert (move.sense, move.agent, move.period, move.gain) == ("free_commitment", "B", "1", 800)
    assert (move.awarded_committed, move.preferred_committed) == (1, 0)


def test_short_periods_scale_money_and_not_prices():
    result = run(market([50, 150], period_hours=0.25))
    assert energy_price(result) == [10, 50]
    assert result.total_cost == 1000
    assert result.agents["profit"].to_dict() == {"A": 1000, "B": 0}
    assert result.summary["settlement"]["load_payment"] == 2000


@pytest.mark.parametrize("order", [1, -1])
def test_ties(order):
    result = run(market([100], [A, A | {"name": "A2"}][::order]))
    assert energy_price(result) == [10]
    assert result.total_cost == 1000
    assert result.agents["profit"].to_dict() == {"A": 0, "A2": 0}


@pytest.mark.parametrize(("final", "cost", "levels"), [(None, 3100, [20, 0]), (10, 3600, [20, 10])])
def test_storage_last_level(final, cost, levels):
    result = run(market([50, 150], storage=[BATTERY | {"energy_final_mwh": final}]))
    assert result.total_cost == cost
    assert sold(result, "level_mwh")["S"] == levels
    assert holds(result) == [True, True, True]


def test_storage_loses_energy_both_ways():
    # 20 MW for an hour stores 16 MWh, which gives back 12.8.
    battery = BATTERY | {"efficiency": 0.8, "energy_initial_mwh": 0}
    result = run(market([50, 150], storage=[battery]))
    assert sold(result)["S"] == pytest.approx([-20, 12.8])
    assert result.agents.loc["S", "profit"] == pytest.approx(12.8 * 50 - 200)


def test_quadratic_costs_meet_at_one_marginal_cost():
    # 10 + 0.4a = 20 + 0.2b with a + b = 100.
    result = run(
        market([100], [A | {"quadratic_cost": 0.2}, B | {"linear_cost": 20, "quadratic_cost": 0.1}])
    )
    assert sold(result) == {"A": pytest.approx([50]), "B": pytest.approx([50])}
    assert energy_price(result) == pytest.approx([30])
    assert result.total_cost == pytest.approx(2250)


@pytest.mark.parametrize(
    ("formulation", "margin"),
    [("corrected", 10 * Z + 2), ("paper", 10 * Z - 2), ("paper-code", 14.5)],
)
def test_reserve_keeps_a_margin_below_the_rating(formulation, margin):
    wind = {"wind": [FARM | {"error_mean_mw": 2, "error_std_mw": 10}], "wind_power": {"W": [0]}}
    options = {"formulation": formulation}
    assert run(market([100 - margin - 1e-3], [A], **wind), **options).total_cost == pytest.approx(
        10 * (100 - margin - 1e-3 + 2)
    )
    with pytest.raises(ClearingError, match="Reserve is short"):
        run(market([100 - margin + 1e-2], [A], **wind), **options)


def test_a_unit_keeps_the_margin_of_its_own_risk():
    # B cannot move, so A holds all the reserve at 1% risk, and B's fixed 30 MW must run.
    generators = [A | {"risk": 0.01}, B | {"p_min_mw": 30, "p_max_mw": 30}]
    wind = {"wind": [FARM | {"error_std_mw": 10}], "wind_power": {"W": [0]}}
    assert sold(run(market([76], generators, **wind)))["B"] == [0]
    assert sold(run(market([77], generators, **wind)))["B"] == [30]


def test_inertia_is_priced_at_the_power_that_storage_holds_back():
    # 10 MW·s takes 0.2 MW of headroom, which could have replaced B at $50.
    battery = BATTERY | {"inertia_max_s": 10, "energy_max_mwh": 200, "energy_initial_mwh": 100}
    frequency = {"min_inertia_s": 0.5, "nominal_hz": 50, "max_rocof_hz_per_s": 0.5}
    result = run(market([150], storage=[battery], frequency=frequency))
    assert sold(result, "inertia_mws")["S"] == [110]
    assert sold(result)["S"] == pytest.approx([17.8])
    assert list(result.service_prices["inertia_price"]) == pytest.approx([1])
    assert result.agents.loc["S", "inertia_revenue"] == pytest.approx(110)
    assert result.summary["settlement"]["load_payment"] == pytest.approx(150 * 50 + 110)


def test_storage_is_awarded_no_more_inertia_than_is_needed():
    battery = BATTERY | {"inertia_max_s": 10, "discharge_cost": 99}
    result = run(market([50], [A], storage=[battery], frequency={"min_inertia_s": 0.5}))
    assert sold(result, "inertia_s")["S"] == [3]


def test_wind_is_curtailed_at_a_price_of_zero():
    result = run(market([30], wind=[FARM], wind_power={"W": [80]}))
    assert sold(result)["W"] == [30]
    assert energy_price(result) == [0]


def test_congestion_splits_the_price():
    # L13 carries 2/3 of A's output and 1/3 of B's. One more MW at bus 3 is 2 of B less 1 of A.
    result = run(triangle())
    assert sold(result) == {"A": [60], "B": [60]}
    assert result.energy_price.loc["1"].to_dict() == pytest.approx({"1": 10, "2": 50, "3": 90})
    assert result.flows.loc["1"].to_dict() == pytest.approx({"L12": 0, "L23": 60, "L13": 60})
    assert result.summary["settlement"]["congestion_rent"] == pytest.approx(120 * 90 - 3600)


def test_islands_balance_on_their_own():
    lines = [line("1", "2"), line("3", "4")]
    result = run(market({"2": [10], "4": [20]}, [A, B | {"bus": "3"}], lines=lines))
    assert list(result.energy_price.loc["1"]) == [10, 10, 50, 50]


def test_charging_and_discharging_at_once_is_reported():
    battery = BATTERY | {"efficiency": 0.5, "energy_initial_mwh": 20}
    result = run(market([10], [A | {"linear_cost": -10}], storage=[battery]))
    assert sold(result)["S"] == [-15]
    (warning,) = result.summary["warnings"]
    assert warning.startswith("S charges and discharges at once in period 1.")
