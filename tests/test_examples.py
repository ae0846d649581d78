"""Each hook's example gets prices, settlement, the equilibrium check, saving and a report."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

import inertia_market as im
from tests.markets import FARM, A, B, holds, market

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(autouse=True)
def nothing_stays_registered():
    yield
    im.unregister()


def load(name, **how):
    runpy.run_path(str(EXAMPLES / f"{name}.py"), **how)


def test_a_cap_on_wind_has_the_shadow_price_of_what_replaces_it():
    load("wind_share")
    result = im.run(market([100, 100], wind=[FARM], wind_power={"W": [80, 20]}))
    assert list(result.service_prices["wind_share_price"]) == [10, 0]
    assert result.agents.loc["W", ["energy_revenue", "wind_share_revenue"]].tolist() == [500, -300]
    assert holds(result)
    result.dispatch.loc[[0, 2], "energy_mw"] += [-5, 5]
    assert "over its limit by 5" in " ".join(im.verify(result).summary["audit"]["failures"])


def test_downward_reserve_costs_the_wind_that_makes_room_for_it():
    load("downward_reserve")
    result = im.run(market([100], [A | {"p_min_mw": 20}], wind=[FARM], wind_power={"W": [90]}))
    assert (result.total_cost, result.service_prices["downward_price"].iloc[0]) == (300, 10)
    assert holds(result)


def test_a_rule_that_prices_the_no_load_cost_of_running_units_alone():
    load("running_units_pricing")
    units = [A, B | {"no_load_cost": 500}, B | {"name": "C", "p_min_mw": 100, "linear_cost": 52}]
    prices = [
        im.run(market([130], units), pricing=rule).energy_price.iloc[0, 0]
        for rule in ("fixed", "running", "relaxed")
    ]
    assert prices == [50, 55, 52]


def test_an_electrolyser_ramps_towards_cheap_hours():
    load("electrolyser")
    unit = {"name": "H", "bus": "1", "max_mw": 30, "ramp_mw_per_h": 20}
    result = im.run(market([50, 50, 150]).with_tables(electrolyser=pd.DataFrame([unit])))
    assert list(result.dispatch.query("agent == 'H'")["taken_mw"]) == [20, 20, 0]
    assert (result.agents.loc["H", "profit"], holds(result)) == (400, True)
    assert "model of electrolyser" in result.summary["not_checked"][0]
    result.dispatch.loc[result.dispatch["agent"] == "H", "taken_mw"] = 30
    assert "miss their ramp limits" in " ".join(im.verify(result).summary["audit"]["failures"])


def test_a_smelter_runs_through_a_dear_hour_rather_than_start_twice():
    load("smelter")
    unit = {"name": "Al", "bus": "1", "min_mw": 10, "max_mw": 30, "value": 40, "startup_cost": 150}
    result = im.run(market([50, 150, 50, 150]).with_tables(smelter=pd.DataFrame([unit])))
    assert list(result.commitment["Al"]) == [1, 1, 1, 0]
    assert (result.agents.loc["Al", "profit"], holds(result)) == (900 - 100 + 900 - 150, True)


@pytest.mark.parametrize(
    ("name", "arguments", "needs"),
    [
        ("wind_share", ["illustrative"], "'wind_share'"),
        ("downward_reserve", ["illustrative"], "'downward'"),
        ("running_units_pricing", ["illustrative", "--pricing", "running"], "'running'"),
        ("electrolyser", ["with-electrolyser"], "'electrolyser'"),
        ("smelter", ["with-smelter"], "'smelter'"),
    ],
)
def test_from_the_command_line(command, name, arguments, needs):
    plugin = ["--plugin", EXAMPLES / f"{name}.py"]
    assert len(plugin[1].read_text("utf-8").splitlines()) < 60
    if name in ("electrolyser", "smelter"):
        load(name, run_name="__main__")
    assert command("run", *arguments, *plugin, "--out", "out").status == 0
    for step in (["verify"], ["report"], ["explain"]):
        im.unregister()
        assert command(*step, "out", *plugin).status == 0
    im.unregister()
    refused = command("verify", "out")
    assert (refused.status, needs in refused.err, "--plugin" in refused.err) == (2, True, True)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("1 / 0", "(mine.py, line 2): ZeroDivisionError"),
        ("pass", "it registers nothing"),
        ("im.register(im.Product('energy', len))", "cannot be called 'energy'"),
        ("im.register(im.Product('up', lambda s: s.laod))", "'up' (mine.py, line 2): Attrib"),
        ("im.register(im.Product('up', lambda s: [1, 2]))", "one for each of the 24 periods"),
        ("im.register(im.Constraint('c', lambda s: {'G9': 1}, lambda s: 1))", "called 'G9'"),
    ],
)
def test_a_faulty_plugin_is_named_without_a_traceback(command, code, words):
    Path("mine.py").write_text(f"import inertia_market as im\n{code}\n", "utf-8")
    done = command("run", "illustrative", "--plugin", "mine.py")
    assert (done.status, words in done.err, "Traceback" in done.err) == (2, True, False)
