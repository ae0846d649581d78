"""Retiring, copying and slicing: every table follows."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import inertia_market as im
from inertia_market import InputError, run
from inertia_market.scenarios.scenario import tables_of, units_of
from inertia_market.scenarios.uncertainty import wind_errors
from tests.markets import FARM, A, B, fullest_market, line, market, series, triangle
from tests.scenarios.samples import assert_same, every_table


def contract(owner, bus="1"):
    return {"owner": owner, "bus": bus, "mw": 10, "strike": 30}


@pytest.fixture(scope="module")
def fullest():
    scenario = fullest_market(1).with_unit("F0", owner="Far").with_unit("V", owner="Far")
    contracts = pd.DataFrame([contract("Far", "x"), contract("F2", "z")])
    starts = pd.DataFrame({"generator": "F2", "offline_h": [1, 4], "cost": [10, 20]})
    scenario = scenario.with_unit("F2", startup_cost=0)
    return scenario.with_tables(contracts=contracts, startup_costs=starts)


def mentions(scenario, name):
    return {
        title
        for title, table in tables_of(scenario).items()
        if name in [*table.index, *table.columns, *table.to_numpy().ravel().tolist()]
    }


def test_a_copy_is_wherever_its_original_is_and_leaves_no_trace(fullest):
    for scenario, units in (
        (fullest, ["F0", "F2", "lake", "V", "E"]),
        (every_table(), ["A", "B", "W", "Île"]),
    ):
        for unit in units:
            more = scenario.with_copy(unit, "twin")
            assert mentions(more, "twin") == mentions(scenario, unit)
            assert_same(more.without("twin"), scenario)
            assert not mentions(more.without(unit), unit)


def test_the_fullest_market_clears_after_all_three(fullest):
    first, second = fullest.load.index[:2]
    edited = fullest.without("N", "Far", "both", "Lxy").with_copy("F2", "F3").between(first, second)
    assert edited.settings.frequency.lost_unit is None
    assert edited.contracts["owner"].tolist() == ["F2", "F3"]
    assert edited.line_limit.columns.empty
    assert edited.link_max.columns.tolist() == ["out"]
    units = {name for table in units_of(fullest).values() for name in table.index}
    cleared = set(run(edited).dispatch["agent"])
    assert {n for n in cleared if "shed" not in n} == units - {"N", "F0", "V"} | {"F3"}


def test_costs_by_hand():
    scenario = market([120, 60, 150])
    assert run(scenario.between(2, 3)).total_cost == pytest.approx(600 + 1000 + 2500)
    assert run(scenario.between(2, 2).without("A")).total_cost == pytest.approx(3000)
    cheaper = scenario.with_copy("B", "C", linear_cost=20)
    assert run(cheaper).total_cost == pytest.approx(2600 + 70 * 20)


def test_a_firm_keeps_its_contract_until_its_last_unit_goes():
    units = [A | {"owner": "Firm"}, B | {"owner": "Firm"}, B | {"name": "C"}]
    scenario = market([50], units, contracts=[contract("Firm")])
    assert len(scenario.without("A").contracts) == 1
    assert len(scenario.with_copy("A", "D").contracts) == 1
    assert scenario.without("A", "B").contracts.empty
    assert_same(scenario.without("Firm"), scenario.without(["A", "B"]))


def test_the_last_farm_takes_its_history_and_the_settings_that_need_it():
    uncertainty = {"distribution": "empirical", "forecast_levels": 2}
    calm = every_table().with_settings(uncertainty=uncertainty).without("W", "Île")
    assert calm.wind_errors.empty
    assert calm.settings.uncertainty.distribution == "normal"


def test_a_copied_farm_errs_with_its_original():
    matrix = every_table().with_copy("W", "X").wind_correlation
    assert matrix.loc["X"].tolist() == matrix["X"].tolist() == [1, -0.25, 1]


def test_no_change_to_a_copy_is_hidden(fullest):
    assert "X" not in fullest.with_copy("F0", "X", linear_cost=7).generator_cost
    scenario = every_table()
    flat = scenario.with_copy("B", "X", linear_cost=7, startup_cost=3)
    assert mentions(flat, "X") == {"generators"}
    half = scenario.with_copy("A", "X", p_max_mw=1200.25)
    assert half.generator_max["X"].tolist() == [1200, 1000.25, 900]
    double = scenario.with_copy("Île", "X", p_max_mw=200)
    assert double.wind_power["X"].tolist() == [10, 12.25, 14]
    assert double.wind_errors["X"].tolist() == [2, -4.5, 0, 2]
    for farm in ("W", "Île"):
        assert (wind_errors(scenario.with_copy(farm, "X", error_std_mw=9)).std[:, 2] == 9).all()
    plain = market([50], wind=[FARM | {"error_std_mw": 4}], wind_power={"W": [10]})
    assert plain.with_copy("W", "X", p_max_mw=50).wind["error_std_mw"].tolist() == [4, 2]


def test_a_plug_ins_units_and_series_follow():
    im.register(im.Technology("flywheel", {"max_mw": None}, lambda units: None))
    try:
        wheels = pd.DataFrame([{"name": "F", "bus": "1", "max_mw": 5}])
        scenario = market([50, 50]).with_tables(
            flywheel=wheels, flywheel_max_mw=series({"F": [1, 2]})
        )
        edited = (
            scenario.with_copy("F", "G", max_mw=7).with_copy("F", "H").without("F").between(2, 2)
        )
        assert edited.flywheel["max_mw"].to_dict() == {"G": 7, "H": 5}
        assert edited.flywheel_max_mw.to_dict() == {"H": {"2": 2}}
    finally:
        im.unregister()


def test_a_part_keeps_every_series_and_what_the_whole_buys(fullest):
    assert_same(fullest.between(*fullest.load.index[[0, -1]]), fullest)
    part = every_table().between("2025-03-04 23:00", "2025-03-05 00:00")
    assert part.wind_error_std["W"].tolist() == [2, 2.5]
    assert len(part.wind_errors) == 4
    spinning = market([50, 50], spinning_reserve={"requirement_mw": [0, 10]})
    assert spinning.between(1, 1).settings.market.always_bought == ["spinning"]


def test_demand_takes_its_share_of_its_energy():
    buyer = {"name": "D", "bus": "1", "max_mw": 30, "value": 0, "energy_mwh": 20}
    part = market([5] * 3, demand=[buyer], demand_max={"D": [30, 0, 10]}).between(2, 3)
    assert part.demand.loc["D", "energy_mwh"] == 5
    assert np.isnan(part.demand.loc["D", "energy_max_mwh"])


def test_periods_are_found_as_users_type_them():
    stamps = pd.date_range("2025-10-25 23:00", periods=6, freq="h", tz="Europe/Berlin")
    scenario = market([1]).with_tables(load=pd.DataFrame({"1": range(6)}, stamps))
    for first, last, loads in (
        (stamps[3], stamps[4], [3, 4]),
        ("2025-10-25T22:00Z", "2025-10-26 01:00", [1, 2]),
        ("2025-10-26", date(2025, 10, 26), [1, 2, 3, 4, 5]),
    ):
        assert scenario.between(first, last).load["1"].tolist() == loads
    with pytest.raises(InputError, match=r"could mean .*\+02:00' and .*\+01:00'"):
        scenario.between("2025-10-26 02:00", stamps[-1])


def test_a_bus_goes_with_its_last_line_only_if_it_is_empty():
    scenario = market({"1": [50], "2": [0]}, lines=[line("1", "2")])
    assert scenario.without("L12").load.columns.tolist() == ["1"]
    with pytest.raises(InputError, match="no line or link would reach bus 1 and 2"):
        market({"2": [50]}, lines=[line("1", "2")]).without("L12")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda s: s.without("a"), "No unit, owner, line or link is called 'a'. Did you mean 'A'"),
        (lambda s: s.without("A", "B"), "no generator would be left"),
        (lambda s: s.with_copy("A", "B"), "already called 'B'"),
        (lambda s: s.with_copy("Z", "C"), "No unit is called 'Z'"),
        (lambda s: s.with_copy("A", "C", linear_cots=1), "Did you mean 'linear_cost'"),
        (lambda s: s.with_copy("A", "C", p_max_mw="big"), "p_max_mw"),
        (lambda s: s.between(0, 1), "no period '0'. They run from '1'"),
        (lambda s: market([1, 2]).between(2, 1), "Swap the two"),
    ],
)
def test_mistakes_are_named(edit, message):
    with pytest.raises(InputError, match=message):
        edit(triangle())


def test_the_only_loss_cannot_go_unnoticed(fullest):
    with pytest.raises(InputError, match="it is the lost_unit"):
        fullest.with_settings(frequency={"largest_loss_mw": None}).without("N")
