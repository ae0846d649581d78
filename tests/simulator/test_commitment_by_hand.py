"""Start-ups, minimum times, ramps, curves and the further products, worked by hand."""

import math

import pandas as pd
import pytest

from inertia_market import (
    ClearingError,
    InputError,
    Misstatement,
    deviate,
    explain,
    load_result,
    replay,
    run,
    vcg_payments,
    verify,
)
from inertia_market.operator import convex_hull
from inertia_market.solving import Responder
from tests.markets import FARM, A, B, line, market, series

FREE = A | {"linear_cost": 0}


def output(result, agent, column="energy_mw"):
    return pytest.approx(list(result.dispatch.query("agent == @agent")[column]), abs=1e-7)


def prices(result, bus="system"):
    return pytest.approx(list(result.energy_price[bus]), abs=1e-7)


def with_curve(scenario, *points):
    rows = [("A", *point) for point in points]
    table = pd.DataFrame(rows, columns=["generator", "output_mw", "cost_per_h"])
    return scenario.with_tables(cost_curves=table)


def needs_a_start():
    return market(
        [80, 150, 110], [A, B | {"p_min_mw": 20, "startup_cost": 100, "initial_on_h": -5}]
    )


def test_prices_with_commitment():
    result = run(needs_a_start())
    assert output(result, "B") == [0, 50, 20]
    assert prices(result) == [10, 50, 10]
    assert (result.total_cost, result.agents.loc["B", "make_whole"]) == (6300, 900)
    assert result.agents.loc["B", "regret_free_commitment"] == pytest.approx(900)
    assert result.summary["equilibrium"]["commitment_payment"]["holds"]


def test_the_hull_spreads_a_start_over_the_capacity_that_it_brings():
    # B is half on at the peak, and a tenth after it. Its $100 start adds $1/MWh at the peak.
    result = run(needs_a_start(), pricing="convex-hull")
    assert prices(result) == [10, 51, 50]
    assert result.summary["pricing_cost"] == pytest.approx(5850)
    assert result.summary["settlement"]["uplift"] == pytest.approx(450)


def test_the_hull_is_not_the_relaxation_and_a_late_one_says_how_far_off_it_may_be(monkeypatch):
    # Chen, O'Neill and Whitman's example, as in Andrianesis, Bertsimas, Caramanis and Hogan.
    slow = {"p_min_mw": 20, "p_max_mw": 35, "no_load_cost": 30, "startup_cost": 1000}
    slow |= {"ramp_up_mw_per_h": 5, "ramp_down_mw_per_h": 5, "initial_on_h": -1}
    slow |= {"startup_limit_mw": 22.5}
    scenario = market([95, 100, 130], [A, B | slow])
    result = run(scenario, pricing="convex-hull")
    assert result.total_cost == pytest.approx(7340)
    assert prices(result) == [10, 10, 276]
    assert result.summary["pricing_cost"] == pytest.approx(6975)
    # No rounding of the relaxation becomes a first column, and time is up after one round.
    monkeypatch.setattr(Responder, "can_follow", lambda self, on=None: on is None)
    monkeypatch.setattr(convex_hull, "monotonic", iter(range(0, 10**6, 1000)).__next__)
    late = run(scenario, pricing="convex-hull").summary
    assert late["pricing_bound"] <= 6975 < late["pricing_cost"]
    assert "before the convex-hull prices were exact" in late["warnings"][0]


def test_minimum_up_time():
    units = [A, B | {"p_min_mw": 40, "min_up_h": 3, "initial_on_h": 1}]
    result = run(market([60, 60, 60], units))
    assert (output(result, "B"), result.total_cost) == ([40, 40, 0], 5000)
    assert run(market([60], units)).total_cost == 2200


def test_minimum_times_and_ramps_are_in_hours_not_periods():
    units = [A, B | {"p_min_mw": 40, "min_up_h": 1.75, "initial_on_h": 1}]
    assert output(run(market([60] * 3, units, period_hours=0.5)), "B") == [40, 40, 0]
    ramping = [A | {"ramp_up_mw_per_h": 40, "initial_on_h": 9, "initial_mw": 10, "must_run": 1}, B]
    assert output(run(market([90] * 2, ramping, period_hours=0.5)), "A") == [30, 50]


def test_start_up_ramp():
    slow = {"p_min_mw": 20, "startup_limit_mw": 30, "ramp_up_mw_per_h": 40, "initial_on_h": -1}
    result = run(market([40, 100, 100], [A | slow, B]))
    assert (output(result, "A"), result.total_cost) == ([30, 70, 100], 4000)


