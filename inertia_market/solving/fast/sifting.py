"""Sifting: the units that are off all day are inactive columns, until one would gain by running.

At the duals of the active part, the most that the inactive units could gain is a small problem. The
active part's cost, less that gain, is a bound for the whole.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import compress
from math import inf

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.fast.options import FastOptions
from inertia_market.solving.fast.unit_batches import UnitBatch


class RestrictedSimplex(Simplex):
    """The solver is not given the columns that are `absent` or fixed, since each slows every solve.

    Such a column is as near zero as its bounds allow.
    """

    def __init__(self, problem: Linear, solved: Simplex, lazy: Mask, absent: Mask) -> None:
        """It starts from the basis of `solved`, which holds the same rows and perhaps more."""
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        absent = absent | (self.lower == self.upper)
        self._present = np.flatnonzero(~absent)
        self._constant = np.where(absent, np.clip(0, self.lower, self.upper), 0)
        super().__init__(problem, solved._tolerance, lazy, solved.watch)
        basis = solved.solver.getBasis()
        basis.col_status = list(compress(basis.col_status, ~absent))
        basis.row_status = list(compress(basis.row_status, np.isin(solved._given, self._given)))
        basis.alien = True  # the solver repairs the number of basic columns
        self.solver.setBasis(basis)

    def set_bounds(self, columns: Indices, least: Array, most: Array) -> None:
        self.lower[columns] = np.maximum(self.problem.lower[columns], least)
        self.upper[columns] = np.minimum(self.problem.upper[columns], most)
        at = np.flatnonzero(np.isin(self._present, columns))
        ends = (end[self._present[at]] for end in (self.lower, self.upper))
        self.solver.changeColsBounds(len(at), at, *ends)

    def set_row_bounds(self, rows: Indices, least: Array, most: Array) -> None:
        taken = self.problem.matrix[rows] @ self._constant
        super().set_row_bounds(rows, least - taken, most - taken)

    def admit(self, columns: Indices, rows: Indices) -> None:
        """Give the solver these absent columns and these lazy rows."""
        problem = self.problem
        columns = columns[problem.lower[columns] < problem.upper[columns]]
        matrix = problem.matrix[self._given][:, columns].tocsc()
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        ends = self.lower[columns], self.upper[columns]
        self.solver.addCols(len(columns), self._scale * problem.cost[columns], *ends, *entries)
        self._present = np.append(self._present, columns)
        self.release(rows)

    def solve(self, deadline: float = inf, cutoff: float = inf, tolerance: float = -inf) -> None:
        if (self.lower > self.upper + self._tolerance).any():
            raise InfeasibleError("The limits have no solution.")
        super().solve(deadline, cutoff - float(self.problem.cost @ self._constant), tolerance)

    @property
    def reduced_costs(self) -> Array:
        return np.asarray(self.problem.cost - self.row_duals @ self.problem.matrix)

    def _stated(self, rows: Indices) -> Linear:
        part = self.problem.part(rows, self._present)
        taken = self.problem.matrix[rows] @ self._constant
        return replace(part, floor=part.floor - taken, ceiling=part.ceiling - taken)

    def _whole(self, values: Array) -> Array:
        x = self._constant.copy()
        x[self._present] = values
        return x


class SiftingSimplex(RestrictedSimplex):
    """`value` is a bound, at most `tolerance`, or the fraction `precision`, below x's cost."""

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
        first, last = problem.span(period_of)
        entries = np.diff(problem.matrix.indptr)
        unit_rows = np.flatnonzero(
            (entries > 0) & ((first != last) | (entries <= techniques.unit_row_entries))
        )
        self._unit, unit_of_row = _units(problem.matrix[unit_rows])
        self._inactive = np.isin(np.arange(self._unit.max() + 1), self._unit[binaries])
        is_used = (solved.x != 0) | (problem.lower > 0) | (problem.upper < 0)
        excludes_zero = (problem.floor[unit_rows] > 0) | (problem.ceiling[unit_rows] < 0)
        self._inactive[self._unit[is_used]] = False
        self._inactive[unit_of_row[excludes_zero]] = False
        rows = unit_rows[is_inactive := self._inactive[unit_of_row]]
        self._columns = np.flatnonzero(self._inactive[self._unit])
        self._pricing = UnitBatch(self._columns, rows).loaded(problem, lazy=lazy)
        # The rows that come with a unit when it is priced in, and their units.
        self._rows_and_owners = rows[~lazy[rows]], unit_of_row[is_inactive][~lazy[rows]]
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
            except (
                InfeasibleError,
                SolverError,
            ):  # only the whole problem may be called infeasible
                self._price_in(self._against_infeasibility(deadline))
                continue
            if gains.sum() <= max(tolerance, self._precision * abs(self.value)):
                self.value -= float(gains.sum())
                return
            self._price_in(self._most_gainful(gains))
        super().solve(deadline, cutoff, tolerance)

    def _against_infeasibility(self, deadline: float) -> Indices:
        """Farkas pricing: the units that most reduce the infeasibility, or else all of them."""
        _, is_known, ray = self.solver.getDualRay()
        if is_known:
            with suppress(InfeasibleError, SolverError):
                worth = np.asarray(ray) @ self.problem.matrix[self._given]
                if (units := self._most_gainful(self._gains(-worth, deadline))).size:
                    return units
        return np.flatnonzero(self._inactive)

    def _gains(self, reduced_costs: Array, deadline: float) -> Array:
        """What each inactive unit could gain. Its reduced costs are its cost less its revenue."""
        columns = self._columns
        pricing = self._pricing
        cost = reduced_costs[columns] * self._inactive[self._unit[columns]]
        pricing.reprice(cost, 0.0)
        pricing.set_bounds(np.arange(len(columns)), self.lower[columns], self.upper[columns])
        pricing.solve(deadline)
        return np.bincount(self._unit[columns], -cost * pricing.x, len(self._inactive)).clip(min=0)

    def _price_in(self, units: Indices) -> None:
        if not (units := units[self._inactive[units]]).size:
            return
        self._inactive[units] = False
        rows, owners = self._rows_and_owners
        self.admit(np.flatnonzero(np.isin(self._unit, units)), rows[np.isin(owners, units)])

    def _most_gainful(self, gains: Array) -> Indices:
        """A price spike tempts many units, and a few that gain the most will end it."""
        first = np.argsort(-gains, kind="stable")[: self._techniques.sift_units]
        return np.asarray(first[gains[first] > self._techniques.sift_gain * gains.max()])


def _units(unit_rows: sparse.csr_array) -> tuple[Indices, Indices]:
    """A number for each column and each row, the same wherever rows tie them together."""
    first = unit_rows.indices[unit_rows.indptr[:-1]]
    width = unit_rows.shape[1]
    links = (
        np.ones(unit_rows.nnz, dtype=bool),
        (first.repeat(np.diff(unit_rows.indptr)), unit_rows.indices),
    )
    _, unit = connected_components(sparse.coo_array(links, (width, width)), directed=False)
    return unit, unit[first]
