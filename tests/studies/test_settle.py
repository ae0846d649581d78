"""Real time and its two settlements, against days worked by hand."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inertia_market import InputError, roll, run
from inertia_market.scenarios.network import node_at
from inertia_market.scenarios.scenario import agent_buses
from inertia_market.studies.real_time import settle
from tests.markets import (
    BATTERY,
    FARM,
    A,
    B,
    line,
    market,
    random_market,
    responsive_market,
    seeds,
    series,
)

RUNNING = [A | {"must_run": True}, B | {"must_run": True}]


def windy(load, forecast, actual, generators=RUNNING, farm=FARM, **rest):
    blew = {"wind_power": {"W": forecast}, "wind_actual": {"W": actual}}
    return market(load, generators, wind=[farm], **blew, **rest)


def money(found, agent):
    return pytest.approx(found.agents.loc[agent].drop("kind").tolist(), abs=1e-6)


def made(found, agent):
    return pytest.approx(list(found.output[agent]), abs=1e-6)


def prices(found, node="system"):
    return pytest.approx(list(found.real_time_price[node]), abs=1e-6)


def test_a_farm_buys_back_what_it_did_not_deliver(tmp_path):
    found = settle(windy([120], [40], [10]))
    assert (prices(found), made(found, "A"), made(found, "B")) == ([50], [100], [10])
    assert money(found, "W") == [400, -1500, 0, -1100]
    assert money(found, "A") == [800, 1000, 1000, 800]
    assert (found.total_cost, found.summary["shed_mwh"], found.summary["returned_to_load"]) == (
        1500,
        0,
        0,
    )
    found.save(tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/real_time_price.csv").to_dict("list") == {
        "period": [1],
        "system": [50],
    }
    assert list(pd.read_csv(tmp_path / "out/agents.csv")["profit"]) == [800, 0, -1100]
    assert json.loads((tmp_path / "out/summary.json").read_text()) == found.summary


def test_the_command_reads_a_spreadsheets_file_and_replaces_a_saved_settlement(command):
    saved = Path(__file__).parents[1] / "saved" / "format-1-settlement"
    shutil.copytree(saved, "out")
    windy([120], [40], [40]).save("m")
    Path("blew.csv").write_text("\ufeffPeriod;W\r\n1;10,0\r\n", "utf-8")
    assert command("settle", "m", "--out", "out").status == 2
    done = command("settle", "m", "--actual", "blew.csv", "--out", "out", "--overwrite")
    assert "Real cost: $1,500.00" in done.out
    for file in saved.glob("*.csv"):
        assert pd.read_csv(Path("out", file.name)).equals(pd.read_csv(file))
    assert json.loads(command("settle", "m", "--json").out)["total_cost"] == 800


def test_a_provider_has_been_paid_for_its_share():
    found = settle(windy([80], [40], [25], [A], FARM | {"error_std_mw": 10}))
    assert money(found, "A") == [400, 0, 550, -150]
    assert found.summary["returned_to_load"] == 150


def test_the_commitment_is_held_and_shedding_is_the_last_resort():
    found = settle(windy([120], [40], [10], [A, B | {"no_load_cost": 1}]))
    assert (found.summary["shed_mwh"], prices(found), found.total_cost) == (10, [10_000], 101_000)
    assert "no value_of_lost_load" in found.summary["warnings"][0]
    assert found.agents["cost"].sum() == found.total_cost


def test_surplus_wind_is_curtailed():
    found = settle(windy([60], [20], [70], [A | {"p_min_mw": 30}]))
    assert (made(found, "W"), prices(found), found.summary["curtailed_mwh"]) == ([30], [0], 40)


def test_later_wind_is_not_foreseen():
    # Storage is spent on the peak that was forecast, and is empty when the wind fails.
    found = settle(windy([110, 120], [0, 40], [0, 0], storage=[BATTERY | {"efficiency": 0.5}]))
    assert (made(found, "S"), made(found, "B")) == ([5, 0], [5, 20])


def test_storage_is_kept_for_a_dearer_hour_that_is_foreseen():
    dear = B | {"name": "C", "linear_cost": 90, "must_run": True}
    found = settle(windy([120, 220], [40, 0], [0, 0], [*RUNNING, dear], storage=[BATTERY]))
    assert (made(found, "S"), made(found, "C")) == ([-10, 20], [0, 0])


def test_ramps_start_from_what_was_really_made():
    slow = RUNNING[0] | {"ramp_up_mw_per_h": 10}
    found = settle(windy([80, 80], [20, 20], [80, 20], [slow, RUNNING[1]]))
    # A stays at 50 MW, within reach of the 60 that it is to make next, and wind gives way.
    assert (made(found, "A"), made(found, "W")) == ([50, 60], [30, 20])


def test_ties_go_to_the_day_ahead_schedule():
    twins = [A | {"p_max_mw": 20}, A | {"name": "T"}]
    found = settle(windy([100], [20], [20], twins))
    assert (made(found, "A"), made(found, "T")) == ([20], [60])
    assert not found.agents["real_time_revenue"].any()


def test_inertia_is_kept():
    # Storage holds 4 MW back for the 200 MW·s that it sold, so only 16 MW can replace the wind.
    battery = BATTERY | {"inertia_max_s": 10, "energy_initial_mwh": 20, "discharge_cost": 20}
    scenario = windy([120], [40], [0], storage=[battery], frequency={"min_inertia_s": 200 / 320})
    assert made(settle(scenario), "S") == [16]


def test_later_reserve_is_given_up_before_load_is_shed():
    # Only storage can hold reserve, and under the secure rule that takes energy.
    fixed, farm = [A | {"p_min_mw": 100, "must_run": True}], FARM | {"error_std_mw": 1}
    found = settle(
        windy([110, 110], [10, 10], [0, 10], fixed, farm, storage=[BATTERY]), secure=True
    )
    assert (found.summary["shed_mwh"], made(found, "S")) == (0, [10, 0])


def test_a_line_that_fills_in_real_time_parts_the_prices():
    generators, farm = [RUNNING[0], RUNNING[1] | {"bus": "2"}], FARM | {"bus": "2"}
    found = settle(windy({"2": [80]}, [40], [10], generators, farm, lines=[line("1", "2", 60)]))
    assert (prices(found, "1"), prices(found, "2")) == ([10], [50])
    # The line carries 20 MW more, which earns $40 each.
    assert found.summary["returned_to_load"] == 800


def test_the_loss_of_a_line_is_still_withstood():
    generators, farm = [RUNNING[0], RUNNING[1] | {"bus": "2"}], FARM | {"bus": "2"}
    lines = [line("1", "2", 60), line("2", "1", 60)]
    found = settle(windy({"2": [90]}, [40], [10], generators, farm, lines=lines), outages=True)
    assert (made(found, "A"), made(found, "B")) == ([60], [20])


def test_demand_moves_its_energy_to_when_the_wind_is_not_short():
    buyer = {"name": "D", "bus": "1", "max_mw": 50, "value": 0, "energy_mwh": 50}
    found = settle(windy([90, 90], [40, 0], [0, 0], demand=[buyer]))
    assert (found.output["D"].sum(), found.total_cost) == pytest.approx((-50, 3500))


def test_a_rolled_run_carries_what_really_happened(tmp_path):
    battery = BATTERY | {"discharge_cost": 20, "energy_max_mwh": 10, "charge_max_mw": 0}
    scenario = windy([120] * 3, [40] * 3, [16, 10, 40], storage=[battery])
    rolled = roll(scenario, step=1, look_ahead=1, out=tmp_path / "days")
    for source in (rolled, tmp_path / "days"):
        found = settle(source)
        # The first window must end with storage as it was scheduled. The second is the last.
        assert (made(found, "S"), made(found, "B")) == ([0, 10, 0], [4, 0, 0])


def test_other_wind_may_be_given_or_drawn():
    scenario = windy([120], [40], [10], farm=FARM | {"error_std_mw": 5})
    result = run(scenario)
    assert settle(result, actual=series({"W": [60]})).total_cost == 600
    drawn, again, other = (settle(result, days=3, seed=seed) for seed in (1, 1, 2))
    assert drawn.summary == again.summary
    assert drawn.total_cost != other.total_cost
    assert drawn.total_cost == pytest.approx(drawn.days["total_cost"].mean())
    for options, words in (
        ({"days": 0}, "days: 0 is not allowed"),
        ({"days": 2, "actual": series({"W": [1]})}, "not drawn"),
        ({"actual": series({"W": [-1]})}, "row.*W"),
        ({"actual": series({"V": [1]})}, "V"),
        ({"case": 1}, "has its own case"),
    ):
        with pytest.raises(InputError, match=words):
            settle(result, **options)


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_money_adds_up(seed):
    scenario = responsive_market(seed) if seed % 3 == 2 else random_market(seed)
    result, rng = run(scenario), np.random.default_rng(seed)
    blew = (scenario.wind_power + rng.normal(0, 8, scenario.wind_power.shape)).clip(lower=0)
    found = settle(result, actual=blew if len(scenario.wind) else None)
    summary, agents, hours = found.summary, found.agents, scenario.settings.period_hours
    assert summary["load_payment"] == pytest.approx(
        agents[["day_ahead_revenue", "real_time_revenue"]].to_numpy().sum()
        + result.summary["settlement"]["congestion_rent"]
    )
    # What goes back to load is the rent on the change in flows, and the worth of the shares.
    price, lines = found.real_time_price, scenario.lines
    spread = price[lines["to_bus"]].to_numpy() - price[lines["from_bus"]].to_numpy()
    rent = (spread * (found.real_time_flows - result.flows).to_numpy(float)).sum()
    shares = result.dispatch.pivot(index="period", columns="agent", values="reserve_share")
    nodes = node_at(scenario, map(agent_buses(scenario).get, shares.columns))
    error = (scenario.wind_power - blew).sum(axis=1)
    answers = (shares.to_numpy() * price[nodes].to_numpy()).sum(axis=1) @ error
    assert summary["returned_to_load"] == pytest.approx(hours * (rent + answers), abs=1e-3)
    assert list(found.output.sum(axis=1)) == pytest.approx(list(scenario.load.sum(axis=1)))
    assert (found.output[blew.columns] <= blew + 1e-6).all(axis=None)
    assert (found.real_time_flows.abs() <= lines["limit_mw"].fillna(np.inf) + 1e-6).all(axis=None)


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_wind_as_forecast_changes_nothing(seed):
    scenario = random_market(seed)
    scenario = scenario.with_tables(
        wind=scenario.wind.assign(error_mean_mw=0, error_std_mw=0), wind_actual=scenario.wind_power
    )
    result = run(scenario)
    found = settle(result)
    assert found.total_cost == pytest.approx(result.total_cost)
    assert list(found.agents["profit"]) == pytest.approx(list(result.agents["profit"]), abs=1e-3)
