"""The search for a program's cheapest commitment, with a proven lower bound.

The steps' answer is checked against the exact dispatch. If it fails that check, or they find no
solution, a careful pass repeats them: rescaled, and at the solvers' finest tolerances.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from inertia_market.errors import ClearingError
from inertia_market.numeric import Array, Indices
from inertia_market.progress import Progress
from inertia_market.solving.cvxpy_solvers import find_solver, solver_warnings
from inertia_market.solving.errors import (
    InfeasibleError,
    OutOfTimeError,
    SolverError,
    no_schedule_in_time,
)
from inertia_market.solving.exact.program import Program
from inertia_market.solving.exact.standard_form import Optimum
from inertia_market.solving.fast.conditioning import AssumedTooMuchError, Conditioned
from inertia_market.solving.fast.lazy_rows import LazyRows
from inertia_market.solving.fast.options import FastOptions
from inertia_market.solving.fast.search_state import SearchState
from inertia_market.solving.fast.steps import Found, Steps
from inertia_market.solving.options import SolverOptions

# Rounding errors may put a bound above an exact dispatch by this fraction of the cost.
_ROUNDING = 1e-6


class Search:
    def __init__(
        self,
        program: Program,
        options: SolverOptions,
        techniques: FastOptions,
        dispatch: Callable[[Array], Optimum],
        lazy_rows: LazyRows | None = None,
        period_of: Indices | None = None,
    ) -> None:
        """`dispatch` solves the program exactly for a commitment. `period_of` is by column."""
        self.program = program
        self._dispatch = dispatch
        self._period_of = period_of
        self.options = replace(options, solver=find_solver(options.solver))
        self._techniques = techniques
        self._conditioned = Conditioned(program, lazy_rows, techniques)
        self._has_lazy_rows = lazy_rows is not None
        self._deadline = time.monotonic() + options.seconds

    def run(self) -> Found:
        """Raises InfeasibleError if no commitment is feasible."""
        if np.array_equal(given := self.program.least, self.program.most):
            self.options.report(Progress("dispatching the units"))
            return Found(given, self._dispatch(given).value)
        best: Found | None = None
        cost = inf
        failure = ClearingError()
        careful = False
        lower_costs = True
        while True:
            try:
                found = self._pass(best.commitment if best else None, careful, lower_costs)
                exact = self._exactly(found.commitment)
            except AssumedTooMuchError:
                continue
            except OutOfTimeError:
                return self._out_of_time(best, failure)
            except (InfeasibleError, SolverError) as error:
                failure = error
            else:
                kept = best if best and cost < exact.value else found
                cost = min(cost, exact.value)
                is_sound = found.bound <= cost + _ROUNDING * max(abs(cost), 1)
                bound = found.bound if is_sound else -inf
                best = replace(found, commitment=kept.commitment, bound=bound)
                is_closed = cost - bound <= self.options.allowance(cost)
                if is_closed or found.timed_out or solver_warnings(self.options.solver):
                    return best
                if self._conditioned.cost_taken_off @ exact.x > 0:
                    lower_costs = False
                    continue
            if careful and best is None:
                raise failure
            if careful and best:
                return best
            careful = True

    def _pass(self, hint: Array | None, careful: bool, lower_costs: bool) -> Found:
        conditioned = self._conditioned
        conditioned.prepare(careful=careful, lower_costs=lower_costs)
        scaling = conditioned.scaling
        options = replace(
            self.options,
            solver="HIGHS" if careful else self.options.solver,
            seconds=self._deadline - time.monotonic(),
            absolute_gap=self.options.absolute_gap * scaling.cost,
        )
        lazy_rows = conditioned if self._has_lazy_rows else None
        search = SearchState(
            conditioned.program, options, self._techniques, lazy_rows, self._period_of, careful
        )
        found = Steps(search, lambda on: self._dispatch(on).x / scaling.columns).run(hint)
        if (duals := found.relaxed_duals) is not None:
            duals = duals * scaling.rows / scaling.cost
        return replace(found, bound=found.bound / scaling.cost, relaxed_duals=duals)

    def _exactly(self, commitment: Array) -> Optimum:
        self.options.report(Progress("dispatching the units"))
        try:
            return self._dispatch(commitment)
        except InfeasibleError:
            raise SolverError(
                "The solver cannot tell whether the best commitment keeps its limits. Look for a "
                "limit that is barely met, or numbers of very different sizes in the scenario."
            ) from None

    def _out_of_time(self, best: Found | None, failure: ClearingError) -> Found:
        if best:
            return replace(best, timed_out=True)
        if isinstance(failure, InfeasibleError):
            raise failure from None
        raise no_schedule_in_time(self.options.seconds) from None
