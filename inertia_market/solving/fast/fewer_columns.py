"""A loaded linear problem, some of whose columns the solver is not given until they are needed.

Every solve costs in proportion to the columns that the solver holds, even those that are fixed.
"""

from dataclasses import replace
from itertools import compress
from math import inf

import numpy as np

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.simplex import Simplex


class FewerColumns(Simplex):
    """A column that is `absent` is as near zero as its bounds allow, as is one that they fix."""

    def __init__(self, problem: Linear, solved: Simplex, lazy: Mask, absent: Mask) -> None:
        """It starts from the basis of `solved`, which holds the same rows and perhaps more."""
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        absent = absent | (self.lower == self.upper)
        self._present = np.flatnonzero(~absent)
        self._constant = np.where(absent, np.clip(0, self.lower, self.upper), 0)
        super().__init__(problem, solved._tolerance, lazy, solved.watch)
        basis = solved.solver.getBasis()
        basis.col_status = list(compress(basis.col_status, ~absent))
        basis.row_status = list(compress(basis.row_status, np.isin(solved._given, self._given)))
        basis.alien = True  # the solver mends the number of basic columns
        self.solver.setBasis(basis)

    def set_bounds(self, columns: Indices, least: Array, most: Array) -> None:
        self.lower[columns] = np.maximum(self.problem.lower[columns], least)
        self.upper[columns] = np.minimum(self.problem.upper[columns], most)
        at = np.flatnonzero(np.isin(self._present, columns))
        ends = (end[self._present[at]] for end in (self.lower, self.upper))
        self.solver.changeColsBounds(len(at), at, *ends)

    def set_row_bounds(self, rows: Indices, least: Array, most: Array) -> None:
        taken = self.problem.matrix[rows] @ self._constant
        super().set_row_bounds(rows, least - taken, most - taken)

    def admit(self, columns: Indices, rows: Indices) -> None:
        """Give the solver these columns that are absent, and these rows that were held back."""
        problem = self.problem
        columns = columns[problem.lower[columns] < problem.upper[columns]]
        matrix = problem.matrix[self._given][:, columns].tocsc()
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        ends = self.lower[columns], self.upper[columns]
        self.solver.addCols(len(columns), self._scale * problem.cost[columns], *ends, *entries)
        self._present = np.append(self._present, columns)
        self.release(rows)

    def solve(self, deadline: float = inf, cutoff: float = inf, tolerance: float = -inf) -> None:
        if (self.lower > self.upper + self._tolerance).any():
            raise InfeasibleError("The limits have no solution.")
        super().solve(deadline, cutoff - float(self.problem.cost @ self._constant), tolerance)

    @property
    def reduced_costs(self) -> Array:
        return np.asarray(self.problem.cost - self.row_duals @ self.problem.matrix)

    def _stated(self, rows: Indices) -> Linear:
        part, taken = (
            self.problem.part(rows, self._present),
            self.problem.matrix[rows] @ self._constant,
        )
        return replace(part, floor=part.floor - taken, ceiling=part.ceiling - taken)

    def _whole(self, values: Array) -> Array:
        x = self._constant.copy()
        x[self._present] = values
        return x
