"""What a small market's search leaves for the next, if only the costs have changed.

Cuts and tangents hold whatever the costs are, and a schedule still keeps its limits.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from highspy import HighsBasis

from inertia_market.numeric import Array, Indices
from inertia_market.solving.adapters.highs import Linear
from inertia_market.solving.adapters.simplex import Simplex
from inertia_market.solving.commitment.tangents import Tangents
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.program import Program
from inertia_market.solving.resuming import differs_in_cost_only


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
        ours, theirs = (
            (p.least, p.most, p.squares.low, p.squares.high) for p in (self.program, program)
        )
        are_alike = all(map(np.array_equal, ours, theirs))
        if not (are_alike and differs_in_cost_only(program.form, self.program.form)):
            return False
        try:
            return self.start is not None
        except (InfeasibleError, SolverError):
            return False

    @cached_property
    def start(self) -> Start:
        simplex, on = Simplex(self.problem), self.program.on
        simplex.confine(on, self.commitment, self.commitment)
        simplex.solve()
        x = simplex.x[: len(self.program.form.q)]
        simplex.confine(on, self.program.least, self.program.most)
        simplex.solve()
        return Start(simplex.solver.getBasis(), x)
