"""Without its shared rows, a market's linear problem splits into batches of units."""

from typing import NamedTuple

import numpy as np

from inertia_market.numeric import Indices, Mask
from inertia_market.solving.exact.highs import Linear, batches
from inertia_market.solving.exact.simplex import Simplex


class UnitBatch(NamedTuple):
    """Some units' columns and rows, as numbered in the whole problem."""

    columns: Indices
    rows: Indices

    def loaded(self, whole: Linear, tolerance: float = 1e-7, lazy: Mask | None = None) -> Simplex:
        """`lazy` is by row of the whole problem."""
        lazy = None if lazy is None else lazy[self.rows]
        simplex = Simplex(whole.part(self.rows, self.columns), tolerance, lazy)
        simplex.solver.setOptionValue("presolve", "off")  # it would take longer than the solve
        return simplex


def unit_batches(whole: Linear, shared: Indices, batch_columns: int) -> list[UnitBatch]:
    unit_rows = np.delete(np.arange(len(whole.floor)), shared)
    return [
        UnitBatch(columns, unit_rows[rows])
        for columns, rows in batches(whole.matrix[unit_rows], batch_columns)
    ]
