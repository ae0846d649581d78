"""A program as a linear problem that never overstates its cost, and gains rows as it needs them."""

from math import inf
from typing import Protocol

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.highs import Linear, Rows
from inertia_market.solving.exact.program import Program
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.fast.inactive_columns import RestingUnits
from inertia_market.solving.fast.mip_warm_start import Start
from inertia_market.solving.fast.perspective_cuts import PerspectiveCuts

_MOST_TANGENT_ROUNDS = 12
# Of the precision. Units that could gain no more stay at rest.
_RESTING_SHARE = 0.2


class LazyRows(Protocol):
    """Limits that are many and seldom bind, such as the lines'."""

    def passed(self, x: Array, part: float = 1.0) -> Rows:
        """Those not yet given out of which x uses more than this part."""


class Relaxation:
    def __init__(
        self,
        program: Program,
        lazy_rows: LazyRows | None,
        precision: float,
        period_of: Indices | None,
        tolerance: float,
        start: Start | None = None,
    ) -> None:
        """Quadratic costs are understated by about `precision` of the whole at most."""
        self.program, self.lazy_rows, self.precision = program, lazy_rows, precision
        self.tangents: PerspectiveCuts = PerspectiveCuts(
            program, start.laid.tangents if start else None
        )
        # Each column's period, if nothing links them but equations without switches: storage's.
        self.separate_periods: Indices | None = None
        self.period_of: Indices | None = None
        if start:
            self.separate_periods = start.laid.separate_periods
            costed = self.tangents.costed(start.laid.problem, program.form)
            costed = costed.narrowed(program.on, program.least, program.most)
            self.simplex: Simplex = Simplex(costed, tolerance)
            self.simplex.solver.setBasis(start.basis)
            self.add(start.tighter_rows)
            return
        linear, lazy = self.tangents.added_to(Linear.of(program.form)), None
        if period_of is not None:
            period_of = np.append(period_of, period_of[program.squares.switches])
            self.period_of = period_of
            first, last = linear.span(period_of)
            linking = first != last
            # Most ramps and minimum times never bind.
            lazy = linking & (linear.floor < linear.ceiling)
            has_switch = np.isin(linear.matrix[linking].indices, program.on).any()
            if program.on.shape[1] > 1 and not (lazy.any() or has_switch):
                self.separate_periods = period_of
        linear = linear.narrowed(program.on, program.least, program.most)
        self.simplex = Simplex(linear, tolerance, lazy)

    @property
    def x(self) -> Array:
        return self.simplex.x[: len(self.program.form.q)]

    def solve(
        self,
        least: Array,
        most: Array,
        deadline: float = inf,
        cutoff: float = inf,
        slight: float = -inf,
    ) -> float:
        """A bound on the cost with the switches between these.

        `x` then keeps every limit, but for some that would add about `slight` to the bound.
        """
        simplex, rounds = self.simplex, 0
        simplex.set_bounds(self.program.on, least, most)
        while True:
            simplex.solve(deadline, cutoff, slight)
            rounds += 1
            if not self.tighten(simplex.x, with_tangents=rounds < _MOST_TANGENT_ROUNDS):
                return simplex.value

    def rest_idle_units(self) -> None:
        """After a first solve."""
        assert self.period_of is not None
        switches, precision = self.program.on, _RESTING_SHARE * self.precision
        self.simplex = RestingUnits(self.simplex, switches, self.period_of, precision)

    def tighten(self, x: Array, with_tangents: bool = True) -> bool:
        """Add the rows that a solution of the linear problem shows to be missing, if any."""
        grown = self.add_limits(x)
        if with_tangents and self.tangents.count:
            form = self.program.form
            allowance = self.precision * abs(form.objective(x[: len(form.q)]))
            grown |= self.add(self.tangents.touching(x, allowance))
        return grown

    def add_limits(self, x: Array, part: float = 1.0) -> bool:
        if self.lazy_rows is None:
            return False
        return self.add(self.lazy_rows.passed(x[: len(self.program.form.q)], part))

    def add(self, rows: Rows) -> bool:
        matrix, limit = rows
        if len(limit):
            shape = len(limit), len(self.simplex.problem.cost)
            wide = sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape)
            self.simplex.add((wide, np.asarray(limit)))
        return bool(len(limit))
