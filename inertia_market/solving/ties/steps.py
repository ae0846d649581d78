"""The best step by one criterion, and how to take it again from another point."""

from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from inertia_market.numeric import Array, Indices
from inertia_market.solving.adapters.cores import on_all_cores
from inertia_market.solving.adapters.highs import Linear, batches, run_linear
from inertia_market.solving.convex import solve_convex
from inertia_market.solving.errors import SolverError
from inertia_market.solving.resuming import Resumption
from inertia_market.solving.standard_form import StandardForm

ZERO_REDUCED_COST = 1e-9
_FEASIBLE = 1e-9
_TOLERANCES = {
    "primal_feasibility_tolerance": _FEASIBLE,
    "dual_feasibility_tolerance": ZERO_REDUCED_COST,
}
# No step at all is always allowed, so any failure is rounding's, and most often presolve's.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"presolve": "off"},
    {"presolve": "off", "simplex_strategy": 4, "primal_feasibility_tolerance": 1e-7},
)


class UnboundedError(Exception):
    """The criterion can fall without end."""


class LinearStep:
    """The least cost·δ with matrix·δ = 0 and δ ≥ floor.

    `like` is such a step for a matrix with the same entries, and other numbers.
    """

    def __init__(
        self, cost: Array, matrix: sparse.csr_array, floor: Array, like: "LinearStep | None" = None
    ) -> None:
        self.step, self.reduced_costs = np.zeros((2, len(cost)))
        cost = cost / (np.abs(cost).max(initial=0) or 1)
        self._cost, self._matrix, self._floor = cost, matrix, floor
        if not cost.any():
            return
        if like and np.array_equal(cost, like._cost) and like._vertex:
            self.step, self.reduced_costs = like._vertex.again(matrix, floor)
            return
        parts = batches(matrix)

        def solve(part: tuple[Indices, Indices]) -> None:
            columns, rows = part
            own = matrix if len(parts) == 1 else matrix[rows][:, columns]
            best = _solved(cost[columns], own, floor[columns])
            self.step[columns], self.reduced_costs[columns] = _answer(best)

        on_all_cores(solve, parts)

    @cached_property
    def _vertex(self) -> "_Vertex | None":
        try:
            return _Vertex(self._cost, self._matrix, self._floor, self.reduced_costs)
        except (RuntimeError, SolverError):
            return None


class _Vertex:
    """An optimal basis. Under other floors it is still optimal, if it keeps them."""

    def __init__(self, cost: Array, matrix: sparse.csr_array, floor: Array, proof: Array) -> None:
        """`proof` are reduced costs that were found for the same problem."""
        self._cost, self._matrix, self._proof = cost, matrix, proof
        self._solver = solver = _solved(cost, matrix, floor)
        self._basis, self._reduced_costs = solver.getBasis(), _answer(solver)[1]
        self._basic, self._spare = (
            np.array([status == highspy.HighsBasisStatus.kBasic for status in own], dtype=bool)
            for own in (self._basis.col_status, self._basis.row_status)
        )
        self._factors = splu(sparse.csc_array(matrix[~self._spare][:, self._basic]))

    def again(self, matrix: sparse.csr_array, floor: Array) -> tuple[Array, Array]:
        """The best step, and reduced costs that prove it so: the first ones, if they still do."""
        if not np.array_equal(matrix.data, self._matrix.data):
            return _answer(_solved(self._cost, matrix, floor, self._basis))
        if self._proves(none := np.zeros(len(floor)), floor):
            return none, self._proof
        step, reduced_costs = np.where(self._basic | np.isinf(floor), 0, floor), self._reduced_costs
        step[self._basic] = self._factors.solve(-(self._matrix @ step)[~self._spare])
        if not np.append(floor - step, np.abs(self._matrix @ step)).max() < _FEASIBLE:
            step, reduced_costs = _answer(self._resolved(floor))
        return step, self._proof if self._proves(step, floor) else reduced_costs

    def _proves(self, step: Array, floor: Array) -> bool:
        return bool(((step - floor)[self._proof > ZERO_REDUCED_COST] < _FEASIBLE).all())

    def _resolved(self, floor: Array) -> highspy.Highs:
        solver, count = self._solver, len(floor)
        solver.clearSolver()  # or the answer would turn on those before
        solver.changeColsBounds(count, np.arange(count), floor, np.full(count, np.inf))
        solver.setBasis(self._basis)
        run_linear(solver)
        is_solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return solver if is_solved else _solved(self._cost, self._matrix, floor)


class SquaredStep:
    """The least Σ curvature·(offset + δ)² with matrix·δ = 0 and δ ≥ floor.

    `like` is such a step for a matrix with the same entries, and other numbers.
    """

    def __init__(
        self,
        curvature: Array,
        offset: Array,
        matrix: sparse.csr_array,
        floor: Array,
        like: "SquaredStep | None" = None,
    ) -> None:
        signed, rows = np.flatnonzero(np.isfinite(floor)), matrix.shape[0]
        squared, width = np.flatnonzero(curvature), len(floor)
        entries = (
            np.append(matrix.data, -np.ones(len(signed))),
            np.append(matrix.indices, signed),
            np.append(matrix.indptr, matrix.nnz + np.arange(1, len(signed) + 1)),
        )
        squares = curvature[squared], squared, np.append(0, np.cumsum(curvature != 0))
        form = StandardForm(
            P=sparse.csc_array(squares, (width, width)),
            q=curvature * offset,
            A=sparse.csr_array(entries, (rows + len(signed), width)),
            b=np.append(np.zeros(rows), -floor[signed]),
            equalities=rows,
            inequalities=len(signed),
        )
        best = like._resumption.solve(form) if like else None
        best = best or solve_convex(form, "choose among equal solutions", scaled=True)
        self.step: Array = best.x
        self._resumption: Resumption = Resumption(best, scaled=True)


def _answer(solver: highspy.Highs) -> tuple[Array, Array]:
    """The step and the reduced costs."""
    best = solver.getSolution()
    return np.array(best.col_value), np.array(best.col_dual)


def _solved(
    cost: Array, matrix: sparse.csr_array, floor: Array, start: highspy.HighsBasis | None = None
) -> highspy.Highs:
    balanced, statuses, unbounded = np.zeros(matrix.shape[0]), highspy.HighsModelStatus, False
    problem = Linear(cost, matrix, balanced, balanced, floor, np.full(len(cost), np.inf))
    for options in _ATTEMPTS:
        solver = problem.loaded()
        for name, value in (_TOLERANCES | options).items():
            solver.setOptionValue(name, value)
        if start is not None and not options:
            solver.setBasis(start)
        run_linear(solver)
        if (status := solver.getModelStatus()) == statuses.kOptimal:
            return solver
        unbounded |= status in (statuses.kUnbounded, statuses.kUnboundedOrInfeasible)
        if unbounded and options:
            raise UnboundedError
    words = solver.modelStatusToString(status)
    raise SolverError(f"HiGHS could not choose among equal solutions ({words}).")
