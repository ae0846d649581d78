"""The operator: it sees the offers, the public rules and the grid, and nothing else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan

import mesa
import numpy as np

from inertia_market.formulation.grid import Grid
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import OfferTerms, Outcome, Prices
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array
from inertia_market.operator.pricing import adjusted, needs_commitment, priced, priced_alone
from inertia_market.operator.shortages.diagnosis import ShortageError, diagnose
from inertia_market.operator.shortages.outages import unavoidable_overloads
from inertia_market.progress import Progress
from inertia_market.solving import (
    Awards,
    Commitment,
    Engine,
    InfeasibleError,
    MarketSolution,
    solver_warnings,
)

_UNDECIDED = (
    "Several {} are equally good, and the solver could not choose among them by the usual rule. "
    "The one posted is valid, but another run of a like market may post another."
)


@dataclass(frozen=True)
class Scheduled:
    """A cleared market, before it is priced. It is the same under every pricing rule."""

    commitment: Commitment
    dispatch: MarketSolution
    awards: Awards


@dataclass(frozen=True)
class Clearing:
    """The outcome, with costs in $ as offered."""

    outcome: Outcome
    cost: float
    # No schedule costs less.
    lower_bound: float
    timed_out: bool
    # The optimum of the convex problem whose duals are the prices.
    pricing_cost: float
    # How much lower the convex hull's optimum may be, if column generation stopped early.
    pricing_excess: float
    warnings: tuple[str, ...] = ()


class Operator(mesa.Agent):
    # It keeps no accounts of its own, but a user may ask these of all the agents at once.
    name = "operator"
    profit = regret = nan
    award = None

    def __init__(self, model: mesa.Model, grid: Grid, engine: Engine) -> None:
        super().__init__(model)
        self.grid = grid
        self.engine = engine

    def clear(
        self,
        offers: Sequence[OfferTerms],
        rules: MarketRules,
        commitment: Mapping[str, Array] | None = None,
        explain: bool = True,
    ) -> Scheduled:
        """Find the cheapest schedule (17), or the cheapest with the given commitment (18).

        Without `explain`, a ShortageError does not say what is short, which takes long to find.
        """
        self._report("building the market")
        market = MarketProblem(offers, rules, self.grid)
        found, dispatch = self._commit_and_dispatch(market, commitment, explain)
        self._report("setting awards and prices")
        return Scheduled(found, dispatch, self.engine.awards(dispatch))

    def price(self, scheduled: Scheduled, pricing: str) -> Clearing:
        dispatch = scheduled.dispatch
        awards = scheduled.awards
        rules = dispatch.market.rules
        hours = dispatch.market.rules.period_hours
        solution = priced(pricing, scheduled.commitment, dispatch, self.engine)
        prices = adjusted(solution.posted, pricing, rules.periods)
        return Clearing(
            Outcome(prices, awards.schedules, awards.flows),
            cost=hours * dispatch.optimum.value,
            lower_bound=hours * scheduled.commitment.bound,
            timed_out=scheduled.commitment.timed_out,
            pricing_cost=hours * solution.optimum.value,
            pricing_excess=hours * solution.excess,
            warnings=(
                *[_UNDECIDED.format("schedules")] * awards.undecided,
                *[_UNDECIDED.format("sets of prices")] * solution.undecided,
                *solution.warnings,
            ),
        )

    def pricing_problem(
        self,
        offers: Sequence[OfferTerms],
        rules: MarketRules,
        pricing: str,
        commitment: Mapping[str, Array] | None = None,
        guess: Prices | None = None,
    ) -> MarketSolution:
        """Solve a pricing rule's problem. Units are committed only if the rule needs that.

        Without a commitment, a `guess` at the prices saves time. It changes no optimum.
        """
        market = MarketProblem(offers, rules, self.grid)
        if needs_commitment(pricing, market):
            return priced(pricing, *self._commit_and_dispatch(market, commitment), self.engine)
        try:
            return priced_alone(pricing, market, self.engine, guess.by_place if guess else None)
        except InfeasibleError:
            raise diagnose(market, None, self.engine) from None

    def _commit_and_dispatch(
        self, market: MarketProblem, commitment: Mapping[str, Array] | None, explain: bool = True
    ) -> tuple[Commitment, MarketSolution]:
        engine = self.engine
        solver_warnings(engine.options.solver)  # an unknown solver is refused even if not needed
        if overloads := unavoidable_overloads(market, engine):
            raise ShortageError(f"The market cannot clear.\n- {overloads}")
        given = None if commitment is None else market.in_order(commitment)
        least, most = market.commitment_range
        try:
            if given is None and not np.array_equal(least, most):
                found = engine.commit(market)
                self._report("dispatching the units")
                return found, engine.dispatch(market, found.on)
            self._report("dispatching the units")
            on = least if given is None else given
            dispatch = engine.dispatch(market, on)
            return Commitment(on, dispatch.optimum.value), dispatch
        except InfeasibleError:
            if not explain:
                raise ShortageError("The market cannot clear.") from None
            self._report("finding what is short")
            raise diagnose(market, given, engine) from None

    def _report(self, stage: str) -> None:
        self.engine.options.report(Progress(stage))
