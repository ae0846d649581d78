"""Branch and bound on how many units of one size run in a period.

A branch on one binary only moves the fraction to a unit like it. A branch on their count moves the
bound. Large units come first, since small ones can then make up for them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from operator import attrgetter

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.fast.rens import rens
from inertia_market.solving.fast.search_state import SearchState, is_fractional
from inertia_market.solving.fast.variable_fixing import with_near_zeros_fixed

_BOUND = attrgetter("bound")


@dataclass(eq=False)
class _Node:
    """`least`, `most` and `priority` are by kind and period. The highest priority goes first."""

    bound: float
    on: Array
    least: Array
    most: Array
    priority: Array
    is_rounded: bool = False


def branch_on_counts(search: SearchState) -> None:
    """Raises the bound and finds commitments, from the relaxation's last solution."""
    _Tree(search).grow()


class _Tree:
    def __init__(self, search: SearchState) -> None:
        self.search = search
        self.simplex = search.relaxation.simplex
        program = search.program
        kind = search.kinds
        units, periods = program.on.shape
        self.members = sparse.csr_array((np.ones(units), (kind, range(units))))
        self.size = np.zeros((kind.max() + 1, 1))
        np.maximum.at(self.size, kind, program.sizes[:, :1])
        # The row of each count that has been branched on, or -1.
        self.rows = np.full((len(self.size), periods), -1)
        self.root_range = self.members @ program.least, self.members @ program.most
        self.lowest_leaf_bound = inf

    def grow(self) -> None:
        search = self.search
        node = self._node(self.search.bound, *self.root_range)
        open_nodes: list[_Node] = []
        has_rounded = goes_deeper = False
        techniques = search.techniques
        on_network = search.relaxation.lazy_rows is not None
        part = techniques.round_from_on_network if on_network else techniques.round_from
        small = part * self._fractions(node.on).max()
        for _ in range(techniques.count_branches):
            fractions = self._fractions(node.on)
            children = []
            round_from = small * techniques.round_again_from if goes_deeper else small
            if fractions.max() <= round_from and not node.is_rounded:
                self._round(node)
                goes_deeper = not goes_deeper and self._was_too_soon(node)
                if goes_deeper:
                    continue
                node.is_rounded = has_rounded = True
                open_nodes.append(node)
            elif fractions.any():
                open_nodes += (children := self._children(node))
            else:
                self.lowest_leaf_bound = min(self.lowest_leaf_bound, node.bound)
            if (lowest := min([self.lowest_leaf_bound, *map(_BOUND, open_nodes)])) < inf:
                search.prove(lowest)
            if search.is_closed or not open_nodes:
                return
            # Stay depth first until the first rounding, and then while a leaf could close the gap.
            node = min(children or open_nodes, key=_BOUND)
            if node.is_rounded or (has_rounded and node.bound >= search.target):
                node = min(open_nodes, key=_BOUND)
                goes_deeper = False
            open_nodes.remove(node)

    def _round(self, node: _Node) -> None:
        with self._within(node.least, node.most):
            on = with_near_zeros_fixed(self.search, node.on)
        rens(self.search, on)

    def _was_too_soon(self, node: _Node) -> bool:
        """Whether rounding left the gap open, though a commitment further down could close it."""
        has_room = node.bound < self.search.target and not self.search.is_closed
        return has_room and bool(self._fractions(node.on).any())

    def _children(self, node: _Node) -> list[_Node]:
        kind, period = at = divmod(int(node.priority.argmax()), node.priority.shape[1])
        if self.rows[at] < 0:
            columns = self.search.program.on[self.members[[kind]].indices, period]
            row = self.search.program.form.picking(columns).sum(axis=0)
            self.rows[at] = len(self.simplex.problem.floor)
            self.search.relaxation.add((sparse.csr_array(row[None]), self.root_range[1][at][None]))
        count = (self.members @ node.on)[at]
        raised, lowered = node.least.copy(), node.most.copy()
        raised[at], lowered[at] = np.ceil(count), np.floor(count)
        children = self._child(node, raised, node.most), self._child(node, node.least, lowered)
        return [child for child in children if child]

    def _child(self, parent: _Node, least: Array, most: Array) -> _Node | None:
        search = self.search
        program = self.search.program
        gap = search.options.allowance(parent.bound)
        try:
            with self._within(least, most):
                bound = search.relaxation.solve(
                    program.least,
                    program.most,
                    search.deadline,
                    search.cost,
                    search.techniques.count_share * gap,
                )
        except InfeasibleError:  # or the node is cut off by the incumbent
            self.lowest_leaf_bound = min(self.lowest_leaf_bound, search.cost)
            return None
        child = self._node(max(bound, parent.bound), least, most)
        child.is_rounded = (
            parent.is_rounded and bound < parent.bound + search.techniques.reround_share * gap
        )
        return child

    def _node(self, bound: float, least: Array, most: Array) -> _Node:
        binaries = self.search.program.on
        on = self.simplex.x[binaries]
        # A fraction matters more where the rows that it is in have high prices.
        worth = (np.abs(self.simplex.row_duals) @ abs(self.simplex.problem.matrix))[binaries]
        worth = self.members @ (worth * is_fractional(on))
        priority = self._fractions(on) * (1 + worth / (worth.max() or 1))
        return _Node(bound, on, least, most, priority)

    def _fractions(self, on: Array) -> Array:
        """In MW, by kind and period: how far the count is from an integer."""
        counts = self.members @ on
        apart = np.abs(counts - counts.round())
        return np.asarray(self.size * apart * (apart > 1e-5))

    @contextmanager
    def _within(self, least: Array, most: Array) -> Iterator[None]:
        used = self.rows >= 0
        self.simplex.set_row_bounds(self.rows[used], least[used], most[used])
        try:
            yield
        finally:
            self.simplex.set_row_bounds(self.rows[used], *(end[used] for end in self.root_range))
