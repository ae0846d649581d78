"""One pass of the search, from the relaxation to the whole MILP.

Every linear problem on the way understates the cost or leaves out rows, so its bound is a bound for
the program. Each commitment that turns up is costed with all the rows and the true cost. The steps
get slower, and the search ends at the first that closes the gap.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf

from inertia_market.numeric import Array
from inertia_market.solving.errors import InfeasibleError, OutOfTimeError, SolverError
from inertia_market.solving.exact.mip import CHEAP_NODES, MipRequest, solve_on_highs
from inertia_market.solving.fast.branch_and_cut import branch_and_cut
from inertia_market.solving.fast.count_branching import branch_on_counts
from inertia_market.solving.fast.dantzig_wolfe import dantzig_wolfe
from inertia_market.solving.fast.lagrangian import lagrangian_relaxation
from inertia_market.solving.fast.other_solvers import solve_through_cvxpy
from inertia_market.solving.fast.rens import rens
from inertia_market.solving.fast.search_state import SearchState, is_fractional
from inertia_market.solving.fast.variable_fixing import with_near_zeros_fixed


@dataclass(frozen=True)
class Found:
    """The best commitment found, and a bound on the cost of any."""

    commitment: Array
    bound: float
    timed_out: bool = False
    relaxed_duals: Array | None = None


class Steps:
    def __init__(self, search: SearchState, dispatch: Callable[[Array], Array]) -> None:
        """`dispatch` gives the exact x for a commitment."""
        self.search = search
        self.dispatch = dispatch
        self.program = search.program
        self.relaxation = search.relaxation
        self.techniques = search.techniques
        free_binaries = (self.program.least < self.program.most).sum()
        self._is_small = free_binaries <= self.techniques.few_binaries
        self._on_highs = search.options.solver == "HIGHS"
        self._has_network = self.relaxation.lazy_rows is not None

    def run(self, hint: Array | None = None) -> Found:
        """`hint` is a commitment that may be good. Raises InfeasibleError if there is none."""
        search = self.search
        search.report()
        try:
            self._relax_and_round(hint)
            if self.techniques.whole_milp and not search.is_closed:
                self._solve_whole_until_closed()
        except OutOfTimeError:
            if search.commitment is None:
                raise
            return Found(search.commitment, search.bound, timed_out=not search.is_closed)
        if search.commitment is None:
            raise search.failure
        return Found(search.commitment, search.bound, relaxed_duals=search.relaxed_duals)

    def _relax_and_round(self, hint: Array | None) -> None:
        program = self.program
        search = self.search
        relaxation = self.relaxation
        if relaxation.period_of is not None and self._suits_lagrangian_relaxation():
            with suppress(InfeasibleError, SolverError):
                lagrangian_relaxation(search, relaxation.period_of, self.dispatch)
            if search.is_closed:
                return
        self._solve_root()
        on = relaxation.x[program.on]
        duals = relaxation.simplex.row_duals
        relaxation.add_lazy_rows(relaxation.x, self.techniques.nearly_binding)
        if not is_fractional(on).any():
            search.attempt(on)
        if hint is not None and not search.is_closed:
            search.attempt(hint.clip(program.least, program.most))
        if search.is_closed or not self._on_highs:
            return
        # Only the relaxation and the whole MILP may say that there is no solution.
        with suppress(InfeasibleError, SolverError):
            if self._is_small:
                self._search_small_market(on, duals)
            elif relaxation.separate_periods is None:
                self._search_linked_market(on)
            else:
                self._search_by_period(on, duals)

    def _suits_lagrangian_relaxation(self) -> bool:
        return (
            self.techniques.lagrangian_relaxation
            and self.program.on.size > self.techniques.many_binaries
            and self.relaxation.separate_periods is None
            and self._on_highs
            and not self._has_network
        )

    def _solve_root(self) -> None:
        search = self.search
        relaxation = self.relaxation
        bounds = self.program.least, self.program.most
        search.prove(relaxation.solve(*bounds, search.deadline, tolerance=inf))
        if relaxation.separate_periods is not None:
            return
        is_plain = not (self._has_network or self._is_small or search.careful)
        if self.techniques.sifting and is_plain and relaxation.period_of is not None:
            relaxation.start_sifting()
        tolerance = self.techniques.root_share * search.gap_allowed
        search.prove(relaxation.solve(*bounds, search.deadline, tolerance=tolerance))

    def _search_small_market(self, on: Array, duals: Array) -> None:
        search = self.search
        if self.techniques.branch_and_cut and not search.careful:
            gave_up = branch_and_cut(search)
            if gave_up:
                self._search_by_period(on, duals)
        if not search.is_closed:
            self._solve_whole(replace(self._request(), highs_options=CHEAP_NODES))

    def _search_by_period(self, on: Array, duals: Array) -> None:
        period_of = self.relaxation.separate_periods
        if self.techniques.dantzig_wolfe and period_of is not None:
            dantzig_wolfe(self.search, period_of, on, duals)

    def _search_linked_market(self, on: Array) -> None:
        """For a market whose units link the periods. `on` is a rough solution of the relaxation."""
        program = self.program
        search = self.search
        relaxation = self.relaxation
        rens(search, with_near_zeros_fixed(search, on))
        if search.is_closed:
            return
        search.prove(relaxation.solve(program.least, program.most, search.deadline))
        if self.techniques.count_branching:
            branch_on_counts(search)

    def _solve_whole_until_closed(self) -> None:
        """Solve the whole MILP, and again whenever its solution calls for more rows."""
        relaxation = self.relaxation
        while True:
            rows = len(relaxation.simplex.problem.floor)
            is_new = self._solve_whole(self._request())
            grown = len(relaxation.simplex.problem.floor) > rows
            if self.search.is_closed or not (grown and (is_new or self._has_network)):
                return

    def _solve_whole(self, request: MipRequest) -> bool:
        """True if the MILP gave a commitment that had not been tried."""
        search = self.search
        relaxation = self.relaxation
        solver = search.options.solver
        answer = solve_on_highs(request) if self._on_highs else solve_through_cvxpy(request, solver)
        if answer.status == "infeasible" and search.commitment is None:
            raise InfeasibleError("No commitment meets every requirement.")
        search.prove(answer.bound)
        is_new = False
        if answer.x is not None:
            relaxation.add_lazy_rows(answer.x)
            is_new = search.attempt(on := answer.x[self.program.on])
            if search.careful and not search.is_closed:
                search.attempt((on > 0).astype(float))  # a unit that is nearly off may be needed
            if relaxation.tangents.count and not search.is_closed:
                self._add_exact_tangents(answer.x)
        if not search.is_closed and (answer.status == "time_limit" or search.seconds_left < 0):
            raise OutOfTimeError("The time limit was reached.")
        return is_new

    def _request(self) -> MipRequest:
        search = self.search
        relaxation = self.relaxation
        start = search.incumbent_solution()
        has_cuts = relaxation.tangents.count
        return MipRequest(
            relaxation.simplex.problem,
            binary=self.program.on,
            gap=search.options.gap * (self.techniques.milp_share if has_cuts else 1),
            seconds=search.seconds_left,
            start=start,
            enough=search.enough,
            # Cuts understate a solution's cost, so the solver cannot tell when one is good enough.
            target=-inf if has_cuts else search.target,
            tolerance=search.tolerance,
            highs_options={"presolve": "off"} if search.careful else {},
            watch=search.report,
        )

    def _add_exact_tangents(self, x: Array) -> None:
        """Cut at a MILP's solution and its exact dispatch, so its cost is not understated again."""
        relaxation = self.relaxation
        commitment = x[self.program.on].round() + 0.0
        relaxation.add(relaxation.tangents.touching(x))
        with suppress(InfeasibleError, SolverError):
            exact = self.dispatch(commitment)
            relaxation.add(relaxation.tangents.touching(exact))
            self.search.keep(commitment, self.program.form.objective(exact))
