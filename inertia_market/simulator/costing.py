"""The cost of market results, including the plug-ins' units, which the audit does not model."""

from collections.abc import Sequence
from dataclasses import replace

from inertia_market.audit import unchecked_cost
from inertia_market.audit.costs import ScheduleCost
from inertia_market.audit.market_results import MarketResults
from inertia_market.formulation.fleet import FleetModel
from inertia_market.formulation.messages import Outcome
from inertia_market.formulation.technologies import model_fleets
from inertia_market.hooks import Technology, registered
from inertia_market.scenarios.scenario import Scenario, agent_kinds
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.market_inputs import private_data, public_rules
from inertia_market.simulator.translation import outcome_of


def cost_of(scenario: Scenario, options: Options, market_results: MarketResults) -> ScheduleCost:
    cost = unchecked_cost(scenario, options, market_results)
    plugins = registered(Technology)
    if plugins.keys().isdisjoint(agent_kinds(scenario).values()):
        return cost
    models = model_fleets(private_data(scenario), public_rules(scenario, options))
    return with_plugin_costs(cost, models, outcome_of(market_results, scenario))


def with_plugin_costs(
    cost: ScheduleCost, models: Sequence[FleetModel], outcome: Outcome
) -> ScheduleCost:
    agents = cost.agents.copy()
    hours = cost.scenario.settings.period_hours
    for model in models:
        if model.fleet.offers[0].kind in registered(Technology):
            names = [offer.name for offer in model.fleet.offers]
            agents[names] = hours * model.cost_rates([outcome.awards[name] for name in names]).T
    return replace(cost, agents=agents)
