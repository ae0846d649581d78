"""On seeded markets with every feature, the studies agree with `run` and with each other."""

import numpy as np
import pandas as pd
import pytest

from inertia_market import Misstatement, replay, roll, run, settle
from inertia_market.simulator.translation import market_results_of
from inertia_market.studies.strategic.exchange import open_exchange
from tests.markets import fullest_market, seeds
from tests.studies.strategic.typed_in import typed_in

GAP = 1e-4


def same_money(amount):
    return pytest.approx(amount, rel=1e-6, abs=1e-3)


def net_cost(summary):
    return summary["total_cost"] - summary.get("demand_value", 0)


def prices(result):
    return pd.concat([result.energy_price, result.service_prices], axis=1)


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_replay_expects_the_cost_of_the_run(seed):
    result = run(fullest_market(seed), secure=seed % 3 == 2)
    assert replay(result, draws=10).summary["cost"]["expected"] == same_money(result.total_cost)


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_with_no_reserve_real_time_on_the_forecast_costs_what_the_run_does(seed):
    scenario = fullest_market(seed)
    certain = scenario.wind.assign(error_mean_mw=0.0, error_std_mw=0.0)
    result = run(scenario.with_tables(wind=certain))
    played = settle(result, actual=scenario.wind_power)
    assert played.total_cost == same_money(result.total_cost)


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_rolling_with_the_whole_horizon_in_sight_costs_what_the_run_does(seed):
    scenario = fullest_market(seed)
    scenario = scenario.with_tables(storage=scenario.storage.assign(cyclic=False))
    hours, options = scenario.settings.period_hours, {"gap": GAP, "secure": seed % 3 == 2}
    rolled = roll(scenario, step=hours, look_ahead=hours * len(scenario.load), **options)
    expected = net_cost(run(scenario, **options).summary)
    assert net_cost(rolled.summary) == pytest.approx(expected, rel=GAP * len(scenario.load))


FALSE_OFFERS = {
    "G1": Misstatement(markup=0.5, inertia=-0.2),
    "F2": Misstatement(markup=0.3, withhold=0.4),
    "F1": Misstatement(add={"reserve": 30, "middling": 1}, self_commit=True),
    "lake": Misstatement(withhold=0.5),
    "V": Misstatement(forecast=0.2, error=-0.5),
    "D": Misstatement(markup=-0.3, withhold=0.2),
}


@pytest.mark.parametrize("seed", seeds(0, 2))
@pytest.mark.parametrize("agent", FALSE_OFFERS)
def test_a_false_offer_is_the_same_offer_typed_in_as_data(seed, agent):
    """Withheld capacity still gives inertia and counts in the floor, so neither is in play."""
    scenario = fullest_market(seed).with_unit("lake", inertia_max_s=0)
    scenario = scenario.with_settings(frequency={"min_inertia_s": 0})
    expected = run(typed := typed_in(scenario, agent, FALSE_OFFERS[agent]))
    exchange = open_exchange(scenario, {}, {}, expected.commitment, None)
    found = market_results_of(exchange.day({agent: FALSE_OFFERS[agent]}).clearing.outcome, typed)
    assert prices(found).to_numpy() == same_money(prices(expected).to_numpy())
    awards = [
        each.dispatch.select_dtypes("number").fillna(0).to_numpy() for each in (found, expected)
    ]
    assert awards[0] == same_money(awards[1])


def reversed_grid(scenario):
    """Every line, and the link that can run both ways, written from its other end."""
    lines, links = scenario.lines, scenario.links.copy()
    lines = lines.assign(from_bus=lines["to_bus"], to_bus=lines["from_bus"])
    for one, other in (("from_bus", "to_bus"), ("cost", "reverse_cost")):
        links.loc["both", one] = scenario.links.loc["both", other]
        links.loc["both", other] = scenario.links.loc["both", one]
    return scenario.with_tables(
        lines=lines,
        links=links,
        link_min=-scenario.link_max[["both"]],
        link_max=scenario.link_max.assign(both=-scenario.link_min["both"]),
    )


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_reversing_a_line_or_a_link_changes_nothing(seed):
    scenario, options = fullest_market(seed), {"gap": GAP, "secure": seed % 3 == 2}
    result, other = run(scenario, **options), run(reversed_grid(scenario), **options)
    assert net_cost(other.summary) == pytest.approx(net_cost(result.summary), rel=GAP)
    if not other.commitment.equals(result.commitment):
        other = run(reversed_grid(scenario), commitment=result.commitment, **options)
    assert prices(other)[prices(result).columns].to_numpy() == same_money(prices(result).to_numpy())
    signs = np.where(result.flows.columns == "out", 1, -1)
    assert other.flows.to_numpy() * signs == same_money(result.flows.to_numpy())
    assert other.summary["settlement"] == same_money(result.summary["settlement"])
