"""Coefficient tightening: a binary's big-M coefficients shrink to what its rows could ever use.

A unit rated 1e9 MW and "off" at 1e-7 makes 100 MW. If the load is 150 MW, a rating of 150 allows
the same schedules, and no output hides within the solver's tolerance.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.exact.program import Program

# Each implied bound is loosened by this fraction of its term, against rounding errors.
_ROUNDING = 1e-12
# A tightened coefficient is this much larger than it need be, for the same reason.
_MARGIN = 1.001


@dataclass(frozen=True)
class Tightened:
    program: Program
    # Each column's implied lower bound.
    lower: Array
    # Columns taken to be no larger than the known rows need. A further row may need more.
    assumed: Mask


def tightened(program: Program, factor: float, rounds: int, may_assume: Mask) -> Tightened:
    """Tighten the coefficients that are `factor` times too large. No commitment's cost changes."""
    form = program.form
    binaries = program.on.ravel()
    rows = _Rows(program)
    lower, upper = np.full(len(form.q), -np.inf), np.full(len(form.q), np.inf)
    lower[binaries], upper[binaries] = 0, 1
    is_binary = upper == 1
    for _ in range(rounds):
        rows.propagate(lower, upper)
        lower[binaries], upper[binaries] = 0, 1
    useful = np.maximum(rows.most_needed(lower, upper), lower)
    free_to_fall = may_assume & ~is_binary & (form.q >= 0) & (form.P.diagonal() == 0)
    assumed = free_to_fall & np.isfinite(useful) & (factor * np.abs(useful) < upper)
    upper = np.where(assumed, useful, upper)
    # With the binary on, the row need only allow the most that the rest of it can come to.
    enough = _MARGIN * (rows.rest(upper, lower) - rows.limit).clip(min=0)
    cut = is_binary[rows.column] & ~rows.in_equation & (factor * enough < -rows.value)
    if cut.any():
        entries = np.where(cut, -enough, rows.value)[: form.A.nnz]
        matrix = sparse.csr_array((entries, form.A.indices, form.A.indptr), form.A.shape, copy=True)
        matrix.eliminate_zeros()
        form = replace(form, A=matrix)
    squares = program.squares
    reach = np.maximum(-lower, upper)[squares.columns]
    high = np.where(factor * reach < squares.high, reach, squares.high)
    squares = replace(squares, low=np.minimum(squares.low, high), high=high)
    return Tightened(replace(program, form=form, squares=squares), lower, assumed & cut.any())


class _Rows:
    """The entries of a program's rows, with each equation as two inequalities."""

    def __init__(self, program: Program) -> None:
        form = program.form
        row: Indices = np.arange(len(form.b)).repeat(np.diff(form.A.indptr))
        equal = slice(form.A.indptr[form.equalities])
        self.row = np.append(row, row[equal] + len(form.b))
        self.column = np.append(form.A.indices, form.A.indices[equal]).astype(np.intp)
        self.value = np.append(form.A.data, -form.A.data[equal])
        self.limit = np.append(form.b, -form.b)[self.row]
        self.in_equation = (self.row < form.equalities) | (self.row >= len(form.b))
        self._rising = self.value > 0

    def rest(self, if_rising: Array, if_falling: Array) -> Array:
        """For each entry, the sum of its row's others at these bounds. NaN if one is infinite."""
        terms = self.value * np.where(self._rising, if_rising[self.column], if_falling[self.column])
        infinite = ~np.isfinite(terms)
        terms[infinite] = 0
        others = np.bincount(self.row, terms)[self.row] - terms
        others[np.bincount(self.row, infinite)[self.row] > infinite] = np.nan
        self._rounding = _ROUNDING * np.abs(terms)
        return np.asarray(others)

    def propagate(self, lower: Array, upper: Array) -> None:
        bound = (self.limit - self.rest(lower, upper) + self._rounding) / self.value
        known = ~np.isnan(bound)
        np.minimum.at(upper, self.column[known & self._rising], bound[known & self._rising])
        np.maximum.at(lower, self.column[known & ~self._rising], bound[known & ~self._rising])

    def most_needed(self, lower: Array, upper: Array) -> Array:
        """For each column, a value that meets every row it loosens, whatever the others are."""
        helps = self.value < 0
        needed = np.full(len(lower), -np.inf)
        bound = (self.limit - self.rest(upper, lower) - self._rounding)[helps] / self.value[helps]
        np.maximum.at(needed, self.column[helps], np.where(np.isnan(bound), np.inf, bound))
        needed[self.column[self.in_equation]] = np.inf
        return needed
