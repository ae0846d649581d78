"""Sifting: the units that are off all day are inactive columns, until one would gain by running.

At the duals of the active part, the most that the inactive units could gain is a small problem. The
active part's cost, less that gain, is a bound for the whole.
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
from inertia_market.solving.fast.options import FastOptions


class SiftingSimplex(FewerColumns):
    """`value` is a bound, below the cost of `x` by `tolerance` or the part `precision` at most."""

    def __init__(
        self,
        solved: Simplex,
        binaries: Indices,
        period_of: Indices,
        precision: float,
        techniques: FastOptions,
    ) -> None:
        """The inactive units are those that do nothing in the `solved` problem's solution."""
        problem, is_bound = solved.problem.with_rows_as_bounds()
        self._techniques = techniques
        self._precision = techniques.sift_precision * precision
        lazy = solved.lazy | is_bound
        (first, last), entries = problem.span(period_of), np.diff(problem.matrix.indptr)
        unit_rows = np.flatnonzero(
            (entries > 0) & ((first != last) | (entries <= techniques.unit_row_entries))
        )
        self._unit, unit_of_row = _units(problem.matrix[unit_rows])
        self._inactive = np.isin(np.arange(self._unit.max() + 1), self._unit[binaries])
        self._inactive[self._unit[(solved.x != 0) | (problem.lower > 0) | (problem.upper < 0)]] = (
            False
        )
        self._inactive[
            unit_of_row[(problem.floor[unit_rows] > 0) | (problem.ceiling[unit_rows] < 0)]
        ] = False
        rows = unit_rows[is_inactive := self._inactive[unit_of_row]]
        self._columns = np.flatnonzero(self._inactive[self._unit])
        self._alone = Simplex(problem.part(rows, self._columns), lazy=lazy[rows])
        self._alone.solver.setOptionValue("presolve", "off")  # it would take longer than the solve
        # The rows that come with a unit when it is priced in, and their units.
        self._usual = rows[~lazy[rows]], unit_of_row[is_inactive][~lazy[rows]]
        lazy[rows] = True
        super().__init__(problem, solved, lazy, absent=self._inactive[self._unit])

    def set_bounds(self, columns: Indices, least: Array, most: Array) -> None:
        super().set_bounds(columns, least, most)
        self._price_in(self._unit[self.lower > 0])

    def solve(self, deadline: float = inf, cutoff: float = inf, tolerance: float = -inf) -> None:
        while self._inactive.any():
            try:
                super().solve(deadline, inf, tolerance)
                gains = self._gains(self.reduced_costs, deadline)
            except (InfeasibleError, SolverError):  # only the whole may say so
                self._price_in(self._helpers(deadline))
                continue
            if gains.sum() <= max(tolerance, self._precision * abs(self.value)):
                self.value -= float(gains.sum())
                return
            self._price_in(self._most_gainful(gains))
        super().solve(deadline, cutoff, tolerance)

    def _helpers(self, deadline: float) -> Indices:
        """The units that could do most about what is short; or else all that are inactive."""
        _, is_known, ray = self.solver.getDualRay()
        if is_known:
            with suppress(InfeasibleError, SolverError):
                worth = np.asarray(ray) @ self.problem.matrix[self._given]
                if (helpers := self._most_gainful(self._gains(-worth, deadline))).size:
                    return helpers
        return np.flatnonzero(self._inactive)

    def _gains(self, reduced_costs: Array, deadline: float) -> Array:
        """By unit. Without their own rows, their reduced costs are cost less revenue."""
        columns, alone = self._columns, self._alone
        cost = reduced_costs[columns] * self._inactive[self._unit[columns]]
        alone.reprice(cost, 0.0)
        alone.set_bounds(np.arange(len(columns)), self.lower[columns], self.upper[columns])
        alone.solve(deadline)
        return np.bincount(self._unit[columns], -cost * alone.x, len(self._inactive)).clip(min=0)

    def _price_in(self, units: Indices) -> None:
        if not (units := units[self._inactive[units]]).size:
            return
        self._inactive[units] = False
        rows, owners = self._usual
        self.admit(np.flatnonzero(np.isin(self._unit, units)), rows[np.isin(owners, units)])

    def _most_gainful(self, gains: Array) -> Indices:
        """A price spike tempts many units, and a few that gain the most will end it."""
        first = np.argsort(-gains, kind="stable")[: self._techniques.sift_units]
        return np.asarray(first[gains[first] > self._techniques.sift_gain * gains.max()])


def _units(unit_rows: sparse.csr_array) -> tuple[Indices, Indices]:
    """A number for each column and each row, the same wherever rows tie them together."""
    first, width = unit_rows.indices[unit_rows.indptr[:-1]], unit_rows.shape[1]
    links = (
        np.ones(unit_rows.nnz, dtype=bool),
        (first.repeat(np.diff(unit_rows.indptr)), unit_rows.indices),
    )
    _, unit = connected_components(sparse.coo_array(links, (width, width)), directed=False)
    return unit, unit[first]
