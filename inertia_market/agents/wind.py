"""The wind farm agent."""

from collections.abc import Mapping

from inertia_market.agents.base import SENSES, BestResponse, ResourceAgent, period_by_period
from inertia_market.resources.messages import Quote, Schedule


class WindAgent(ResourceAgent):
    """Chooses only how much to curtail, so the three senses are one."""

    def respond(self, quote: Quote, award: Schedule, slight: float) -> Mapping[str, BestResponse]:
        optimum = self._maximise_profit(quote)
        best = self._schedule_at(optimum.form, optimum.x)
        gain = self.profit(quote, best) - self.profit(quote, award)
        return dict.fromkeys(SENSES, period_by_period(award, best, gain, slight))
