"""A user's CVXPY expressions, restated so that compiling them adds no variable.

Every column of a market must be one unit's decision in one period. CVXPY would give `cumsum`,
`abs` and their like variables of their own, which are nobody's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Self

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero
from scipy import sparse

from inertia_market.errors import InputError
from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.affine import Coefficients, UnknownAtomError


@dataclass(frozen=True)
class LinearAmount:
    """An expression's entries, in Fortran order, as matrix·(its variables' entries) + constants."""

    variables: Sequence[cp.Variable]
    matrix: sparse.csr_array
    constants: Array
    shape: tuple[int, ...]

    @classmethod
    def of(cls, amount: cp.Expression) -> Self:
        variables = amount.variables()
        *firsts, width = accumulate((variable.size for variable in variables), initial=0)
        first_column = {v.id: first for v, first in zip(variables, firsts, strict=True)}
        read = Coefficients([_readable(amount)])
        matrix = sparse.csr_array((amount.size, width))
        if read.sizes:
            matrix = read.matrix(first_column, np.arange(amount.size), width)
        return cls(variables, matrix, read.constants, amount.shape)

    def entries(self, fleet_shape: tuple[int, int]) -> tuple[Indices, Indices, Indices]:
        """The row, the unit and the period of each coefficient, where variables are decisions."""
        units, periods = fleet_shape
        rows = np.arange(len(self.constants)).repeat(np.diff(self.matrix.indptr))
        period, unit = np.divmod(self.matrix.indices.astype(np.intp) % (units * periods), units)
        return rows, unit, period

    def expression(self) -> cp.Expression:
        if not self.variables:
            return cp.Constant(self.constants.reshape(self.shape, order="F"))
        stacked = cp.hstack([cp.vec(variable, order="F") for variable in self.variables])
        return cp.reshape(self.matrix @ stacked + self.constants, self.shape, order="F")


def linear_sides(constraint: Any) -> Iterator[tuple[cp.Expression, bool]]:
    """Amounts that must be at most 0, or with True exactly 0, which say what the limit says."""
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


def _readable(node: Any) -> Any:
    """With a matrix in place of each linear function that `Coefficients` does not know."""
    if not node.size:
        return cp.Constant(np.zeros(node.shape))
    if not node.args or node.is_constant():
        return node
    parts = [_readable(part) for part in node.args]
    if all(part.is_constant() for part in parts):  # it was of an empty selection
        return cp.Constant(np.reshape(node.numeric([part.value for part in parts]), node.shape))
    stand_ins = [part if part.is_constant() else cp.Variable(part.shape) for part in parts]
    alone = node.copy(stand_ins)
    try:
        Coefficients([alone])
    except UnknownAtomError:
        for variable in alone.variables():
            variable.value = np.ones(variable.shape)  # cp.power(x, 1) gives no slope at 0
        slopes, total = alone.grad, np.ravel(alone.value, order="F")
        for part, stand_in in zip(parts, stand_ins, strict=True):
            if stand_in is not part:
                slope = slopes[stand_in]
                matrix = sparse.csr_array(slope if sparse.issparse(slope) else np.atleast_2d(slope))
                total = matrix.T @ (cp.vec(part, order="F") - 1) + total
        return cp.reshape(total, node.shape, order="F")
    return node.copy(parts)
