"""The Mesa model. One step is one market day."""

from collections.abc import Mapping

import mesa

from inertia_market.agents import make_agents
from inertia_market.agents.base import BestResponse
from inertia_market.formulation.messages import Offer, Outcome
from inertia_market.numeric import Array
from inertia_market.operator.agent import Clearing, Operator, Scheduled
from inertia_market.progress import Reporter, silent
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.market_inputs import engine_for, grid_of, private_data, public_rules


def let_go(model: mesa.Model) -> None:
    """Mesa 3.3 keeps every model in a table of its own, so a long sweep would hold them all."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)


class MarketModel(mesa.Model):
    """Carries the messages between the operator and the resource agents, who never meet."""

    # The latest day's schedule, and its prices and awards.
    scheduled: Scheduled
    clearing: Clearing

    def __init__(
        self,
        scenario: Scenario,
        options: Options,
        commitment: Mapping[str, Array] | None = None,
        report: Reporter = silent,
    ) -> None:
        super().__init__(rng=0)
        self.options = options
        self.commitment = commitment
        self.report = report
        self.rules = public_rules(scenario, options)
        self.engine = engine_for(options, report)
        self.operator = Operator(self, grid_of(scenario), self.engine)
        self.resources = make_agents(self, private_data(scenario), self.rules, self.engine)
        let_go(self)

    def step(self) -> None:
        """The agents offer, and the operator clears the market and posts prices and awards."""
        self.scheduled = self.operator.clear(self.offers(), self.rules, self.commitment)
        self.clearing = self.operator.price(self.scheduled, self.options.pricing)

    def reprice(self, pricing: str) -> None:
        """Post another rule's prices for the same day and schedule."""
        self.options = self.options.overridden({"pricing": pricing})
        self.clearing = self.operator.price(self.scheduled, pricing)

    def offers(self) -> list[Offer]:
        return [agent.offer() for agent in self.resources.values()]

    def responses(
        self, outcome: Outcome, tolerances: Mapping[str, float]
    ) -> dict[str, Mapping[str, BestResponse]]:
        """Each agent's answer, by sense, to its own prices and its own award."""
        return {
            name: agent.respond(
                outcome.prices.quote(agent.data), outcome.awards[name], tolerances[name]
            )
            for name, agent in self.resources.items()
        }
