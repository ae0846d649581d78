"""The units' subproblems: a linear problem with its shared rows dualised, which splits by unit."""

import numpy as np

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.exact.cores import on_all_cores
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.fast.search_state import rounded_down_and_up
from inertia_market.solving.fast.unit_batches import UnitBatch, unit_batches


class Subproblems:
    def __init__(
        self, whole: Linear, shared: Indices, binaries: Indices, lazy: Mask, batch_columns: int
    ) -> None:
        self._whole = whole
        self._shared = shared
        self._binaries = binaries
        self._batches = [
            (batch, batch.loaded(whole, lazy=lazy))
            for batch in unit_batches(whole, shared, batch_columns)
        ]

    def respond(self, prices: Array, deadline: float) -> tuple[Array, float]:
        """The best binaries at these duals of the shared rows, and the bound that they prove."""
        whole = self._whole
        rows = self._shared
        prices = np.where(whole.floor[rows] < whole.ceiling[rows], prices.clip(max=0), prices)
        cost = whole.cost - prices @ whole.matrix[rows]
        x = self._best(cost, whole.lower, deadline)
        return x[self._binaries], float(cost @ x + prices @ whole.ceiling[rows] + whole.offset)

    def rounded_up(self, on: Array, deadline: float) -> Array:
        """Each unit's cheapest integral commitment that is on wherever `on` is above zero."""
        least = self._whole.lower.copy()
        while True:
            least[self._binaries] = rounded_down_and_up(on)[1]
            on = self._best(self._whole.cost, least, deadline)[self._binaries]
            if np.array_equal(*(ends := rounded_down_and_up(on))):
                return ends[1]

    @property
    def lazy(self) -> Mask:
        """The lazy rows that no response has violated."""
        lazy = np.zeros(len(self._whole.floor), dtype=bool)
        for batch, simplex in self._batches:
            lazy[batch.rows] = simplex.lazy
        return lazy

    def _best(self, cost: Array, least: Array, deadline: float) -> Array:
        x = np.zeros(len(cost))

        def solve(loaded: tuple[UnitBatch, Simplex]) -> None:
            (columns, _), simplex = loaded
            simplex.reprice(cost[columns], 0.0)
            simplex.set_bounds(np.arange(len(columns)), least[columns], simplex.problem.upper)
            simplex.solve(deadline)
            x[columns] = simplex.x

        on_all_cores(solve, self._batches)
        return x


def each_period_alone(whole: Linear, period_of: Indices, deadline: float) -> tuple[Array, Array]:
    """A point and the rows' duals, without the rows that link periods."""
    first, last = whole.span(period_of)
    x, duals = np.zeros(len(whole.cost)), np.zeros(len(whole.floor))

    def solve(period: int) -> None:
        rows = np.flatnonzero((first == period) & (last == period))
        columns = np.flatnonzero(period_of == period)
        simplex = Simplex(whole.part(rows, columns))
        # A column such as a start-up is now in no row, so a negative cost would be unbounded.
        is_used = np.bincount(simplex.problem.matrix.indices, minlength=len(columns)) > 0
        simplex.reprice(simplex.problem.cost * is_used, 0.0)
        simplex.solve(deadline)
        x[columns], duals[rows] = simplex.x, simplex.row_duals

    on_all_cores(solve, range(period_of.max() + 1))
    return x, duals
