"""Fleets that can be worked out by hand. Money is compared in $ an hour."""

import pandas as pd
import pytest

import inertia_market as im
from tests.markets import BATTERY, A, B, market
from tests.studies.investment.markets import HOURS, condensers, project


def hourly(amount):
    if isinstance(amount, dict):
        return {unit: hourly(each) for unit, each in amount.items()}
    return round(amount / HOURS, 4)


@pytest.fixture(scope="module")
def case():
    return im.invest(condensers(market={"inertia_tariff": 1.2}), by="design")


def test_the_planner_builds_three_condensers_and_proves_it(case):
    planner = case.summary["planner"]
    assert planner["built"] == {"Condenser": 3}
    assert (hourly(planner["total_cost"]), hourly(planner["lower_bound"])) == (1500, 1500)


@pytest.mark.parametrize(
    ("design", "built", "total_cost", "consumers_pay", "profit", "entry_profit"),
    [
        ("unpaid", 0, 3000, 3000, None, -400),
        ("fixed", 0, 3000, 0, None, -500),
        ("relaxed", 2, 2000, 3000, 500, -400),
        ("convex-hull", 2, 2000, 3000, 500, -400),
        ("tariff", 3, 1500, 1800, 100, -25),
        ("contracts", 3, 1500, 1500, 0, None),
    ],
)
def test_each_design(case, design, built, total_cost, consumers_pay, profit, entry_profit):
    found = case.summary["designs"][design]
    assert (found["built"], found["converged"], found["cycle"]) == (
        {"Condenser": built},
        True,
        None,
    )
    assert hourly(found["total_cost"]) == total_cost
    assert hourly(found["design_loss"]) == total_cost - 1500
    assert hourly(found["consumers_pay"]) == consumers_pay
    assert hourly(found["profit"]).get("Condenser") == profit
    assert hourly(found["entry_profit"]).get("Condenser") == entry_profit


def test_the_figures_draw_the_case(case):
    lines = {trace.name: trace for trace in im.figures.revenue_against_copies(case).data}
    # At a tariff of 1.2 three condensers net $500 each, which any further ones share.
    net = [round(y * 1e6 / HOURS, 4) for y in lines["tariff"].y]
    assert dict(zip(lines["tariff"].x, net, strict=True)) == {
        1: 500,
        2: 500,
        3: 500,
        4: 375,
        5: 300,
    }
    assert lines["Annual cost"].y[0] == pytest.approx(3.504)
    bars = {trace.name: list(trace.x) for trace in im.figures.designs(case).data}
    assert bars["Condenser"] == [3, 0, 0, 2, 2, 3, 3]
    assert bars["Other costs"] == pytest.approx([0, 13.14, 13.14, 4.38, 4.38, 0, 0])


@pytest.mark.long
def test_missing_money_is_what_a_copy_lacks_and_make_whole_covers_only_running():
    summary = im.invest(condensers(most=3)).summary
    assert hourly(summary["planner"]["missing_money"]) == {"Condenser": 500}
    assert summary["planner"]["missing_money_per_mws"] == {"Condenser": HOURS}
    assert hourly(summary["design_loss"]) == 1500
    planner = im.invest(condensers(most=3), payments="make-whole").summary["planner"]
    assert hourly(planner["missing_money"]) == {"Condenser": 400}
    assert hourly(planner["consumers_pay"]) == 300


@pytest.mark.long
def test_the_planner_crosses_copies_that_save_nothing():
    """Only a third small condenser lets a gas unit stop. A walk downhill would build none."""
    small = condensers(projects=[project("Condenser", 100, 0, 4)]).with_unit(
        "Condenser", inertia_mws=170, no_load_cost=0
    )
    study = im.invest(small)
    assert list(hourly(study.fleets["total_cost"])) == [3000, 3100, 3200, 2300, 2400]
    assert study.summary["planner"]["built"] == {"Condenser": 3}


def test_a_copy_that_the_market_needs_stays_and_holds_up_no_entry():
    """A's second copy loses money, but the load needs it. B earns $40 × 20 MW, for $100."""
    cheap = B | {"p_max_mw": 20, "linear_cost": 10}
    projects = [project("A", 300, 3, 3), project("B", 100)]
    study = im.invest(market([150], [A | {"linear_cost": 50}, cheap], projects=projects))
    found = study.summary["market"]
    assert (found["built"], found["converged"]) == ({"A": 2, "B": 1}, True)
    assert hourly(found["needed"]) == {"A": 300}
    assert list(study.moves["action"]) == ["closes", "builds"]
    assert "cannot clear without it" in " ".join(study.summary["findings"])


def test_a_last_peaker_closes_and_the_shed_load_is_shown_apart():
    projects = [project("B", 100, 1)]
    scenario = market([110], projects=projects, market={"value_of_lost_load": 1000})
    summary = im.invest(scenario).summary
    assert (summary["planner"]["built"], summary["market"]["built"]) == ({"B": 1}, {"B": 0})
    assert hourly(summary["design_loss_shed_load"]) == 10 * 1000
    assert hourly(summary["design_loss"]) == 10 * 1000 - 10 * 50 - 100
    assert summary["market"]["shed_mwh"] == 10 * HOURS


def test_a_cycle_is_not_called_an_equilibrium():
    """A makes the spread that pays S. S cuts the peak price from $50 to $30, which ruins A."""
    units = [A, B | {"p_max_mw": 200}, B | {"name": "C", "p_max_mw": 5, "linear_cost": 30}]
    store = BATTERY | {"discharge_max_mw": 8, "energy_initial_mwh": 0}
    projects = [project("A", 1500), project("S", 40)]
    study = im.invest(market([50, 110], units, [store], projects=projects))
    found = study.summary["market"]
    assert not found["converged"]
    assert [tuple(fleet.values()) for fleet in found["cycle"]] == [(0, 0), (1, 0), (1, 1), (0, 1)]
    assert list(hourly(study.moves["profit"])) == [500, 40, -500, -40]
    assert "never settle" in study.summary["findings"][0]


