"""Linear criteria: the least of one sum after another."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.cores import on_all_cores
from inertia_market.solving.exact.highs import Linear, batches, run_linear
from inertia_market.solving.exact.ties.polyhedron import Polyhedron

NO_ENTRIES = np.zeros(0, dtype=np.intp)
_STATUS = highspy.HighsModelStatus
_ZERO_REDUCED_COST = 1e-9
_TOLERANCES = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": _ZERO_REDUCED_COST,
}
_PRIMAL: dict[str, Any] = {"simplex_strategy": 4}
# The zero step is always feasible, so any failure comes from rounding, most often in presolve.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"presolve": "off"},
    _PRIMAL | {"presolve": "off", "primal_feasibility_tolerance": 1e-7},
)
# With at most this many entries, primal simplex from any basis is quicker than presolve.
_FEW_ENTRIES = 4000


class UnboundedError(Exception):
    """The criterion can fall without end."""


class Sum(NamedTuple):
    """The weighted sum of these entries, or of their `absolute` values."""

    entries: Indices
    weights: Array | float = 1.0
    absolute: bool = False


def entries_of(sums: Sequence[Sum]) -> Indices:
    return np.concatenate([NO_ENTRIES, *(criterion.entries.ravel() for criterion in sums)])


class Sums:
    """Linear criteria for these ties, as one linear problem with a cost for each."""

    def __init__(self, ties: Polyhedron, sums: Sequence[Sum], presolve: bool = False) -> None:
        """Without `presolve`, a small problem is quicker, but may end at another best point."""
        self.part = part = ties.part(entries_of(sums))
        self._ties = ties
        self._presolve = presolve
        unit = ties.unit[part.free]
        weights = np.zeros((len(sums), len(ties.point)))
        for row, criterion in zip(weights, sums, strict=True):
            row[criterion.entries] = criterion.weights
        absolute = np.array([[criterion.absolute] for criterion in sums])
        costs = weights[:, part.free] * np.where(absolute, np.abs(unit), unit)
        # An entry of either sign is split into two non-negative parts, whose sum is its magnitude.
        either = entries_of([criterion for criterion in sums if criterion.absolute])
        either = either[~(ties.settled | ties.signed)[either]]
        self._split = split = np.searchsorted(part.free, either)
        of_parts = costs[:, split] * absolute
        costs[:, split] -= of_parts
        costs = np.hstack([costs, of_parts, of_parts])
        largest = np.abs(costs).max(axis=1, initial=0)
        self._costs = costs[largest > 0] / largest[largest > 0, None]
        self._matrix = _with_parts(part.matrix, split)
        self._batches = batches(self._matrix) if len(self._costs) else []

    def lower(self) -> None:
        """Narrow the ties to the points that are best."""
        ties = self._ties
        free = self.part.free
        step, never_above, never_below = self.best()
        ties.move(self.part, step)
        ties.unit[free[never_above & ~never_below]] *= -1
        ties.signed[free[never_above | never_below]] = True
        ties.settled[free[never_above & never_below]] = True

    def best(self) -> tuple[Array, Mask, Mask]:
        """A best step, and the scaled entries that are ≤ 0, and ≥ 0, at every best point."""
        ties = self._ties
        split = self._split
        free = self.part.free
        count = len(self.part.free)
        values = ties.scaled(free[split])
        floor = np.concatenate([ties.floor(free), np.minimum(-values, 0), np.minimum(values, 0)])
        step = np.zeros(len(floor))
        floored = np.zeros(len(floor), dtype=bool)

        def solve(batch: tuple[Indices, Indices]) -> None:
            columns, rows = batch
            matrix = self._matrix[rows][:, columns] if len(self._batches) > 1 else self._matrix
            costs = self._costs[:, columns]
            step[columns], floored[columns] = _in_turn(
                costs, matrix, floor[columns], self._presolve
            )

        on_all_cores(solve, self._batches)
        never_above, never_below = floored[:count], ties.signed[free]
        never_above[split], never_below[split] = floored[count:].reshape(2, -1)
        return step[:count], never_above, never_below


def _in_turn(
    costs: Array, matrix: sparse.csr_array, floor: Array, presolve: bool
) -> tuple[Array, Mask]:
    """The least cost·δ with matrix·δ = 0 and δ ≥ floor, for each row of `costs` in turn.

    Returns a best step, and the entries that every best step takes to their floor.
    """
    solver: Any = _solved(costs[0], matrix, floor, not presolve and len(floor) <= _FEW_ENTRIES)
    every = np.arange(len(floor))
    is_signed = np.isfinite(floor)
    floored = np.zeros(len(floor), dtype=bool)
    for cost in (*costs[1:], None):
        best = solver.getSolution()
        floored |= (np.array(best.col_dual) > _ZERO_REDUCED_COST) & is_signed
        if cost is not None:
            solver.changeColsBounds(len(cost), every, floor, np.where(floored, floor, np.inf))
            solver.changeColsCost(len(cost), every, cost)
            solver.setOptionValue("simplex_strategy", _PRIMAL["simplex_strategy"])
            run_linear(solver)
            if solver.getModelStatus() != _STATUS.kOptimal:
                raise _failure(solver)
    return np.array(best.col_value), floored


def _solved(cost: Array, matrix: sparse.csr_array, floor: Array, quick: bool) -> highspy.Highs:
    balanced = np.zeros(matrix.shape[0])
    unbounded = False
    problem = Linear(cost, matrix, balanced, balanced, floor, np.full(len(cost), np.inf))
    for options in (_PRIMAL, *_ATTEMPTS) if quick else _ATTEMPTS:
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


def _with_parts(matrix: sparse.csr_array, columns: Indices) -> sparse.csr_array:
    """With two more columns for each of these, and a row that makes it their difference."""
    if not (count := len(columns)):
        return matrix
    height, width = matrix.shape
    parts = matrix.shape[1] + np.arange(count)
    arrays = (
        np.append(matrix.data, np.tile([1.0, -1.0, 1.0], count)),
        np.append(matrix.indices, np.column_stack([columns, parts, parts + count])),
        np.append(matrix.indptr, matrix.nnz + 3 * np.arange(1, count + 1)),
    )
    return sparse.csr_array(arrays, (height + count, width + 2 * count))
