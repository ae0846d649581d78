"""Mixed-integer problems: what is asked of a solver, and HiGHS's answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any, Literal

import highspy
import numpy as np

from inertia_market.numeric import Array, Indices
from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.highs import Linear, run_watched

# HiGHS's heuristics take most of its time on a problem that a few branches solve.
NO_HEURISTICS: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
}
# On a small problem, so does its presolve. If the nodes run out, there is still a bound.
SMALL_MILP = NO_HEURISTICS | {"presolve": "off", "threads": 1, "mip_max_nodes": 1000}
# Where a node costs a few iterations, more nodes are quicker than cuts and strong branching.
CHEAP_NODES = SMALL_MILP | {
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 1,
    "mip_pool_soft_limit": 1,
}


@dataclass(frozen=True)
class MipRequest:
    """Minimise with the `binary` columns at 0 or 1. The problem keeps them between the two."""

    problem: Linear
    binary: Indices
    gap: float
    seconds: float
    # A solution to start from.
    start: Array | None = None
    # The solver may stop once its bound reaches this, or once a solution costs this little.
    enough: float = inf
    target: float = -inf
    # By how much a row may be broken, or a binary be from 0 or 1.
    tolerance: float = 1e-6
    # Called now and then with the best objective and the bound so far.
    watch: Callable[[float, float], None] = lambda best, bound: None
    highs_options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class MipAnswer:
    """`x` is None if there is no solution."""

    status: Literal["optimal", "time_limit", "infeasible"]
    x: Array | None = None
    bound: float = -inf


def solve_on_highs(request: MipRequest) -> MipAnswer:
    """Call HiGHS directly, since CVXPY offers no progress, warm start or interruption."""
    solver = _load(request)
    best = inf
    bound = -inf

    def may_stop(progress: Any) -> bool:
        nonlocal best, bound
        best, bound = progress.mip_primal_bound, progress.mip_dual_bound
        return bool((best < inf and bound >= request.enough) or best <= request.target)

    run_watched(solver, [solver.cbMipInterrupt], may_stop, lambda: request.watch(best, bound))
    status = solver.getModelStatus()
    info = solver.getInfo()
    statuses = highspy.HighsModelStatus
    if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):
        return MipAnswer("infeasible")
    ended = (statuses.kOptimal, statuses.kInterrupt, statuses.kSolutionLimit)
    if status not in (*ended, statuses.kTimeLimit):
        raise SolverError(
            f"HiGHS failed ({solver.modelStatusToString(status)}). Look for numbers of very "
            "different sizes in the scenario, or try another --solver."
        )
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    x = np.array(solver.getSolution().col_value) if found else None
    return MipAnswer("optimal" if status in ended else "time_limit", x, info.mip_dual_bound)


def _load(request: MipRequest) -> highspy.Highs:
    solver = request.problem.loaded()
    binary = request.binary.ravel()
    solver.changeColsIntegrality(len(binary), binary, np.ones(len(binary), dtype=np.uint8))
    options = {
        "mip_rel_gap": float(request.gap),
        "mip_abs_gap": 0.0,
        "time_limit": max(float(request.seconds), 0.0),
        "mip_feasibility_tolerance": request.tolerance,
        **request.highs_options,
    }
    for name, value in options.items():
        solver.setOptionValue(name, value)
    if request.start is not None:
        solver.setSolution(len(request.start), np.arange(len(request.start)), request.start)
    return solver
