"""The storage agent."""

from collections.abc import Mapping

import cvxpy as cp

from inertia_market.agents.base import SENSES, BestResponse, ResourceAgent
from inertia_market.resources.messages import PRODUCTS, Quote, Schedule
from inertia_market.solving.ties import Ties


class StorageAgent(ResourceAgent):
    """Has no commitment, so the three senses are one. Its level links its periods."""

    independent_periods = False

    def respond(self, quote: Quote, award: Schedule, slight: float) -> Mapping[str, BestResponse]:
        optimum = self._maximise_profit(quote)
        best, award_profit = self._schedule_at(optimum.form, optimum.x), self.profit(quote, award)
        gain = self.profit(quote, best) - award_profit
        if gain.sum() <= slight:
            return dict.fromkeys(SENSES, BestResponse(award, gain))
        best = self._best_nearest_to(award, quote)
        return dict.fromkeys(SENSES, BestResponse(best, self.profit(quote, best) - award_profit))

    def _best_nearest_to(self, award: Schedule, quote: Quote) -> Schedule:
        """Best responses are many. This one changes only what pays, so it shows the reason."""
        sold = cp.vstack(
            [self.problem.sells[p] - award[name][None] for p, name in PRODUCTS.items()]
        )
        change = cp.Variable(sold.shape)
        optimum = self._maximise_profit(quote, change == sold)
        ties = Ties.among_solutions(optimum)
        ties.minimise_magnitudes(optimum.form.columns(change).ravel())
        return self._schedule_at(optimum.form, ties.point)
