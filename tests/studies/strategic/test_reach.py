"""A false offer reaches every limit and cost that it bears on."""

import pandas as pd
import pytest

from inertia_market import Misstatement, deviate, market_power
from inertia_market.studies.strategic.exchange import open_exchange
from tests.markets import BATTERY, FARM, A, B, market


def change(scenario, agent, **departures):
    return deviate(scenario, agent, Misstatement(**departures)).summary["system_cost_change"]


def test_storage_that_withholds_cannot_sell_the_rest_as_response():
    offers = [
        {"agent": agent, "response": "fast", "max_mw": 20, "cost": cost}
        for agent, cost in (("S", 0), ("B", 100))
    ]
    scenario = market(
        [80],
        [B | {"p_max_mw": 200, "inertia_s": 5}],
        [BATTERY | {"energy_max_mwh": 100, "energy_initial_mwh": 100}],
        responses=[{"name": "fast", "ramp_s": 1}],
        response_offers=offers,
        frequency={"max_rocof_hz_per_s": 1, "max_deviation_hz": 0.8, "largest_loss_mw": 10},
    )
    # Its 10 MW all go to the response, so B makes 10 MWh more.
    assert change(scenario, "S", withhold=0.5) == pytest.approx(500, abs=1e-4)


def test_a_unit_that_must_stay_on_comes_down_to_what_it_offers():
    running = {"initial_on_h": 1, "initial_mw": 100, "min_up_h": 3, "ramp_down_mw_per_h": 10}
    assert change(market([100], [A | running, B]), "A", withhold=0.5) == 50 * 40


def test_self_commitment_rests_through_an_outage():
    units = [A, B | {"no_load_cost": 70}]
    scenario = market([60, 60], units, generator_max={"B": [100, 0]})
    assert change(scenario, "B", self_commit=True) == 70


def test_a_false_forecast_chooses_the_errors_that_are_expected():
    forecasts = pd.DataFrame({"W": [10] * 4 + [50] * 4})
    errors = pd.DataFrame({"W": [-1, 1, -1, 1, -9, 9, -9, 9]})
    scenario = market([90], wind=[FARM], wind_power={"W": [25]})
    scenario = scenario.with_tables(wind_errors=errors, wind_past_forecasts=forecasts)
    scenario = scenario.with_unit("A", p_max_mw=45).with_settings(
        uncertainty={"forecast_levels": 2}
    )
    exchange = open_exchange(scenario, {}, {}, None, None)
    day = exchange.day({"W": Misstatement(forecast=1)})
    # A's spare 5 MW would cover the small errors. For the large ones, A and B each leave room.
    margin = 1.644854 * errors["W"][4:].std()
    assert exchange.sold(day, "B", "energy") == pytest.approx([(margin - 5) / 2], abs=1e-4)


def test_a_farm_that_asks_a_price_for_its_inertia_can_mark_it_up():
    farm = FARM | {"inertia_cost": 1}
    wind = {"wind": [farm], "wind_power": {"W": [0]}, "wind_inertia": {"W": [5]}}
    scenario = market([60], **wind, inertia_requirement={"system": [100]})
    found = market_power(scenario, agents="W", payments="pay-as-bid").ranking.loc["W"]
    assert (found["deviation"], found["gain"]) == ("markup 100%", 100)


@pytest.mark.parametrize("payments", ["prices", "make-whole"])
def test_consumers_also_pay_what_makes_a_unit_whole(payments):
    units = [A, B | {"inertia_s": 5, "p_min_mw": 20}]
    scenario = market([60], units, frequency={"min_inertia_s": 1})
    found = deviate(scenario, "B", Misstatement(markup=0.2), payments=payments)
    # B runs at 20 MW for its inertia, at a price of 10.
    paid = [600 + 20 * (50 - 10), 600 + 20 * (60 - 10), 200]
    assert list(found.outcomes.loc["consumers_pay"]) == paid
