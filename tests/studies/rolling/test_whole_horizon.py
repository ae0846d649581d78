"""What belongs to the whole run must not turn on where the horizon is cut."""

import pytest

from inertia_market import Constraint, InputError, register, roll, run, unregister, verify
from inertia_market.scenarios import window
from tests.markets import BATTERY, FARM, A, B, inertia_commits_a_unit, market

FULL_SIGHT = {"step": 1, "look_ahead": 9}


def floor_in_one_period(floors, **terms):
    units = [A | {"inertia_s": 5, "inertia_cost": 1}, B | {"linear_cost": 15, "inertia_s": 5}]
    return market([160, 160], units, inertia_requirement={"system": floors}, market=terms)


@pytest.mark.parametrize(("floors", "look_ahead"), [([0, 800], 1), ([0, 800], 0), ([800, 0], 1)])
def test_inertia_is_charged_for_and_paid_in_a_day_with_no_floor(tmp_path, floors, look_ahead):
    scenario = floor_in_one_period(floors, inertia_tariff=2)
    rolled = roll(scenario, step=1, look_ahead=look_ahead, out=tmp_path)
    assert list(rolled.days["cost"]) == [2400, 2400]
    assert list(rolled.agents["inertia_revenue"]) == [2000, 2000]
    assert verify(tmp_path / f"days/00{floors.index(0) + 1}").passed


def test_a_day_saved_without_its_inertia_resumes_with_a_warning(tmp_path, monkeypatch):
    scenario, pace = floor_in_one_period([0, 800]), {"step": 1, "look_ahead": 0}
    with monkeypatch.context() as earlier:
        earlier.setattr(window, "_bought", lambda _: [])
        earlier.setattr("inertia_market.studies.rolling.run.stitch", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            roll(scenario, out=tmp_path, **pace)
    [warning] = roll(scenario, out=tmp_path, **pace).summary["warnings"]
    assert warning.startswith("Day 1: It was saved by an earlier release")


def test_an_unknown_product_cannot_be_always_bought():
    with pytest.raises(InputError, match="always_bought: this market has no product 'inerta'"):
        run(market([50], market={"always_bought": ["inerta"]}))


@pytest.mark.parametrize(("hours", "shares"), [(None, 1), (2, 2)])
def test_secure_storage_still_holds_energy_for_the_shares_of_earlier_days(hours, shares):
    # A whole share holds 2 × 5 MWh, which is all the room S has. A charges $100 for one.
    scenario = market(
        [50] * 3,
        [A | {"reserve_cost": 100}],
        [BATTERY | {"charge_max_mw": 10, "discharge_cost": 20}],
        [FARM | {"error_std_mw": 5}],
        wind_power={"W": [0] * 3},
        risk=0.2,
        uncertainty={"distribution": "chebyshev"},
        security={"storage": True, "storage_hours": hours},
    )
    assert roll(scenario, **FULL_SIGHT).total_cost == pytest.approx(1500 + 100 * (3 - shares))


def test_a_unit_that_idled_through_an_outage_has_no_time_left_to_serve():
    # B is paid to be on, but its least output in the last period costs more than that.
    unit = B | {"no_load_cost": -10, "min_up_h": 9, "initial_on_h": 1}
    limits = {"generator_max": {"B": [0, 100, 100]}, "generator_min": {"B": [0, 0, 20]}}
    scenario = market([50] * 3, [A, unit], **limits)
    assert roll(scenario, **FULL_SIGHT).total_cost == run(scenario).total_cost == 1480


def test_a_plug_in_whose_limit_turns_on_the_window_is_refused():
    register(Constraint("cap", lambda _: {"A": 1}, most=lambda given: given.load["1"].max() / 2))
    try:
        with pytest.raises(InputError, match="'cap' asks for other amounts in day 1"):
            roll(market([50, 100]), **FULL_SIGHT)
    finally:
        unregister("cap")


def test_a_unit_that_runs_for_unpriced_inertia_is_named():
    caveats = roll(inertia_commits_a_unit()).summary["caveats"]
    assert caveats["inertia_price"].startswith("B runs at a loss to provide inertia")


def test_consumers_pay_for_products_and_make_whole():
    rolled = roll(market([50, 110], [A, B | {"p_min_mw": 20}]), **FULL_SIGHT)
    assert rolled.summary["settlement"]["consumers_pay"] == 500 + 1100 + 800
