"""The examples of agents, on markets that can be worked by hand and as their headings run them."""

import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import inertia_market as im
from tests.agents.own import MUST_RUN, agent, calm, price, windy
from tests.markets import BATTERY, market

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(autouse=True)
def nothing_stays_loaded():
    yield
    im.unregister()


def load(name, **how):
    path = EXAMPLES / f"{name}.py"
    assert len(path.read_text("utf-8").splitlines()) < 60
    return runpy.run_path(str(path), **how)


@pytest.mark.parametrize(("believed_std", "regret"), [(10, 100), (5, 50)])
def test_cvar_regrets_the_fuel_of_its_worst_day(believed_std, regret):
    """Of two days, the error is one deviation up on the worse, and A burns it at $10/MWh."""
    believing = agent(
        load("cvar_generator")["WorstDays"], belief=lambda _, error: error.replace(std=believed_std)
    )
    result = im.run(windy(), agent_classes={"A": partial(believing, days=2, worst_part=0.5)})
    assert price(result) == [10]
    assert result.agents.loc["A", "regret_fixed_commitment"] == pytest.approx(regret)


def test_storage_asks_half_of_yesterdays_margin():
    battery = BATTERY | {"efficiency": 0.5, "discharge_cost": 2, "charge_cost": 0}
    classes = {battery["name"]: load("storage_bidder")["SpreadBidder"]}
    model = im.MarketModel(market([50, 190], MUST_RUN, storage=[battery]), agent_classes=classes)
    model.step()
    assert (price(model.result), "offers" in model.result.summary) == ([10, 50], False)
    model.step()
    ((call,),) = model.result.summary["offers"].values()
    assert call["replace"]["discharge_cost"] == pytest.approx(2 + (50 - 2 - 10 / 0.25) / 2)


def test_the_regulator_caps_offers_the_day_after_its_trigger():
    example = load("regulator")
    model = im.MarketModel(calm(), agent_classes={"B": example["Creeping"]})
    example["Regulator"](model, trigger=70, cap=55)
    for _ in range(4):
        model.step()
    assert model.datacollector.model_vars["mean_energy_price"][1:] == [50, 62.5, 75, 55]


@pytest.mark.long
def test_the_regulator_as_a_script():
    prices = load("regulator", run_name="__main__")["days"]["mean_energy_price"]
    assert np.sign(prices.diff()[1:4]).tolist() == [1, 1, -1]


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("cvar_generator", ["run", "illustrative"], "G1 (WorstDays)"),
        ("storage_bidder", ["roll", "illustrative", "--step", "12"], "As offered, it is"),
    ],
)
def test_from_the_command_line(command, name, arguments, words):
    done = command(*arguments, "--plugin", EXAMPLES / f"{name}.py")
    assert (done.status, words in done.out) == (0, True)