@pytest.mark.long
def test_a_fleet_that_cannot_clear_is_ruled_out_with_all_below_it():
    small = B | {"p_max_mw": 10}
    study = im.invest(market([295], [A, small], projects=[project("B", 1, 0, 30)]), planner_time=99)
    assert study.summary["planner"]["built"] == {"B": 20}
    assert study.summary["planner"]["fleets_tried"] < 16
    assert "The fleet in service cannot clear on day 1" in study.summary["warnings"][0]
    with pytest.raises(im.ClearingError, match=r"(?s)No fleet clears.* 3 × B.*165"):
        im.invest(market([295], [A, small], projects=[project("B", 1, 0, 3)]))


def test_a_larger_fleet_that_cannot_clear_rules_out_no_smaller_one():
    inflexible = B | {"p_min_mw": 40, "p_max_mw": 40, "linear_cost": 1, "must_run": True}
    study = im.invest(market([90], [A, inflexible], projects=[project("B", 1, 3, 4)]))
    assert study.summary["planner"]["built"] == {"B": 2}


def test_a_planner_out_of_time_says_so_and_its_bound_still_holds():
    summary = im.invest(condensers(), planner_time=0).summary
    assert summary["planner"]["status"] == "time_limit"
    assert (
        hourly(summary["planner"]["lower_bound"]) <= 1500 < hourly(summary["planner"]["total_cost"])
    )
    assert "Raise --planner-time" in summary["warnings"][0]


def boiteux(size):
    """Demand is worth 100 − q. A MW costs $10 to run and $23 to have, so 67 MW is right."""
    demand = {"name": "D", "bus": "1", "max_mw": 100, "value": 100, "slope": 1}
    plant = A | {"p_max_mw": size, "must_run": True}
    projects = [project("A", 23 * size, int(60 / size), int(80 / size))]
    return market([0], [plant], demand=[demand], projects=projects)


@pytest.mark.long
def test_the_loss_goes_to_zero_as_the_copies_get_small():
    """Boiteux's theorem. Investors stop short of 67 MW, and a fleet of q MW loses (67 − q)² / 2."""
    for size, market_mw, planned_mw in ((10, 60, 70), (4, 64, 68), (2.5, 65, 67.5)):
        summary = im.invest(boiteux(size)).summary
        assert size * summary["market"]["built"]["A"] == market_mw
        assert size * summary["planner"]["built"]["A"] == planned_mw
        loss = ((67 - market_mw) ** 2 - (67 - planned_mw) ** 2) / 2
        assert hourly(summary["design_loss"]) == pytest.approx(loss, abs=1e-3)
        assert loss <= size**2 / 2
    assert hourly(summary["planner"]["total_cost"]) == pytest.approx(-(67**2 - 0.5**2) / 2)


def test_days_are_cleared_alone_with_a_free_start_and_storage_ending_where_it_began():
    """Each day is 12 h at $10 and 12 h at $50. The store, half full, can shift 10 MWh a day."""
    cold = B | {"initial_on_h": -1, "min_down_h": 100}
    projects = [project("S", 0, 1)]
    scenario = market([50, 150] * 2, [A, cold], [BATTERY], period_hours=12, projects=projects)
    planner = im.invest(scenario).summary["planner"]
    assert planner["total_cost"] == pytest.approx(365 * (12 * (500 + 3500) - 10 * 40))
    assert planner["profit"] == {"S": pytest.approx(365 * 10 * 40)}


def test_chosen_days_are_checked_against_every_day():
    """Inertia earns on the one windy day in four. The weights claim one in two."""
    weights = pd.DataFrame({"day": [1, 2], "weight": [7, 7]})
    scenario = condensers([200, 0, 0, 0], period_hours=24, projects=[project("Condenser", 300)])
    study = im.invest(scenario.with_tables(day_weights=weights), pricing="relaxed")
    found = study.summary["market"]
    assert study.summary["days"] == [{"day": 1, "weight": 182.5}, {"day": 2, "weight": 182.5}]
    # On a calm day the gas units run anyway, and the condenser does not.
    assert hourly(found["total_cost"]) == (2100 + 5000) / 2 + 300
    assert hourly(found["every_day"]["total_cost"]) == (2100 + 3 * 5000) / 4 + 300
    assert hourly(found["every_day"]["profit"]) == {"Condenser": 900 / 4 - 300}
    assert found["every_day"]["revenue_difference"] == {"Condenser": 1}
    assert found["best_tenth_share"] == {"Condenser": 0.4}
    assert "the profit of Condenser has the other sign" in study.summary["warnings"][-1]
    steps = im.figures.revenue_by_day(study).data[-1]
    assert (list(steps.x), list(steps.y)) == ([0, 25, 50, 75, 100], [24_000, 0, 0, 0, 0])


def test_a_day_that_was_not_chosen_and_cannot_clear_is_named():
    weights = [{"day": 1, "weight": 1}]
    scenario = market([50, 150], period_hours=24, projects=[project("B", 1)], day_weights=weights)
    summary = im.invest(scenario).summary
    assert summary["planner"]["every_day"]["days_not_cleared"] == [2]
    assert "cannot clear on day 2, which was not chosen" in summary["warnings"][0]
    unchecked = im.invest(scenario, check=False).summary
    assert "any fleet on the days that were not chosen" in unchecked["not_checked"]
