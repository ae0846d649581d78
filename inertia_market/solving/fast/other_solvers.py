"""The search's MILP, on a solver other than HiGHS."""

import cvxpy as cp
import numpy as np

from inertia_market.solving.cvxpy_solvers import solve_in_cvxpy
from inertia_market.solving.errors import InfeasibleError, OutOfTimeError
from inertia_market.solving.exact.mip import MipAnswer, MipRequest


def solve_through_cvxpy(request: MipRequest, solver: str) -> MipAnswer:
    linear = request.problem
    binary = request.binary.ravel()
    x = cp.Variable(len(linear.cost))
    equal = linear.floor == linear.ceiling
    floored, capped = np.isfinite(linear.lower), np.isfinite(linear.upper)
    constraints = [
        x[binary] == cp.Variable(len(binary), boolean=True),
        x[floored] >= linear.lower[floored],
        x[capped] <= linear.upper[capped],
        linear.matrix[equal] @ x == linear.ceiling[equal],
        linear.matrix[~equal] @ x <= linear.ceiling[~equal],
    ]
    problem = cp.Problem(cp.Minimize(linear.cost @ x + linear.offset), constraints)
    try:
        bound, timed_out = solve_in_cvxpy(problem, solver, request.gap, request.seconds)
    except InfeasibleError:
        return MipAnswer("infeasible")
    except OutOfTimeError:
        return MipAnswer("time_limit")
    return MipAnswer("time_limit" if timed_out else "optimal", np.asarray(x.value), bound)
