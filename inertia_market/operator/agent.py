"""The operator: it sees the offers, the public rules and the grid, and nothing else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import mesa
import numpy as np

from inertia_market.formulation.grid import Grid
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import Offer, Outcome, Prices
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array
from inertia_market.operator.prices.rules import (
    adjusted,
    needs_commitment,
    pricing_rules,
    relaxed_or_hull,
)
from inertia_market.operator.settlement import Settlement, settle
from inertia_market.operator.shortages.diagnosis import ShortageError, diagnose, unmeetable
from inertia_market.progress import Progress
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact.dispatch import Dispatcher
from inertia_market.solving.exact.solution import MarketSolution
from inertia_market.solving.exact.ties.trail import TieWarmStart
from inertia_market.solving.fast.engine import Scheduled, outage_shortage, schedule
from inertia_market.solving.fast.search_state import SolverOptions

Commitment = Mapping[str, Array]
_UNDECIDED = (
    "Several {} are equally good, and the solver could not choose among them by the usual rule. "
    "The one posted is valid, but another run of a like market may post another."
)


@dataclass(frozen=True)
class Clearing:
    """The outcome, with costs in $ as offered."""

    outcome: Outcome
    cost: float
    # No schedule costs less.
    lower_bound: float
    timed_out: bool
    # The optimum of the convex problem whose duals are the prices; and by how much that of the
    # whole convex hull may be lower, if the problem has only some of its schedules.
    pricing_cost: float
    pricing_excess: float
    warnings: tuple[str, ...] = ()


class _Precedent(NamedTuple):
    dispatcher: Dispatcher
    found: Scheduled
    prices: TieWarmStart | None


class Operator(mesa.Agent):
    def __init__(self, model: mesa.Model, rules: MarketRules, grid: Grid) -> None:
        super().__init__(model)
        self.rules, self.grid = rules, grid
        self._precedent: _Precedent | None = None

    def clear(
        self,
        offers: Sequence[Offer],
        limits: SolverOptions,
        commitment: Commitment | None = None,
        explain: bool = True,
    ) -> None:
        """Find the cheapest schedule, or the cheapest with the given commitment.

        Without `explain`, a ShortageError does not say what is short, which takes long to find.
        """
        limits.report(Progress("building the market"))
        earlier, found, _ = self._precedent or (None, None, None)
        market = earlier.market.reoffered(offers, self.rules) if earlier else None
        market = market or MarketProblem(offers, self.rules, self.grid)
        self._dispatcher, self._limits = Dispatcher(market, earlier), limits
        self._found = _schedule(self._dispatcher, limits, commitment, found, explain)
        limits.report(Progress("setting awards and prices"))
        self._awards, self._flows = self._dispatcher.awards(self._found.dispatch)

    def post(self, pricing: str) -> Clearing:
        """Price the schedule last cleared, which is the same under every rule."""
        found, hours = self._found, self.rules.period_hours
        problem = pricing_rules()[pricing](self._dispatcher, found, self._limits)
        if self._precedent and not problem.by_columns:
            problem = replace(problem, like=self._precedent.prices)
        self._trail = problem.trail
        return Clearing(
            Outcome(
                adjusted(problem.posted, pricing, self.rules.periods), self._awards, self._flows
            ),
            cost=hours * found.dispatch.value,
            lower_bound=hours * found.bound,
            timed_out=found.timed_out,
            pricing_cost=hours * problem.optimum.value,
            pricing_excess=hours * problem.excess,
            warnings=(
                *[_UNDECIDED.format("schedules")] * self._dispatcher.undecided,
                *[_UNDECIDED.format("sets of prices")] * problem.undecided,
                *problem.warnings,
            ),
        )

    def keep_as_precedent(self) -> None:
        """Every later clearing starts from the one last posted, and from no other."""
        self._precedent = _Precedent(self._dispatcher, self._found, self._trail)

    def pricing_problem(
        self,
        offers: Sequence[Offer],
        pricing: str,
        limits: SolverOptions,
        commitment: Commitment | None = None,
        guess: Prices | None = None,
    ) -> MarketSolution:
        """A rule's problem alone. There is no search unless the rule needs a commitment.

        Without one, a `guess` at the prices saves time. It changes no optimum.
        """
        market = MarketProblem(offers, self.rules, self.grid)
        if needs_commitment(pricing, market):
            dispatcher = Dispatcher(market)
            found = _schedule(dispatcher, limits, commitment, None)
            return pricing_rules()[pricing](dispatcher, found, limits)
        try:
            return relaxed_or_hull(pricing, market, guess)
        except InfeasibleError:
            raise diagnose(market, None, limits.seconds) from None

    def unmeetable(self, offers: Sequence[Offer], seconds: float) -> list[str]:
        """The products that these offers could not supply, each even on its own."""
        return unmeetable(MarketProblem(offers, self.rules, self.grid), seconds)

    def settle_cleared(self, outcome: Outcome) -> Settlement:
        """For the offers last cleared."""
        market = self._dispatcher.market
        return settle(outcome, market.offers, market.rules, self.grid, market.models)


def _schedule(
    dispatcher: Dispatcher,
    limits: SolverOptions,
    commitment: Commitment | None,
    earlier: Scheduled | None,
    explain: bool = True,
) -> Scheduled:
    given = None if commitment is None else dispatcher.market.in_order(commitment)
    if overloads := outage_shortage(dispatcher):
        raise ShortageError(f"The market cannot clear.\n- {overloads}")
    try:
        least, most = dispatcher.market.commitment_range
        given = least if given is None and np.array_equal(least, most) else given
        if given is None:
            return schedule(dispatcher, limits, earlier)
        limits.report(Progress("dispatching the units"))
        dispatch = dispatcher.solve(given)
        return Scheduled(given, dispatch, dispatch.value)
    except InfeasibleError:
        if not explain:
            raise ShortageError("The market cannot clear.") from None
        limits.report(Progress("finding what is short"))
        raise diagnose(
            dispatcher.market, None if commitment is None else given, limits.seconds
        ) from None
