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
from inertia_market.solving.fast.branch_and_cut import branch_and_cut
from inertia_market.solving.fast.count_branching import branch_on_counts
from inertia_market.solving.fast.dantzig_wolfe import dantzig_wolfe
from inertia_market.solving.fast.diving import dived
from inertia_market.solving.fast.lagrangian import lagrangian_relaxation
from inertia_market.solving.fast.mip_warm_start import MipWarmStart
from inertia_market.solving.fast.relaxation import LazyRows
from inertia_market.solving.fast.rens import (
    rens,
    rins,
    without_slivers,
)
from inertia_market.solving.fast.search_state import (
    Relaxed,
    SearchState,
    SolverOptions,
    rounded_down_and_up,
)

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
    warm_start: MipWarmStart | None = None


class Steps:
    def __init__(
        self,
        program: Program,
        limits: SolverOptions,
        dispatch: Callable[[Array], Array],
        lazy_rows: LazyRows | None = None,
        period_of: Indices | None = None,
        warm_start: MipWarmStart | None = None,
    ) -> None:
        """`dispatch` gives the exact x for a commitment. `period_of` is by column."""
        self.program, self.limits, self.dispatch = program, limits, dispatch
        self._is_small = (program.least < program.most).sum() <= _FEW_SWITCHES
        # A limit that was left out is given once in each search, so its rows cannot carry over.
        self._carries_over = self._is_small and lazy_rows is None and not limits.careful
        start = warm_start.start_for(program) if warm_start and self._carries_over else None
        self.search = SearchState(program, limits, lazy_rows, period_of, start)

    def run(self, hint: Array | None = None) -> Found:
        """`hint` is a commitment that may be good. Raises InfeasibleError if there is none."""
        search = self.search
        search.report()
        try:
            self._take_shortcuts(hint)
            if not search.is_closed:
                self._branch()
        except OutOfTimeError:
            if search.commitment is None:
                raise
            return Found(search.commitment, search.bound, timed_out=not search.is_closed)
        if search.commitment is None:
            raise search.failure
        found, own = (
            Found(search.commitment, search.bound, relaxed=search.relaxed),
            search.relaxation,
        )
        rows = own.simplex.problem, own.tangents, own.separate_periods
        laid = MipWarmStart(self.program, found.commitment, *rows) if self._carries_over else None
        return replace(found, warm_start=laid)

    def _take_shortcuts(self, hint: Array | None) -> None:
        program, search, relaxation = self.program, self.search, self.search.relaxation
        whole = program.least, program.most
        if relaxation.period_of is not None and self._has_many_linked_units():
            with suppress(InfeasibleError, SolverError):
                lagrangian_relaxation(search, relaxation.period_of, self.dispatch)
            if search.is_closed:
                return
        search.prove(relaxation.solve(*whole, search.deadline, slight=inf))
        if relaxation.separate_periods is None:
            if self._may_rest():
                relaxation.rest_idle_units()
            slight = _ROUGH * self.limits.allowance(search.bound)
            search.prove(relaxation.solve(*whole, search.deadline, slight=slight))
        on, duals = relaxation.x[program.on], relaxation.simplex.row_duals
        relaxation.add_limits(relaxation.x, _NEARLY_BINDING)
        least, most = rounded_down_and_up(on)
        if np.array_equal(least, most):
            search.attempt(on)
        is_known = search.commitment is not None and (search.commitment == hint).all()
        if hint is not None and not (search.is_closed or is_known):
            search.attempt(hint.clip(program.least, program.most))
        if search.is_closed or not isinstance(self.limits.solver, Highs):
            return
        # Only the relaxation and the whole MILP may say that there is no solution.
        with suppress(InfeasibleError, SolverError):
            if self._is_small:
                self._solve_small(on, duals)
            elif relaxation.separate_periods is None:
                self._solve_linked(on)
            else:
                dantzig_wolfe(search, relaxation.separate_periods, on, duals)

    def _has_many_linked_units(self) -> bool:
        relaxation = self.search.relaxation
        is_linked = relaxation.separate_periods is None and relaxation.lazy_rows is None
        is_large = self.program.on.size > _MANY_SWITCHES
        return is_linked and is_large and isinstance(self.limits.solver, Highs)

    def _may_rest(self) -> bool:
        relaxation = self.search.relaxation
        is_plain = relaxation.period_of is not None and relaxation.lazy_rows is None
        return is_plain and not (self._is_small or self.limits.careful)

    def _solve_small(self, on: Array, duals: Array) -> None:
        search, period_of = self.search, self.search.relaxation.separate_periods
        gave_up = not self.limits.careful and branch_and_cut(search)
        if gave_up and period_of is not None:
            dantzig_wolfe(search, period_of, on, duals)
        if not search.is_closed:
            self._solve_whole(replace(self._request(), highs_options=CHEAP_NODES))

    def _solve_linked(self, on: Array) -> None:
        """From a rough solution of the relaxation, where units link the periods."""
        program, search, relaxation = self.program, self.search, self.search.relaxation
        rens(search, *rounded_down_and_up(without_slivers(search, on)))
        if relaxation.lazy_rows is None and not self._is_near():
            rens(search, *rounded_down_and_up(dived(search, on)))
            if self._is_near() and not search.is_closed:
                rins(search, on)
        if search.is_closed:
            return
        search.prove(relaxation.solve(program.least, program.most, search.deadline))
        on = relaxation.x[program.on]
        branch_on_counts(search)
        if not search.is_closed:
            rins(search, on)

    def _is_near(self) -> bool:
        search = self.search
        return search.cost < search.bound + _NEAR * self.limits.allowance(search.bound)

    def _branch(self) -> None:
        search, relaxation = self.search, self.search.relaxation
        while True:
            rows = len(relaxation.simplex.problem.floor)
            is_new = self._solve_whole(self._request())
            grown = len(relaxation.simplex.problem.floor) > rows
            if search.is_closed or not (grown and (is_new or relaxation.lazy_rows)):
                return

    def _solve_whole(self, request: MipRequest) -> bool:
        """True if the MILP gave a commitment that had not been tried."""
        search, relaxation, is_new = self.search, self.search.relaxation, False
        answer = self.limits.solver.solve(request)
        if answer.status == "infeasible" and search.commitment is None:
            raise InfeasibleError("No commitment meets every requirement.")
        search.prove(answer.bound)
        if answer.x is not None:
            relaxation.add_limits(answer.x)
            is_new = search.attempt(on := answer.x[self.program.on])
            if self.limits.careful and not search.is_closed:
                search.attempt((on > 0).astype(float))  # a unit that is all but off may be needed
            if relaxation.tangents.count and not search.is_closed:
                self._sharpen(answer.x)
        if not search.is_closed and (answer.status == "time_limit" or search.seconds_left < 0):
            raise OutOfTimeError("The time limit was reached.")
        return is_new

    def _request(self) -> MipRequest:
        search, relaxation = self.search, self.search.relaxation
        start = search.best_solution()
        return MipRequest(
            relaxation.simplex.problem,
            binary=self.program.on,
            gap=self.limits.gap * (_MILP_SHARE if relaxation.tangents.count else 1),
            seconds=search.seconds_left,
            start=start,
            enough=search.enough,
            # Tangents understate a solution's cost, so with them it cannot be judged in flight.
            target=-inf if relaxation.tangents.count else search.target,
            tolerance=self.limits.tolerance,
            highs_options={"presolve": "off"} if self.limits.careful else {},
            watch=search.report,
        )

    def _sharpen(self, x: Array) -> None:
        """Add tangents at a MILP's answer and at its exact dispatch, so that it cannot mislead."""
        relaxation, commitment = self.search.relaxation, x[self.program.on].round() + 0.0
        relaxation.add(relaxation.tangents.touching(x))
        with suppress(InfeasibleError, SolverError):
            exact = self.dispatch(commitment)
            relaxation.add(relaxation.tangents.touching(exact))
            self.search.keep(commitment, self.program.form.objective(exact))
