"""Real time is the day-ahead market with part of it decided, and has no rules of its own."""

import cvxpy as cp
import pandas as pd
import pytest

import inertia_market as im
from inertia_market.progress import silent
from inertia_market.simulator.stored import Stored
from inertia_market.studies.real_time import played, winds_for
from tests.markets import BATTERY, FARM, A, B, market
from tests.studies.test_settle import made, prices, windy

GAS = B | {"p_max_mw": 30, "must_run": True}
DAM = BATTERY | {"discharge_max_mw": 100, "charge_max_mw": 0, "energy_max_mwh": 500}
DAM |= {"energy_initial_mwh": 0}


@pytest.fixture
def technology():
    """Gives a scenario the unit K of a plug-in with this model."""

    def added(scenario, model):
        im.register(im.Technology("kit", {}, model))
        return scenario.with_tables(kit=pd.DataFrame([{"name": "K", "bus": "1"}]))

    yield added
    im.unregister("kit")


def levels(scenario):
    (day,) = played(Stored.of(im.run(scenario)), winds_for(scenario), None, silent)
    return pytest.approx(list(day.levels["S"]), abs=1e-6)


def test_water_that_the_schedule_kept_is_not_spilled():
    scenario = windy(
        [100, 100], [100, 100], [100, 20], [GAS], storage=[DAM], storage_inflow={"S": [100, 0]}
    )
    found = im.settle(scenario)
    assert (found.total_cost, found.summary["shed_mwh"]) == (0, 0)


def test_a_scheduled_spill_gives_way_to_refill_the_reservoir():
    full = DAM | {"energy_max_mwh": 40, "energy_initial_mwh": 40, "discharge_cost": 1}
    inflow = {"storage": [full], "storage_inflow": {"S": [0, 50, 0]}}
    # 30 MWh is drawn in period 1, so only 20 of the 50 that flow in need be spilled.
    assert levels(windy([100] * 3, [100] * 3, [70, 100, 60], [GAS], **inflow)) == [10, 40, 0]


def test_storage_does_not_burn_what_it_was_to_discharge():
    # Period 1's wind makes the discharge needless, and the 10 MWh then cover period 2.
    battery = BATTERY | {"charge_efficiency": 0.5, "charge_cost": -1, "discharge_cost": 2}
    battery |= {"energy_max_mwh": 10}
    scenario = windy([50, 50], [40, 50], [50, 40], [GAS], storage=[battery])
    assert levels(scenario) == [10, 0]


@pytest.mark.parametrize("as_running_sum", [False, True])
def test_a_plug_in_does_not_vent_what_it_has_saved(technology, as_running_sum):
    def tank(units):
        out, vented = units.decision("out_mw", 0, 100), units.decision("vented_mw", 0, 100)
        stored = units.decision("stored_mwh", 0, 100)
        if as_running_sum:
            units.limit("store", stored == 20 - cp.cumsum(out + vented, axis=1))
        else:
            units.limit("store", stored == units.previous(stored, 20) - out - vented)
        units.sell("energy", out)
        units.pay(out)

    # The wind spares the 20 MWh of period 1, which no forecast has a use for.
    scenario = technology(windy([100, 100], [80, 100], [100, 80], [GAS]), tank)
    assert made(im.settle(scenario), "K") == [0, 20]


def test_a_plug_in_keeps_the_inertia_that_it_sold_by_running(technology):
    def motor(units):
        taken = units.decision("taken_mw", 0, 20)
        units.sell("energy", -taken)
        units.sell("inertia", 10 * taken)

    scenario = windy([50], [40], [10], [A], inertia_requirement={"system": [100]})
    assert made(im.settle(technology(scenario, motor)), "K") == [-10]


def test_a_plug_in_pays_for_the_reserve_that_it_held(technology):
    def standby(units):
        room = units.decision("room_mw", 1, 20)
        units.sell("spinning", room)
        units.pay(cp.multiply(3, room))

    scenario = market([100], [A], spinning_reserve={"requirement_mw": [10]})
    assert im.settle(technology(scenario, standby)).total_cost == 100 * 10 + 10 * 3


def test_a_market_that_does_not_curtail_keeps_its_forecast_wind():
    paid = [A | {"linear_cost": -5}]
    found = im.settle(windy([80, 80], [30, 30], [30, 50], paid), formulation="paper")
    assert made(found, "W") == [30, 30]


def test_every_offer_comes_before_shedding():
    found = im.settle(market([150], [A | {"linear_cost": 8000}, B | {"linear_cost": 14_000}]))
    assert (found.total_cost, prices(found), found.summary["shed_mwh"]) == (1_500_000, [14_000], 0)


