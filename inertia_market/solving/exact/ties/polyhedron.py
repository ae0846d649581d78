"""A set of equally good points, and the part of it that can still move."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.exact.ties.pinning import pinned
from inertia_market.solving.exact.ties.pruning import Pruning

# With more free entries than this, pruning and pinning take less time than they save.
_MANY_ENTRIES = 2000


class Part(NamedTuple):
    """The entries that may move and matter to a criterion, and the scaled equations of them."""

    free: Indices
    matrix: sparse.csr_array
    # Every entry that may move, and a function that extends a step of the `free` to them all.
    moved: Indices
    completed: Callable[[Array], Array]


@dataclass
class Polyhedron:
    """The steps δ from `point` with matrix·δ = 0 that leave the `settled` entries alone.

    Solvers see each entry divided by its `unit`, and a `signed` entry keeps its unit's sign. The
    step δ = 0 is always allowed, so rounding in one answer cannot make a later problem infeasible.
    """

    matrix: sparse.csr_array
    point: Array
    unit: Array
    signed: Mask
    settled: Mask

    def part(self, entries: Indices, many_entries: int = _MANY_ENTRIES) -> Part:
        """The part that a criterion on these entries needs. Any that cannot move are settled."""
        free, matrix = self._unsettled()
        if len(free) <= many_entries:
            return Part(free, matrix, free, np.asarray)
        counted = np.zeros(len(self.point), dtype=bool)
        counted[entries] = True
        pruning = Pruning(matrix, self.signed[free], counted[free])
        kept = free[pruning.columns]
        matrix = pruning.matrix
        if len(kept) > many_entries and (still := pinned(matrix)).any():
            self.settled[kept[still]] = True
            free, matrix = self._unsettled()
            pruning = Pruning(matrix, self.signed[free], counted[free])
            kept = free[pruning.columns]
            matrix = pruning.matrix
        return Part(kept, matrix, free, pruning.completed)

    def _unsettled(self) -> tuple[Indices, sparse.csr_array]:
        """The entries that may move, and the scaled equations that have any of them."""
        row, column, value = self._settle_singletons()
        settled = self.settled
        free = np.flatnonzero(~settled)
        counts = np.bincount(row)
        counts = counts[counts > 0]
        value = value * self.unit[column]
        starts = np.append(0, counts.cumsum())
        value /= np.maximum.reduceat(np.abs(value), starts[:-1]).repeat(counts)
        place = np.cumsum(~settled)[column] - 1
        return free, sparse.csr_array((value, place, starts), (len(counts), len(free)))

    def _settle_singletons(self) -> tuple[Indices, Indices, Array]:
        """Settle each entry that is alone in an equation. Returns the other entries' nonzeros."""
        # On bare arrays, since SciPy's overhead would be most of a small market's time.
        whole = self.matrix
        settled = self.settled
        row = np.arange(whole.shape[0]).repeat(np.diff(whole.indptr))
        column = whole.indices.astype(np.intp)
        value = whole.data
        while True:
            moves = np.flatnonzero(~settled[column])
            row, column, value = row[moves], column[moves], value[moves]
            if not (alone := column[np.bincount(row)[row] == 1]).size:
                return row, column, value
            settled[alone] = True

    def settle_pinched(self) -> None:
        """Settle each entry that one limit keeps from rising and another from falling.

        Such an entry leaves no interior, and an interior point method then misses its limits.
        """
        at_limit = self.signed & (self.point == 0)
        while True:
            row, column, value = self._settle_singletons()
            # In an equation of two entries, one that is at its limit lets the other move one way.
            in_pair = np.flatnonzero(np.bincount(row)[row] == 2)
            partner = in_pair.reshape(-1, 2)[:, ::-1].ravel()
            way = -value[in_pair] * value[partner] * self.unit[column[partner]]
            way *= at_limit[column[partner]]
            only_rises, only_falls = at_limit & (self.unit > 0), at_limit & (self.unit < 0)
            only_rises[column[in_pair[way > 0]]] = True
            only_falls[column[in_pair[way < 0]]] = True
            if not (pinched := only_rises & only_falls & ~self.settled).any():
                return
            self.settled[pinched] = True

    def floor(self, free: Indices) -> Array:
        """The least step of each of these entries."""
        return np.where(self.signed[free], np.minimum(-self.scaled(free), 0), -np.inf)

    def scaled(self, entries: Indices) -> Array:
        return self.point[entries] / self.unit[entries]

    def move(self, part: Part, step: Array) -> None:
        self.point[part.moved] += part.completed(step) * self.unit[part.moved]
