"""Solving a unit's own problem, with its commitment held, relaxed or free."""

from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import sparse

from inertia_market.formulation.messages import COMMITTED, Quote, Schedule
from inertia_market.numeric import Array
from inertia_market.products.listed import column_of
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.convex import solve_convex, solve_exactly
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.mip import Highs
from inertia_market.solving.exact.program import Program
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.exact.ties import Ties
from inertia_market.solving.fast.search import Search
from inertia_market.solving.fast.search_state import SolverOptions
from inertia_market.solving.fast.unit_problem import UnitProblem

_WHOLE = 1e-9


class Responder:
    """Answers one quote after another. If the unit is `paid`, κ·u counts as profit."""

    def __init__(self, problem: UnitProblem) -> None:
        self.problem, self._purpose = problem, f"find the best response of {problem.offer.name}"

    def best_within(self, quote: Quote, least: Array, most: Array, paid: bool = False) -> Schedule:
        """With any commitment between these, whole or not. Raises InfeasibleError if none fits."""
        return self.problem.schedule(self._solve(self.problem.facing(quote, paid), least, most))

    def can_follow(self, on: Array) -> bool:
        try:
            self._solve(self.problem.program, on, on)
        except InfeasibleError:
            return False
        return True

    def best_relaxed(self, quote: Quote) -> Schedule:
        """For a unit with no commitment, this is its best of all."""
        return self.relaxed_profit(quote)[0]

    def relaxed_profit(self, quote: Quote, paid: bool = False) -> tuple[Schedule, float]:
        """The best schedule that may be partly on, and its profit as a sum of rates in $/h."""
        program = self.problem.facing(quote, paid)
        x = self._solve(program, program.least, program.most)
        return self.problem.schedule(x), -program.form.objective(x)

    def best_integral(
        self, quote: Quote, slight: float, paid: bool = False, known: Schedule | None = None
    ) -> Schedule:
        """With the unit on or off in each period. No schedule earns more by `slight` $/h.

        A `known` schedule is given back if it is that good.
        """
        relaxed, most_profit = self.relaxed_profit(quote, paid)
        if is_integral(relaxed):
            return {**relaxed, COMMITTED: relaxed[COMMITTED].round() + 0.0}
        if known is not None and self.profit(quote, known, paid) >= most_profit - slight:
            return known
        on = self._search(self.problem.facing(quote, paid), slight)
        return {**self.best_within(quote, on, on, paid), COMMITTED: on[0]}

    def best_nearest_to(self, award: Schedule, quote: Quote) -> Schedule:
        """Best responses are many. This one changes only what pays, so it shows the reason."""
        problem, form = self.problem, self.problem.facing(quote).form
        awarded = np.array([award[column_of(product)] for product in problem.products])
        sold, count = problem.amounts[: awarded.size], awarded.size
        form = form.widened(count).with_rows(
            sparse.hstack([sold, -sparse.eye_array(count)]),
            (awarded - problem.constants[: len(awarded)]).ravel(),
            equal=True,
        )
        ties = Ties.among_solutions(solve_convex(form, self._purpose))
        ties.minimise_magnitudes(sold.shape[1] + np.arange(count))
        return problem.schedule(ties.point[: sold.shape[1]])

    def profit(self, quote: Quote, schedule: Schedule, paid: bool = False) -> float:
        """As a sum of rates in $/h."""
        rates = sum(quote.revenue(schedule, 1).values()) - self.problem.cost_rate(schedule)
        if paid and quote.commitment is not None:
            rates += quote.commitment * schedule[COMMITTED]
        return float(np.sum(rates))

    def _solve(self, program: Program, least: Array, most: Array) -> Array:
        least, most = (np.reshape(bound, program.on.shape) for bound in (least, most))
        if (least > program.most).any() or (most < program.least).any():
            raise InfeasibleError(f"{self.problem.offer.name} may not have this commitment.")
        if not program.squares.columns.size:
            simplex = self._simplex
            simplex.reprice(program.form.q, program.form.offset)
            simplex.set_bounds(program.on, least, most)
            with suppress(SolverError):
                simplex.solve()
                return simplex.x
        return solve_convex(program.within(least, most), self._purpose).x

    def _search(self, program: Program, slight: float) -> Array:
        limits = SolverOptions(Highs(), gap=0, slight=slight)
        search = Search(
            program, limits, lambda on: solve_exactly(program.within(on, on), self._purpose)
        )
        return search.run().commitment

    @cached_property
    def _simplex(self) -> Simplex:
        simplex = Simplex(Linear.of(self.problem.program.form), tolerance=1e-9)
        simplex.solver.setOptionValue("presolve", "off")  # it would take longer than the solve
        return simplex


def is_integral(schedule: Schedule) -> bool:
    on = schedule[COMMITTED]
    return bool((np.abs(on - on.round()) < _WHOLE).all())
