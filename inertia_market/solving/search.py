"""The search for a program's cheapest commitment, with a proven lower bound.

Every linear problem on the way understates the cost or leaves out limits, so its bound is a bound
for the program. Each commitment that turns up is costed with all the limits and the true cost.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from math import inf

import numpy as np

from inertia_market.errors import ClearingError
from inertia_market.numeric import Array
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.solving.errors import InfeasibleError, OutOfTimeError, SolverError
from inertia_market.solving.mip import Highs, MipRequest, MipSolver
from inertia_market.solving.program import Program
from inertia_market.solving.relaxation import LeftOut, Relaxation
from inertia_market.solving.standard_form import Optimum

# Solvers cannot tell smaller gaps from zero.
_FINEST_GAP = 1e-9
# The part of the gap that the MILP may use. The rest allows for tangents being below the cost.
_MILP_SHARE = 0.8
_WHOLE = 1e-6
# A limit that the relaxation uses this much of is likely to bind under some commitment.
_NEARLY_BINDING = 0.9


@dataclass(frozen=True)
class SearchLimits:
    """The search ends once nothing can be cheaper by the fraction `gap`, or by `slight`."""

    solver: MipSolver
    gap: float
    seconds: float = inf
    report: Reporter = silent
    slight: float = 0.0


@dataclass(frozen=True)
class Found:
    """The best commitment found, and a bound on the cost of any."""

    commitment: Array
    bound: float
    timed_out: bool = False


def relative_gap(cost: float, bound: float) -> float:
    if bound == -inf:
        return inf
    if cost - bound <= _FINEST_GAP * max(abs(cost), 1):
        return 0.0
    return (cost - bound) / (abs(cost) or abs(bound))


class Search:
    def __init__(
        self,
        program: Program,
        limits: SearchLimits,
        dispatch: Callable[[Array], Optimum],
        left_out: LeftOut | None = None,
    ) -> None:
        """`dispatch` solves the program exactly for a commitment."""
        self.program, self.limits, self.dispatch = program, limits, dispatch
        self.deadline = time.monotonic() + limits.seconds
        self.relaxation = Relaxation(program, left_out, precision=0.05 * max(limits.gap, 1e-5))
        self.commitment: Array | None = None
        self.cost, self.bound = inf, -inf
        self.tried: set[bytes] = set()
        self.failure: ClearingError = SolverError(f"{limits.solver.name} gave no schedule.")

    def run(self, hint: Array | None = None) -> Found:
        """`hint` is a commitment that may be good. Raises InfeasibleError if there is none."""
        self._report()
        try:
            self._relax()
            if hint is not None and not self.is_closed:
                self._try(hint.clip(self.program.least, self.program.most))
            if not self.is_closed:
                self._branch()
        except OutOfTimeError:
            if self.commitment is None:
                raise ClearingError(
                    f"No schedule was found within the time limit of {self.limits.seconds:g} s, so "
                    "there are no prices. Raise --time-limit, or give a --commitment."
                ) from None
            return Found(self.commitment, self.bound, timed_out=not self.is_closed)
        if self.commitment is None:
            raise self.failure
        return Found(self.commitment, self.bound)

    @property
    def enough(self) -> float:
        """The bound that would prove the best commitment good enough."""
        if self.commitment is None:
            return inf
        finest = _FINEST_GAP * max(abs(self.cost), 1)
        return self.cost - max(self.limits.gap * abs(self.cost), self.limits.slight, finest)

    @property
    def is_closed(self) -> bool:
        return self.bound >= self.enough

    def _relax(self) -> None:
        program, relaxation = self.program, self.relaxation
        self.bound = relaxation.solve(program.least, program.most, self.deadline)
        on = relaxation.x[program.on]
        relaxation.add_limits(relaxation.x, _NEARLY_BINDING)
        if (np.abs(on - on.round()) < _WHOLE).all():
            self._try(on)

    def _branch(self) -> None:
        relaxation, strict = self.relaxation, False
        while True:
            rows = len(relaxation.simplex.problem.floor)
            answer = self.limits.solver.solve(self._request(strict))
            if answer.status == "infeasible" and self.commitment is None:
                raise InfeasibleError("No commitment meets every requirement.")
            self.bound = max(self.bound, answer.bound)
            is_new = False
            if answer.x is not None:
                relaxation.add_limits(answer.x)
                is_new = self._try(answer.x[self.program.on])
                if relaxation.tangents.count and not self.is_closed:
                    self._sharpen(answer.x)
            if self.is_closed:
                return
            if answer.status == "time_limit" or time.monotonic() > self.deadline:
                raise OutOfTimeError("The time limit was reached.")
            if len(relaxation.simplex.problem.floor) == rows or not (is_new or relaxation.left_out):
                # Rows are not what is missing: a "0" of 1e-6 on a large unit can hide real power.
                if strict or not isinstance(self.limits.solver, Highs):
                    return
                strict = True

    def _request(self, strict: bool) -> MipRequest:
        relaxation, start = self.relaxation, None
        if self.commitment is not None:
            relaxation.solve(self.commitment, self.commitment)
            start = relaxation.simplex.x
        return MipRequest(
            relaxation.simplex.problem,
            binary=self.program.on,
            gap=self.limits.gap * (_MILP_SHARE if relaxation.tangents.count else 1),
            seconds=self.deadline - time.monotonic(),
            start=start,
            enough=self.enough,
            strict=strict,
            watch=self._report,
        )

    def _try(self, on: Array) -> bool:
        """Cost a commitment, and keep it if it is the best. False if it was tried before."""
        commitment = on.round() + 0.0
        if commitment.tobytes() in self.tried:
            return False
        self.tried.add(commitment.tobytes())
        try:
            self.relaxation.solve(commitment, commitment)
        except (InfeasibleError, SolverError) as error:
            self.failure = error
        else:
            self._keep(commitment, self.program.form.objective(self.relaxation.x))
        return True

    def _sharpen(self, x: Array) -> None:
        """Add tangents at a MILP's answer and at its exact dispatch, so that it cannot mislead."""
        relaxation, commitment = self.relaxation, x[self.program.on].round() + 0.0
        relaxation.add(relaxation.tangents.touching(x))
        with suppress(InfeasibleError, SolverError):
            exact = self.dispatch(commitment)
            relaxation.add(relaxation.tangents.touching(exact.x))
            self._keep(commitment, exact.value)

    def _keep(self, commitment: Array, cost: float) -> None:
        if cost < self.cost:
            self.commitment, self.cost = commitment, cost
            self._report()

    def _report(self, best: float = inf, bound: float = -inf) -> None:
        # A MILP's own best may understate the cost, so it counts only until a true one is known.
        understates = self.relaxation.tangents.count and self.commitment is not None
        cost, bound = self.cost if understates else min(best, self.cost), max(bound, self.bound)
        gap = relative_gap(cost, bound) if cost < inf and bound > -inf else None
        self.limits.report(Progress("choosing the commitment", gap))