def test_a_blank_initial_state_leaves_the_first_period_free():
    costly = A | {"startup_cost": 1e4, "startup_limit_mw": 5, "ramp_up_mw_per_h": 1}
    assert run(market([80], [costly, B])).total_cost == 800


def test_a_ramp_makes_a_price_negative_and_explain_says_why():
    # One more MW in period 1 costs $10, and lets A replace a MW of B in period 2, saving $40.
    result = run(market([20, 100], [A | {"ramp_up_mw_per_h": 30, "must_run": True}, B]))
    assert prices(result) == [-30, 50]
    parts = explain(result, period=1).resources.set_index("agent").loc["A"]
    assert (parts["linear cost"], parts["ramp limits"]) == pytest.approx((10, -40))


@pytest.mark.parametrize(("gap", "cost"), [(1, 100), (2, 300), (4, 700)])
def test_a_start_costs_more_the_longer_the_unit_was_off(gap, cost):
    tiers = pd.DataFrame({"generator": "A", "offline_h": [1, 2, 4], "cost": [100, 300, 700]})
    unit = FREE | {"p_min_mw": 10}
    stops = market([50, *[0] * gap, 50], [unit]).with_tables(startup_costs=tiers)
    was_off = market([50], [unit | {"initial_on_h": -gap}]).with_tables(startup_costs=tiers)
    assert (run(stops).total_cost, run(was_off).total_cost) == (cost, cost)


def test_a_unit_that_must_run_does_and_is_made_whole():
    result = run(market([60], [A, B | {"p_min_mw": 20, "must_run": "yes"}]))
    assert (result.total_cost, result.agents.loc["B", "make_whole"]) == (1400, 800)
    assert result.summary["equilibrium"]["free_commitment"]["holds"]


def test_cost_curve():
    scenario = market([80], [FREE | {"p_min_mw": 20}])
    result = run(with_curve(scenario, (20, 400), (60, 1000), (100, 2000)))
    assert (result.total_cost, prices(result)) == (1500, [25])
    assert run(with_curve(scenario, (20, 400), (60, 1200.01), (100, 2000))).total_cost == 1600
    with pytest.raises(InputError, match="curve of A is not convex"):
        with_curve(scenario, (20, 400), (60, 1400), (100, 2000))


def test_the_market_reads_a_curve_at_the_mean_and_a_replay_pays_for_its_bend():
    # At the corner, the error adds (25 - 15) × 5 / √(2π) to the mean cost.
    windy = market([60], [FREE], wind=[FARM | {"error_std_mw": 5}], wind_power={"W": [0]})
    result = run(with_curve(windy, (20, 400), (60, 1000), (100, 2000)))
    cost = replay(result).summary["cost"]
    assert (result.total_cost, cost["expected"]) == pytest.approx((1000, 1000))
    bend = 50 / math.sqrt(2 * math.pi)
    assert cost["mean"] == pytest.approx(1000 + bend, abs=3 * cost["standard_error"])


def test_solar_is_curtailed_and_a_unit_that_is_out_gives_no_inertia():
    units = [FREE | {"inertia_s": 5, "technology": "hydro"}, B | {"inertia_s": 5, "p_min_mw": 10}]
    scenario = market([50] * 3, units, frequency={"min_inertia_s": 2})
    result = run(scenario.with_tables(generator_max=series({"A": [0, 30, 80]})))
    assert (output(result, "A"), prices(result)) == ([0, 30, 50], [50, 50, 0])
    assert output(result, "A", "inertia_mws") == [0, 500, 500]


def test_spinning_reserve_is_priced_at_what_holding_it_forgoes(tmp_path):
    scenario = market([90], [A, B | {"sells_reserve": False}], market={"spinning_reserve_mw": 30})
    run(scenario).save(tmp_path)
    result = load_result(tmp_path)
    assert (output(result, "A"), output(result, "A", "spinning_mw")) == ([70], [30])
    assert (result.total_cost, result.service_prices["spinning_price"].item()) == (1700, 40)
    assert result.agents.loc["A", "spinning_revenue"] == 1200
    assert result.summary["settlement"]["load_payment"] == 90 * 50 + 1200
    result.service_prices["spinning_price"] = 30.0
    assert verify(result).agents.loc["A", "regret_fixed_commitment"] == pytest.approx(300)
    with pytest.raises(ClearingError, match="Spinning reserve is short by 20 MW in period 1"):
        run(scenario.with_settings(market={"spinning_reserve_mw": 120}))


def test_a_market_without_spinning_reserve_has_no_columns_for_it():
    result = run(market([50]))
    tables = (result.service_prices, result.dispatch, result.agents, result.deviations)
    assert not [column for table in tables for column in table if "spinning" in column]


