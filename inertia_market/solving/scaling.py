"""Rescale a problem so that tolerances mean the same in kW or GW, in cents or millions."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.solving.standard_form import Optimum, StandardForm

_SWEEPS = 12
_NEGLIGIBLE = 1e-12
_LARGEST_COST_LOG = 10


@dataclass(frozen=True)
class Scaling:
    """Powers of two, so that scaling adds no rounding error."""

    rows: Array
    columns: Array
    cost: float

    @classmethod
    def of(cls, form: StandardForm) -> Self:
        """Bring the geometric mean of each row and column of [A b] near one."""
        entries = sparse.hstack([form.A, form.b[:, None]], format="coo")
        counted = np.abs(entries.data) > _NEGLIGIBLE
        logs = np.log2(np.abs(entries.data[counted]))
        # The rows of one cone must share a factor.
        linear = form.equalities + form.inequalities
        group = np.repeat(np.arange(linear + len(form.cones)), [1] * linear + [*form.cones])
        row, column = group[entries.row[counted]], entries.col[counted]
        column_logs = np.zeros(entries.shape[1])
        for _ in range(_SWEEPS):
            row_logs = -_mean_by(row, logs + column_logs[column], len(group))
            column_logs = -_mean_by(column, logs + row_logs[row], len(column_logs))
        columns = 2 ** np.round(column_logs[:-1] - column_logs[-1])
        rows = 2 ** np.round(row_logs[group] + column_logs[-1])
        return cls(rows, columns, _cost_factor(form, columns))

    @classmethod
    def of_cost(cls, form: StandardForm) -> Self:
        """Leave the constraints as they are."""
        columns = np.ones(len(form.q))
        return cls(np.ones(len(form.b)), columns, _cost_factor(form, columns))

    def apply(self, form: StandardForm) -> StandardForm:
        rows, columns = sparse.diags_array(self.rows), sparse.diags_array(self.columns)
        return replace(
            form,
            P=sparse.csc_array(self.cost * columns @ form.P @ columns),
            q=self.cost * self.columns * form.q,
            A=sparse.csr_array(rows @ form.A @ columns),
            b=self.rows * form.b,
            offset=self.cost * form.offset,
        )

    def undo(self, form: StandardForm, point: Optimum) -> Optimum:
        y = point.y * self.rows / self.cost
        return Optimum(form, point.x * self.columns, y, point.slack / self.rows)


def _mean_by(group: Indices, values: Array, size: int) -> Array:
    return np.bincount(group, values, size) / np.maximum(np.bincount(group, minlength=size), 1)


def _cost_factor(form: StandardForm, columns: Array) -> float:
    return cost_factor(np.abs(form.q) * columns + form.P.diagonal() * columns**2)


def cost_factor(costs: Array) -> float:
    """The power of two that brings costs of these sizes near one."""
    costs = costs[costs > _NEGLIGIBLE * costs.max(initial=0)]
    if not costs.size:
        return 1.0
    # A price less a cost may be mere rounding, and many of those would drag the mean down.
    logs = np.log2(costs)
    return float(2 ** -np.round(max(logs.mean(), logs.max() - _LARGEST_COST_LOG)))
