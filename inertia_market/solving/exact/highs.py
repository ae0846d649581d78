"""Linear problems in the form that HiGHS takes, and running it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from threading import Event
from typing import Any, Self

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.interrupts import QUICK_ENTRIES, wait_for
from inertia_market.solving.exact.standard_form import StandardForm

# Rows with an upper limit.
Rows = tuple[sparse.csr_array, Array]
# A solve within these many iterations and nonzeros ends before Ctrl-C would seem to be ignored.
_SOON, _MODERATE_ENTRIES = 2500, 200_000
_REFUSED = highspy.HighsStatus.kError


@dataclass(frozen=True)
class Linear:
    """Minimise cost·x + offset, with floor ≤ matrix·x ≤ ceiling and lower ≤ x ≤ upper."""

    cost: Array
    matrix: sparse.csr_array
    floor: Array
    ceiling: Array
    lower: Array
    upper: Array
    offset: float = 0.0

    @classmethod
    def of(cls, form: StandardForm) -> Self:
        """The form without its quadratic cost. A row with one entry becomes a bound."""
        rows, columns, coefficient = single_entries(form)
        value = form.b[rows] / coefficient
        equal = rows < form.equalities
        lower, upper = np.full(len(form.q), -np.inf), np.full(len(form.q), np.inf)
        below, above = equal | (coefficient < 0), equal | (coefficient > 0)
        np.maximum.at(lower, columns[below], value[below])
        np.minimum.at(upper, columns[above], value[above])
        kept = cls.rows_kept_of(form)
        floor = np.where(kept < form.equalities, form.b[kept], -np.inf)
        return cls(form.q, form.A[kept], floor, form.b[kept], lower, upper, form.offset)

    @staticmethod
    def rows_kept_of(form: StandardForm) -> Indices:
        return np.flatnonzero(np.diff(form.A.indptr) != 1)

    def with_rows(self, rows: Rows) -> Self:
        matrix, limit = rows
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            floor=np.concatenate([self.floor, np.full(len(limit), -np.inf)]),
            ceiling=np.concatenate([self.ceiling, limit]),
        )

    def narrowed(self, columns: Indices, least: Array, most: Array) -> Self:
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = np.maximum(lower[columns], least)
        upper[columns] = np.minimum(upper[columns], most)
        return replace(self, lower=lower, upper=upper)

    def with_rows_as_bounds(self) -> tuple[Self, Mask]:
        """Turn each row with only one free column into a bound. The mask marks those rows."""
        is_free = self.lower < self.upper
        lower = self.lower.copy()
        upper = self.upper.copy()
        free = sparse.csr_array(self.matrix * is_free)
        free.eliminate_zeros()
        rows = np.flatnonzero(is_bound := np.diff(free.indptr) == 1)
        columns = free.indices[free.indptr[rows]]
        by = free.data[free.indptr[rows]]
        rest = self.matrix @ np.where(is_free, 0, lower)
        ends = np.sort((np.array([self.floor, self.ceiling]) - rest)[:, rows] / by, axis=0)
        np.maximum.at(lower, columns, ends[0])
        np.minimum.at(upper, columns, ends[1])
        # Where the bounds cross, the solver must judge whether that is only rounding.
        crossed = lower > upper
        lower[crossed] = self.lower[crossed]
        upper[crossed] = self.upper[crossed]
        is_bound[rows[crossed[columns]]] = False
        return replace(self, lower=lower, upper=upper), is_bound

    def only(self, rows: Indices) -> Self:
        return replace(
            self, matrix=self.matrix[rows], floor=self.floor[rows], ceiling=self.ceiling[rows]
        )

    def part(self, rows: Indices, columns: Indices) -> "Linear":
        """The subproblem of these rows and columns. The rows must have no other columns."""
        bounds = self.floor[rows], self.ceiling[rows], self.lower[columns], self.upper[columns]
        return Linear(self.cost[columns], self.matrix[rows][:, columns], *bounds)

    def span(self, number: Indices) -> tuple[Indices, Indices]:
        """The least and the greatest `number` of each row's columns; -1 where it has none."""
        matrix = self.matrix
        least, most = np.full((2, len(self.floor)), -1)
        filled = np.diff(matrix.indptr) > 0
        numbers = number[matrix.indices]
        starts = matrix.indptr[:-1][filled]
        least[filled] = np.minimum.reduceat(numbers, starts)
        most[filled] = np.maximum.reduceat(numbers, starts)
        return least, most

    def loaded(self) -> highspy.Highs:
        """A silent solver that holds the problem."""
        solver = highspy.Highs()
        matrix = self.matrix
        solver.setOptionValue("output_flag", False)
        rows, columns = matrix.shape
        layout = int(highspy.MatrixFormat.kRowwise)
        sense = int(highspy.ObjSense.kMinimize)
        heading = columns, rows, int(matrix.nnz), layout, sense, self.offset
        bounds = self.lower, self.upper, self.floor, self.ceiling
        entries = matrix.indptr, matrix.indices, matrix.data
        kinds = np.zeros(columns, np.int32)
        if solver.passModel(*heading, self.cost, *bounds, *entries, kinds) == _REFUSED:
            raise SolverError("HiGHS refused the problem. Look for a huge number in the scenario.")
        return solver


