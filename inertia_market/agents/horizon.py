"""The agents that have no commitment, and plan the whole horizon at once."""

from collections.abc import Mapping

from inertia_market.agents.base import SENSES, BestResponse, ResourceAgent
from inertia_market.formulation.messages import Quote, Schedule


class HorizonAgent(ResourceAgent):
    """Has no commitment, so its best response is the same in each sense. Plug-ins use it too."""

    def respond(
        self, quote: Quote, award: Schedule, tolerance: float
    ) -> Mapping[str, BestResponse]:
        responder = self.new_responder()
        award_profit = self.profit(quote, award)
        gain = self.profit(quote, responder.best_relaxed(quote)) - award_profit
        if gain.sum() <= tolerance:
            return dict.fromkeys(SENSES, BestResponse(award, gain))
        best = responder.best_nearest_to(award, quote)
        return dict.fromkeys(SENSES, BestResponse(best, self.profit(quote, best) - award_profit))


class StorageAgent(HorizonAgent):
    """Its state of charge links its periods."""


class DemandAgent(HorizonAgent):
    """Buys energy that is worth its price, and any required energy in the cheapest periods."""
