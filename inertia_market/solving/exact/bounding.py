"""A linear form with rows turned into bounds, and the way back to those rows' duals.

With the commitment held, most limits bound one column. HiGHS finds that too, but in more time than
it then takes to solve the rest.
"""

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array
from inertia_market.solving.exact.highs import Linear, single_entries
from inertia_market.solving.exact.interrupts import QUICK_ENTRIES
from inertia_market.solving.exact.standard_form import StandardForm

# Bounds fix columns, which leaves further rows with one.
_ROUNDS = 3


class Bounding:
    def __init__(self, form: StandardForm) -> None:
        self._form, self.problem = form, Linear.of(form)
        # The problem's rows in the form; and by round, the others with their column and its entry.
        self.kept = np.flatnonzero(np.diff(form.A.indptr) != 1)
        self._rounds = [single_entries(form)]
        for _ in range(_ROUNDS if form.A.nnz > QUICK_ENTRIES else 0):
            is_free = self.problem.lower < self.problem.upper
            bounded, is_bound = self.problem.with_rows_as_bounds()
            free = sparse.csr_array(bounded.matrix[is_bound] * is_free)
            free.eliminate_zeros()
            self._rounds.append((self.kept[is_bound], free.indices, free.data))
            self.problem, self.kept = (
                bounded.only(np.flatnonzero(~is_bound)),
                self.kept[~is_bound],
            )

    def duals(self, row_duals: Array, reduced_costs: Array, slack: Array) -> Array:
        """Of the form's rows, and of any that were added to both it and the problem."""
        form, y, reduced = self._form, np.zeros(len(slack)), reduced_costs.copy()
        y[np.append(self.kept, np.arange(len(form.b), len(y)))] = -row_duals
        # A column's reduced cost goes to one of the rows that became its bound.
        for rows, columns, coefficient in reversed(self._rounds):
            dual = -reduced[columns] / coefficient
            holds = np.flatnonzero((rows < form.equalities) | ((dual > 0) & (slack[rows] == 0)))
            chosen = holds[np.unique(columns[holds], return_index=True)[1]]
            y[rows[chosen]] = dual[chosen]
            reduced += dual[chosen] @ form.A[rows[chosen]]
            reduced[columns[chosen]] = 0
        y[form.equalities :] = np.where(slack > 0, 0, y.clip(min=0))[form.equalities :]
        return y
