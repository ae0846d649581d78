"""The operator: it sees the offers, the public rules and the grid, and nothing else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import mesa

from inertia_market.numeric import Array
from inertia_market.operator.diagnosis import diagnose
from inertia_market.operator.dispatch import Dispatcher
from inertia_market.operator.market import MarketProblem
from inertia_market.operator.network import Grid
from inertia_market.operator.pricing import PricingRule
from inertia_market.operator.search import CommitmentSearch, Found, SearchLimits
from inertia_market.operator.settlement import Settlement, settle
from inertia_market.progress import Progress
from inertia_market.resources.messages import Offer, Outcome
from inertia_market.resources.rules import MarketRules
from inertia_market.solving.convex import InfeasibleError


@dataclass(frozen=True)
class Clearing:
    """The outcome, with its cost and a bound on any other schedule's, in $ at offered costs."""

    outcome: Outcome
    cost: float
    lower_bound: float
    timed_out: bool


class Operator(mesa.Agent):
    def __init__(self, model: mesa.Model, rules: MarketRules, grid: Grid) -> None:
        super().__init__(model)
        self.rules, self.grid = rules, grid

    def clear(
        self,
        offers: Sequence[Offer],
        pricing: PricingRule,
        limits: SearchLimits,
        commitment: Mapping[str, Array] | None = None,
    ) -> Clearing:
        """Find the cheapest schedule, or the cheapest with the given commitment, and price it."""
        limits.report(Progress("building the market"))
        dispatcher = Dispatcher(MarketProblem(offers, self.rules, self.grid))
        found = _schedule(dispatcher, limits, commitment)
        limits.report(Progress("setting prices"))
        awards, flows = dispatcher.awards(found.dispatch)
        outcome = Outcome(pricing(dispatcher, found.dispatch), awards, flows)
        hours = self.rules.period_hours
        return Clearing(outcome, hours * found.dispatch.value, hours * found.bound, found.timed_out)

    def settle(self, offers: Sequence[Offer], outcome: Outcome) -> Settlement:
        return settle(outcome, offers, self.rules, self.grid)


def _schedule(
    dispatcher: Dispatcher, limits: SearchLimits, commitment: Mapping[str, Array] | None
) -> Found:
    given = None if commitment is None else dispatcher.market.in_order(commitment)
    try:
        if given is None:
            return CommitmentSearch(dispatcher, limits).run()
        dispatch = dispatcher.solve(given)
        return Found(dispatch, dispatch.value)
    except InfeasibleError:
        limits.report(Progress("finding what is short"))
        raise diagnose(dispatcher.market, given, limits.seconds) from None
