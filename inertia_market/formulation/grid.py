"""The lossless DC network (52), its DC links, and the load on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from inertia_market.numeric import Array, Indices, Mask


@dataclass(frozen=True)
class Links:
    """Each takes its flow at one node, and gives `efficiency` × that at the other."""

    names: tuple[str, ...]
    from_nodes: tuple[str, ...]
    to_nodes: tuple[str, ...]
    # MW by link and period.
    least: Array
    most: Array
    efficiency: Array
    # In $/MWh, forwards and backwards. Their sum is never negative.
    cost: Array
    reverse_cost: Array

    @cached_property
    def kinked(self) -> Indices:
        """The links that may run backwards, at a cost other than minus the forward one."""
        return np.flatnonzero((self.cost + self.reverse_cost > 0) & (self.least < 0).any(axis=1))

    def cost_rates(self, sent: Array) -> Array:
        """In $/h, by link and period as `sent` is."""
        return np.maximum(self.cost[:, None] * sent, -self.reverse_cost[:, None] * sent)

    @property
    def least_cost_rates(self) -> Array:
        corners = (self.least, self.most, np.clip(0, self.least, self.most))
        return np.asarray(np.min([self.cost_rates(sent) for sent in corners], axis=0))


@dataclass(frozen=True)
class Grid:
    """Nodes, lines and load. A market with no lines has one node."""

    nodes: tuple[str, ...]
    # For each node, the one of its island whose voltage angle is zero.
    islands: tuple[str, ...]
    # MW by node and period.
    load: Array
    lines: tuple[str, ...]
    from_nodes: tuple[str, ...]
    to_nodes: tuple[str, ...]
    reactance: Array
    # An outage takes one of a line's equal circuits.
    circuits: Array
    # MW by direction, line and period; infinite where there is none.
    limit: Array
    # The MW that each line's phase shifter would drive if both ends had the same angle.
    driven_flows: Array
    links: Links
    # The lines whose loss must be withstood, and the limits that then hold, shaped as `limit`.
    contingencies: Indices
    emergency_limit: Array

    @property
    def references(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.islands))

    def placement(self, nodes: Sequence[str]) -> sparse.csr_array:
        """The matrix that sums things located at `nodes` into a row for each node."""
        position = {node: at for at, node in enumerate(self.nodes)}
        where = ([position[node] for node in nodes], range(len(nodes)))
        return sparse.csr_array((np.ones(len(nodes)), where), (len(self.nodes), len(nodes)))

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """The matrix that turns flows into each node's net export."""
        return self.placement(self.from_nodes) - self.placement(self.to_nodes)

    @cached_property
    def link_incidence(self) -> sparse.csr_array:
        links = self.links
        arriving = self.placement(links.to_nodes) * links.efficiency
        return sparse.csr_array(self.placement(links.from_nodes) - arriving)

    def shift_factors(self, node: str, reference: str) -> Array:
        """The MW on each line when one MW goes from `reference` to `node`, in the same island."""
        return self.flows_of((self.placement([reference]) - self.placement([node])).toarray()[:, 0])

    @property
    def has_shift_factors(self) -> bool:
        """Negative reactances can cancel, and then injections do not settle the flows."""
        try:
            pivots = np.abs(self._factors.U.diagonal())
        except RuntimeError:
            return False
        return bool(pivots.min() > 1e-10 * pivots.max())

    def flows_of(self, injections: Array) -> Array:
        """The flows that injections cause, with a row for each node and none from shifters."""
        return np.asarray(self.admittance @ self.angles_of(injections))

    def angles_of(self, injections: Array) -> Array:
        return np.asarray(self._factors.solve(injections[self.floating]))

    def line_factors(self, lines: Indices) -> Array:
        """For each of these lines, its flow for one MW injected at each node."""
        return self.by_injection(self.admittance[lines])

    def by_injection(self, by_angle: sparse.csr_array) -> Array:
        """Rows of weights on the angles, as weights on what is injected at each node."""
        factors = np.zeros((by_angle.shape[0], len(self.nodes)))
        if len(factors):
            factors[:, self.floating] = self._factors.solve(by_angle.toarray().T).T
        return factors

    @cached_property
    def outage_factors(self) -> Array:
        """LODF: the part of each contingency's flow that each line takes up when it is lost.

        A line that keeps some circuits has the flow that would load all of them as much.
        """
        lost = self.contingencies
        at = np.arange(len(lost))
        factors = self.flows_of(self.incidence[:, lost].toarray())
        factors /= self.circuits[lost] - factors[lost, at]
        factors[lost, at] = np.where(self.circuits[lost] > 1, factors[lost, at], -1)
        return factors

    @cached_property
    def floating(self) -> Mask:
        return ~np.isin(self.nodes, self.references)

    @cached_property
    def admittance(self) -> sparse.csr_array:
        """Flows, from the angles of the floating nodes in radians × base MVA."""
        by_line = self.incidence[self.floating].T
        return sparse.csr_array(sparse.diags_array(1 / self.reactance) @ by_line)

    @cached_property
    def _factors(self) -> SuperLU:
        return splu(sparse.csc_array(self.incidence[self.floating] @ self.admittance))
