"""Where a search stands: the best commitment so far, and a proven bound on the cost of any."""

import time
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from inertia_market.errors import ClearingError
from inertia_market.numeric import Array, Indices
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.mip import MipSolver
from inertia_market.solving.exact.program import Program
from inertia_market.solving.fast.mip_warm_start import Start
from inertia_market.solving.fast.relaxation import LazyRows, Relaxation

# Solvers cannot tell smaller gaps from zero.
_FINEST_GAP = 1e-9
_WHOLE = 1e-6


@dataclass(frozen=True)
class SolverOptions:
    """The search ends once nothing can be cheaper by the fraction `gap`, or by `slight`."""

    solver: MipSolver
    gap: float
    seconds: float = inf
    report: Reporter = silent
    slight: float = 0.0
    # Whether to hold the solvers to their finest tolerances.
    careful: bool = False

    @property
    def tolerance(self) -> float:
        """By how much a MILP may break a row, or a switch be from 0 or 1."""
        return 1e-10 if self.careful else 1e-6

    def allowance(self, cost: float) -> float:
        """How far above the bound a schedule of about this cost may be."""
        return max(self.gap * abs(cost), self.slight, _FINEST_GAP * max(abs(cost), 1))


def relative_gap(cost: float, bound: float) -> float:
    if bound == -inf:
        return inf
    if cost - bound <= _FINEST_GAP * max(abs(cost), 1):
        return 0.0
    return (cost - bound) / (abs(cost) or abs(bound))


def rounded_down_and_up(on: Array) -> tuple[Array, Array]:
    """A partial commitment rounded down and up."""
    return np.floor(on + _WHOLE) + 0.0, np.ceil(on - _WHOLE) + 0.0


class Relaxed(NamedTuple):
    """About the relaxation's optimum, from a search by prices. Only shared rows have duals."""

    on: Array
    duals: Array


class SearchState:
    def __init__(
        self,
        program: Program,
        limits: SolverOptions,
        lazy_rows: LazyRows | None,
        period_of: Indices | None,
        start: Start | None = None,
    ) -> None:
        self.program, self.limits = program, limits
        self.deadline = time.monotonic() + limits.seconds
        precision, tolerance = 0.05 * max(limits.gap, 1e-5), min(limits.tolerance, 1e-7)
        self.relaxation = Relaxation(program, lazy_rows, precision, period_of, tolerance, start)
        self.relaxation.simplex.watch = self.report
        self.commitment: Array | None = None
        self.cost, self.bound = inf, -inf
        self.relaxed: Relaxed | None = None
        self.failure: ClearingError = SolverError(f"{limits.solver.name} gave no schedule.")
        self._tried: set[bytes] = set()
        if start:
            self.keep(start.laid.commitment, start.cost)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def enough(self) -> float:
        """The bound that would prove the best commitment good enough."""
        return inf if self.commitment is None else self.cost - self.limits.allowance(self.cost)

    @property
    def target(self) -> float:
        """A cost that the bound would prove good enough."""
        return self.bound + self.limits.allowance(self.bound) / (1 + self.limits.gap)

    @property
    def is_closed(self) -> bool:
        return self.bound >= self.enough

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.report()

    def attempt(self, on: Array) -> bool:
        """Cost a commitment, and keep it if it is the best. False if it was tried before."""
        commitment = on.round() + 0.0
        if commitment.tobytes() in self._tried:
            return False
        self._tried.add(commitment.tobytes())
        try:
            self.relaxation.solve(commitment, commitment)
        except (InfeasibleError, SolverError) as error:
            self.failure = error
        else:
            self.keep(commitment, self.program.form.objective(self.relaxation.x))
        return True

    def best_solution(self) -> Array | None:
        """The best commitment's solution of the linear problem, for a MILP to start from."""
        if self.commitment is None:
            return None
        self.relaxation.solve(self.commitment, self.commitment)
        return self.relaxation.simplex.x

    def keep(self, commitment: Array, cost: float) -> None:
        if cost < self.cost:
            self.commitment, self.cost = commitment, cost
            self.report()

    def report(self, best: float = inf, bound: float = -inf) -> None:
        # A MILP's own best may understate the cost, so it counts only until a true one is known.
        understates = self.relaxation.tangents.count and self.commitment is not None
        cost, bound = self.cost if understates else min(best, self.cost), max(bound, self.bound)
        gap = relative_gap(cost, bound) if cost < inf and bound > -inf else None
        self.limits.report(Progress("choosing the commitment", gap))
