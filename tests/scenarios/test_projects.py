"""projects.csv and day_weights.csv, the scenario of a fleet, and the copies in service."""

import json

import pandas as pd
import pytest

import inertia_market as im
from inertia_market.scenarios.inertia import inertia_floors
from tests.markets import BATTERY, A, B, market, with_rows
from tests.studies.investment.markets import condensers, project


def test_a_copy_has_its_units_offers_series_and_owner():
    scenario = market(
        [50, 50],
        [A | {"owner": "Elm", "linear_cost": 0}, B],
        storage=[BATTERY],
        generator_max={"A": [30, 40]},
        cost_curves={"generator": ["A", "A"], "output_mw": [0, 100], "cost_per_h": [0, 900]},
        responses=[{"name": "fast", "ramp_s": 1}],
        response_offers=[{"agent": "A", "response": "fast", "max_mw": 5}],
        frequency={"largest_loss_mw": 5},
        projects=[project("A", 1, 1, 3), project("S", 1, 1), project("B", 1, 1)],
    )
    fleet = scenario.built({"A": 3, "S": 0})
    copies = ["A", "A (2)", "A (3)"]
    assert fleet.generators["owner"].to_dict() == dict.fromkeys(copies, "Elm") | {"B": ""}
    assert fleet.generator_max.to_dict("list") == {name: [30, 40] for name in copies}
    assert list(fleet.response_offers["agent"]) == copies
    assert list(fleet.cost_curves["generator"].unique()) == copies
    assert fleet.storage.empty
    assert fleet.projects.empty
    assert list(scenario.without("S").projects["unit"]) == ["A", "B"]


def test_the_requirement_is_that_of_the_fleet_in_service_and_survives_a_save(tmp_path):
    scenario = market([50], frequency={"min_inertia_s": 2}, projects=[project("B", 1, 2, 4)])
    # A and two copies of B are rated 300 MW.
    assert [inertia_floors(scenario.built({"B": n})).item() for n in (0, 1, 2, 4)] == [600] * 4
    scenario.built({"B": 4}).save(tmp_path / "fleet.xlsx")
    assert inertia_floors(im.load_scenario(tmp_path / "fleet.xlsx")).item() == 600


def test_each_synchronous_area_keeps_its_own_requirement():
    scenario = market(
        {"1": [10], "2": [10]},
        [A, B | {"bus": "2", "p_max_mw": 40}],
        links=[{"name": "DC", "from_bus": "1", "to_bus": "2", "max_mw": 10}],
        frequency={"min_inertia_s": 2},
        projects=[project("B", 1, 1, 3)],
    )
    assert inertia_floors(scenario.built({"B": 3})).tolist() == [[200, 80]]


def test_a_fleet_may_have_no_generator():
    scenario = market([50], [A], market={"value_of_lost_load": 100}, projects=[project("A", 1)])
    assert im.run(scenario).total_cost == 5000


@pytest.mark.parametrize(("in_service", "cost"), [(0, 3000), (2, 1200)])
def test_run_and_verify_take_the_copies_in_service(in_service, cost, command):
    condensers(in_service=in_service).save("market")
    assert json.loads(command("run", "market", "--out", "day", "--json").out)["total_cost"] == cost
    assert command("verify", "day").status == 0
    # Another tool's result comes with the scenario as its user wrote it.
    condensers(in_service=in_service).save("day/scenario", overwrite=True)
    assert command("verify", "day").status == 0


def test_a_rolled_run_takes_the_copies_in_service_whatever_the_weights():
    weights = [{"day": 2, "weight": 1}]
    scenario = condensers([200, 200], in_service=2, period_hours=24, day_weights=weights)
    assert im.roll(scenario, look_ahead=0).total_cost == 48 * 1200


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("projects", "Condensor,1,0,1", r"row 2, column unit: .* Did you mean 'Condenser'"),
        ("projects", "W,1,0,1", r"row 2, column unit: a farm .* sweep wind_share"),
        ("projects", "Gas1,1,3,2", r"row 2, .*in_service \(3\) is above most \(2\)\. Lower"),
        ("projects", "Gas1,1,0,1.5", r"row 2, column most: 1.5 is no whole number"),
        ("projects", "Gas1,-1,0,1", r"row 2, column annual_cost"),
        ("projects", "Gas1,1,0,1\nGas1,2,0,1", r"row 3, column unit: an earlier row"),
        ("projects", "Gas1,1,0,1\nGas2,1,0,1e12", r"row 3, column most: .* limit is 2,000"),
        ("projects", "Gas1,1,0,1\n" * 101, r"101 projects, and the limit is 100"),
        ("day_weights", "3,1", r"row 2, column day: there is no day '3'. Give .* 1 to 2"),
        ("day_weights", "1,1\n1.0,2", r"row 3, column day: row 2 has this day too"),
        ("day_weights", "1,0", r"column weight: every weight is 0"),
    ],
)
def test_bad_input_gets_the_file_the_row_and_the_cure(table, text, words, tmp_path):
    condensers([200, 0], period_hours=24).save(tmp_path)
    header = {"projects": "unit,annual_cost,in_service,most", "day_weights": "day,weight"}[table]
    (tmp_path / f"{table}.csv").write_text(f"{header}\n{text}\n")
    with pytest.raises(im.InputError, match=rf"{table}\.csv.*{words}"):
        im.load_scenario(tmp_path)


def test_the_lost_unit_is_no_project_and_a_copy_takes_no_units_name():
    lost = {"responses": [{"name": "fast", "ramp_s": 1}], "frequency": {"lost_unit": "A"}}
    with pytest.raises(im.InputError, match="the lost unit cannot be a project"):
        market([50], projects=[project("A", 1)], **lost)
    with pytest.raises(im.InputError, match=r"a copy would be called 'Condenser \(2\)'"):
        with_rows(condensers(), "generators", [A | {"name": "Condenser (2)"}])


@pytest.mark.parametrize("copies", [{"Gas1": 1}, {"Condenser": 6}, {"Condenser": 1.5}, [3]])
def test_built_refuses_what_is_no_fleet(copies):
    with pytest.raises(im.InputError, match=r"^built: "):
        condensers().built(copies)


def test_a_day_may_be_named_by_its_date():
    scenario = market([50] * 4, period_hours=12)
    stamps = pd.date_range("2030-03-01", periods=4, freq="12h").strftime("%Y-%m-%d %H:%M")
    dated = scenario.with_tables(load=scenario.load.set_axis(stamps))
    with pytest.raises(im.InputError, match="row 1 has this day too"):
        dated.with_tables(day_weights=pd.DataFrame({"day": ["2030-03-02", "2"], "weight": 1}))


@pytest.mark.long
@pytest.mark.parametrize(("date", "condensers"), [("2030-09-01", 1), ("2030-11-15", 2)])
def test_what_a_unit_cannot_sell_is_exactly_nothing_on_a_day_of_many_ties(date, condensers):
    day = im.load_scenario("low-inertia-year").between(date, date)
    ends = day.storage.assign(energy_final_mwh=day.storage["energy_initial_mwh"])
    starts = day.generators.assign(initial_on_h=None)
    day = day.with_tables(storage=ends, generators=starts)
    result = im.run(day.built({"Condenser": condensers, "Battery1": 2, "Gas6": 0}))
    assert not result.dispatch.query("agent == 'Condenser'")["energy_mw"].any()
    assert not result.dispatch.query("agent == 'OldBatteries'")["inertia_mws"].any()
