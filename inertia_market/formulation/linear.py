"""A user's CVXPY expressions, restated so that compiling them adds no variable.

Every column of a market must be one unit's decision in one period. CVXPY would give `cumsum`,
`abs` and their like variables of their own, which belong to no unit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero
from scipy import sparse

from inertia_market.errors import InputError
from inertia_market.numeric import Array, Indices, Mask


@dataclass(frozen=True)
class LinearAmount:
    """An expression's entries, in Fortran order, as matrix·(its variables' entries) + constants."""

    variables: Sequence[cp.Variable]
    matrix: sparse.csr_array
    constants: Array
    shape: tuple[int, ...]

    @classmethod
    def of(cls, amount: cp.Expression) -> Self:
        """An affine amount's gradient is its matrix, and its value at zero its constants."""
        amount = _without_empty_parts(amount)
        variables = amount.variables()
        for variable in variables:
            variable.value = np.zeros(variable.shape)
        with np.errstate(invalid="ignore"):  # the caller reports a missing number
            constants = np.ravel(amount.value, order="F").astype(float)
            for variable in variables:
                variable.value = np.ones(variable.shape)  # cp.power(x, 1) has no gradient at 0
            gradient = amount.grad if variables else {}
        slopes = [gradient[variable] for variable in variables]
        blocks = [s if sparse.issparse(s) else np.atleast_2d(s) for s in slopes]
        matrix = sparse.csr_array((amount.size, sum(variable.size for variable in variables)))
        if blocks:
            matrix = sparse.hstack([sparse.csr_array(block).T for block in blocks], format="csr")
            matrix.eliminate_zeros()
        return cls(variables, matrix, constants, amount.shape)

    def only(self, rows: Indices) -> Self:
        return replace(
            self, matrix=self.matrix[rows], constants=self.constants[rows], shape=(len(rows),)
        )

    def entries(self, fleet_shape: tuple[int, int]) -> tuple[Indices, Indices, Indices]:
        """The row, the unit and the period of each coefficient, where variables are decisions."""
        units, periods = fleet_shape
        rows = np.arange(len(self.constants)).repeat(np.diff(self.matrix.indptr))
        period, unit = np.divmod(self.matrix.indices.astype(np.intp) % (units * periods), units)
        return rows, unit, period

    def has(self, variable: cp.Variable) -> bool:
        return any(other is variable for other in self.variables)

    def times(self, weights: Array | float) -> Self:
        """Entry by entry. This and `plus` are far quicker than reading an expression again."""
        by_row = np.broadcast_to(weights, self.shape).ravel(order="F")
        matrix = self.matrix.copy()
        matrix.data = matrix.data * by_row.repeat(np.diff(matrix.indptr))
        matrix.eliminate_zeros()
        return replace(self, matrix=matrix, constants=by_row * self.constants)

    def plus(self, other: "LinearAmount | Array") -> Self:
        if not isinstance(other, LinearAmount):
            return replace(self, constants=self.constants + other.ravel(order="F"))
        total = replace(self, constants=self.constants + other.constants)
        if not other.variables:
            return total
        total = total.over([*self.variables, *(v for v in other.variables if not self.has(v))])
        return replace(total, matrix=total.matrix + other.over(total.variables).matrix)

    def over(self, decisions: Sequence[cp.Variable]) -> Self:
        """The same amount, with columns for these decisions, which include its own variables."""
        size, place = decisions[0].size, {d.id: at for at, d in enumerate(decisions)}
        first = size * np.array([place[variable.id] for variable in self.variables], dtype=np.intp)
        block, cell = np.divmod(self.matrix.indices, size)
        entries = self.matrix.data.copy(), first[block] + cell, self.matrix.indptr.copy()
        matrix = sparse.csr_array(entries, (len(self.constants), size * len(decisions)))
        return replace(self, variables=decisions, matrix=matrix)

    def first_cells(self) -> Indices:
        """For each row, the cell of its first coefficient; -1 if it has none.

        A cell is a unit and a period, numbered in Fortran order.
        """
        cells, filled = np.full(len(self.constants), -1), np.diff(self.matrix.indptr) > 0
        cells[filled] = self._cell_of_each()[self.matrix.indptr[:-1][filled]]
        return cells

    def cells(self) -> Indices:
        """For each row, the one cell of all its coefficients; -1 if there is no such cell."""
        first = self.first_cells()
        return np.where(self._has_other_cells(first), -1, first)

    def leaves_its_period(self) -> Mask:
        """For an amount by unit and period, the rows that depend on another period."""
        return self._has_other_cells(np.arange(len(self.constants)))

    def with_constants_times(self, decision: cp.Variable, cells: Indices) -> Self:
        """Each row's constant is multiplied by this cell of the decision, unless the cell is -1."""
        rows = np.flatnonzero((cells >= 0) & (self.constants != 0))
        if not rows.size:
            return self
        wider = self.over([decision, *(v for v in self.variables if v is not decision)])
        moved = sparse.csr_array((self.constants[rows], (rows, cells[rows])), wider.matrix.shape)
        constants = np.where(cells >= 0, 0, self.constants)
        return replace(wider, matrix=wider.matrix + moved, constants=constants)

    def _cell_of_each(self) -> Indices:
        size = self.variables[0].size if self.variables else 1
        return np.asarray(self.matrix.indices, dtype=np.intp) % size

    def _has_other_cells(self, cells: Indices) -> Mask:
        rows = np.arange(len(cells)).repeat(np.diff(self.matrix.indptr))
        return np.bincount(rows, self._cell_of_each() != cells[rows], len(cells)) > 0

    def expression(self) -> cp.Expression:
        if not self.variables:
            return cp.Constant(self.constants.reshape(self.shape, order="F"))
        stacked = cp.hstack([cp.vec(variable, order="F") for variable in self.variables])
        return cp.reshape(self.matrix @ stacked + self.constants, self.shape, order="F")


