"""One pass of the search, from the relaxation to the whole MILP.

Every linear problem on the way understates the cost or leaves out limits, so its bound is a bound
for the program. Each commitment that turns up is costed with all the limits and the true cost.
The steps get dearer, and the search ends at the first that closes the gap.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from inertia_market.numeric import Array, Indices
from inertia_market.solving.errors import InfeasibleError, OutOfTimeError, SolverError
from inertia_market.solving.exact.mip import CHEAP_NODES, Highs, MipRequest
from inertia_market.solving.exact.program import Program
from inertia_market.solving.fast.branch_and_cut import cut_and_branch
from inertia_market.solving.fast.count_branching import search_by_counts
from inertia_market.solving.fast.dantzig_wolfe import search_by_period
from inertia_market.solving.fast.diving import dived
from inertia_market.solving.fast.lagrangian import search_by_prices
from inertia_market.solving.fast.mip_warm_start import Groundwork
from inertia_market.solving.fast.relaxation import LeftOut
from inertia_market.solving.fast.rens import (
    search_near,
    search_round_the_best,
    without_slivers,
)
from inertia_market.solving.fast.search_state import Relaxed, SearchLimits, Standing, whole_range

# The part of the gap that the MILP may use. The rest allows for tangents being below the cost.
_MILP_SHARE = 0.8
# A limit that the relaxation uses this much of is likely to bind under some commitment.
_NEARLY_BINDING = 0.9
# Of the gap. At first the relaxation is tightened only while that adds more to the bound.
_ROUGH = 0.02
# Of the gap. Further above the bound, it is the commitment that must be better.
_NEAR = 1.25
# With no more switches than this, plain branching is quicker than any other shortcut.
_FEW_SWITCHES = 200
_MANY_SWITCHES = 20_000


@dataclass(frozen=True)
class Found:
    """The best commitment found, and a bound on the cost of any."""

    commitment: Array
    bound: float
    timed_out: bool = False
    relaxed: Relaxed | None = None
    groundwork: Groundwork | None = None


class Steps:
    def __init__(
        self,
        program: Program,
        limits: SearchLimits,
        dispatch: Callable[[Array], Array],
        left_out: LeftOut | None = None,
        period_of: Indices | None = None,
        groundwork: Groundwork | None = None,
    ) -> None:
        """`dispatch` gives the exact x for a commitment. `period_of` is by column."""
        self.program, self.limits, self.dispatch = program, limits, dispatch
        self._is_small = (program.least < program.most).sum() <= _FEW_SWITCHES
        # A limit that was left out is given once in each search, so its rows cannot carry over.
        self._carries_over = self._is_small and left_out is None and not limits.careful
        start = groundwork.start_for(program) if groundwork and self._carries_over else None
        self.standing = Standing(program, limits, left_out, period_of, start)

    def run(self, hint: Array | None = None) -> Found:
        """`hint` is a commitment that may be good. Raises InfeasibleError if there is none."""
        standing = self.standing
        standing.report()
        try:
            self._take_shortcuts(hint)
            if not standing.is_closed:
                self._branch()
        except OutOfTimeError:
            if standing.commitment is None:
                raise
            return Found(standing.commitment, standing.bound, timed_out=not standing.is_closed)
        if standing.commitment is None:
            raise standing.failure
        found, own = (
            Found(standing.commitment, standing.bound, relaxed=standing.relaxed),
            standing.relaxation,
        )
        rows = own.simplex.problem, own.tangents, own.separate_periods
        laid = Groundwork(self.program, found.commitment, *rows) if self._carries_over else None
        return replace(found, groundwork=laid)

    def _take_shortcuts(self, hint: Array | None) -> None:
        program, standing, relaxation = self.program, self.standing, self.standing.relaxation
        whole = program.least, program.most
        if relaxation.period_of is not None and self._has_many_linked_units():
            with suppress(InfeasibleError, SolverError):
                search_by_prices(standing, relaxation.period_of, self.dispatch)
            if standing.is_closed:
                return
        standing.prove(relaxation.solve(*whole, standing.deadline, slight=inf))
        if relaxation.separate_periods is None:
            if self._may_rest():
                relaxation.rest_idle_units()
            slight = _ROUGH * self.limits.allowance(standing.bound)
            standing.prove(relaxation.solve(*whole, standing.deadline, slight=slight))
        on, duals = relaxation.x[program.on], relaxation.simplex.row_duals
        relaxation.add_limits(relaxation.x, _NEARLY_BINDING)
        least, most = whole_range(on)
        if np.array_equal(least, most):
            standing.attempt(on)
        is_known = standing.commitment is not None and (standing.commitment == hint).all()
        if hint is not None and not (standing.is_closed or is_known):
            standing.attempt(hint.clip(program.least, program.most))
        if standing.is_closed or not isinstance(self.limits.solver, Highs):
            return
        # Only the relaxation and the whole MILP may say that there is no solution.
        with suppress(InfeasibleError, SolverError):
            if self._is_small:
                self._solve_small(on, duals)
            elif relaxation.separate_periods is None:
                self._solve_linked(on)
            else:
                search_by_period(standing, relaxation.separate_periods, on, duals)

    def _has_many_linked_units(self) -> bool:
        relaxation = self.standing.relaxation
        is_linked = relaxation.separate_periods is None and relaxation.left_out is None
        is_large = self.program.on.size > _MANY_SWITCHES
        return is_linked and is_large and isinstance(self.limits.solver, Highs)

    def _may_rest(self) -> bool:
        relaxation = self.standing.relaxation
        is_plain = relaxation.period_of is not None and relaxation.left_out is None
        return is_plain and not (self._is_small or self.limits.careful)

    def _solve_small(self, on: Array, duals: Array) -> None:
        standing, period_of = self.standing, self.standing.relaxation.separate_periods
        gave_up = not self.limits.careful and cut_and_branch(standing)
        if gave_up and period_of is not None:
            search_by_period(standing, period_of, on, duals)
        if not standing.is_closed:
            self._solve_whole(replace(self._request(), highs_options=CHEAP_NODES))

    def _solve_linked(self, on: Array) -> None:
        """From a rough solution of the relaxation, where units link the periods."""
        program, standing, relaxation = self.program, self.standing, self.standing.relaxation
        search_near(standing, *whole_range(without_slivers(standing, on)))
        if relaxation.left_out is None and not self._is_near():
            search_near(standing, *whole_range(dived(standing, on)))
            if self._is_near() and not standing.is_closed:
                search_round_the_best(standing, on)
        if standing.is_closed:
            return
        standing.prove(relaxation.solve(program.least, program.most, standing.deadline))
        on = relaxation.x[program.on]
        search_by_counts(standing)
        if not standing.is_closed:
            search_round_the_best(standing, on)

    def _is_near(self) -> bool:
        standing = self.standing
        return standing.cost < standing.bound + _NEAR * self.limits.allowance(standing.bound)

    def _branch(self) -> None:
        standing, relaxation = self.standing, self.standing.relaxation
        while True:
            rows = len(relaxation.simplex.problem.floor)
            is_new = self._solve_whole(self._request())
            grown = len(relaxation.simplex.problem.floor) > rows
            if standing.is_closed or not (grown and (is_new or relaxation.left_out)):
                return

    def _solve_whole(self, request: MipRequest) -> bool:
        """True if the MILP gave a commitment that had not been tried."""
        standing, relaxation, is_new = self.standing, self.standing.relaxation, False
        answer = self.limits.solver.solve(request)
        if answer.status == "infeasible" and standing.commitment is None:
            raise InfeasibleError("No commitment meets every requirement.")
        standing.prove(answer.bound)
        if answer.x is not None:
            relaxation.add_limits(answer.x)
            is_new = standing.attempt(on := answer.x[self.program.on])
            if self.limits.careful and not standing.is_closed:
                standing.attempt((on > 0).astype(float))  # a unit that is all but off may be needed
            if relaxation.tangents.count and not standing.is_closed:
                self._sharpen(answer.x)
        if not standing.is_closed and (answer.status == "time_limit" or standing.seconds_left < 0):
            raise OutOfTimeError("The time limit was reached.")
        return is_new

    def _request(self) -> MipRequest:
        standing, relaxation = self.standing, self.standing.relaxation
        start = standing.best_solution()
        return MipRequest(
            relaxation.simplex.problem,
            binary=self.program.on,
            gap=self.limits.gap * (_MILP_SHARE if relaxation.tangents.count else 1),
            seconds=standing.seconds_left,
            start=start,
            enough=standing.enough,
            # Tangents understate a solution's cost, so with them it cannot be judged in flight.
            target=-inf if relaxation.tangents.count else standing.target,
            tolerance=self.limits.tolerance,
            highs_options={"presolve": "off"} if self.limits.careful else {},
            watch=standing.report,
        )

    def _sharpen(self, x: Array) -> None:
        """Add tangents at a MILP's answer and at its exact dispatch, so that it cannot mislead."""
        relaxation, commitment = self.standing.relaxation, x[self.program.on].round() + 0.0
        relaxation.add(relaxation.tangents.touching(x))
        with suppress(InfeasibleError, SolverError):
            exact = self.dispatch(commitment)
            relaxation.add(relaxation.tangents.touching(exact))
            self.standing.keep(commitment, self.program.form.objective(exact))
