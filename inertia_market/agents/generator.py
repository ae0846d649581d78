"""The generator agent."""

from collections.abc import Mapping

import numpy as np

from inertia_market.agents.base import (
    FIXED,
    FREE,
    PAID,
    BestResponse,
    ResourceAgent,
    period_by_period,
)
from inertia_market.agents.price_taker import PriceTaker
from inertia_market.numeric import Array, Mask
from inertia_market.resources.messages import COMMITTED, Answer, Quote, Schedule


class GeneratorAgent(ResourceAgent):
    """Nothing links its periods, so one solve with the unit on settles every sense exactly."""

    def respond(self, quote: Quote, award: Schedule, slight: float) -> Mapping[str, BestResponse]:
        optimum = self._maximise_profit(quote, self.problem.decisions[COMMITTED] == 1)
        running = self._schedule_at(optimum.form, optimum.x)
        running_profit, award_profit = self.profit(quote, running), self.profit(quote, award)

        def choosing(on: Mask, payment: Array | float = 0.0) -> BestResponse:
            best = {name: np.where(on, values, 0.0) for name, values in running.items()}
            gain = on * (running_profit + payment) - award_profit - payment * award[COMMITTED]
            return period_by_period(award, best, gain, slight)

        responses = {FIXED: choosing(award[COMMITTED] == 1), FREE: choosing(running_profit > 0)}
        if quote.commitment is not None:
            payment = self.rules.period_hours * quote.commitment
            responses[PAID] = choosing(running_profit + payment > 0, payment)
        return responses

    def take_part(self, pricing: str, commitment: Array | None) -> None:
        """Prepare for price discovery: held to a commitment, partly on, or either on or off."""
        on = self.problem.decisions[COMMITTED]
        if commitment is not None:
            limits = [on == commitment[None]]
        else:
            limits = [on >= 0, on <= 1] if pricing == "relaxed" else [on == 1]
        self._may_stay_off = commitment is None and pricing != "relaxed"
        self._price_taker = PriceTaker(self.problem, self.rules, True, limits)

    def answers(self, quote: Quote) -> list[Answer]:
        (running,) = super().answers(quote)
        if not self._may_stay_off:
            return [running]
        nothing = np.zeros_like(running.profit)
        return [running, Answer(dict.fromkeys(running.sold, nothing), nothing, True, running=False)]
