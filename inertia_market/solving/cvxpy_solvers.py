"""Solving by CVXPY. Each solver has its own names for the gap, the time limit and the bound."""

import sys
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from math import inf, isfinite
from threading import Event
from typing import Any

import cvxpy as cp
from cvxpy.reductions.solvers.defines import MI_SOLVERS

from inertia_market.errors import InputError
from inertia_market.formulation.fleet import value_of
from inertia_market.solving.errors import InfeasibleError, OutOfTimeError, SolverError
from inertia_market.solving.exact.highs import without_scheduler
from inertia_market.solving.exact.interrupts import wait_for
from inertia_market.wording import listing

# SCIP takes no longer time limit.
_FOREVER = 1e20
# HiGHS's status of a solution.
_FEASIBLE = 2
_LINEAR_ONLY = ("HIGHS", "SCIPY")


@dataclass(frozen=True)
class _Dialect:
    # From the gap and the time limit.
    options: Callable[[float, float], dict[str, Any]]
    # From the solver's statistics. It leaves out the objective's constant.
    bound: Callable[[Any], float]


def _scip_bound(statistics: Any) -> float:
    model = statistics["model"]
    bound = model.getDualbound()
    return -inf if model.isInfinity(-bound) else float(bound)


_DIALECTS = {
    "HIGHS": _Dialect(
        lambda gap, seconds: {"mip_rel_gap": gap, "mip_abs_gap": 0.0, "time_limit": seconds},
        lambda info: float(info.mip_dual_bound),
    ),
    "SCIP": _Dialect(
        lambda gap, seconds: {"scip_params": {"limits/gap": gap, "limits/time": seconds}},
        _scip_bound,
    ),
    "GUROBI": _Dialect(
        lambda gap, seconds: {"MIPGap": gap, "TimeLimit": seconds},
        lambda model: float(model.ObjBound),
    ),
    "SCIPY": _Dialect(
        lambda gap, seconds: {"scipy_options": {"mip_rel_gap": gap, "time_limit": seconds}},
        lambda statistics: float(statistics["mip_dual_bound"]),
    ),
    # A regret is the difference of two profits, so it needs more digits than the default.
    "CLARABEL": _Dialect(
        lambda gap, seconds: dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10),
        lambda statistics: -inf,
    ),
}


def find_solver(name: str) -> str:
    """A mixed-integer solver's name as CVXPY spells it."""
    wanted = name.strip().upper()
    if wanted == "HIGHS":
        return wanted
    usable = [solver for solver in cp.installed_solvers() if solver in MI_SOLVERS]
    if wanted in usable:
        return wanted
    if wanted in MI_SOLVERS:
        package = {"SCIP": "pyscipopt", "GUROBI": "gurobipy"}.get(wanted, "its Python package")
        problem = f"it is not installed. Install {package}, or use"
    else:
        problem = "CVXPY has no mixed-integer solver of that name. Use"
    raise InputError(f"solver '{name}': {problem} one of {listing(usable, 12)}.")


def solver_warnings(name: str) -> tuple[str, ...]:
    """Raises InputError if there is no such solver."""
    if (solver := find_solver(name)) in _DIALECTS:
        return ()
    return (
        f"{solver} ran to its own default gap and time limit, and its bound is not read. The lower "
        "bound, if there is one, is that of the convex relaxation.",
    )


def solver_for(problem: cp.Problem, asked: str) -> str:
    """The solver that was asked for, if it can take this kind of problem."""
    is_linear = problem.is_lp()
    if not problem.is_mixed_integer():
        return "HIGHS" if is_linear else "CLARABEL"
    if is_linear or find_solver(asked) not in _LINEAR_ONLY:
        return find_solver(asked)
    if "SCIP" not in cp.installed_solvers():
        raise InputError(
            "The reference engine needs SCIP for a commitment with quadratic costs. Install the "
            "extra 'scip' (pip install pyscipopt), or use --engine fast."
        )
    return "SCIP"


def can_solve(problem: cp.Problem, asked: str) -> bool:
    """Whether a solver for this kind of problem is installed."""
    try:
        solver_for(problem, asked)
    except InputError:
        return False
    return True


def solve_as_stated(problem: cp.Problem, asked: str = "HIGHS", seconds: float = inf) -> float:
    """The optimum of a problem of any form. Raises InfeasibleError or SolverError without one."""
    _, timed_out = solve_in_cvxpy(problem, solver_for(problem, asked), seconds=seconds)
    if timed_out and problem.is_mixed_integer():
        raise SolverError("The time limit was reached.")
    return objective_of(problem)


def objective_of(problem: cp.Problem) -> float:
    """At the variables' values, or NaN if they have none."""
    return float(value_of(problem.objective.expr).item())


def solve_in_cvxpy(
    problem: cp.Problem, solver: str, gap: float = 0.0, seconds: float = inf
) -> tuple[float, bool]:
    """Gives the variables their values. Returns a mixed-integer bound, and whether time ran out.

    Raises InfeasibleError, OutOfTimeError or SolverError if there are no values to give.
    """
    dialect = _DIALECTS.get(solver)
    seconds = min(max(seconds, 0.0), _FOREVER)
    deadline = time.monotonic() + seconds
    solution, constant = _run(problem, solver, dialect.options(gap, seconds) if dialect else {})
    if solution.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        raise InfeasibleError("The constraints have no solution.")
    timed_out = dialect is not None and time.monotonic() >= deadline
    statistics = solution.attr.get(cp.settings.EXTRA_STATS)
    # HiGHS gives values even when it has run out of time with no solution.
    is_empty = solver == "HIGHS" and getattr(statistics, "primal_solution_status", 0) != _FEASIBLE
    if found := solution.status in cp.settings.SOLUTION_PRESENT and not is_empty:
        problem.unpack(solution)
    if not found or not isfinite(objective_of(problem)):
        if timed_out:
            raise OutOfTimeError("The time limit was reached.")
        raise SolverError(
            f"{solver} failed ({solution.status}). Check that its licence covers a problem of this "
            "size, or try another --solver."
        )
    if dialect is None or not problem.is_mixed_integer():
        return -inf, timed_out
    return dialect.bound(statistics) + constant, timed_out


def _run(problem: cp.Problem, solver: str, options: dict[str, Any]) -> tuple[Any, float]:
    """Step by step, since `Problem.solve` raises on a time-out that found nothing."""
    # Licence banners must not reach standard output, which may be carrying JSON.
    with redirect_stdout(sys.stderr), warnings.catch_warnings(action="ignore"):
        try:
            compiled: Any = problem.get_problem_data(solver, solver_opts=dict(options))
            data, chain, inverse = compiled

            def solve() -> Any:
                with without_scheduler():
                    return chain.solve_via_data(problem, data, solver_opts=options)

            # HiGHS ignores Ctrl-C until it is done, so it runs in a thread.
            ignores_ctrl_c = solver in _LINEAR_ONLY and problem.is_mixed_integer()
            raw = wait_for(solve, Event()) if ignores_ctrl_c else solve()
            solution = chain.invert(raw, inverse)
        except Exception as error:  # each solver has errors of its own, a licence's among them
            raise SolverError(f"{solver} failed: {error}. Try another --solver.") from error
    if isinstance(raw, dict) and raw.get("scip_status") == "userinterrupt":
        raise KeyboardInterrupt  # SCIP takes Ctrl-C for itself
    return solution, float(inverse[-1][cp.settings.OFFSET])
