"""A CVXPY problem as sparse matrices, with the way back to its variables and constraints."""

from copy import copy
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, Self, TypeVar

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices

Compressed = TypeVar("Compressed", sparse.csr_array, sparse.csc_array)


@dataclass(frozen=True)
class StandardForm:
    """Minimise ½xᵀPx + qᵀx + offset subject to Ax + s = b.

    The slacks s are zero in the first rows, non-negative in the next, and in second-order cones
    in the last. The duals y satisfy Px + q + Aᵀy = 0.
    """

    P: sparse.csc_array
    q: Array
    A: sparse.csr_array
    b: Array
    equalities: int
    inequalities: int
    cones: tuple[int, ...] = ()
    offset: float = 0.0
    first_column: dict[int, int] = field(default_factory=dict)
    first_row: dict[int, int] = field(default_factory=dict)

    @classmethod
    def of(cls, objective: cp.Expression, constraints: list[cp.Constraint]) -> Self:
        """A continuous minimisation, through CVXPY's compiler."""
        problem = cp.Problem(cp.Minimize(objective), constraints)
        compiled: Any = problem.get_problem_data(cp.CLARABEL)
        data, _, inverse = compiled
        size = len(data["c"])
        stuffed = data[cp.settings.PARAM_PROB]
        starts = np.cumsum([0, *(constraint.size for constraint in stuffed.constraints)])
        matrix = sparse.csr_array(data["A"])
        matrix.eliminate_zeros()
        return cls(
            P=sparse.csc_array(data.get("P", (size, size))),
            q=data["c"],
            A=matrix,
            b=data["b"],
            equalities=data["dims"].zero,
            inequalities=data["dims"].nonneg,
            cones=tuple(data["dims"].soc),
            offset=float(inverse[-1][cp.settings.OFFSET]),
            first_column=dict(stuffed.var_id_to_col),
            first_row={c.id: int(at) for c, at in zip(stuffed.constraints, starts, strict=False)},
        )

    def columns(self, variable: cp.Variable) -> Indices:
        """Positions in x, in the variable's shape."""
        return _block(self.first_column[variable.id], variable.shape)

    def stacked_columns(self, variables: list[cp.Variable]) -> Indices:
        """Those of each variable's rows, one variable after another."""
        return np.vstack([self.columns(variable) for variable in variables])

    def rows(self, constraint: cp.Constraint) -> Indices:
        """Positions in y, in the constraint's shape."""
        return _block(self.first_row[constraint.id], constraint.shape)

    def picking(self, columns: Indices) -> sparse.csr_array:
        """A row for each of these columns, with a one there."""
        count = len(columns)
        return sparse.csr_array(
            (np.ones(count), columns, np.arange(count + 1)), (count, len(self.q))
        )

    def with_rows(self, matrix: sparse.sparray, limit: Array, equal: bool = False) -> Self:
        """With matrix·x ≤ limit as the last inequalities, or matrix·x = limit as the first rows."""
        count = len(limit)
        if not count:
            return self
        at = 0 if equal else self.equalities + self.inequalities
        parts = [self.A, matrix] if at == len(self.b) else [self.A[:at], matrix, self.A[at:]]
        parts = parts if at else [matrix, self.A]
        return replace(
            self,
            A=sparse.vstack(parts, format="csr"),
            b=np.insert(self.b, at, limit),
            equalities=self.equalities + count * equal,
            inequalities=self.inequalities + count * (not equal),
            first_row={key: row + count * (row >= at) for key, row in self.first_row.items()},
        )

    def widened(self, count: int) -> Self:
        """With so many more columns at the end, which cost nothing."""
        return replace(
            self,
            P=sparse.diags_array(np.append(self.P.diagonal(), np.zeros(count)), format="csc"),
            q=np.append(self.q, np.zeros(count)),
            A=sparse.hstack([self.A, sparse.csr_array((len(self.b), count))], format="csr"),
        )

    def without(self, rows: Indices) -> Self:
        """The same columns with fewer rows, which can no longer be found by their constraints."""
        kept = np.ones(len(self.b), dtype=bool)
        kept[rows.ravel()] = False
        equalities = int(kept[: self.equalities].sum())
        return replace(
            self,
            A=self.A[kept],
            b=self.b[kept],
            equalities=equalities,
            inequalities=int(kept.sum()) - equalities,
            first_row={},
        )

    def linear_part(self, q: Array) -> Self:
        """The constraints without their cones, at this linear cost."""
        rows = self.equalities + self.inequalities
        flat = sparse.csc_array(self.P.shape)
        return replace(self, P=flat, q=q, A=self.A[:rows], b=self.b[:rows], cones=(), offset=0.0)

    def objective(self, x: Array) -> float:
        return float(x @ (self.P @ x) / 2 + self.q @ x + self.offset)

    def assign(self, variables: list[cp.Variable], x: Array) -> None:
        """Give the variables their values, so that expressions in them can be read."""
        for variable in variables:
            variable.save_value(x[self.columns(variable)])


def with_entries(matrix: Compressed, values: Array) -> Compressed:
    """The same sparsity pattern with other values. SciPy's constructor is slow on small ones."""
    other = copy(matrix)
    other.data, other.indices, other.indptr = values, matrix.indices.copy(), matrix.indptr.copy()
    return other


def _block(start: int, shape: tuple[int, ...]) -> Indices:
    return np.arange(start, start + prod(shape)).reshape(shape, order="F")


@dataclass(frozen=True)
class Optimum:
    """An optimal primal and dual point."""

    form: StandardForm
    x: Array
    y: Array
    slack: Array

    def with_idle_rows(self, matrix: sparse.csr_array, limit: Array) -> "Optimum":
        """With further inequalities that the point satisfies, whose duals are zero."""
        slack = np.append(self.slack, (limit - matrix @ self.x).clip(min=0))
        return Optimum(
            self.form.with_rows(matrix, limit), self.x, np.append(self.y, 0 * limit), slack
        )

    @property
    def value(self) -> float:
        return self.form.objective(self.x)

    @property
    def dual_value(self) -> float:
        """No feasible point has a lower objective."""
        form = self.form
        return float(form.offset - self.x @ (form.P @ self.x) / 2 - form.b @ self.y)