def test_lost_load_is_worth_no_less_than_the_dearest_offer():
    dear = GAS | {"linear_cost": 14_000, "quadratic_cost": 10}
    found = im.settle(windy([50], [40], [10], [dear]))
    assert (made(found, "B"), prices(found)) == ([30], [14_600])
    assert found.total_cost == pytest.approx(30 * 14_000 + 10 * 30**2 + 10 * 14_600)
    assert "10 MWh at $14,600" in found.summary["warnings"][0]


def test_power_that_losses_make_dear_comes_before_shedding():
    far = GAS | {"bus": "2", "linear_cost": 9000}
    link = {"name": "L", "from_bus": "2", "to_bus": "1", "max_mw": 50, "efficiency": 0.5}
    found = im.settle(windy([40, 40], [40, 40], [30, 20], [far], links=[link]))
    assert (made(found, "B"), made(found, "shed at 1")) == ([20, 30], [0, 5])
    assert prices(found, "1") == [18_000, 18_000]


def test_demand_gives_way_before_load_is_shed():
    buyer = {"name": "D", "bus": "1", "max_mw": 20, "value": 30_000}
    found = im.settle(windy([40], [40], [20], [GAS], demand=[buyer]))
    assert (made(found, "D"), found.summary["shed_mwh"]) == ([-10], 0)


def test_a_given_value_of_lost_load_comes_after_an_equal_offer_and_before_a_dearer():
    generators = [GAS, GAS | {"name": "C", "linear_cost": 51}]
    scenario = windy([40, 40], [40, 40], [20, 0], generators, market={"value_of_lost_load": 50})
    found = im.settle(scenario)
    assert (made(found, "B"), made(found, "shed at 1")) == ([20, 30], [0, 10])


def test_inertia_that_is_not_bought_costs_nothing():
    assert im.settle(windy([80], [10], [10], [A], FARM | {"inertia_cost": 0.1})).total_cost == 700


def test_links_and_shortfalls_cost_what_they_did_a_day_ahead():
    scenario = market(
        {"1": [40]},
        [A | {"bus": "2"}],
        links=[{"name": "L", "from_bus": "1", "to_bus": "2", "max_mw": 50, "cost": 2}],
        frequency={"largest_loss_mw": 1, "nominal_hz": 50, "max_rocof_hz_per_s": 1},
        market={"inertia_shortfall_price": 3},
    )
    result = im.run(scenario)
    # Each of the two areas is 25 MW·s short.
    assert result.total_cost == 40 * 10 + 40 * 2 + 2 * 25 * 3
    found = im.settle(result)
    assert (found.total_cost, found.summary["day_ahead_cost"]) == (630, 630)


def test_load_gets_nothing_back_that_a_link_has_cost():
    link = {"name": "L", "from_bus": "2", "to_bus": "1", "max_mw": 50, "cost": 2}
    found = im.settle(windy([40], [30], [10], [A | {"bus": "2"}], links=[link]))
    # The farm buys 20 MWh back at 12, of which A gets 10 and the link takes 2.
    assert (prices(found, "1"), found.summary["returned_to_load"]) == ([12], 0)


def test_consumers_pay_the_make_whole_too(command):
    windy([80], [10], [10], [A | {"no_load_cost": 200}]).save("m")
    summary = im.settle("m").summary
    assert [summary[key] for key in ("load_payment", "make_whole", "consumers_pay")] == [
        800,
        200,
        1000,
    ]
    assert "Consumers pay $1,000.00 in all" in command("settle", "m").out


def test_cyclic_storage_may_have_a_range_for_its_final_level():
    battery = BATTERY | {"cyclic": True, "energy_final_min_mwh": 5, "energy_final_max_mwh": 8}
    found = im.settle(market([50, 120], storage=[battery]))
    assert (made(found, "S"), found.total_cost) == ([-15, 15], 165 * 10 + 5 * 50)


def test_a_start_beyond_a_windows_end_is_held():
    peaker = B | {"startup_cost": 100, "no_load_cost": 1, "initial_on_h": -1}
    rolled = im.roll(market([50, 50, 150, 150], [A, peaker]), step=1, look_ahead=0)
    assert im.settle(rolled).total_cost == 300 * 10 + 100 * 50 + 100 + 2


def test_a_windows_end_level_is_a_floor():
    dam = DAM | {"discharge_cost": 1}
    inflow = {"storage": [dam], "storage_inflow": {"S": [50, 0, 0, 0]}}
    scenario = windy([50] * 4, [0, 50, 50, 50], [50, 50, 50, 0], [GAS], **inflow)
    # Wind takes the place of period 1's discharge, and the water is kept for a calm period 4.
    found = im.settle(im.roll(scenario, step=1, look_ahead=0))
    assert (found.total_cost, made(found, "S")) == (50, [0, 0, 0, 50])
