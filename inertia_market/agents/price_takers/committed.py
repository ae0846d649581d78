"""The price taker that is on or off in each period, as a generator is."""

from collections.abc import Mapping

import numpy as np

from inertia_market.agents.price_takers.base import (
    FIXED,
    FREE,
    PAID,
    BestResponse,
    PriceTaker,
    period_by_period,
)
from inertia_market.formulation.messages import COMMITTED, Answer, Quote, Schedule
from inertia_market.numeric import Array
from inertia_market.solving import InfeasibleError, Responder

# In price discovery, a profit within this many $/h of the best counts as optimal.
_DISCOVERY_TOLERANCE = 1e-7


class CommittedTaker(PriceTaker):
    def respond(
        self, quote: Quote, award: Schedule, tolerance: float
    ) -> Mapping[str, BestResponse]:
        if self.independent_periods:
            return self._by_period(quote, award, tolerance)
        return self._over_the_horizon(quote, award, tolerance)

    def _by_period(
        self, quote: Quote, award: Schedule, tolerance: float
    ) -> dict[str, BestResponse]:
        """Nothing links the periods, so one solve with the unit on settles every sense exactly."""
        running = self._running(self.new_responder(), quote)
        running_profit = self.profit(quote, running)
        award_profit = self.profit(quote, award)
        forced = self._responder.least == 1

        def choosing(wanted: Array, payment: Array | float = 0.0) -> BestResponse:
            on = (wanted > 0) & (running[COMMITTED] > 0.5)
            best = {name: np.where(on, values, 0.0) for name, values in running.items()}
            gain = on * (running_profit + payment) - award_profit - payment * award[COMMITTED]
            return period_by_period(award, best, gain, tolerance)

        responses = {
            FIXED: choosing(award[COMMITTED]),
            FREE: choosing(np.where(forced, 1, running_profit)),
        }
        if quote.commitment is not None:
            payment = self.rules.period_hours * quote.commitment
            responses[PAID] = choosing(np.where(forced, 1, running_profit + payment), payment)
        return responses

    def _running(self, responder: Responder, quote: Quote) -> Schedule:
        on = responder.most
        return responder.best_within(quote, on, on)

    def _over_the_horizon(
        self, quote: Quote, award: Schedule, tolerance: float
    ) -> dict[str, BestResponse]:
        responder = self.new_responder()
        on = award[COMMITTED]
        hours = self.rules.period_hours
        award_profit = self.profit(quote, award)

        def judged(best: Schedule, payment: Array | float = 0.0) -> BestResponse:
            gain = self.profit(quote, best) - award_profit + payment * (best[COMMITTED] - on)
            return BestResponse(award if gain.sum() <= tolerance else best, gain)

        try:
            responses = {FIXED: judged(responder.best_within(quote, on, on))}
        except InfeasibleError:  # it cannot follow this commitment, and the audit says so
            responses = {FIXED: judged(award)}
        if quote.commitment is not None:
            best = responder.best_integral(quote, tolerance / hours, paid=True, known=award)
            responses[PAID] = judged(best, hours * quote.commitment)
        responses[FREE] = judged(responder.best_integral(quote, tolerance / hours, known=award))
        return responses

    def take_part(self, pricing: str, commitment: Array | None) -> None:
        """Prepare for price discovery: its commitment is fixed, fractional or integral."""
        self._held = commitment
        self._is_relaxed = pricing == "relaxed"

    def answers(self, quote: Quote) -> list[Answer]:
        responder = self._responder
        if self._held is not None:
            return [self._answer(quote, responder.best_within(quote, self._held, self._held))]
        if self._is_relaxed:
            best, profit = responder.relaxed_profit(quote)
            answer = self._answer(quote, best)
            if self.independent_periods:
                return [answer]
            # Fractional start-ups have no cost by period. Only the total is used, so spread it.
            spread = np.full(
                len(answer.profit), self.rules.period_hours * profit / len(answer.profit)
            )
            return [Answer(answer.sold, spread, False, answer.running)]
        if not self.independent_periods:
            return [self._answer(quote, responder.best_integral(quote, _DISCOVERY_TOLERANCE))]
        running = self._running(responder, quote)
        forced = self._responder.least
        idle = {name: forced * values for name, values in running.items()}
        return [self._answer(quote, running), self._answer(quote, idle)]
