"""Flows after the loss of any one line, with no redispatch: f_l + LODF_lk·f_k."""

from collections.abc import Mapping, Sequence

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.formulation.grid import Grid
from inertia_market.formulation.lazy import (
    MET,
    ROUGH,
    LazyConstraints,
    angles_behind,
    in_periods,
)
from inertia_market.numeric import Array, Indices

# The worst overloads often relieve the rest, so only so many a period are given out at once.
_MOST_AT_ONCE = 30


class Outages(LazyConstraints):
    """A key is a direction (1 is backward), a line, a contingency's number, and a period."""

    name = "outages"

    def __init__(self, grid: Grid, angles: cp.Variable) -> None:
        self.grid = grid
        self.variables = [angles]

    def values_at(self, flows: Mapping[str, Array], sold: Mapping[str, Array]) -> list[Array]:
        return [angles_behind(self.grid, flows)]

    def broken(self, values: Sequence[Array], tolerance: float) -> Array:
        """The worst outage of each line, and in each period the worst lines first."""
        return self._broken(values[0], np.arange(values[0].shape[1]), tolerance)

    def broken_in(self, period: int, angles: Array) -> Array:
        return self._broken(angles[:, None], np.array([period]), ROUGH)

    def most_urgent(self, keys: Array) -> Array:
        period = keys[:, 3]
        return keys[np.arange(len(keys)) - np.searchsorted(period, period) < _MOST_AT_ONCE]

    def _broken(self, angles: Array, periods: Indices, tolerance: float) -> Array:
        grid = self.grid
        keys = [np.zeros((0, 4))]
        flows = grid.admittance @ angles + grid.driven_flows[:, None]
        limit = grid.emergency_limit[:, :, periods]
        lost = flows[grid.contingencies]
        size = np.where(np.isfinite(limit), np.maximum(np.abs(limit), 1e-3), 1)
        room = limit + tolerance * size - np.stack([flows, -flows])
        # Few pairs of a line and a contingency could pass a limit in any period.
        reach = np.abs(grid.outage_factors) * np.abs(lost).max(axis=1)
        line, other = np.nonzero(reach > room.min(axis=(0, 2))[:, None])
        in_service = (line != grid.contingencies[other]) | (grid.circuits[line] > 1)
        line, other = line[in_service], other[in_service]
        factor = grid.outage_factors[line, other]
        for at, t in enumerate(periods):
            excess = np.outer([1, -1], factor * lost[other, at]) - room[:, line, at]
            way, pair = np.nonzero(excess > 0)
            order = np.argsort(-excess[way, pair] / size[way, line[pair], at], kind="stable")
            # Any row that only just binds may set a price, so all of those are kept.
            if tolerance != MET:
                order = order[np.sort(np.unique(line[pair[order]], return_index=True)[1])]
            way, pair = way[order], pair[order]
            keys.append(np.column_stack([way, line[pair], other[pair], np.full(len(way), t)]))
        return np.concatenate(keys)

    def rows(self, keys: Array) -> tuple[list[sparse.csr_array], Array]:
        grid = self.grid
        way, line, other, period = keys.astype(np.intp).T
        sign = 1 - 2 * way
        lost = grid.contingencies[other]
        factor = grid.outage_factors[line, other]
        factor = np.where(np.abs(factor) > 1e-10, factor, 0)
        weights = (grid.admittance[line] + grid.admittance[lost] * factor[:, None]) * sign[:, None]
        driven = sign * (grid.driven_flows[line] + factor * grid.driven_flows[lost])
        matrix = in_periods(weights, period, self.variables[0].shape[1])
        return [matrix], grid.emergency_limit[way, line, period] - driven
