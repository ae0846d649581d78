"""The flows that earn the most congestion rent, one period after another."""

import numpy as np
from scipy import sparse

from inertia_market.formulation.grid import Grid
from inertia_market.numeric import Array
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.simplex import Simplex


def best_flows(grid: Grid, spread: Array, largest_flow: float) -> Array:
    """The flows that earn the most at these price differences, under the first period's limits.

    A line with no limit may carry `largest_flow`.
    """
    forward, backward = np.where(np.isinf(grid.limit), largest_flow, grid.limit)[:, :, 0]
    driven = grid.driven_flows
    free = np.full(grid.admittance.shape[1], np.inf)
    size = np.abs(grid.admittance).max(axis=0).toarray().ravel()
    by_angle = sparse.csr_array(grid.admittance @ sparse.diags_array(1 / size))
    room = -backward - driven, forward - driven
    simplex = Simplex(Linear(np.zeros(len(free)), by_angle, *room, -free, free), 1e-9)
    flows = np.zeros(spread.shape)
    for period in np.flatnonzero(spread.any(axis=0)):  # each starts from the last basis
        simplex.reprice(-spread[:, period] @ by_angle, 0)
        simplex.solve()
        flows[:, period] = by_angle @ simplex.x + driven
    return flows
