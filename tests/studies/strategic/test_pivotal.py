"""The senses in which a firm is needed, and the words for each."""

from inertia_market import market_power
from tests.markets import FARM, A, B, inertia_commits_a_unit, market


def words(command, scenario, *flags):
    scenario.save("m")
    return " ".join(command("market-power", "m", *flags).out.split())


def test_a_firm_can_be_needed_for_two_products_together_and_for_neither_alone(command):
    # A alone has 100 MW for 95 MW of load, or for 16 MW of reserve each way, but not for both.
    scenario = market([95], wind=[FARM | {"error_std_mw": 10}], wind_power={"W": [0]})
    found = market_power(scenario, agents="B")
    assert found.summary["pivotal_for_no_one_product"] == ["B"]
    assert found.ranking.loc["B", "pivotal"]
    assert not any(found.summary["pivotal"].values())
    assert "Pivotal, but for no one product: B." in words(command, scenario, "--agent", "B")


def test_a_shortfall_price_does_not_replace_a_firm(command):
    scenario = inertia_commits_a_unit().with_settings(market={"inertia_shortfall_price": 100})
    spare = A | {"name": "C", "p_max_mw": 1, "linear_cost": 99}
    units = [*scenario.generators.reset_index().to_dict("records"), spare]
    scenario = market([60], units, **scenario.settings.as_given())
    found = market_power(scenario, agents=["B", "C"])
    assert not found.ranking["pivotal"].any()
    assert found.summary["pivotal_but_for_shortfall"] == ["B"]
    assert "may go short at inertia_shortfall_price: B." in words(command, scenario, "--agent", "B")


def test_a_market_that_is_short_with_every_firm_says_so(command):
    scenario = market([250], [A, B], market={"value_of_lost_load": 1000})
    assert market_power(scenario, agents="B").summary["pivotal_but_for_shortfall"] is None
    assert "clears only by going short" in words(command, scenario, "--agent", "B")
