"""A relaxation that leaves out the units that are off all day, until one would gain by running.

At the duals of the rest, the most that they could gain is a small problem. Less that gain, the
cost of the rest is a bound for the whole.
"""

from contextlib import suppress
from math import inf

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from inertia_market.numeric import Array, Indices
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.fast.fewer_columns import FewerColumns

# A row of one period with more entries is shared by units. A wrong guess costs only time.
_MOST_OWN_ENTRIES = 12
# A price spike tempts many units, and a few of the keenest end it.
_MOST_WOKEN, _KEEN = 3, 0.3


class RestingUnits(FewerColumns):
    """`value` is a bound, below the cost of `x` by `slight` or the part `precision` at most."""

    def __init__(
        self, solved: Simplex, switches: Indices, period_of: Indices, precision: float
    ) -> None:
        """The units that rest are those that do nothing in the `solved` problem's solution."""
        problem, is_bound = solved.problem.with_rows_as_bounds()
        self._precision, lazy = precision, solved.lazy | is_bound
        (first, last), entries = problem.span(period_of), np.diff(problem.matrix.indptr)
        own = np.flatnonzero((entries > 0) & ((first != last) | (entries <= _MOST_OWN_ENTRIES)))
        self._unit, unit_of_own = _units(problem.matrix[own])
        self._rests = np.isin(np.arange(self._unit.max() + 1), self._unit[switches])
        self._rests[self._unit[(solved.x != 0) | (problem.lower > 0) | (problem.upper < 0)]] = False
        self._rests[unit_of_own[(problem.floor[own] > 0) | (problem.ceiling[own] < 0)]] = False
        rows = own[rests := self._rests[unit_of_own]]
        self._columns = np.flatnonzero(self._rests[self._unit])
        self._alone = Simplex(problem.part(rows, self._columns), lazy=lazy[rows])
        self._alone.solver.setOptionValue("presolve", "off")  # it would take longer than the solve
        # The rows that come with a unit when it wakes, and their units.
        self._usual = rows[~lazy[rows]], unit_of_own[rests][~lazy[rows]]
        lazy[rows] = True
        super().__init__(problem, solved, lazy, absent=self._rests[self._unit])

    def set_bounds(self, columns: Indices, least: Array, most: Array) -> None:
        super().set_bounds(columns, least, most)
        self._wake(self._unit[self.lower > 0])

    def solve(self, deadline: float = inf, cutoff: float = inf, slight: float = -inf) -> None:
        while self._rests.any():
            try:
                super().solve(deadline, inf, slight)
                gains = self._gains(self.reduced_costs, deadline)
            except (InfeasibleError, SolverError):  # only the whole may say so
                self._wake(self._helpers(deadline))
                continue
            if gains.sum() <= max(slight, self._precision * abs(self.value)):
                self.value -= float(gains.sum())
                return
            self._wake(_keenest(gains))
        super().solve(deadline, cutoff, slight)

    def _helpers(self, deadline: float) -> Indices:
        """The units that could do most about what is short; or else all that rest."""
        _, is_known, ray = self.solver.getDualRay()
        if is_known:
            with suppress(InfeasibleError, SolverError):
                worth = np.asarray(ray) @ self.problem.matrix[self._given]
                if (keenest := _keenest(self._gains(-worth, deadline))).size:
                    return keenest
        return np.flatnonzero(self._rests)

    def _gains(self, reduced_costs: Array, deadline: float) -> Array:
        """By unit. Without their own rows, their reduced costs are cost less revenue."""
        columns, alone = self._columns, self._alone
        cost = reduced_costs[columns] * self._rests[self._unit[columns]]
        alone.reprice(cost, 0.0)
        alone.set_bounds(np.arange(len(columns)), self.lower[columns], self.upper[columns])
        alone.solve(deadline)
        return np.bincount(self._unit[columns], -cost * alone.x, len(self._rests)).clip(min=0)

    def _wake(self, units: Indices) -> None:
        if not (units := units[self._rests[units]]).size:
            return
        self._rests[units] = False
        rows, owners = self._usual
        self.admit(np.flatnonzero(np.isin(self._unit, units)), rows[np.isin(owners, units)])


def _keenest(gains: Array) -> Indices:
    first = np.argsort(-gains, kind="stable")[:_MOST_WOKEN]
    return np.asarray(first[gains[first] > _KEEN * gains.max()])


def _units(own: sparse.csr_array) -> tuple[Indices, Indices]:
    """A number for each column and each row, the same wherever rows tie them together."""
    first, width = own.indices[own.indptr[:-1]], own.shape[1]
    links = np.ones(own.nnz, dtype=bool), (first.repeat(np.diff(own.indptr)), own.indices)
    _, unit = connected_components(sparse.coo_array(links, (width, width)), directed=False)
    return unit, unit[first]
