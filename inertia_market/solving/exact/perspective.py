"""The market with fractional commitments, and each quadratic cost q counted as q/u.

Cones solve it, but leave duals good to a few digits only. Newton steps from there are quadratic
programs with the same optimum, whose duals are exact and whose ties are linear.
"""

import numpy as np

from inertia_market.formulation.lazy import ROUGH
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.perspective import Perspective
from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.convex import Solve, solve_convex
from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.exact.newton import solve_with_cuts
from inertia_market.solving.exact.solution import MarketSolution
from inertia_market.solving.exact.standard_form import StandardForm

_NEWTON_STEPS = 8
# Newton's method squares the error, so a step this small leaves only rounding.
_LAST_STEP = 1e-7
_SAME_COST = 1e-6


def solve_in_perspective(
    market: MarketProblem, perspective: Perspective, like: CutPool | None, solve: Solve
) -> MarketSolution:
    """Raises SolverError if the cones and Newton's method do not agree."""
    bounds = market.commitment_bounds()
    purpose = "solve the convex-hull market"
    constraints = [*market.constraints, *bounds]
    pool = CutPool(market.lazy, like)

    form = StandardForm.of(perspective.objective, constraints + perspective.cones())
    while True:
        conic = solve_convex(form.with_rows(*pool.rows(form)), purpose)
        if not len(pool.broken(form, conic.x, ROUGH)[1]):
            break
    conic.form.assign(market.variables(), conic.x)
    point = perspective.tangent_points(conic.y)
    for _ in range(_NEWTON_STEPS):
        form = StandardForm.of(perspective.expansion(point), constraints)
        if pool.families:
            optimum = solve_with_cuts(form, pool, purpose, solve)
        else:
            optimum = solve_convex(form, purpose)
        optimum.form.assign(market.variables(), optimum.x)
        before = point
        point = perspective.moved_points(point)
        if np.abs(point - before).max() < _LAST_STEP:
            break
    size = float(np.abs(conic.form.q) @ np.abs(conic.x))
    if abs(optimum.value - conic.value) > _SAME_COST * max(size, 1):
        raise SolverError(f"Clarabel could not {purpose} precisely.")
    return MarketSolution(market, optimum, bounds, pool, in_perspective=True)
