"""The search for the cheapest commitment, with a proven lower bound.

HiGHS takes no quadratic costs, so it solves a MILP whose cuts never overstate them. Its bound is
then a bound for the true problem. Clarabel gives the true cost of each commitment it finds, and the
next cuts touch there.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from math import inf

from inertia_market.errors import ClearingError
from inertia_market.numeric import Array
from inertia_market.operator.dispatch import Dispatcher
from inertia_market.operator.perspective import Perspective
from inertia_market.progress import Progress, Reporter
from inertia_market.solving.convex import InfeasibleError, SolverError, solve_convex
from inertia_market.solving.mip import MipRequest, MipSolver
from inertia_market.solving.standard_form import Optimum, StandardForm

# Solvers cannot tell smaller gaps from zero.
_FINEST_GAP = 1e-9
# The part of the gap that the MILP may use. The rest allows for the cuts being below the cost.
_MILP_SHARE = 0.8


@dataclass(frozen=True)
class SearchLimits:
    solver: MipSolver
    gap: float
    seconds: float
    report: Reporter


@dataclass(frozen=True)
class Found:
    """The best dispatch found, and a bound on the cost rate of any other."""

    dispatch: Optimum
    bound: float
    timed_out: bool = False


def relative_gap(cost: float, bound: float) -> float:
    if bound == -inf:
        return inf
    if cost - bound <= _FINEST_GAP * max(abs(cost), 1):
        return 0.0
    return (cost - bound) / (abs(cost) or abs(bound))


class CommitmentSearch:
    def __init__(self, dispatcher: Dispatcher, limits: SearchLimits) -> None:
        self.dispatcher, self.market, self.limits = dispatcher, dispatcher.market, limits
        self.deadline = time.monotonic() + limits.seconds
        self.perspective = Perspective(self.market)
        self.approximates = self.perspective.is_needed and not limits.solver.takes_squares
        self.best: Optimum | None = None
        self.commitment: Array | None = None
        self.cost, self.bound = inf, -inf
        self.tried: set[bytes] = set()
        self.failure: ClearingError = SolverError(f"{limits.solver.name} gave no schedule.")

    def run(self) -> Found:
        self._report(inf, -inf)
        self._relax()
        strict = False
        while True:
            answer = self.limits.solver.solve(self._request(strict))
            if answer.status == "infeasible" and self.best is None:
                raise InfeasibleError("No commitment meets every requirement.")
            self.bound = max(self.bound, answer.bound)
            learned = answer.binary is not None and self._try(answer.binary)
            if self.best and relative_gap(self.cost, self.bound) <= self.limits.gap:
                return self._found(timed_out=False)
            if answer.status == "time_limit" or time.monotonic() > self.deadline:
                return self._found(timed_out=True)
            if not (learned and self.approximates):
                # Cuts are not what is missing: a "0" of 1e-6 on a large unit can hide real power.
                if strict or not self.limits.solver.can_be_strict:
                    return self._found(timed_out=False)
                strict = True

    def _relax(self) -> None:
        """The convex-hull problem gives a first bound, and shows where cuts will matter."""
        market, perspective = self.market, self.perspective
        constraints = [*market.constraints, *market.commitment_bounds, *perspective.cones()]
        form = StandardForm.of(perspective.objective, constraints)
        # The search can do without it, and has the last word on whether the market clears.
        with suppress(InfeasibleError, SolverError):
            relaxed = solve_convex(form, "solve the relaxation")
            self.bound = relaxed.dual_value
            form.assign(market.variables(), relaxed.x)
            perspective.cut_here()

    def _request(self, strict: bool) -> MipRequest:
        market, gap = self.market, self.limits.gap
        cuts = self.perspective.cuts() if self.approximates else []
        return MipRequest(
            objective=self.perspective.objective if self.approximates else market.cost(),
            constraints=[*market.constraints, *market.commitment_bounds, *cuts],
            binary=market.commitment,
            gap=gap * _MILP_SHARE if self.approximates else gap,
            seconds=self.deadline - time.monotonic(),
            start=self.commitment,
            enough=self.cost - gap * abs(self.cost) if self.best else inf,
            strict=strict,
            watch=self._report,
        )

    def _try(self, commitment: Array) -> bool:
        """Find the commitment's true cost. False if it is known already, or has no dispatch."""
        if commitment.tobytes() in self.tried:
            return False
        self.tried.add(commitment.tobytes())
        self.perspective.cut_here()
        try:
            dispatch = self.dispatcher.solve(commitment)
        except (InfeasibleError, SolverError) as error:
            self.failure = error
            return False
        self.perspective.cut_here()
        if dispatch.value < self.cost:
            self.best, self.cost, self.commitment = dispatch, dispatch.value, commitment
        return True

    def _report(self, best: float, bound: float) -> None:
        # The MILP's own best understates the cost, so it counts only until a true one is known.
        cost = self.cost if self.approximates and self.best else min(best, self.cost)
        bound = max(bound, self.bound)
        gap = relative_gap(cost, bound) if cost < inf and bound > -inf else None
        self.limits.report(Progress("choosing the commitment", gap))

    def _found(self, timed_out: bool) -> Found:
        if self.best is None and timed_out:
            raise ClearingError(
                f"No schedule was found within the time limit of {self.limits.seconds:g} s, so "
                "there are no prices. Raise --time-limit, or give a --commitment."
            )
        if self.best is None:
            raise self.failure
        return Found(self.best, min(self.bound, self.cost), timed_out)
