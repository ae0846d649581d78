"""A small market's search, by branch and cut on the relaxation that is already loaded.

A MILP solver would take longer to set out than this takes to finish.
"""

from dataclasses import dataclass, field
from heapq import heappop, heappush
from math import inf

import numpy as np

from inertia_market.numeric import Array, Mask
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.fast.gomory_cuts import gomory_cuts
from inertia_market.solving.fast.search_state import SearchState, is_fractional

# Of the bound. A smaller rise is rounding.
_NO_RISE = 1e-8


@dataclass(order=True)
class _Node:
    """`bound` is its parent's. It sets one more `binary` to `state`, a move of `distance`."""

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
        self.search, self.relaxation = search, search.relaxation
        self.techniques = search.techniques
        self.binaries = search.program.on.ravel()
        # By state and binary: what moving it there has added to the bound, and how often.
        self.rises, self.moves = np.zeros((2, 2, len(self.binaries)))
        # The least bound of the branches that have ended; and how many added nothing to theirs.
        self.ended, self.stalls = inf, 0
        self.cuts: list[int] = []

    def grow(self) -> bool:
        """Goes down a branch to its end, then takes the lowest that waits. True if none is left."""
        search, program = self.search, self.search.program
        for _ in range(self.techniques.root_cut_rounds):
            search.prove(self.relaxation.solve(program.least, program.most, search.deadline))
            if (
                search.is_closed
                or self._fractional().sum() <= self.techniques.few_fractional
                or not self._cut()
            ):
                break
        node = _Node(search.bound, program.least.ravel(), program.most.ravel())
        waiting: list[_Node] = []
        for count in range(1, self.techniques.tree_nodes):
            if search.is_closed or self.stalls > max(
                self.techniques.tree_stalls, self.moves.sum() / 4
            ):
                break
            children = self._children(node, cut=not count % self.techniques.cut_every_nodes)
            if children:
                heappush(waiting, children[1])
            if (lowest := min([self.ended, *(first.bound for first in waiting[:1])])) < inf:
                search.prove(lowest)
            if not waiting:
                return True
            node = children[0] if children else heappop(waiting)
        return False

    def _children(self, node: _Node, cut: bool) -> list[_Node]:
        search, shape = self.search, self.search.program.on.shape
        bound, least, most = node.bound, node.least, node.most
        if bound < search.enough:
            try:
                bound = self.relaxation.solve(
                    least.reshape(shape), most.reshape(shape), search.deadline, search.cost
                )
            except InfeasibleError:  # or nothing there is cheaper than the best
                bound = search.cost
        if bound < search.enough and not self._fractional().any():
            search.attempt(self.relaxation.x[search.program.on])
        elif bound < search.enough:
            return self._split(node, bound, cut)
        self.ended = min(self.ended, bound)
        return []

    def _split(self, node: _Node, bound: float, cut: bool) -> list[_Node]:
        on, fractional = self.relaxation.x[self.binaries], self._fractional()
        if node.distance:
            self.rises[node.state, node.binary] += (bound - node.bound) / node.distance
            self.moves[node.state, node.binary] += 1
            self.stalls += bound - node.bound <= _NO_RISE * abs(bound)
        # A binary stays where it is if moving it would cost more than the best commitment.
        dear = np.abs(self.relaxation.simplex.reduced_costs[self.binaries])
        stays = (dear > self.search.cost - bound) & ~fractional
        least, most = (np.where(stays, on.round(), end) for end in (node.least, node.most))
        if cut:
            self._cut()
        binary, children = int((self._pseudocosts(on) * fractional).argmax()), []
        for state in (1, 0) if on[binary] > self.techniques.branch_up_from else (0, 1):
            low, high = least.copy(), most.copy()
            low[binary] = high[binary] = state
            children.append(_Node(bound, low, high, binary, state, abs(state - on[binary])))
        return children

    def _pseudocosts(self, on: Array) -> Array:
        """How far both branches are expected to rise. A binary not yet moved goes by its cost."""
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
        simplex, first = self.relaxation.simplex, len(self.relaxation.simplex.problem.floor)
        cuts = gomory_cuts(simplex, self.binaries, self.relaxation.separate_periods)
        self.cuts += range(first, first + len(cuts[1]))
        return self.relaxation.add(cuts)
