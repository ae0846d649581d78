"""The agents that choose only an amount of energy in each period."""

from collections.abc import Mapping

from inertia_market.agents.base import SENSES, BestResponse, ResourceAgent, period_by_period
from inertia_market.formulation.messages import Quote, Schedule


class WindAgent(ResourceAgent):
    """Chooses only how much to curtail, so its best response is the same in each sense."""

    def respond(
        self, quote: Quote, award: Schedule, tolerance: float
    ) -> Mapping[str, BestResponse]:
        best = self.new_responder().best_relaxed(quote)
        gain = self.profit(quote, best) - self.profit(quote, award)
        return dict.fromkeys(SENSES, period_by_period(award, best, gain, tolerance))


class LoadAgent(WindAgent):
    """Chooses only how much to shed."""
