"""Constraint generation: the search is given a row only once a solution comes near it."""

from typing import Protocol

import numpy as np
from scipy import sparse

from inertia_market.formulation.lazy import ROUGH
from inertia_market.numeric import Array
from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.exact.highs import Rows
from inertia_market.solving.exact.line_limits import LineLimits
from inertia_market.solving.exact.standard_form import StandardForm


class LazyRows(Protocol):
    def violated(self, x: Array, part: float = 1.0) -> Rows:
        """The rows in which x uses more than this part of the limit. Each is returned only once."""


class MarketRows:
    """The lines' limits by shift factors, and the market's lazy constraints, free of angles."""

    def __init__(self, lines: LineLimits | None, pool: CutPool, form: StandardForm) -> None:
        self._lines = lines
        self._pool = pool
        self._form = form

    def violated(self, x: Array, part: float = 1.0) -> Rows:
        lines = self._lines
        tolerance = ROUGH if part == 1 else part - 1
        if lines is None:
            return self._pool.broken(self._form, x, tolerance)
        matrix, limit = lines.passed(x, part)
        if not self._pool.families:
            return matrix, limit
        broken = self._pool.broken(self._form, lines.completed(x), tolerance)
        cuts, room = lines.without_angles(broken)
        return sparse.vstack([matrix, cuts], format="csr"), np.append(limit, room)
