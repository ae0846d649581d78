"""What every engine does. Only `commit` and `responders` must differ from one to another."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import cvxpy as cp

from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.perspective import Perspective
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.numeric import Array
from inertia_market.solving.exact.awards import Awards, choose_awards
from inertia_market.solving.exact.compiling import compile_market
from inertia_market.solving.exact.convex import Solve, solve_exactly
from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.exact.dispatch import Dispatcher
from inertia_market.solving.exact.highs import Rows
from inertia_market.solving.exact.line_limits import LineLimits
from inertia_market.solving.exact.newton import solve_with_cuts
from inertia_market.solving.exact.perspective import solve_in_perspective
from inertia_market.solving.exact.program import Program
from inertia_market.solving.exact.solution import MarketSolution
from inertia_market.solving.exact.standard_form import Optimum, StandardForm
from inertia_market.solving.options import SolverOptions
from inertia_market.solving.responder import Responder


@dataclass(frozen=True)
class Commitment:
    """The best commitment found, by generator and period, and a bound on any one's cost rate."""

    on: Array
    bound: float
    timed_out: bool = False
    # The rows of the lazy constraints with which the bound was proven.
    lazy_rows: CutPool | None = None
    # An estimate of the relaxed market's prices, if the search made one.
    relaxed_prices: Mapping[str, Array] | None = None


class Engine(ABC):
    def __init__(self, options: SolverOptions) -> None:
        self.options = options
        self._last_dispatcher: Dispatcher | None = None

    @abstractmethod
    def commit(self, market: MarketProblem) -> Commitment:
        """Solve (17) to the gap. Raises InfeasibleError if it has no solution."""

    @abstractmethod
    def responders(self, problems: Sequence[ProfitProblem]) -> Callable[[str], Responder]:
        """A function that gives a new responder for the unit of that name."""

    def dispatch(self, market: MarketProblem, commitment: Array) -> MarketSolution:
        """Solve (18). Raises InfeasibleError if the commitment cannot serve."""
        return self._dispatcher(market).solve(commitment)

    def relax(
        self,
        market: MarketProblem,
        bounds: Sequence[cp.Constraint],
        lazy_rows: CutPool | None = None,
        price_guess: Mapping[str, Array] | None = None,
    ) -> MarketSolution:
        """Solve the market with its generators partly on, within these bounds.

        Rows to start from, and a guess at the prices, may save time. They change no optimum.
        """
        form = self.program(market, bounds).form
        pool = CutPool(market.lazy, lazy_rows)
        solve = self._solving_from(market, form, price_guess)
        optimum = solve_with_cuts(form, pool, "solve the relaxed market", solve)
        return MarketSolution(market, optimum, bounds, pool)

    def relax_in_perspective(
        self, market: MarketProblem, perspective: Perspective, lazy_rows: CutPool | None = None
    ) -> MarketSolution:
        """As `relax`, with each quadratic cost q counted as q/u. Raises SolverError if inexact."""
        return solve_in_perspective(market, perspective, lazy_rows, self.solve)

    def awards(self, dispatch: MarketSolution) -> Awards:
        """The one schedule that the rule for ties picks among the cheapest."""
        form = self._dispatcher(dispatch.market).program.form
        return choose_awards(dispatch, self.line_limits(dispatch.market, form))

    def program(self, market: MarketProblem, further: Sequence[cp.Constraint]) -> Program:
        """The market as matrices, with these further constraints."""
        return compile_market(market, further, self.compile)

    def compile(self, cost: cp.Expression, constraints: list[cp.Constraint]) -> StandardForm:
        return StandardForm.of(cost, constraints)

    def solve(
        self, form: StandardForm, purpose: str, broken: Callable[[Array], Rows] | None = None
    ) -> Optimum:
        """A convex problem, to an optimum whose duals are exact."""
        return solve_exactly(form, purpose, broken)

    def line_limits(self, market: MarketProblem, form: StandardForm) -> LineLimits | None:
        """The lines' limits as lazy constraints, if this engine treats them so."""
        return None

    def _solving_from(
        self, market: MarketProblem, form: StandardForm, prices: Mapping[str, Array] | None
    ) -> Solve:
        return self.solve

    def _dispatcher(self, market: MarketProblem) -> Dispatcher:
        """A search dispatches one market for many commitments, so it is compiled once."""
        if self._last_dispatcher is None or self._last_dispatcher.market is not market:
            self._last_dispatcher = Dispatcher(market, self.compile, self.solve)
        return self._last_dispatcher
