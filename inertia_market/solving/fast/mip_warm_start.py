"""What a small market's search leaves for the next, with other costs or tighter limits.

Its cuts and tangents still hold then, and its basis is near the new optimum.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf

from highspy import HighsBasis

from inertia_market.numeric import Array, Indices
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.highs import Linear, Rows
from inertia_market.solving.exact.program import Program
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.fast.perspective_cuts import PerspectiveCuts


@dataclass(frozen=True)
class MipWarmStart:
    program: Program
    commitment: Array
    problem: Linear
    tangents: PerspectiveCuts
    separate_periods: Indices | None

    def start_for(self, program: Program) -> "Start | None":
        """None unless the program allows nothing that this one did not."""
        if (rows := program.tighter_rows(self.program)) is None:
            return None
        try:
            basis, x = self._solved
        except (InfeasibleError, SolverError):
            return None
        form = program.form
        cost = form.objective(x) if program.keeps(x, rows) else inf
        return Start(self, basis, (form.A[rows], form.b[rows]), cost)

    @cached_property
    def _solved(self) -> tuple[HighsBasis, Array]:
        """The relaxation's optimal basis, and the best point that has the commitment."""
        simplex, on = Simplex(self.problem), self.program.on
        simplex.set_bounds(on, self.commitment, self.commitment)
        simplex.solve()
        x = simplex.x[: len(self.program.form.q)]
        simplex.set_bounds(on, self.program.least, self.program.most)
        simplex.solve()
        return simplex.solver.getBasis(), x


@dataclass(frozen=True)
class Start:
    laid: MipWarmStart
    basis: HighsBasis
    tighter_rows: Rows
    # What the earlier schedule costs now; infinite if the tighter limits rule it out.
    cost: float
