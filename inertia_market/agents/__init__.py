"""The Mesa agents that own resources."""

from collections.abc import Sequence
from functools import cache, partial

import mesa

from inertia_market.agents.base import ResourceAgent
from inertia_market.agents.generator import GeneratorAgent
from inertia_market.agents.horizon import DemandAgent, HorizonAgent, StorageAgent
from inertia_market.agents.wind import LoadAgent, WindAgent
from inertia_market.formulation.messages import Offer
from inertia_market.formulation.rules import MarketRules
from inertia_market.solving.fast.unit_problem import UnitProblem, unit_problems

AGENT_CLASSES: dict[str, type[ResourceAgent]] = {
    "generator": GeneratorAgent,
    "storage": StorageAgent,
    "wind": WindAgent,
    "demand": DemandAgent,
    "load": LoadAgent,
}


def make_agents(
    model: mesa.Model, units: Sequence[Offer], rules: MarketRules
) -> dict[str, ResourceAgent]:
    """Their problems are compiled together, when one is first needed."""
    problems = cache(lambda: unit_problems(units, rules))

    def own(name: str) -> UnitProblem:
        return problems()[name]

    return {
        data.name: AGENT_CLASSES.get(data.kind, HorizonAgent)(
            model, data, rules, partial(own, data.name)
        )
        for data in units
    }
