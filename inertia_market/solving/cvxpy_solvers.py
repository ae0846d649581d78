"""Mixed-integer solvers other than HiGHS, through CVXPY."""

import sys
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from math import inf, isfinite
from threading import Event
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.defines import MI_SOLVERS

from inertia_market.errors import InputError
from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.interrupts import wait_for
from inertia_market.solving.exact.mip import Highs, MipAnswer, MipRequest, MipSolver
from inertia_market.wording import listing


@dataclass(frozen=True)
class Dialect:
    """CVXPY has no common words for a gap, a time limit or a bound."""

    options: Callable[[float, float], dict[str, Any]]
    # The bound, from the solver's statistics. It leaves out the objective's constant.
    bound: Callable[[Any], float]


def _scip_bound(statistics: Any) -> float:
    model = statistics["model"]
    bound = model.getDualbound()
    return -inf if model.isInfinity(-bound) else float(bound)


_DIALECTS = {
    "SCIP": Dialect(
        lambda gap, seconds: {"scip_params": {"limits/gap": gap, "limits/time": seconds}},
        _scip_bound,
    ),
    "GUROBI": Dialect(
        lambda gap, seconds: {"MIPGap": gap, "TimeLimit": seconds},
        lambda model: float(model.ObjBound),
    ),
    "SCIPY": Dialect(
        lambda gap, seconds: {"scipy_options": {"mip_rel_gap": gap, "time_limit": seconds}},
        lambda statistics: float(statistics["mip_dual_bound"]),
    ),
}


def find_solver(name: str) -> MipSolver:
    wanted = name.strip().upper()
    if wanted == Highs.name:
        return Highs()
    usable = [solver for solver in cp.installed_solvers() if solver in MI_SOLVERS]
    if wanted in usable:
        return CvxpySolver(wanted)
    if wanted in MI_SOLVERS:
        package = {"SCIP": "pyscipopt", "GUROBI": "gurobipy"}.get(wanted, "its Python package")
        problem = f"it is not installed. Install {package}, or use"
    else:
        problem = "CVXPY has no mixed-integer solver of that name. Use"
    raise InputError(f"solver '{name}': {problem} one of {listing(usable, 12)}.")


class CvxpySolver:
    def __init__(self, name: str) -> None:
        self.name = name
        self.dialect = _DIALECTS.get(name)
        self.warnings: tuple[str, ...] = ()
        if self.dialect is None:
            self.warnings = (
                f"{name} ran to its own default gap and time limit, and its bound is not read. "
                "The lower bound is that of the convex relaxation.",
            )

    def solve(self, request: MipRequest) -> MipAnswer:
        linear, binary = request.problem, request.binary.ravel()
        x, equal = cp.Variable(len(linear.cost)), linear.floor == linear.ceiling
        floored, capped = np.isfinite(linear.lower), np.isfinite(linear.upper)
        constraints = [
            x[binary] == cp.Variable(len(binary), boolean=True),
            x[floored] >= linear.lower[floored],
            x[capped] <= linear.upper[capped],
            linear.matrix[equal] @ x == linear.ceiling[equal],
            linear.matrix[~equal] @ x <= linear.ceiling[~equal],
        ]
        problem = cp.Problem(cp.Minimize(linear.cost @ x + linear.offset), constraints)
        seconds = max(request.seconds, 0.0)
        options = self.dialect.options(request.gap, seconds) if self.dialect else {}
        deadline = time.monotonic() + seconds
        solution, constant = self._run(problem, options)
        if solution.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
            return MipAnswer("infeasible")
        timed_out = self.dialect is not None and time.monotonic() >= deadline
        found = solution.status in cp.settings.SOLUTION_PRESENT
        if found:
            problem.unpack(solution)
        if not found or x.value is None or not isfinite(problem.objective.value):
            if timed_out:
                return MipAnswer("time_limit")
            raise SolverError(
                f"{self.name} failed ({solution.status}). Check that its licence covers a problem "
                "of this size, or try another --solver."
            )
        statistics = solution.attr.get(cp.settings.EXTRA_STATS)
        bound = self.dialect.bound(statistics) + constant if self.dialect else -inf
        return MipAnswer("time_limit" if timed_out else "optimal", np.asarray(x.value), bound)

    def _run(self, problem: cp.Problem, options: dict[str, Any]) -> tuple[Any, float]:
        """Step by step, since `Problem.solve` raises on a time-out that found nothing."""
        # Licence banners must not reach standard output, which may be carrying JSON.
        with redirect_stdout(sys.stderr), warnings.catch_warnings(action="ignore"):
            try:
                compiled: Any = problem.get_problem_data(self.name, solver_opts=dict(options))
                data, chain, inverse = compiled
                solve = partial(chain.solve_via_data, problem, data, solver_opts=options)
                # SciPy hears no signal until it is done, so it is left to finish in a thread.
                raw = wait_for(solve, Event()) if self.name == "SCIPY" else solve()
                solution = chain.invert(raw, inverse)
            except Exception as error:  # each solver has errors of its own, a licence's among them
                raise SolverError(f"{self.name} failed: {error}. Try another --solver.") from error
        if isinstance(raw, dict) and raw.get("scip_status") == "userinterrupt":
            raise KeyboardInterrupt  # SCIP takes Ctrl-C for itself
        return solution, float(inverse[-1][cp.settings.OFFSET])
