"""The entries that the equations alone determine, such as a large network's prices."""

from contextlib import suppress

import numpy as np
import qdldl
from scipy import sparse

from inertia_market.numeric import Mask

# A long chain of lines needs the smaller regularisation, and redundant equations the larger.
_REGULARISATIONS = 1e-10, 1e-15
_REFINEMENTS = 8
# An entry is pinned if projection shrinks it from about one to less than this.
_STILL = 1e-11


def pinned(matrix: sparse.csr_array) -> Mask:
    """Entries that are zero wherever matrix·δ = 0. Some may be missed. Rows are normalised.

    They are those that vanish when a random step is projected onto the solutions.
    """
    pattern = (matrix != 0).astype(float)
    binding = np.ones(matrix.shape[0], dtype=bool)
    while True:
        # An equation with an entry that is in no other can always be met, so it pins nothing.
        uses = binding @ pattern
        loose = binding & (pattern @ (uses == 1) > 0)
        if not loose.any():
            break
        binding &= ~loose
    still = np.zeros(matrix.shape[1], dtype=bool)
    held = uses > 0
    core = matrix[binding][:, held]
    rows, columns = core.shape
    for regularisation in _REGULARISATIONS if held.any() else ():
        shift = -regularisation * sparse.eye_array(rows)
        blocks = [[sparse.eye_array(columns), core.T], [core, shift]]
        with suppress(RuntimeError):  # rounding has left a pivot of zero
            factors = qdldl.Solver(sparse.csc_matrix(sparse.block_array(blocks)))
            step = np.random.default_rng(0).standard_normal(columns)
            for _ in range(_REFINEMENTS):
                step -= factors.solve(np.append(np.zeros(columns), core @ step))[:columns]
            still[held] |= np.abs(step) < _STILL
    return still