def linear_sides(constraint: Any) -> Iterator[tuple[cp.Expression, bool]]:
    """Amounts that must be at most 0, or with True exactly 0, which restate the constraint."""
    if type(constraint) in (Equality, Zero):
        yield constraint.expr, True
    elif type(constraint) is NonNeg:
        yield from _at_most(cp.Constant(0), constraint.expr)
    elif type(constraint) is Inequality:
        yield from _at_most(*constraint.args)
    else:
        raise InputError(
            f"a limit is of the type {type(constraint).__name__}. Compare an amount that has a "
            "decision in it by <=, >= or ==, and give each limit as an argument of its own"
        )


def nonlinear_part(amount: Any) -> str:
    """The name of the innermost function that is not linear."""
    for part in amount.args:
        if not part.is_affine():
            return nonlinear_part(part)
    name = type(amount).__name__.removesuffix("Approx").lower()
    products = ("multiply", "mulexpression", "divexpression")
    return (
        "a product or ratio of decisions" if name in products else _CALLED.get(name, f"cp.{name}")
    )


_CALLED = {
    "maximum": "cp.maximum or cp.pos",
    "minimum": "cp.minimum or cp.neg",
    "power": "cp.power, cp.square or cp.sqrt",
    "pnorm": "cp.norm",
    "quad_over_lin": "cp.sum_squares",
}


def _at_most(low: Any, high: Any) -> Iterator[tuple[cp.Expression, bool]]:
    """The largest of several amounts is within a limit if each of them is."""
    if low.is_affine() and high.is_affine():
        yield low - high, False
    elif isinstance(low, cp.abs | cp.maximum) and not low.is_affine():
        for part in [low.args[0], -low.args[0]] if isinstance(low, cp.abs) else low.args:
            yield from _at_most(part, high)
    elif isinstance(low, NegExpression) and not low.is_affine():  # as cp.neg is
        yield from _at_most(-high, low.args[0])
    elif isinstance(high, cp.minimum) and not high.is_affine():
        for part in high.args:
            yield from _at_most(low, part)
    else:
        yield low - high, False


def _without_empty_parts(node: Any) -> Any:
    """CVXPY cannot differentiate a function of an empty selection, which is a constant."""
    if not node.size:
        return cp.Constant(np.zeros(node.shape))
    if not node.args or node.is_constant():
        return node
    parts = [_without_empty_parts(part) for part in node.args]
    if all(part.is_constant() for part in parts):
        return cp.Constant(np.reshape(node.numeric([part.value for part in parts]), node.shape))
    return node.copy(parts)
