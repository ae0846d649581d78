"""A program as a linear problem that never overstates its cost, and gains rows as it needs them."""

from math import inf
from typing import Protocol

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array
from inertia_market.solving.highs import Linear, Rows
from inertia_market.solving.program import Program
from inertia_market.solving.simplex import Simplex
from inertia_market.solving.tangents import Tangents

_MOST_TANGENT_ROUNDS = 12


class LeftOut(Protocol):
    """Limits that are many and seldom bind, such as the lines'."""

    def passed(self, x: Array, part: float = 1.0) -> Rows:
        """Those not yet given out of which x uses more than this part."""


class Relaxation:
    def __init__(self, program: Program, left_out: LeftOut | None, precision: float) -> None:
        """Quadratic costs are understated by about `precision` of the whole at most."""
        self.program, self.left_out, self.precision = program, left_out, precision
        self.tangents = Tangents(program)
        linear = self.tangents.added_to(Linear.of(program.form))
        self.simplex = Simplex(linear.narrowed(program.on, program.least, program.most))

    @property
    def x(self) -> Array:
        return self.simplex.x[: len(self.program.form.q)]

    def solve(self, least: Array, most: Array, deadline: float = inf) -> float:
        """A bound on the cost with the switches between these. `x` then keeps every limit."""
        simplex, rounds = self.simplex, 0
        simplex.confine(self.program.on, least, most)
        while True:
            simplex.solve(deadline)
            rounds += 1
            if not self.tighten(simplex.x, with_tangents=rounds < _MOST_TANGENT_ROUNDS):
                return simplex.value

    def tighten(self, x: Array, with_tangents: bool = True) -> bool:
        """Add the rows that a solution of the linear problem shows to be missing, if any."""
        grown = self.add_limits(x)
        if with_tangents and self.tangents.count:
            allowance = self.precision * abs(self.program.form.objective(x[: len(self.x)]))
            grown |= self.add(self.tangents.touching(x, allowance))
        return grown

    def add_limits(self, x: Array, part: float = 1.0) -> bool:
        if self.left_out is None:
            return False
        return self.add(self.left_out.passed(x[: len(self.program.form.q)], part))

    def add(self, rows: Rows) -> bool:
        matrix, limit = rows
        if len(limit):
            shape = len(limit), len(self.simplex.problem.cost)
            wide = sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape)
            self.simplex.add((wide, np.asarray(limit)))
        return bool(len(limit))
