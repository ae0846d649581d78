"""Linear criteria: the least of one sum after another."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.adapters.cores import on_all_cores
from inertia_market.solving.adapters.highs import Linear, batches, run_linear
from inertia_market.solving.errors import SolverError
from inertia_market.solving.ties.polyhedron import Polyhedron

NO_ENTRIES = np.zeros(0, dtype=np.intp)
_STATUS = highspy.HighsModelStatus
_ZERO_REDUCED_COST = 1e-9
_TOLERANCES = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": _ZERO_REDUCED_COST,
}
_PRIMAL: dict[str, Any] = {"simplex_strategy": 4}
# No step at all is always allowed, so any failure is rounding's, and most often presolve's.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"presolve": "off"},
    _PRIMAL | {"presolve": "off", "primal_feasibility_tolerance": 1e-7},
)
# With so few entries, a start from any basis of them is quicker than presolve.
_FEW_ENTRIES = 4000


class UnboundedError(Exception):
    """The criterion can fall without end."""


class Sum(NamedTuple):
    """Of these entries, or of their `absolute` values."""

    entries: Indices
    weights: Array | float = 1.0
    absolute: bool = False


def entries_of(sums: Sequence[Sum]) -> Indices:
    return np.concatenate([NO_ENTRIES, *(own.entries.ravel() for own in sums)])


class Sums:
    """Stated for these ties. They then serve any that differ in their point alone."""

    def __init__(self, ties: Polyhedron, sums: Sequence[Sum]) -> None:
        self.part = part = ties.part(entries_of(sums))
        self._settled, unit = ties.settled.copy(), ties.unit[part.free]
        weights = np.zeros((len(sums), len(ties.point)))
        for row, own in zip(weights, sums, strict=True):
            row[own.entries] = own.weights
        absolute = np.array([[own.absolute] for own in sums])
        costs = weights[:, part.free] * np.where(absolute, np.abs(unit), unit)
        # Such an entry is the difference of two non-negative ones, whose sum is minimised.
        self._split = split = (absolute & (costs != 0)).any(axis=0) & ~ties.signed[part.free]
        costs = np.hstack([costs, np.where(absolute, 1, -1) * costs[:, split]])
        largest = np.abs(costs).max(axis=1, initial=0)
        self._costs = costs[largest > 0] / largest[largest > 0, None]
        self._matrix = _with_opposites(part.matrix, split)
        self._batches = batches(self._matrix) if len(self._costs) else []
        self._whole = _InTurn(self._costs, self._matrix)

    def lower(self, ties: Polyhedron) -> Indices:
        """Narrow the ties. It gives the entries that are then held at zero."""
        free, (step, never_above, never_below) = self.part.free, self.best(ties)
        ties.move(self.part, step)
        ties.unit[free[never_above & ~never_below]] *= -1
        ties.signed[free[never_above | never_below]] = True
        ties.settled |= self._settled
        ties.settled[zeroed := free[never_above & never_below]] = True
        return zeroed

    def best(self, ties: Polyhedron) -> tuple[Array, Mask, Mask]:
        """A best step; and which scaled entries the best never have above zero, and below it."""
        free, split, count = self.part.free, self._split, len(self.part.free)
        floor, values = ties.floor(free), ties.scaled(free[split])
        floor[split] = np.minimum(-values, 0)
        floor = np.concatenate([floor, np.minimum(values, 0)])
        step, floored = np.zeros(len(floor)), np.zeros(len(floor), dtype=bool)

        def solve(batch: tuple[Indices, Indices]) -> None:
            (columns, rows), own = batch, self._whole
            if len(self._batches) > 1:
                own = _InTurn(self._costs[:, columns], self._matrix[rows][:, columns])
            step[columns], floored[columns] = own.best(floor[columns])

        on_all_cores(solve, self._batches)
        step[:count][split] -= step[count:]
        never_below = ties.signed[free]
        never_below[split] = floored[count:]
        return step[:count], floored[:count], never_below


class _InTurn:
    """The least cost·δ with matrix·δ = 0 and δ ≥ floor, for each row of `costs` in turn."""

    def __init__(self, costs: Array, matrix: sparse.csr_array) -> None:
        self._costs, self._matrix, self._every = costs, matrix, np.arange(costs.shape[1])
        self._first: tuple[highspy.Highs, highspy.HighsBasis] | None = None

    def best(self, floor: Array) -> tuple[Array, Mask]:
        """A best step, and the entries that every best step takes to their floor."""
        solver = self._again(floor) or _solved(self._costs[0], self._matrix, floor)
        self._first = self._first or (solver, solver.getBasis())
        floored, is_signed = np.zeros(len(floor), dtype=bool), np.isfinite(floor)
        for cost in (*self._costs[1:], None):
            best = solver.getSolution()
            floored |= (np.array(best.col_dual) > _ZERO_REDUCED_COST) & is_signed
            if cost is not None:
                self._restate(solver, cost, floor, floored, _PRIMAL)
                run_linear(solver)
                if solver.getModelStatus() != _STATUS.kOptimal:
                    raise _failure(solver)
        return np.array(best.col_value), floored

    def _again(self, floor: Array) -> highspy.Highs | None:
        if self._first is None:
            return None
        solver, basis = self._first
        solver.clearSolver()  # or the answer would turn on those before
        self._restate(solver, self._costs[0], floor, False, {"simplex_strategy": 1})
        solver.setBasis(basis)
        run_linear(solver)
        return solver if solver.getModelStatus() == _STATUS.kOptimal else None

    def _restate(
        self, solver: Any, cost: Array, floor: Array, held: Mask | bool, options: dict[str, Any]
    ) -> None:
        solver.changeColsBounds(len(cost), self._every, floor, np.where(held, floor, np.inf))
        solver.changeColsCost(len(cost), self._every, cost)
        for name, value in options.items():
            solver.setOptionValue(name, value)


def _solved(cost: Array, matrix: sparse.csr_array, floor: Array) -> highspy.Highs:
    balanced, unbounded = np.zeros(matrix.shape[0]), False
    problem = Linear(cost, matrix, balanced, balanced, floor, np.full(len(cost), np.inf))
    for options in (_PRIMAL, *_ATTEMPTS) if len(cost) <= _FEW_ENTRIES else _ATTEMPTS:
        solver = problem.loaded()
        for name, value in (_TOLERANCES | options).items():
            solver.setOptionValue(name, value)
        if options is _PRIMAL:
            solver.setBasis(_all_basic(*matrix.shape))
        run_linear(solver)
        if (status := solver.getModelStatus()) == _STATUS.kOptimal:
            return solver
        unbounded |= status in (_STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible)
        if unbounded and "presolve" in options:
            raise UnboundedError
    raise _failure(solver)


def _all_basic(rows: int, columns: int) -> highspy.HighsBasis:
    basis = highspy.HighsBasis()
    basis.col_status = [highspy.HighsBasisStatus.kBasic] * columns
    basis.row_status = [highspy.HighsBasisStatus.kLower] * rows
    basis.alien = True  # the solver keeps as many as are independent
    return basis


def _failure(solver: highspy.Highs) -> SolverError:
    words = solver.modelStatusToString(solver.getModelStatus())
    return SolverError(f"HiGHS could not choose among equal solutions ({words}).")


def _with_opposites(matrix: sparse.csr_array, columns: Mask) -> sparse.csr_array:
    """With a further column for each of these, of the opposite sign."""
    if not columns.any():
        return matrix
    (height, width), at = matrix.shape, np.flatnonzero(columns[matrix.indices])
    arrays = (
        np.insert(matrix.data, at, -matrix.data[at]),
        np.insert(matrix.indices, at, width + columns.cumsum()[matrix.indices[at]] - 1),
        matrix.indptr + np.searchsorted(at, matrix.indptr),
    )
    return sparse.csr_array(arrays, (height, width + columns.sum()))
