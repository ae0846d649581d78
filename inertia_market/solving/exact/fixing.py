"""A problem without the columns that an equation fixes, such as a given commitment's.

Such columns link each period's network to the next, which causes fill-in in the factorisation.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact.highs import single_entries
from inertia_market.solving.exact.standard_form import Optimum, StandardForm

_ROUNDING = 1e-9


def _balanced(point: Optimum) -> Optimum:
    """Set the dual of each equation that fixes a column, so that the column is stationary."""
    form = point.form
    y = point.y.copy()
    rows, columns, by = _fixing_equations(form)
    y[rows] -= (form.P @ point.x + form.q + form.A.T @ y)[columns] / by
    return replace(point, y=y)


def _fixing_equations(form: StandardForm) -> tuple[Indices, Indices, Array]:
    """For each fixed column: the row that fixes it, the column, and its coefficient."""
    rows, columns, coefficients = single_entries(form)
    equal = np.flatnonzero(rows < form.equalities)
    first = equal[np.unique(columns[equal], return_index=True)[1]]
    return rows[first], columns[first], coefficients[first]


class Fixing:
    def __init__(self, form: StandardForm) -> None:
        rows, columns, by = _fixing_equations(form)
        self.whole = form
        self._x = np.zeros(len(form.q))
        self._x[columns] = form.b[rows] / by
        self._free = np.setdiff1d(np.arange(len(form.q)), columns)
        matrix = form.A[:, self._free]
        b = form.b - form.A @ self._x
        in_cone = np.arange(len(b)) >= form.equalities + form.inequalities
        self._kept = (np.diff(matrix.indptr) > 0) | in_cone
        is_equation = np.arange(len(b)) < form.equalities
        excess = np.where(is_equation, np.abs(b), -b)
        if (excess > _ROUNDING * (1 + np.abs(form.b)))[~self._kept].any():
            raise InfeasibleError("The limits have no solution.")
        self.rest = replace(
            form,
            P=sparse.csc_array(form.P[self._free][:, self._free]),
            q=(form.q + form.P @ self._x)[self._free],
            A=matrix[self._kept],
            b=b[self._kept],
            equalities=int((self._kept & is_equation).sum()),
            inequalities=int((self._kept & ~is_equation & ~in_cone).sum()),
        )
        self._slack = np.where(is_equation | (b < _ROUNDING), 0, b)

    def completed(self, rest: Optimum) -> Optimum:
        form = self.whole
        x = self._x.copy()
        y, slack = np.zeros(len(self._kept)), self._slack.copy()
        x[self._free] = rest.x
        y[self._kept] = rest.y
        slack[self._kept] = rest.slack
        return _balanced(Optimum(form, x, y, slack))