def single_entries(form: StandardForm) -> tuple[Indices, Indices, Array]:
    """The rows that have one entry, and its column and value."""
    rows = np.flatnonzero(np.diff(form.A.indptr) == 1)
    at = form.A.indptr[rows]
    return rows, form.A.indices[at], form.A.data[at]


def batches(matrix: sparse.csr_array, size: int = 2000) -> list[tuple[Indices, Indices]]:
    """Columns that share no row with the rest, and their rows. An empty row is in no batch.

    The simplex method takes far longer over a thousand units at once than over a few at a time.
    """
    counts = np.diff(matrix.indptr)
    width = matrix.shape[1]
    rows = np.flatnonzero(counts)
    if width <= 2 * size:
        return [(np.arange(width), rows)]
    first = matrix.indices[matrix.indptr[rows]]
    links = np.ones(matrix.nnz, dtype=bool), (first.repeat(counts[rows]), matrix.indices)
    _, piece = connected_components(sparse.coo_array(links, (width, width)), directed=False)
    batch = (np.bincount(piece).cumsum() // size)[piece]
    of_row = batch[first]
    return [(np.flatnonzero(batch == n), rows[of_row == n]) for n in np.unique(batch)]


def run_linear(solver: highspy.Highs, watch: Callable[[], None] | None = None) -> None:
    if solver.getNumNz() < QUICK_ENTRIES:
        _run_in_this_thread(solver)
    elif not _ends_soon(solver):
        run_watched(solver, [solver.cbSimplexInterrupt, solver.cbIpmInterrupt], watch=watch)


def _ends_soon(solver: highspy.Highs) -> bool:
    """Try a few iterations from the last basis here. A thread adds a third to a short solve."""
    if solver.getNumNz() > _MODERATE_ENTRIES or not solver.getBasis().valid:
        return False
    solver.setOptionValue("simplex_iteration_limit", _SOON)
    _run_in_this_thread(solver)
    solver.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
    return solver.getModelStatus() != highspy.HighsModelStatus.kIterationLimit


def _run_in_this_thread(solver: highspy.Highs) -> None:
    # The simplex method uses one thread, and a scheduler of one costs nothing to start.
    solver.setOptionValue("threads", 1)
    with without_scheduler():
        solver.run()


@contextmanager
def without_scheduler() -> Iterator[None]:
    """HiGHS starts a scheduler for each calling thread. Remove it before and after a solve.

    While a scheduler exists, HiGHS refuses any other number of threads, and on Windows the calling
    thread cannot end.
    """
    highspy.Highs.resetGlobalScheduler(False)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(False)


def run_watched(
    solver: highspy.Highs,
    callbacks: list[Any],
    may_stop: Callable[[Any], bool] = lambda progress: False,
    watch: Callable[[], None] | None = None,
) -> None:
    """`may_stop` hears the solver's progress in its own thread; `watch` is called in this one."""
    abandoned = Event()

    def look(event: Any) -> None:
        event.interrupt(may_stop(event.data_out) or abandoned.is_set())

    def solve() -> None:
        try:
            with without_scheduler():
                solver.run()
        finally:
            for callback in callbacks:
                callback.unsubscribe(look)

    for callback in callbacks:
        callback.subscribe(look)
    wait_for(solve, abandoned, watch)
