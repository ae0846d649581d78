"""The Mesa agents that own resources."""

from collections.abc import Sequence
from functools import partial

import mesa

from inertia_market.agents.base import ResourceAgent
from inertia_market.agents.generator import GeneratorAgent
from inertia_market.agents.horizon import DemandAgent, HorizonAgent, StorageAgent
from inertia_market.agents.wind import LoadAgent, WindAgent
from inertia_market.formulation.messages import Offer
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.technologies import committed_kinds
from inertia_market.solving import Engine

AGENT_CLASSES: dict[str, type[ResourceAgent]] = {
    "generator": GeneratorAgent,
    "storage": StorageAgent,
    "wind": WindAgent,
    "demand": DemandAgent,
    "load": LoadAgent,
}


def make_agents(
    model: mesa.Model, units: Sequence[Offer], rules: MarketRules, engine: Engine
) -> dict[str, ResourceAgent]:
    """Each agent can solve its own problem, and no other."""
    problems = [ProfitProblem(data, rules) for data in units]
    new_responder = engine.responders(problems)
    classes = AGENT_CLASSES | dict.fromkeys(committed_kinds(units, rules), GeneratorAgent)
    return {
        problem.offer.name: classes.get(problem.offer.kind, HorizonAgent)(
            model, problem, partial(new_responder, problem.offer.name)
        )
        for problem in problems
    }
