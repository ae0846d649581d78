"""The lossless DC network (52), and the load on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from inertia_market.numeric import Array
from inertia_market.solving.convex import solve_convex
from inertia_market.solving.standard_form import StandardForm


@dataclass(frozen=True)
class Grid:
    """Nodes, lines and load. A market with no lines has one node."""

    nodes: tuple[str, ...]
    # One node of each island, whose voltage angle is zero.
    references: tuple[str, ...]
    # MW by node and period.
    load: Array
    lines: tuple[str, ...]
    from_nodes: tuple[str, ...]
    to_nodes: tuple[str, ...]
    reactance: Array
    # MW; infinite where there is none.
    limit: Array

    def placement(self, nodes: Sequence[str]) -> sparse.csr_array:
        """The matrix that sums things located at `nodes` into a row for each node."""
        position = {node: at for at, node in enumerate(self.nodes)}
        where = ([position[node] for node in nodes], range(len(nodes)))
        return sparse.csr_array((np.ones(len(nodes)), where), (len(self.nodes), len(nodes)))

    @property
    def incidence(self) -> sparse.csr_array:
        """The matrix that turns flows into each node's net export."""
        return self.placement(self.from_nodes) - self.placement(self.to_nodes)

    def model_flows(self, limit: Array) -> tuple[cp.Expression, list[cp.Constraint]]:
        """Flows by line and period; and for the limited lines, the forward and backward limits."""
        periods = self.load.shape[1]
        # Angles are in radians × base MVA, so the base drops out.
        floating = ~np.isin(self.nodes, self.references)
        angles = cp.Variable((int(floating.sum()), periods))
        flows = (sparse.diags_array(1 / self.reactance) @ self.incidence[floating].T) @ angles
        limited = np.flatnonzero(np.isfinite(limit))
        if not limited.size:
            return flows, []
        most = np.repeat(limit[limited, None], periods, axis=1)
        return flows, [flows[limited] <= most, flows[limited] >= -most]

    def shift_factors(self, node: str, reference: str) -> Array:
        """The MW on each line when one MW goes from `reference` to `node`, in the same island."""
        floating = ~np.isin(self.nodes, self.references)
        incidence = self.incidence[floating]
        admittance = sparse.diags_array(1 / self.reactance) @ incidence.T
        injection = (self.placement([reference]) - self.placement([node])).toarray()[floating, 0]
        angles = splu(sparse.csc_array(incidence @ admittance)).solve(injection)
        return np.asarray(admittance @ angles)

    def rent(self, energy_price: Array, flows: Array) -> Array:
        """The congestion rent of the flows in each period, in $/h."""
        return np.asarray(-(energy_price * (self.incidence @ flows)).sum(axis=0))

    def best_flows(self, energy_price: Array, largest_flow: float) -> Array:
        """The flows that earn the most rent. A line with no limit may carry `largest_flow`."""
        spread = -self.incidence.T @ energy_price
        if not spread.any():
            return np.zeros(spread.shape)
        flows, limits = self.model_flows(np.where(np.isinf(self.limit), largest_flow, self.limit))
        form = StandardForm.of(-cp.sum(cp.multiply(spread, flows)), limits)
        form.assign(flows.variables(), solve_convex(form, "find the best use of the lines").x)
        return np.asarray(flows.value)
