"""Direct compilation: a linear problem's coefficients, read straight from its expression trees.

CVXPY's own compiler takes longer than a small market's solvers. Here each row's weights are handed
down the tree until they reach the variables. What this does not know is left to CVXPY.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.affine.sum import Sum
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.constraints import Equality, Inequality
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.standard_form import StandardForm

# Atoms that only move, copy or drop their arguments' entries.
_REARRANGING = {
    "index", "special_index", "reshape", "transpose", "Promote", "broadcast_to", "Hstack", "Vstack"
}  # fmt: skip


class UnknownAtomError(Exception):
    """The expression needs CVXPY's compiler."""


def read_form(objective: cp.Expression, constraints: list[cp.Constraint]) -> StandardForm:
    """A linear problem, with the rows and columns in the order that CVXPY gives them."""
    constraints = list({constraint.id: constraint for constraint in constraints}.values())
    if not constraints or any(type(c) not in (Equality, Inequality) for c in constraints):
        raise UnknownAtomError
    read = _Coefficients([objective, *(constraint.expr for constraint in constraints)])
    if not read.sizes or objective.size != 1:
        raise UnknownAtomError
    # The objective is row 0, then come the equations.
    kinds = [0, *(1 if type(constraint) is Equality else 2 for constraint in constraints)]
    kind = np.repeat(kinds, np.diff(read.starts))
    order = np.argsort(kind, kind="stable")
    row_of = np.empty(len(kind), np.intp)
    row_of[order] = np.arange(len(kind))
    firsts = accumulate(read.sizes.values(), initial=0)
    first_column = dict(zip(read.sizes, firsts, strict=False))
    matrix = read.matrix(first_column, row_of, sum(read.sizes.values()))
    if not (np.isfinite(matrix.data).all() and np.isfinite(read.constants).all()):
        raise UnknownAtomError
    first_rows = np.append(row_of, 1)[read.starts[1:-1]] - 1
    return StandardForm(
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


class _Coefficients:
    """Stacks the expressions' entries, each in Fortran order, as matrix·x + constants."""

    def __init__(self, expressions: Sequence[cp.Expression]) -> None:
        self.starts = np.cumsum([0, *(expression.size for expression in expressions)])
        self.constants = np.zeros(self.starts[-1])
        # By variable, in order of appearance: its size; and rows, its entries and their weights.
        self.sizes: dict[int, int] = {}
        self._terms: list[tuple[int, Indices, Indices, Array]] = []
        for expression, start in zip(expressions, self.starts, strict=False):
            entries = np.arange(expression.size)
            self._read(expression, start + entries, entries, np.ones(len(entries)))

    def matrix(self, first_column: dict[int, int], row_of: Indices, width: int) -> sparse.csr_array:
        """With each variable's columns from its first, and each row moved to `row_of` it."""
        variables, rows, entries, weights = zip(*self._terms, strict=True)
        columns = [first_column[key] + at for key, at in zip(variables, entries, strict=True)]
        where = row_of[np.concatenate(rows)], np.concatenate(columns)
        matrix = sparse.csr_array(
            (np.concatenate(weights), tuple(at.astype(np.int32) for at in where)),
            (len(row_of), width),
        )
        matrix.eliminate_zeros()
        return matrix

    def _read(self, node: Any, rows: Indices, entries: Indices, weights: Array) -> None:
        """Each of the `rows` gains its weight times that entry of the node."""
        kind = type(node)
        parts = node.args
        if kind is cp.Variable:
            if node.num_attributes:
                raise UnknownAtomError
            self.sizes.setdefault(node.id, node.size)
            self._terms.append((node.id, rows, entries, weights))
        elif node.is_constant():
            np.add.at(self.constants, rows, weights * _flat(node, node.shape)[entries])
        elif kind is AddExpression:
            for part in parts:
                self._read(part, rows, _spread(part, node, entries), weights)
        elif kind is NegExpression:
            self._read(parts[0], rows, entries, -weights)
        elif kind is cp.multiply or kind is DivExpression:
            factor, part = parts if kind is cp.multiply and parts[0].is_constant() else parts[::-1]
            by = _flat(factor, node.shape)[entries]
            weights = weights * by if kind is cp.multiply else weights / by
            self._read(part, rows, _spread(part, node, entries), weights)
        elif kind is MulExpression and max(part.ndim for part in parts) <= 2:
            self._read_product(parts, rows, entries, weights)
        elif kind is Sum and not isinstance(node.axis, tuple):
            summed = _numbered(parts[0].shape)
            if node.axis is not None:
                summed = np.moveaxis(summed, node.axis, -1)
            picked = summed.reshape(node.size, -1, order="F")[entries]
            count = picked.shape[1]
            self._read(parts[0], rows.repeat(count), picked.ravel(), weights.repeat(count))
        elif kind.__name__ in _REARRANGING:
            firsts = np.cumsum([0, *(part.size for part in parts)])
            numbers = [_numbered(part.shape) + at for part, at in zip(parts, firsts, strict=False)]
            source = np.ravel(node.numeric(numbers), order="F").astype(np.intp)[entries]
            for part, first, end in zip(parts, firsts, firsts[1:], strict=False):
                inside = (source >= first) & (source < end) if len(parts) > 1 else slice(None)
                self._read(part, rows[inside], source[inside] - first, weights[inside])
        else:
            raise UnknownAtomError

    def _read_product(self, parts: Any, rows: Indices, entries: Indices, weights: Array) -> None:
        left, right = parts
        if not (left.ndim and right.ndim):
            raise UnknownAtomError
        height, inner = (1, left.size) if left.ndim == 1 else left.shape
        column, row = np.divmod(entries, height)
        if on_left := left.is_constant():
            factor = _by_rows(_value(left), (height, inner))
            line = row
        else:
            factor = _by_rows(_value(right).T, (right.size // inner, inner))
            line = column
        counts = np.diff(factor.indptr)[line]
        term = np.arange(len(line)).repeat(counts)
        at = np.arange(len(term)) + (factor.indptr[line] - counts.cumsum() + counts)[term]
        k = factor.indices[at].astype(np.intp)
        entries = k + inner * column[term] if on_left else row[term] + height * k
        self._read(right if on_left else left, rows[term], entries, weights[term] * factor.data[at])


def _numbered(shape: tuple[int, ...]) -> Indices:
    return np.arange(np.prod(shape, dtype=int)).reshape(shape, order="F")


def _spread(part: Any, whole: Any, entries: Indices) -> Indices:
    if part.shape == whole.shape:
        return entries
    return np.broadcast_to(_numbered(part.shape), whole.shape).ravel(order="F")[entries]


def _value(constant: Any) -> Any:
    if not constant.is_constant() or (value := constant.value) is None:
        raise UnknownAtomError
    return value


def _flat(constant: Any, shape: tuple[int, ...]) -> Array:
    value = _value(constant)
    dense = value.toarray() if sparse.issparse(value) else np.asarray(value)
    return (dense if dense.shape == shape else np.broadcast_to(dense, shape)).ravel(order="F")


def _by_rows(value: Any, shape: tuple[int, int]) -> sparse.csr_array:
    return value.tocsr() if sparse.issparse(value) else sparse.csr_array(value.reshape(shape))
