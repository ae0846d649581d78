"""Rescale a problem so that tolerances mean the same in kW or GW, in cents or millions."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.exact.standard_form import (
    Compressed,
    Optimum,
    StandardForm,
    with_entries,
)

_SWEEPS = 12
_NEGLIGIBLE = 1e-12
_LARGEST_COST_LOG = 10
# An outlier is at least this large.
_LARGE = 1e5
# No other number is within this factor below the smallest outlier.
_CLIFF = 1e3


@dataclass(frozen=True)
class Scaling:
    """Powers of two, so that scaling adds no rounding error."""

    rows: Array
    columns: Array
    cost: float

    @classmethod
    def of(cls, form: StandardForm, unscaled: Indices | None = None) -> Self:
        """Bring the geometric mean of each row and column of [A b] near one."""
        matrix = sparse.csr_array(form.A)
        height, width = form.A.shape
        limits = np.abs(form.b)
        values = np.append(np.abs(matrix.data), np.where(far_above(limits), 0, limits))
        counted = values > _NEGLIGIBLE
        logs = np.log2(values[counted])
        # The rows of one cone must share a factor.
        linear = form.equalities + form.inequalities
        group = np.repeat(np.arange(linear + len(form.cones)), [1] * linear + [*form.cones])
        row = np.append(group.repeat(np.diff(matrix.indptr)), group)[counted]
        # The last column stands for b. The `unscaled` columns share its factor, so theirs is 1.
        sharing = np.arange(width)
        sharing[[] if unscaled is None else unscaled] = width
        column = np.append(sharing[matrix.indices], np.full(height, width))[counted]
        row_logs, column_logs = _evened(row, column, logs, (len(group), width + 1))
        columns = 2 ** np.round(column_logs[sharing] - column_logs[-1])
        rows = 2 ** np.round(row_logs[group] + column_logs[-1])
        return cls(rows, columns, _cost_factor(form, columns))

    @classmethod
    def of_cost(cls, form: StandardForm) -> Self:
        """Leave the constraints as they are."""
        columns = np.ones(len(form.q))
        return cls(np.ones(len(form.b)), columns, _cost_factor(form, columns))

    def apply(self, form: StandardForm, matrix: sparse.csr_array | None = None) -> StandardForm:
        """`matrix` is the form's A, already scaled, if that is at hand."""
        return replace(
            form,
            P=_times(form.P, self.cost * self.columns, self.columns),
            q=self.cost * self.columns * form.q,
            A=_times(form.A.tocsr(), self.rows, self.columns) if matrix is None else matrix,
            b=self.rows * form.b,
            offset=self.cost * form.offset,
        )

    def undo(self, form: StandardForm, point: Optimum) -> Optimum:
        y = point.y * self.rows / self.cost
        return Optimum(form, point.x * self.columns, y, point.slack / self.rows)


def far_above(sizes: Array) -> Mask:
    """Which of these sizes are large, and cut off from the rest by a wide gap."""
    if sizes.max(initial=0) < _LARGE:
        return np.zeros(len(sizes), dtype=bool)
    steps = np.unique(sizes[sizes > 1e-6])
    above = steps[1:][(steps[1:] >= _LARGE) & (steps[1:] > _CLIFF * steps[:-1])]
    return np.asarray(sizes >= above.min(initial=np.inf))


def scaled_rows(
    rows: tuple[sparse.csr_array, Array], columns: Array
) -> tuple[tuple[sparse.csr_array, Array], Array]:
    """Further rows for scaled columns, each with a largest entry of one; and their factors."""
    matrix, limit = rows
    if not len(limit):
        return rows, limit
    largest = abs(matrix * columns).max(axis=1).toarray().ravel()
    factors = 1 / np.where(largest > 0, largest, 1)
    return (_times(sparse.csr_array(matrix), factors, columns), limit * factors), factors


def _times(matrix: Compressed, rows: Array, columns: Array) -> Compressed:
    """Scale the rows and columns of a matrix that is stored by rows, or is symmetric."""
    values = matrix.data * rows.repeat(np.diff(matrix.indptr)) * columns[matrix.indices]
    scaled = with_entries(matrix, values)
    if not values.all():
        scaled.eliminate_zeros()
    return scaled


def _evened(
    row: Indices, column: Indices, logs: Array, shape: tuple[int, int]
) -> tuple[Array, Array]:
    """What to add to each row and each column of these entries, so that its mean is about zero."""
    places = sparse.coo_array((np.ones(len(row)), (row, column)), shape)
    column_logs = np.zeros(shape[1])
    (row_sums, row_counts), (column_sums, column_counts) = (
        (np.bincount(at, logs, size), np.bincount(at, minlength=size).clip(min=1))
        for at, size in zip((row, column), shape, strict=True)
    )
    transposed = places.T
    for _ in range(_SWEEPS):
        row_logs = -(row_sums + places @ column_logs) / row_counts
        column_logs = -(column_sums + transposed @ row_logs) / column_counts
    return row_logs, column_logs


def _cost_factor(form: StandardForm, columns: Array) -> float:
    costs = np.abs(form.q) * columns + form.P.diagonal() * columns**2
    return cost_factor(costs[~(far_above(costs) & far_above(np.abs(form.q)))])


def cost_factor(costs: Array) -> float:
    """The power of two that brings costs of these sizes near one."""
    costs = costs[costs > _NEGLIGIBLE * costs.max(initial=0)]
    if not costs.size:
        return 1.0
    # A price less a cost may be mere rounding, and many of those would drag the mean down.
    logs = np.log2(costs)
    return float(2 ** -np.round(max(logs.mean(), logs.max() - _LARGEST_COST_LOG)))