def test_load_is_shed_at_its_value():
    result = run(market([150, 250], market={"value_of_lost_load": 1000}))
    assert (output(result, "shed at 1"), prices(result)) == ([0, 50], [50, 1000])
    assert result.total_cost == 3500 + 6000 + 50_000
    assert result.summary["equilibrium"]["free_commitment"]["holds"]
    assert "50 MWh of load is shed, in period 2" in result.summary["warnings"][0]


def test_a_phase_shifter_moves_flow_to_the_other_line(tmp_path):
    # 0.02 rad across 0.1 + 0.1 per unit drives 10 MW round the loop.
    shifted = line("1", "2") | {"name": "S", "phase_shift_deg": math.degrees(0.02)}
    result = run(market({"2": [90]}, [A], lines=[line("1", "2"), shifted]))
    assert list(result.flows.loc["1"]) == pytest.approx([55, 35])
    result.save(tmp_path)
    (tmp_path / "flows.csv").unlink()
    assert verify(tmp_path).passed
    limited = market({"2": [90]}, [A, B | {"bus": "2"}], lines=[line("1", "2", 50), shifted])
    assert run(limited).total_cost == pytest.approx(80 * 10 + 10 * 50)


@pytest.mark.parametrize(
    ("change", "on", "words"),
    [
        ({"must_run": True}, [1, 0, 1], "B: it must run, but is off in period 2"),
        ({"min_up_h": 2}, [0, 1, 0], "B: it stops before min_up_h has passed in period 3"),
        ({"min_down_h": 2}, [1, 0, 1], "B: it starts before min_down_h has passed in period 3"),
        (
            {"initial_on_h": 1, "initial_mw": 90, "shutdown_limit_mw": 10},
            [0, 0, 0],
            "Generator B cannot follow the commitment",
        ),
    ],
)
def test_a_commitment_that_a_unit_cannot_follow_is_named(change, on, words):
    with pytest.raises(ClearingError, match=words):
        run(market([50] * 3, [A, B | change]), commitment=series({"A": [1] * 3, "B": on}))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"ramp_up_mw_per_h": 10, "initial_on_h": 1, "initial_mw": 0}, "rises past ramp_up"),
        ({"ramp_down_mw_per_h": 10}, "falls past ramp_down_mw_per_h by 10 MW in period 3"),
        ({"startup_limit_mw": 45}, "starts above startup_limit_mw by 5 MW in period 2"),
        ({"shutdown_limit_mw": 25}, "stops from above shutdown_limit_mw by 5 MW in period 4"),
        ({"min_up_h": 3}, "stops before min_up_h"),
        ({"startup_cost": 7}, "total_cost"),
    ],
)
def test_the_audit_holds_a_schedule_to_each_limit(change, words, tmp_path):
    result = run(market([50, 150, 130, 50], [A, B | {"no_load_cost": 1}]))
    result.save(tmp_path)
    name = "A" if "ramp_up_mw_per_h" in change else "B"
    result.scenario.with_unit(name, **change).save(tmp_path / "scenario", overwrite=True)
    assert words in " ".join(verify(tmp_path).summary["audit"]["failures"])


def test_a_markup_covers_starts_and_a_unit_can_be_left_out():
    # B offers $60 and a start of $120. It loses $1,120 as offered and is made whole; its true cost
    # is $3,600, and it is paid $4,320.
    found = deviate(needs_a_start(), "B", Misstatement(markup=0.2), payments="make-whole")
    assert found.summary["gain"] == pytest.approx(720)
    stuck = B | {"p_min_mw": 40, "min_up_h": 3, "initial_on_h": 1, "initial_mw": 50}
    payments = vcg_payments(market([60], [A, stuck | {"ramp_down_mw_per_h": 10}])).payments
    assert payments.loc["B", "vcg_payment"] == pytest.approx(400)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"initial_on_h": -2, "initial_mw": 30}, "the unit is off, yet has an output"),
        ({"p_min_mw": 20, "startup_limit_mw": 10}, "could never start"),
    ],
)
def test_impossible_states_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        market([50], [A | change])


@pytest.mark.parametrize(("stop", "cost"), [(700, 4700), (900, 4800)])
def test_a_stop_is_paid_for_unless_running_on_is_cheaper(stop, cost):
    # Running on at 20 MW costs $800 more than letting A make it.
    peaker = B | {"p_min_mw": 20, "shutdown_cost": stop}
    assert run(market([150, 50], [A, peaker])).total_cost == cost
