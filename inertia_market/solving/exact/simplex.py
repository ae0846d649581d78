"""A linear problem that stays loaded, so that each solve starts from the last basis."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import highspy
import numpy as np

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.errors import InfeasibleError, OutOfTimeError, SolverError
from inertia_market.solving.exact.highs import Linear, Rows, run_linear
from inertia_market.solving.exact.scaling import cost_factor

_STATUS = highspy.HighsModelStatus
_NO_SOLUTION = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible, _STATUS.kObjectiveBound)
# HiGHS's code for Devex pricing, which is used above `_MANY_ROWS`. Steepest-edge weights are costly
# to update where a balance links every unit to every other.
DEVEX = 1
_MANY_ROWS = 150_000


class Simplex:
    """After `solve`, `x`, `value` and `reduced_costs` describe a vertex that is optimal.

    The solver is given a `lazy` row only once a vertex breaks it, since every
    iteration costs in proportion to the rows that it holds.
    """

    def __init__(
        self,
        problem: Linear,
        tolerance: float = 1e-7,
        lazy: Mask | None = None,
        watch: Callable[[], None] | None = None,
    ) -> None:
        """`watch` is called now and then during a long solve."""
        self.watch = watch
        self.problem = problem
        self._scale = cost_factor(np.abs(problem.cost))
        self._tolerance = tolerance
        self._given = np.arange(len(problem.floor))
        self._waiting = self._given[:0]
        if lazy is not None:
            self._given, self._waiting = self._given[~lazy], self._given[lazy]
            problem = self._stated(self._given)
        # HiGHS's type stubs lack several of its methods.
        self.solver: Any = replace(problem, cost=self._scale * problem.cost, offset=0.0).loaded()
        for side in ("primal", "dual"):
            self.solver.setOptionValue(f"{side}_feasibility_tolerance", tolerance)
        if len(self.problem.floor) > _MANY_ROWS:
            self.solver.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
        self.x = np.zeros(0)
        self.value = -inf

    def set_bounds(self, columns: Indices, least: Array, most: Array) -> None:
        """Bounds within the problem's own, in place of those last set on these columns."""
        lower = np.maximum(self.problem.lower[columns], least)
        upper = np.minimum(self.problem.upper[columns], most)
        self.solver.changeColsBounds(columns.size, columns.ravel(), lower.ravel(), upper.ravel())

    def set_row_bounds(self, rows: Indices, least: Array, most: Array) -> None:
        """As `set_bounds`, for rows that the solver holds."""
        at = np.flatnonzero(np.isin(self._given, rows))
        order = np.argsort(rows)
        order = order[np.searchsorted(rows[order], self._given[at])]
        self.solver.changeRowsBounds(len(at), at, least[order], most[order])

    def reprice(self, cost: Array, offset: float) -> None:
        self.problem = replace(self.problem, cost=cost, offset=offset)
        self._scale = cost_factor(np.abs(cost))
        self.solver.changeColsCost(len(cost), np.arange(len(cost)), self._scale * cost)

    @property
    def lazy(self) -> Mask:
        return np.isin(np.arange(len(self.problem.floor)), self._waiting)

    def add(self, rows: Rows) -> None:
        first = len(self.problem.floor)
        self.problem = self.problem.with_rows(rows)
        self._give(np.arange(first, len(self.problem.floor)))

    def release(self, rows: Indices) -> None:
        """Give the solver these lazy rows."""
        self._waiting = np.setdiff1d(self._waiting, rows, assume_unique=True)
        self._give(rows)

    def without(self, rows: Sequence[int]) -> "Simplex":
        """The problem without these rows, in a new solver with no basis."""
        kept = np.delete(np.arange(len(self.problem.floor)), rows)
        return Simplex(self.problem.only(kept), self._tolerance, self.lazy[kept], self.watch)

    def solve(self, deadline: float = inf, cutoff: float = inf, tolerance: float = -inf) -> None:
        """Raises InfeasibleError if there is no solution, and may if none is below `cutoff`.

        Once a round of lazy rows adds less than `tolerance` to the cost, no more are added.
        """
        self.solver.setOptionValue("objective_bound", (cutoff - self.problem.offset) * self._scale)
        self._run(deadline)
        while self._waiting.size and tolerance < inf:
            excess = (self.problem.matrix @ self.x - self.problem.ceiling)[self._waiting]
            if not (broken := excess > self._tolerance).any():
                return
            before = self.value
            self.release(self._waiting[broken])
            self._run(deadline)
            if self.value - before < tolerance:
                return

    def _give(self, rows: Indices) -> None:
        part = self._stated(rows)
        self._given = np.append(self._given, rows)
        entries = part.matrix.nnz, part.matrix.indptr[:-1], part.matrix.indices, part.matrix.data
        self.solver.addRows(len(rows), part.floor, part.ceiling, *entries)

    def _stated(self, rows: Indices) -> Linear:
        """These rows, as the solver takes them."""
        return self.problem.only(rows)

    def _whole(self, values: Array) -> Array:
        """The point, from the values of the solver's columns."""
        return values

    def _run(self, deadline: float) -> None:
        solver = self.solver
        for attempt in range(3):
            if (seconds := deadline - time.monotonic()) <= 0:
                raise OutOfTimeError("The time limit was reached.")
            # The solver's clock runs on from one solve to the next.
            solver.setOptionValue("time_limit", solver.getRunTime() + seconds)
            run_linear(solver, self.watch)
            status = solver.getModelStatus()
            if status in _NO_SOLUTION:
                raise InfeasibleError("The limits have no solution.")
            if status == _STATUS.kTimeLimit:
                raise OutOfTimeError("The time limit was reached.")
            if status == _STATUS.kOptimal:
                self._solution = solver.getSolution()
                self.x = self._whole(np.array(self._solution.col_value))
                self.value = float(self.problem.cost @ self.x) + self.problem.offset
                return
            solver.clearSolver()  # a poor start can stall what a cold one solves
            solver.setOptionValue("presolve", "off" if attempt else "choose")
        raise SolverError(
            f"HiGHS failed ({solver.modelStatusToString(status)}). Look for numbers of very "
            "different sizes in the scenario."
        )

    def rows_isolating(self, columns: Indices) -> Array:
        """The basis inverse's row for each of these basic columns, which gives its tableau row."""
        basic = self.solver.getBasicVariables()[1]
        weights = np.zeros((len(columns), len(self.problem.floor)))
        for row_weights, column in zip(weights, columns, strict=True):
            row_weights[self._given] = self.solver.getBasisInverseRow(
                int((basic == column).argmax())
            )[1]
        return weights

    @property
    def reduced_costs(self) -> Array:
        return np.asarray(np.divide(self._solution.col_dual, self._scale))

    @property
    def row_duals(self) -> Array:
        """What raising each row's limit would add to the cost."""
        duals = np.zeros(len(self.problem.floor))
        duals[self._given] = np.divide(self._solution.row_dual, self._scale)
        return duals
