"""The agents that have no commitment, and plan the whole horizon at once."""

from collections.abc import Mapping

from inertia_market.agents.base import SENSES, BestResponse, ResourceAgent
from inertia_market.formulation.messages import Quote, Schedule


class HorizonAgent(ResourceAgent):
    """Has no commitment, so the three senses are one. A plug-in's units are such agents."""

    def respond(
        self, quote: Quote, award: Schedule, tolerance: float
    ) -> Mapping[str, BestResponse]:
        responder, award_profit = self.new_responder(), self.profit(quote, award)
        gain = self.profit(quote, responder.best_relaxed(quote)) - award_profit
        if gain.sum() <= tolerance:
            return dict.fromkeys(SENSES, BestResponse(award, gain))
        best = responder.best_nearest_to(award, quote)
        return dict.fromkeys(SENSES, BestResponse(best, self.profit(quote, best) - award_profit))


class StorageAgent(HorizonAgent):
    """Its level links its periods."""


class DemandAgent(HorizonAgent):
    """Takes what is worth its price, or what it must take when that is cheapest."""
