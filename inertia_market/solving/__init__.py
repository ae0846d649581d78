"""The one door to the solvers. Nothing outside this package imports any of its modules.

An `Engine` solves the problems of `formulation`. The reference engine hands them to CVXPY as they
stand; the fast one has a search of its own. Both get exact duals and break ties with `exact`. The
other names are for those who pose a convex problem of their own, such as real time.
"""

from inertia_market.solving.cvxpy_solvers import can_solve, solve_as_stated, solver_warnings
from inertia_market.solving.engine import Commitment, Engine
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.awards import Awards, choose_schedule
from inertia_market.solving.exact.best_flows import best_flows
from inertia_market.solving.exact.cones import solve_until
from inertia_market.solving.exact.convex import solve_convex
from inertia_market.solving.exact.cores import using_cores
from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.exact.export import write_problem
from inertia_market.solving.exact.line_limits import LineLimits
from inertia_market.solving.exact.milp import MipAnswer, solve_milp
from inertia_market.solving.exact.overloads import least_overloads
from inertia_market.solving.exact.solution import MarketSolution
from inertia_market.solving.exact.standard_form import Optimum, StandardForm
from inertia_market.solving.exact.ties import Ties
from inertia_market.solving.exact.ties.sums import Sum
from inertia_market.solving.options import SolverOptions, relative_gap
from inertia_market.solving.responder import Responder

__all__ = [
    "Awards",
    "Commitment",
    "CutPool",
    "Engine",
    "InfeasibleError",
    "LineLimits",
    "MarketSolution",
    "MipAnswer",
    "Optimum",
    "Responder",
    "SolverError",
    "SolverOptions",
    "StandardForm",
    "Sum",
    "Ties",
    "best_flows",
    "can_solve",
    "choose_schedule",
    "least_overloads",
    "make_engine",
    "relative_gap",
    "solve_as_stated",
    "solve_convex",
    "solve_milp",
    "solve_until",
    "solver_warnings",
    "using_cores",
    "write_problem",
]


def make_engine(name: str, options: SolverOptions) -> Engine:
    """A run on the reference engine does not even load the fast one."""
    if name == "reference":
        from inertia_market.solving.reference import ReferenceEngine

        return ReferenceEngine(options)
    from inertia_market.solving.fast.engine import FastEngine

    return FastEngine(options)
