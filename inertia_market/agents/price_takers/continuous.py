"""The price takers that have no commitment, so that the three senses are one."""

from collections.abc import Mapping

from inertia_market.agents.price_takers.base import (
    SENSES,
    BestResponse,
    PriceTaker,
    period_by_period,
)
from inertia_market.formulation.messages import Quote, Schedule


class HorizonTaker(PriceTaker):
    """Plans the whole horizon at once, as storage and demand do."""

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


class PeriodTaker(PriceTaker):
    """Decides each period alone, as a farm does, or a load that may be shed."""

    def respond(
        self, quote: Quote, award: Schedule, tolerance: float
    ) -> Mapping[str, BestResponse]:
        best = self.new_responder().best_relaxed(quote)
        gain = self.profit(quote, best) - self.profit(quote, award)
        return dict.fromkeys(SENSES, period_by_period(award, best, gain, tolerance))
