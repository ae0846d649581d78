"""A program as a linear problem that never overstates its cost, and gains rows as it needs them."""

from math import inf

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.highs import Linear, Rows
from inertia_market.solving.exact.program import Program
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.fast.lazy_rows import LazyRows
from inertia_market.solving.fast.options import FastOptions
from inertia_market.solving.fast.perspective_cuts import PerspectiveCuts
from inertia_market.solving.fast.sifting import SiftingSimplex


class Relaxation:
    def __init__(
        self,
        program: Program,
        techniques: FastOptions,
        lazy_rows: LazyRows | None,
        precision: float,
        period_of: Indices | None,
        tolerance: float,
    ) -> None:
        """Quadratic costs are understated by at most about the fraction `precision` of the cost."""
        self.program = program
        self.lazy_rows = lazy_rows
        self.precision = precision
        self.tangents = PerspectiveCuts(program, techniques)
        self._techniques = techniques
        # Each column's period, if only equations without binaries, as storage's, link periods.
        self.separate_periods: Indices | None = None
        self.period_of: Indices | None = None
        linear = self.tangents.added_to(Linear.of(program.form))
        lazy = None
        if period_of is not None:
            period_of = np.append(period_of, period_of[program.squares.binaries])
            self.period_of = period_of
            first, last = linear.span(period_of)
            linking = first != last
            # Most ramps and minimum times never bind.
            lazy = linking & (linear.floor < linear.ceiling)
            has_binary = np.isin(linear.matrix[linking].indices, program.on).any()
            if program.on.shape[1] > 1 and not (lazy.any() or has_binary):
                self.separate_periods = period_of
        linear = linear.narrowed(program.on, program.least, program.most)
        self.simplex = Simplex(linear, tolerance, lazy if techniques.lazy_time_coupling else None)

    @property
    def x(self) -> Array:
        return self.simplex.x[: len(self.program.form.q)]

    def solve(
        self,
        least: Array,
        most: Array,
        deadline: float = inf,
        cutoff: float = inf,
        tolerance: float = -inf,
    ) -> float:
        """A bound on the cost with the binaries between these.

        `x` then meets every constraint, except lazy ones worth less than about `tolerance`.
        """
        simplex = self.simplex
        rounds = 0
        simplex.set_bounds(self.program.on, least, most)
        while True:
            simplex.solve(deadline, cutoff, tolerance)
            rounds += 1
            if not self.tighten(simplex.x, with_tangents=rounds < self._techniques.cut_rounds):
                return simplex.value

    def start_sifting(self) -> None:
        """Needs a solution, to tell which units are off all day."""
        assert self.period_of is not None
        self.simplex = SiftingSimplex(
            self.simplex, self.program.on, self.period_of, self.precision, self._techniques
        )

    def tighten(self, x: Array, with_tangents: bool = True) -> bool:
        """Add the rows that a solution of the linear problem shows to be missing, if any."""
        grown = self.add_lazy_rows(x)
        if with_tangents and self.tangents.count:
            form = self.program.form
            allowance = self.precision * abs(form.objective(x[: len(form.q)]))
            grown |= self.add(self.tangents.touching(x, allowance))
        return grown

    def add_lazy_rows(self, x: Array, part: float = 1.0) -> bool:
        if self.lazy_rows is None:
            return False
        return self.add(self.lazy_rows.violated(x[: len(self.program.form.q)], part))

    def add(self, rows: Rows) -> bool:
        matrix, limit = rows
        if len(limit):
            shape = len(limit), len(self.simplex.problem.cost)
            wide = sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape)
            self.simplex.add((wide, np.asarray(limit)))
        return bool(len(limit))
