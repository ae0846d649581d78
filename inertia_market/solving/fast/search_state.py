"""The state of a search: the incumbent commitment, and a proven bound on the cost of any."""

import time
from functools import cached_property
from math import inf

import numpy as np

from inertia_market.errors import ClearingError
from inertia_market.numeric import Array, Indices, Mask
from inertia_market.progress import Progress
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.program import Program
from inertia_market.solving.fast.lazy_rows import LazyRows
from inertia_market.solving.fast.options import FastOptions
from inertia_market.solving.fast.relaxation import Relaxation
from inertia_market.solving.options import SolverOptions, relative_gap

_INTEGRAL = 1e-6


def rounded_down_and_up(on: Array) -> tuple[Array, Array]:
    return np.floor(on + _INTEGRAL) + 0.0, np.ceil(on - _INTEGRAL) + 0.0


def is_fractional(on: Array) -> Mask:
    return np.not_equal(*rounded_down_and_up(on))


class SearchState:
    def __init__(
        self,
        program: Program,
        options: SolverOptions,
        techniques: FastOptions,
        lazy_rows: LazyRows | None,
        period_of: Indices | None,
        careful: bool,
    ) -> None:
        """`period_of` is by column. If `careful`, solvers are held to their finest tolerances."""
        self.program = program
        self.options = options
        self.techniques = techniques
        self.careful = careful
        # By how much a MILP may break a row, or a binary be from 0 or 1.
        self.tolerance = 1e-10 if careful else 1e-6
        self.deadline = time.monotonic() + options.seconds
        precision = techniques.cut_precision * max(options.gap, techniques.finest_cut_gap)
        self.relaxation = Relaxation(
            program, techniques, lazy_rows, precision, period_of, min(self.tolerance, 1e-7)
        )
        self.relaxation.simplex.watch = self.report
        self.commitment: Array | None = None
        self.cost, self.bound = inf, -inf
        # Lagrangian relaxation's estimate of the relaxed duals, by row. Only the balances have any.
        self.relaxed_duals: Array | None = None
        self.failure: ClearingError = SolverError(f"{options.solver} gave no schedule.")
        self._tried: set[bytes] = set()

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def gap_allowed(self) -> float:
        """In the program's units of cost."""
        return self.options.allowance(self.bound)

    @property
    def enough(self) -> float:
        """The bound that would prove the incumbent good enough."""
        return inf if self.commitment is None else self.cost - self.options.allowance(self.cost)

    @property
    def target(self) -> float:
        """A cost that the bound would prove good enough."""
        return self.bound + self.gap_allowed / (1 + self.options.gap)

    @property
    def is_closed(self) -> bool:
        return self.bound >= self.enough

    @cached_property
    def kinds(self) -> Indices:
        """A number for each unit, shared by units of like size. They are grouped largest first."""
        sizes = self.program.sizes
        kind = np.full(len(sizes), -1)
        while (left := kind < 0).any():
            first = sizes[np.where(left, sizes[:, 0], -np.inf).argmax()]
            alike = np.isclose(sizes, first, self.techniques.like_units, 0).all(axis=1)
            kind[left & alike] = kind.max() + 1
        return kind

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.report()

    def attempt(self, on: Array) -> bool:
        """Cost a commitment, which may become the incumbent. False if it was tried before."""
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

    def incumbent_solution(self) -> Array | None:
        """The incumbent's solution of the linear problem, for a MILP to start from."""
        if self.commitment is None:
            return None
        self.relaxation.solve(self.commitment, self.commitment)
        return self.relaxation.simplex.x

    def keep(self, commitment: Array, cost: float) -> None:
        if cost < self.cost:
            self.commitment = commitment
            self.cost = cost
            self.report()

    def report(self, best: float = inf, bound: float = -inf) -> None:
        # Cuts understate a MILP's best cost, so it counts only until a true one is known.
        understates = self.relaxation.tangents.count and self.commitment is not None
        cost = self.cost if understates else min(best, self.cost)
        bound = max(bound, self.bound)
        gap = relative_gap(cost, bound) if cost < inf and bound > -inf else None
        self.options.report(Progress("choosing the commitment", gap))
