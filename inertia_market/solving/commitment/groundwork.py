"""What a small market's search leaves for the next, with other costs or tighter limits.

Its cuts and tangents still hold then, and its basis is near the new optimum.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
from highspy import HighsBasis

from inertia_market.numeric import Array, Indices
from inertia_market.solving.adapters.highs import Linear, Rows
from inertia_market.solving.adapters.simplex import Simplex
from inertia_market.solving.commitment.tangents import Tangents
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.program import Program


@dataclass(frozen=True)
class Start:
    """The relaxation's optimal basis, and the best point that has the commitment."""

    basis: HighsBasis
    x: Array


@dataclass(frozen=True)
class Groundwork:
    program: Program
    commitment: Array
    problem: Linear
    tangents: Tangents
    separate_periods: Indices | None

    def suits(self, program: Program) -> bool:
        """Whether the program allows nothing that this one did not, as when a unit offers less."""
        was, form = self.program, program.form
        ours, theirs = (
            (p.on, p.squares.columns, p.form.b, p.form.A.shape, p.form.equalities)
            for p in (was, program)
        )
        if not all(map(np.array_equal, ours, theirs)):
            return False
        rise = (form.A - was.form.A).tocoo()
        is_tighter = (rise.data > 0) & (rise.row >= form.equalities) & np.isin(rise.col, program.on)
        if not (
            is_tighter.all() and ((was.least <= program.least) & (program.most <= was.most)).all()
        ):
            return False
        try:
            return self.start is not None
        except (InfeasibleError, SolverError):
            return False

    def tighter_rows(self, program: Program) -> Rows:
        """Of a program that it suits."""
        form = program.form
        rows = np.flatnonzero(np.diff((form.A - self.program.form.A).indptr))
        return form.A[rows], form.b[rows]

    def cost_in(self, program: Program) -> float:
        """Of its own schedule; infinite if tighter limits may rule that out."""
        is_free = np.array_equal(self.commitment, self.commitment.clip(program.least, program.most))
        is_kept = is_free and not len(self.tighter_rows(program)[1])
        return program.form.objective(self.start.x) if is_kept else inf

    @cached_property
    def start(self) -> Start:
        simplex, on = Simplex(self.problem), self.program.on
        simplex.confine(on, self.commitment, self.commitment)
        simplex.solve()
        x = simplex.x[: len(self.program.form.q)]
        simplex.confine(on, self.program.least, self.program.most)
        simplex.solve()
        return Start(simplex.solver.getBasis(), x)
