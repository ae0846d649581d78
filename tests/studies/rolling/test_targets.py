"""The targets that a window sets itself must not waste energy, or stop a market that can clear."""

import pytest

from inertia_market import InputError, roll, run, verify
from tests.markets import BATTERY, A, B, line, market
from tests.studies.rolling.test_by_hand import awarded

DAM = BATTERY | {
    "discharge_max_mw": 50,
    "charge_max_mw": 0,
    "energy_max_mwh": 300,
    "energy_initial_mwh": 50,
}
EV = {"name": "EV", "bus": "1", "max_mw": 20, "value": 50, "energy_mwh": 40}
BASE = A | {"p_min_mw": 50, "must_run": True}


def in_halves(scenario, **options):
    return roll(scenario, step=len(scenario.load) / 2, look_ahead=0, **options)


@pytest.mark.parametrize("end", [{}, {"energy_final_mwh": 50}, {"cyclic": True}])
def test_a_reservoir_keeps_its_inflow(end):
    rolled = in_halves(market([25, 25], [B], [DAM | end], storage_inflow={"S": [50, 0]}))
    assert awarded(rolled, "S", "level_mwh") == [75, 50]
    assert rolled.total_cost == 0


def test_a_reservoir_spills_only_once_it_is_full():
    dam = DAM | {"energy_max_mwh": 100}
    rolled = roll(market([10] * 3, [B], [dam], storage_inflow={"S": [50] * 3}), step=2)
    assert awarded(rolled, "S", "spill_mw") == [0, 30, 40]


@pytest.mark.parametrize(
    ("load", "lines"), [({"1": [50, 10]}, []), ({"2": [50, 50]}, [line("1", "2", 10)])]
)
def test_a_reservoir_keeps_no_more_than_it_can_sell_before_its_final_level(load, lines):
    dam, gas = DAM | {"energy_final_mwh": 50}, B | {"bus": next(iter(load))}
    rolled = in_halves(market(load, [gas], [dam], lines=lines, storage_inflow={"S": [90, 0]}))
    assert awarded(rolled, "S", "level_mwh") == [60, 50]


def test_a_floor_out_of_reach_does_not_drain_a_reservoir():
    dam = DAM | {"energy_final_mwh": 100}
    rolled = in_halves(market([25, 25], [B], [dam], storage_inflow={"S": [0, 50]}))
    assert awarded(rolled, "S", "level_mwh") == [50, 100]
    assert rolled.summary["warnings"] == []


@pytest.mark.parametrize(
    ("load", "value", "taken", "cost"),
    [
        ([30, 30, 60, 60], 50, [20, 20, 0, 0], 2200),
        ([60, 60, 30, 30], 50, [0, 0, 20, 20], 2200),
        ([60, 60, 100, 100], 0, [20, 20, 0, 0], 3600),
    ],
)
def test_demand_takes_its_energy_when_the_system_can_give_it(load, value, taken, cost):
    rolled = in_halves(market(load, [BASE], demand=[EV | {"value": value}]))
    assert awarded(rolled, "EV") == [-mw for mw in taken]
    assert rolled.total_cost == cost


def test_demand_leaves_its_share_before_storage_is_drained(tmp_path):
    # A has an hour of its minimum time to serve, and its surplus must go somewhere.
    serving = A | {"p_min_mw": 50, "min_up_h": 2, "initial_on_h": 1}
    full = BATTERY | {"energy_initial_mwh": 20}
    scenario = market([30, 80], [serving], [full], demand=[EV | {"energy_mwh": 20}])
    rolled = in_halves(scenario, out=tmp_path)
    assert awarded(rolled, "EV") == [-20, 0]
    [warning] = rolled.summary["warnings"]
    assert warning.startswith("Day 1: Demand could not keep to its part")
    assert verify(tmp_path / "days/001").passed
    assert in_halves(scenario, out=tmp_path).summary == rolled.summary


def test_no_product_goes_short_for_a_target():
    # Half of EV's energy would leave A 10 MW of the 16.4 that the wind's error needs.
    farm = {"name": "W", "bus": "1", "p_max_mw": 100, "error_std_mw": 10}
    scenario = market(
        [80, 50],
        [A],
        wind=[farm],
        wind_power={"W": [0, 0]},
        demand=[EV | {"energy_mwh": 20}],
        market={"reserve_shortfall_price": 5000},
    )
    rolled = in_halves(scenario)
    assert (rolled.summary["shortfalls"], rolled.total_cost) == ({"reserve": {}}, 1500)


@pytest.mark.parametrize(
    ("cost", "value", "level", "taken"), [(0, 0, 5, 10), (99, 50, 8, 15)], ids=["least", "most"]
)
def test_a_run_keeps_to_ranges(cost, value, level, taken):
    ends = {"energy_final_min_mwh": 5, "energy_final_max_mwh": 8, "discharge_cost": cost}
    amounts = {"energy_mwh": None, "energy_min_mwh": 10, "energy_max_mwh": 15, "value": value}
    result = run(market([50], [A], [BATTERY | ends], demand=[EV | amounts]))
    assert (awarded(result, "S", "level_mwh"), awarded(result, "EV")) == ([level], [-taken])
    result.scenario = result.scenario.with_unit(
        "S", energy_final_min_mwh=6, energy_final_max_mwh=7
    ).with_unit("EV", energy_min_mwh=11, energy_max_mwh=14)
    found = str(verify(result).summary)
    assert "level_mwh is outside energy_final_min_mwh to energy_final_max_mwh by 1 MWh" in found
    assert "what it has taken is outside energy_min_mwh to energy_max_mwh by 1 MWh" in found


def test_a_range_that_is_upside_down_is_refused():
    with pytest.raises(InputError, match=r"energy_final_min_mwh \(9\) is above"):
        market([50], storage=[BATTERY | {"energy_final_min_mwh": 9, "energy_final_max_mwh": 8}])
