"""A CVXPY problem as sparse matrices, with the way back to its variables and constraints."""

from copy import copy
from dataclasses import dataclass, field, replace
from itertools import accumulate
from math import prod
from typing import Any, Self, TypeVar

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.affine import Coefficients, UnknownAtomError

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
        """Compile a continuous minimisation."""
        try:
            return cls._read(objective, constraints)
        except UnknownAtomError:
            return cls._compiled(objective, constraints)

    @classmethod
    def _read(cls, objective: cp.Expression, constraints: list[cp.Constraint]) -> Self:
        """A linear problem, with the rows and columns in the order that CVXPY gives them."""
        constraints = list({constraint.id: constraint for constraint in constraints}.values())
        if not constraints or any(type(c) not in (Equality, Inequality) for c in constraints):
            raise UnknownAtomError
        read = Coefficients([objective, *(constraint.expr for constraint in constraints)])
        if not read.sizes or objective.size != 1:
            raise UnknownAtomError
        # The objective is row 0, then come the equations.
        kinds = [0, *(1 if type(constraint) is Equality else 2 for constraint in constraints)]
        kind = np.repeat(kinds, np.diff(read.starts))
        order, row_of = np.argsort(kind, kind="stable"), np.empty(len(kind), np.intp)
        row_of[order] = np.arange(len(kind))
        firsts = accumulate(read.sizes.values(), initial=0)
        first_column = dict(zip(read.sizes, firsts, strict=False))
        matrix = read.matrix(first_column, row_of, sum(read.sizes.values()))
        if not (np.isfinite(matrix.data).all() and np.isfinite(read.constants).all()):
            raise UnknownAtomError
        first_rows = np.append(row_of, 1)[read.starts[1:-1]] - 1
        return cls(
            P=sparse.csc_array((matrix.shape[1],) * 2),
            q=matrix[:1].toarray()[0],
            A=matrix[1:],
            b=0.0 - read.constants[order[1:]],
            equalities=int((kind == 1).sum()),
            inequalities=int((kind == 2).sum()),
            offset=float(read.constants[0]),
            first_column=first_column,
            first_row={c.id: int(at) for c, at in zip(constraints, first_rows, strict=True)},
        )

    @classmethod
    def _compiled(cls, objective: cp.Expression, constraints: list[cp.Constraint]) -> Self:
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

    def rows(self, constraint: cp.Constraint) -> Indices:
        """Positions in y, in the constraint's shape."""
        return _block(self.first_row[constraint.id], constraint.shape)

    def picking(self, columns: Indices) -> sparse.csr_array:
        """A row for each of these columns, with a one there."""
        count = len(columns)
        return sparse.csr_array(
            (np.ones(count), columns, np.arange(count + 1)), (count, len(self.q))
        )

    def reading(self, amounts: list[cp.Expression]) -> tuple[sparse.csr_array, Array]:
        """The amounts' entries as matrix·x + constants. Raises UnknownAtomError."""
        read = Coefficients(amounts)
        rows = np.arange(len(read.constants))
        return read.matrix(self.first_column, rows, len(self.q)), read.constants

    def restated(self, pairs: list[tuple[cp.Constraint, cp.Constraint]]) -> Self:
        """With the second of each pair in place of the first.

        Raises UnknownAtomError unless they differ in their numbers alone.
        """
        matrix, constants = self.reading([new.expr for _, new in pairs])
        rows = np.concatenate([self.rows(old).ravel(order="F") for old, _ in pairs])
        counts, starts = np.diff(matrix.indptr), self.A.indptr[rows]
        at = np.arange(matrix.nnz) + (starts - matrix.indptr[:-1]).repeat(counts)
        is_as_long = np.array_equal(self.A.indptr[rows + 1] - starts, counts)
        if not (is_as_long and np.array_equal(self.A.indices[at], matrix.indices)):
            raise UnknownAtomError
        values, b = self.A.data.copy(), self.b.copy()
        values[at], b[rows] = matrix.data, 0.0 - constants
        first_row = self.first_row | {new.id: self.first_row[old.id] for old, new in pairs}
        return replace(self, A=with_entries(self.A, values), b=b, first_row=first_row)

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

    def objective(self, x: Array) -> float:
        return float(x @ (self.P @ x) / 2 + self.q @ x + self.offset)

    def assign(self, variables: list[cp.Variable], x: Array) -> None:
        """Give the variables their values, so that expressions in them can be read."""
        for variable in variables:
            variable.save_value(x[self.columns(variable)])


def with_entries(matrix: Compressed, values: Array) -> Compressed:
    """Other numbers in the same places. SciPy's own checks take longer than a small product."""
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

    @property
    def value(self) -> float:
        return self.form.objective(self.x)

    @property
    def dual_value(self) -> float:
        """No feasible point has a lower objective."""
        form = self.form
        return float(form.offset - self.x @ (form.P @ self.x) / 2 - form.b @ self.y)
