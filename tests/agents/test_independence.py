"""An agent answers from its own data and its own prices, with no operator and no other agent."""

import numpy as np
import pytest

from inertia_market.agents.price_takers import price_takers
from inertia_market.formulation.messages import Quote
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.market_inputs import engine_for, private_data, public_rules
from inertia_market.simulator.model import MarketModel
from tests.markets import BATTERY, FARM, A, market


def alone(scenario, name):
    (data,) = (data for data in private_data(scenario) if data.name == name)
    rules = public_rules(scenario, Options())
    return price_takers([data], rules, engine_for(Options()))[name]


def quote(energy, commitment=None):
    free = np.zeros(len(energy))
    return Quote({"energy": np.array(energy), "reserve": free, "inertia": free}, commitment)


def test_a_generator_in_each_sense():
    # At $30 it makes 50 MW and earns 20·50 - 0.2·50² - 100 = 400. At $12, 5 MW and -95.
    agent = alone(market([0, 0], [A | {"quadratic_cost": 0.2, "no_load_cost": 100}]), "A")
    idle = dict.fromkeys(("energy_mw", "reserve_share", "inertia_mws"), np.zeros(2))
    award = idle | {"committed": np.array([0.0, 1.0])}
    responses = agent.respond(quote([30, 12], np.array([-400, 120])), award, tolerance=1e-6)
    assert list(responses["fixed_commitment"].gain) == pytest.approx([0, 5])
    assert list(responses["commitment_payment"].gain) == pytest.approx([0, 5])
    assert list(responses["free_commitment"].gain) == pytest.approx([400, 100])
    assert list(responses["free_commitment"].schedule["energy_mw"]) == pytest.approx([50, 0])


def test_storage_buys_low_and_sells_high():
    agent = alone(market([0, 0], storage=[BATTERY | {"discharge_cost": 1}]), "S")
    columns = [*agent.new_responder().decisions, "energy_mw", "reserve_share", "inertia_mws"]
    idle = dict.fromkeys(columns, np.zeros(2)) | {"level_mwh": np.full(2, 10.0)}
    response = agent.respond(quote([10, 50]), idle, tolerance=1e-6)["free_commitment"]
    assert response.regret == pytest.approx(20 * 49 - 100)
    assert list(response.schedule["energy_mw"]) == pytest.approx([-10, 20])


def test_every_party_is_a_mesa_agent_and_a_step_is_a_day():
    scenario = market([50], storage=[BATTERY], wind=[FARM], wind_power={"W": [10]})
    model = MarketModel(scenario)
    kinds = sorted(type(agent).__name__ for agent in model.agents)
    assert kinds == ["GeneratorAgent", "GeneratorAgent", "Operator", "StorageAgent", "WindAgent"]
    model.step()
    assert model.result.total_cost == pytest.approx(300)
