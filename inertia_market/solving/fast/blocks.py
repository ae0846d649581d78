"""Splitting a block-diagonal program, with a block for each unit, into one program for each."""

import numpy as np
from scipy import sparse

from inertia_market.numeric import Indices
from inertia_market.solving.exact.program import Program, Squares
from inertia_market.solving.exact.standard_form import StandardForm


class Blocks:
    """`owner` numbers each column's block. A row belongs to the block of its columns."""

    def __init__(self, whole: Program, owner: Indices, ignored_rows: Indices) -> None:
        form = whole.form
        count = int(owner.max()) + 1
        self.whole = whole
        self._curvature = form.P.diagonal()
        self._columns, self._column_starts = _grouped(owner, count)
        # Each column's position within its block.
        self.place = np.empty_like(owner)
        self.place[self._columns] = (
            np.arange(len(owner)) - self._column_starts[owner[self._columns]]
        )
        used = np.diff(form.A.indptr) > 0
        used[ignored_rows] = False
        rows = np.flatnonzero(used)
        order, self._row_starts = _grouped(owner[form.A.indices[form.A.indptr[rows]]], count)
        self._rows = rows[order]
        self._matrix = self.in_block_columns(form.A[self._rows])
        self._squares, self._square_starts = _grouped(owner[whole.squares.columns], count)

    def in_block_columns(self, matrix: sparse.csr_array) -> sparse.csr_array:
        entries = matrix.data, self.place[matrix.indices].astype(matrix.indptr.dtype), matrix.indptr
        return sparse.csr_array(entries, matrix.shape)

    def part(self, matrix: sparse.csr_array, first: int, end: int, block: int) -> sparse.csr_array:
        """Rows `first` to `end`, all of this block, of a matrix from `in_block_columns`."""
        starts = matrix.indptr[first : end + 1]
        entries = slice(starts[0], starts[-1])
        width = self._column_starts[block + 1] - self._column_starts[block]
        arrays = matrix.data[entries], matrix.indices[entries], starts - starts[0]
        return sparse.csr_array(arrays, (end - first, width))

    def program(self, block: int) -> Program:
        whole = self.whole
        form = self.whole.form
        one = slice(block, block + 1)
        first, end = self._row_starts[block : block + 2]
        rows = self._rows[first:end]
        columns = self._columns[slice(*self._column_starts[block : block + 2])]
        equalities = int((rows < form.equalities).sum())
        diagonal = np.arange(len(columns) + 1)
        block_form = StandardForm(
            P=sparse.csc_array((self._curvature[columns], diagonal[:-1], diagonal)),
            q=form.q[columns],
            A=self.part(self._matrix, first, end, block),
            b=form.b[rows],
            equalities=equalities,
            inequalities=len(rows) - equalities,
        )
        every = whole.squares
        at = self._squares[slice(*self._square_starts[block : block + 2])]
        columns = self.place[every.columns[at]]
        binaries = self.place[every.binaries[at]]
        squares = Squares(columns, binaries, every.low[at], every.high[at])
        on = self.place[whole.on[one]]
        return Program(block_form, on, whole.least[one], whole.most[one], squares, whole.sizes[one])


def _grouped(owner: Indices, count: int) -> tuple[Indices, Indices]:
    """An order that keeps each block together, and where each block starts in it."""
    starts = np.concatenate([[0], np.bincount(owner, minlength=count).cumsum()])
    return np.argsort(owner, kind="stable"), starts
