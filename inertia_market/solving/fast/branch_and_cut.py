"""A small market's search, by branch and cut on the relaxation that is already loaded.

A MILP solver would take longer to start up than this takes to finish.
"""

from dataclasses import dataclass, field
from heapq import heappop, heappush
from math import inf

import numpy as np

from inertia_market.numeric import Array, Mask
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.fast.gomory_cuts import gomory_cuts
from inertia_market.solving.fast.search_state import SearchState, is_fractional

# A rise below this fraction of the bound is rounding error.
_NO_RISE = 1e-8


@dataclass(order=True)
class _Node:
    """`bound` is the parent's. The node fixes one more `binary` at `state`, `distance` away."""

    bound: float
    least: Array = field(compare=False)
    most: Array = field(compare=False)
    binary: int = field(compare=False, default=0)
    state: int = field(compare=False, default=0)
    distance: float = field(compare=False, default=0.0)


def branch_and_cut(search: SearchState) -> bool:
    """Raises the bound and finds commitments. True if it gave up, since the tree grew large."""
    tree = _Tree(search)
    try:
        return not (tree.grow() or search.is_closed)
    finally:
        if not search.is_closed:  # the cuts would hide from a MILP solver which units are alike
            search.relaxation.simplex = search.relaxation.simplex.without(tree.cuts)


class _Tree:
    def __init__(self, search: SearchState) -> None:
        self.search = search
        self.relaxation = search.relaxation
        self.techniques = search.techniques
        self.binaries = search.program.on.ravel()
        # The pseudocosts' history, by state and binary: the bound's rises, and the branches made.
        self.rises, self.moves = np.zeros((2, 2, len(self.binaries)))
        self.lowest_leaf_bound = inf
        # How many branches did not raise the bound.
        self.stalls = 0
        self.cuts: list[int] = []

    def grow(self) -> bool:
        """Depth first to a leaf, then from the best open node. True if no node is left open."""
        search = self.search
        program = self.search.program
        for _ in range(self.techniques.root_cut_rounds):
            search.prove(self.relaxation.solve(program.least, program.most, search.deadline))
            if (
                search.is_closed
                or self._fractional().sum() <= self.techniques.few_fractional
                or not self._cut()
            ):
                break
        node = _Node(search.bound, program.least.ravel(), program.most.ravel())
        open_nodes: list[_Node] = []
        for count in range(1, self.techniques.tree_nodes):
            if search.is_closed or self._has_stalled():
                break
            children = self._children(node, cut=not count % self.techniques.cut_every_nodes)
            if children:
                heappush(open_nodes, children[1])
            lowest = min(self.lowest_leaf_bound, open_nodes[0].bound if open_nodes else inf)
            if lowest < inf:
                search.prove(lowest)
            if not open_nodes:
                return True
            node = children[0] if children else heappop(open_nodes)
        return False

    def _has_stalled(self) -> bool:
        many = self.techniques.stalled_fraction * self.moves.sum()
        return bool(self.stalls > max(self.techniques.tree_stalls, many))

    def _children(self, node: _Node, cut: bool) -> list[_Node]:
        search = self.search
        shape = self.search.program.on.shape
        bound = node.bound
        least = node.least
        most = node.most
        if bound < search.enough:
            try:
                bound = self.relaxation.solve(
                    least.reshape(shape), most.reshape(shape), search.deadline, search.cost
                )
            except InfeasibleError:  # or the node is cut off by the incumbent
                bound = search.cost
        if bound < search.enough and not self._fractional().any():
            search.attempt(self.relaxation.x[search.program.on])
        elif bound < search.enough:
            return self._split(node, bound, cut)
        self.lowest_leaf_bound = min(self.lowest_leaf_bound, bound)
        return []

    def _split(self, node: _Node, bound: float, cut: bool) -> list[_Node]:
        on = self.relaxation.x[self.binaries]
        fractional = self._fractional()
        if node.distance:
            self.rises[node.state, node.binary] += (bound - node.bound) / node.distance
            self.moves[node.state, node.binary] += 1
            self.stalls += bound - node.bound <= _NO_RISE * abs(bound)
        # Reduced-cost fixing: a binary stays put if moving it would pass the incumbent's cost.
        reduced_costs = np.abs(self.relaxation.simplex.reduced_costs[self.binaries])
        stays = (reduced_costs > self.search.cost - bound) & ~fractional
        least, most = (np.where(stays, on.round(), end) for end in (node.least, node.most))
        if cut:
            self._cut()
        binary = int((self._pseudocosts(on) * fractional).argmax())
        children = []
        for state in (1, 0) if on[binary] > self.techniques.branch_up_from else (0, 1):
            low, high = least.copy(), most.copy()
            low[binary] = high[binary] = state
            children.append(_Node(bound, low, high, binary, state, abs(state - on[binary])))
        return children

    def _pseudocosts(self, on: Array) -> Array:
        """The product of both branches' expected rises. With no history, the cost stands in."""
        costs = np.abs(self.search.program.form.q[self.binaries]) + 1
        moved = self.moves @ costs
        usual = np.divide(self.rises.sum(axis=1), moved, out=np.ones(2), where=moved > 0)
        rates = np.divide(self.rises, self.moves, out=np.outer(usual, costs), where=self.moves > 0)
        return np.asarray((rates * [on, 1 - on]).clip(min=1e-3).prod(axis=0))

    def _fractional(self) -> Mask:
        return is_fractional(self.relaxation.x[self.binaries])

    def _cut(self) -> bool:
        if not self.techniques.gomory_cuts:
            return False
        simplex = self.relaxation.simplex
        first = len(self.relaxation.simplex.problem.floor)
        period_of = self.relaxation.separate_periods
        cuts = gomory_cuts(simplex, self.binaries, period_of, self.techniques.gomory_away)
        self.cuts += range(first, first + len(cuts[1]))
        return self.relaxation.add(cuts)
