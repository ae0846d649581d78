"""Branch and bound on how many units of one size run in a period.

A branch on one switch only moves the fraction to a unit like it. A branch on their count moves the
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
from inertia_market.solving.fast.rens import rens, without_slivers
from inertia_market.solving.fast.search_state import SearchState, rounded_down_and_up

_MOST_BRANCHES = 400
# Of the gap. Rows that add less to a branch's bound are left out of it.
_SLIGHT = 0.03
# Of the gap. A branch that raises the bound by less is not worth rounding again.
_MUCH_THE_SAME = 0.09
# Of the largest fraction in the relaxation, in MW. Below it, a small MILP rounds off the rest.
# On a network it starts later, since it is solved again for each limit that it breaks.
_NEARLY_WHOLE, _NEARLY_WHOLE_ON_NETWORK = 0.3, 0.15
_BOUND = attrgetter("bound")


@dataclass(eq=False)
class _Node:
    """`least`, `most` and `promise` are by kind and period. The best promise is branched on."""

    bound: float
    on: Array
    least: Array
    most: Array
    promise: Array
    is_rounded: bool = False


def branch_on_counts(search: SearchState) -> None:
    """Raises the bound and finds commitments, from the relaxation's last solution."""
    _Tree(search).grow()


class _Tree:
    def __init__(self, search: SearchState) -> None:
        self.search, self.simplex = search, search.relaxation.simplex
        program = search.program
        kind = program.kinds
        units, periods = program.on.shape
        self.members = sparse.csr_array((np.ones(units), (kind, range(units))))
        self.size = np.zeros((kind.max() + 1, 1))
        np.maximum.at(self.size, kind, program.sizes[:, :1])
        # The rows of the counts that have been branched on.
        self.rows = np.full((len(self.size), periods), -1)
        self.whole = self.members @ program.least, self.members @ program.most
        # The least bound of the branches that have ended.
        self.ended = inf

    def grow(self) -> None:
        search, node = self.search, self._node(self.search.bound, *self.whole)
        waiting, has_rounded, goes_deeper = list[_Node](), False, False
        part = _NEARLY_WHOLE if search.relaxation.lazy_rows is None else _NEARLY_WHOLE_ON_NETWORK
        small = part * self._fractions(node.on).max()
        for _ in range(_MOST_BRANCHES):
            fractions, children = self._fractions(node.on), []
            if fractions.max() <= small / (1 + goes_deeper) and not node.is_rounded:
                self._round(node)
                goes_deeper = not goes_deeper and self._was_too_soon(node)
                if goes_deeper:
                    continue
                node.is_rounded = has_rounded = True
                waiting.append(node)
            elif fractions.any():
                waiting += (children := self._children(node))
            else:
                self.ended = min(self.ended, node.bound)
            if (lowest := min([self.ended, *map(_BOUND, waiting)])) < inf:
                search.prove(lowest)
            if search.is_closed or not waiting:
                return
            # Go on down while a commitment there could close the gap, or none has been sought.
            node = min(children or waiting, key=_BOUND)
            if node.is_rounded or (has_rounded and node.bound >= search.target):
                node, goes_deeper = min(waiting, key=_BOUND), False
            waiting.remove(node)

    def _round(self, node: _Node) -> None:
        with self._within(node.least, node.most):
            on = without_slivers(self.search, node.on)
        rens(self.search, *rounded_down_and_up(on))

    def _was_too_soon(self, node: _Node) -> bool:
        """Whether rounding left the gap open, though a commitment further down could close it."""
        has_room = node.bound < self.search.target and not self.search.is_closed
        return has_room and bool(self._fractions(node.on).any())

    def _children(self, node: _Node) -> list[_Node]:
        kind, period = at = divmod(int(node.promise.argmax()), node.promise.shape[1])
        if self.rows[at] < 0:
            columns = self.search.program.on[self.members[[kind]].indices, period]
            row = self.search.program.form.picking(columns).sum(axis=0)
            self.rows[at] = len(self.simplex.problem.floor)
            self.search.relaxation.add((sparse.csr_array(row[None]), self.whole[1][at][None]))
        count, raised, lowered = (self.members @ node.on)[at], node.least.copy(), node.most.copy()
        raised[at], lowered[at] = np.ceil(count), np.floor(count)
        children = self._child(node, raised, node.most), self._child(node, node.least, lowered)
        return [child for child in children if child]

    def _child(self, parent: _Node, least: Array, most: Array) -> _Node | None:
        search, program = self.search, self.search.program
        gap = search.limits.allowance(parent.bound)
        try:
            with self._within(least, most):
                bound = search.relaxation.solve(
                    program.least, program.most, search.deadline, search.cost, _SLIGHT * gap
                )
        except InfeasibleError:  # or nothing there is cheaper than the best
            self.ended = min(self.ended, search.cost)
            return None
        child = self._node(max(bound, parent.bound), least, most)
        child.is_rounded = parent.is_rounded and bound < parent.bound + _MUCH_THE_SAME * gap
        return child

    def _node(self, bound: float, least: Array, most: Array) -> _Node:
        switches = self.search.program.on
        on = self.simplex.x[switches]
        # A fraction matters more where the rows that it is in have high prices.
        worth = (np.abs(self.simplex.row_duals) @ abs(self.simplex.problem.matrix))[switches]
        worth = self.members @ (worth * np.not_equal(*rounded_down_and_up(on)))
        promise = self._fractions(on) * (1 + worth / (worth.max() or 1))
        return _Node(bound, on, least, most, promise)

    def _fractions(self, on: Array) -> Array:
        """In MW, by kind and period: how far the count is from a whole number."""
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
            self.simplex.set_row_bounds(self.rows[used], *(end[used] for end in self.whole))
