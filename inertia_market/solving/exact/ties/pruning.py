"""The part of the equations matrix·δ = 0 that a criterion depends on.

An equation can be left out if entries that the criterion ignores can make up for any step in it.
So it is with most duals of a unit that is off: they are unbounded, and no price depends on them.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from inertia_market.numeric import Array, Indices, Mask

# An equation, an entry of it, and that entry's coefficient.
Entries = tuple[Indices, Indices, Array]


class Pruning:
    """`signed` entries may grow without end, and the others may also fall."""

    def __init__(self, matrix: sparse.csr_array, signed: Mask, counted: Mask) -> None:
        self._matrix = matrix
        height, width = matrix.shape
        row = np.arange(height).repeat(np.diff(matrix.indptr))
        column = matrix.indices.astype(np.intp)
        value = matrix.data
        # For each round: the entries that grow first, and those that then balance their equations.
        self._rounds: list[tuple[Entries, Entries, Entries]] = []
        while True:
            singleton = (np.bincount(column, minlength=width) == 1)[column] & ~counted[column]
            either = ~signed[column]
            up, down = (_first(row, singleton & (either | (way * value > 0))) for way in (1, -1))
            can_rise, can_fall = (np.bincount(row[at], minlength=height) > 0 for at in (up, down))
            # An entry may grow if each of its equations has a singleton column to offset it.
            offset = np.where(value > 0, can_fall[row], can_rise[row])
            held = counted | (np.bincount(column, ~offset, width) > 0)
            gone = can_rise & can_fall
            grows = _first(row, ~held[column] & ~gone[row])
            gone[row[grows]] = True
            if not gone.any():
                break
            parts = [at[gone[row[at]]] for at in (grows, up, down)]
            growing, rising, falling = ((row[at], column[at], value[at]) for at in parts)
            self._rounds.append((growing, rising, falling))
            row, column, value = (part[~gone[row]] for part in (row, column, value))
        links = sparse.coo_array((np.ones(len(row)), (width + row, column)), (width + height,) * 2)
        _, piece = connected_components(links, directed=False)
        needed = np.isin(piece, piece[:width][counted])
        self.columns, self.rows = np.flatnonzero(needed[:width]), np.flatnonzero(needed[width:])

    @property
    def matrix(self) -> sparse.csr_array:
        return self._matrix[self.rows][:, self.columns]

    def completed(self, part: Array) -> Array:
        """A step of the kept entries, with those of the others that make up for it."""
        step = np.zeros(self._matrix.shape[1])
        step[self.columns] = part
        for growing, *offsetting in reversed(self._rounds):
            row, column, value = growing
            growth = np.zeros(len(step))
            np.maximum.at(growth, column, -(self._matrix @ step)[row] / value)
            step += growth
            excess = self._matrix @ step
            for way, (row, column, value) in zip((1, -1), offsetting, strict=True):
                step[column] -= np.where(way * excess[row] < 0, excess[row], 0) / value
        return step


def _first(row: Indices, chosen: Mask) -> Indices:
    """The position of the first chosen entry of each equation."""
    at = np.flatnonzero(chosen)
    return at[np.diff(row[at], prepend=-1) > 0]
