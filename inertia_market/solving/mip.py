"""Mixed-integer problems: what is asked of a solver, and HiGHS's answer."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any, Literal, Protocol

import cvxpy as cp
import highspy
import numpy as np

from inertia_market.numeric import Array, Indices
from inertia_market.solving.convex import SolverError
from inertia_market.solving.highs import load_highs
from inertia_market.solving.standard_form import StandardForm

_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class MipRequest:
    """Minimise the objective with `binary` at 0 or 1. The constraints keep it between them."""

    objective: cp.Expression
    constraints: list[cp.Constraint]
    binary: cp.Variable
    gap: float
    seconds: float
    start: Array | None = None
    # The solver may stop once its bound reaches this.
    enough: float = inf
    # Whether to be stricter than usual about what counts as 0 or 1.
    strict: bool = False
    # Called now and then with the best objective and the bound so far.
    watch: Callable[[float, float], None] = lambda best, bound: None


@dataclass(frozen=True)
class MipAnswer:
    """`binary` is None if there is no solution; otherwise the variables hold the solution."""

    status: Literal["optimal", "time_limit", "infeasible"]
    binary: Array | None = None
    bound: float = -inf


class MipSolver(Protocol):
    name: str
    takes_squares: bool
    can_be_strict: bool
    warnings: tuple[str, ...]

    def solve(self, request: MipRequest) -> MipAnswer: ...


class Highs:
    """HiGHS through its own interface, since CVXPY's has no progress, start or interruption."""

    name = "HIGHS"
    takes_squares = False
    can_be_strict = True
    warnings: tuple[str, ...] = ()

    def solve(self, request: MipRequest) -> MipAnswer:
        form = StandardForm.of(request.objective, request.constraints)
        binary = form.columns(request.binary)
        solver = _load(form, binary.ravel(), request)
        _run_watched(solver, request)
        status, info = solver.getModelStatus(), solver.getInfo()
        statuses = highspy.HighsModelStatus
        if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):
            return MipAnswer("infeasible")
        if status not in (statuses.kOptimal, statuses.kInterrupt, statuses.kTimeLimit):
            raise SolverError(
                f"HiGHS failed ({solver.modelStatusToString(status)}). Look for numbers of very "
                "different sizes in the scenario, or try another --solver."
            )
        found = None
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            x = np.array(solver.getSolution().col_value)
            form.assign(cp.Problem(cp.Minimize(0), request.constraints).variables(), x)
            found = x[binary].round() + 0.0
        timed_out = status == statuses.kTimeLimit
        return MipAnswer("time_limit" if timed_out else "optimal", found, info.mip_dual_bound)


def _load(form: StandardForm, binary: Indices, request: MipRequest) -> highspy.Highs:
    floor = np.where(np.arange(len(form.b)) < form.equalities, form.b, -inf)
    unbounded = np.full(len(form.q), inf)
    solver = load_highs(form.q, form.A, (floor, form.b), (-unbounded, unbounded))
    solver.changeObjectiveOffset(form.offset)
    solver.changeColsIntegrality(len(binary), binary, np.ones(len(binary), dtype=np.uint8))
    solver.setOptionValue("mip_rel_gap", float(request.gap))
    solver.setOptionValue("mip_abs_gap", 0.0)
    solver.setOptionValue("time_limit", max(float(request.seconds), 0.0))
    if request.strict:
        solver.setOptionValue("mip_feasibility_tolerance", 1e-9)
    if request.start is not None:
        solver.setSolution(len(binary), binary, request.start.ravel())
    return solver


def _run_watched(solver: highspy.Highs, request: MipRequest) -> None:
    """Solve in a thread, so that this one can report progress and hear Ctrl-C."""
    best, bound, abandoned = inf, -inf, False

    def look(event: Any) -> None:
        nonlocal best, bound
        best, bound = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
        event.interrupt(abandoned or (best < inf and bound >= request.enough))

    solver.cbMipInterrupt.subscribe(look)
    thread = solver.startSolve()
    try:
        while not solver.wait(_POLL_SECONDS)[0]:
            request.watch(best, bound)
    finally:
        abandoned = True
        thread.join()
