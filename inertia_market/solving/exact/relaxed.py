"""The market with its generators partly on."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.perspective import Perspective
from inertia_market.numeric import Array
from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.convex import solve_convex
from inertia_market.solving.exact.cut_pool import ROUGH, CutPool
from inertia_market.solving.exact.newton import solve_with_cuts
from inertia_market.solving.exact.solution import MarketSolution
from inertia_market.solving.exact.standard_form import StandardForm
from inertia_market.solving.fast.crash_basis import Guess

_NEWTON_STEPS = 8
# Newton's method squares the error, so a step this small leaves only rounding.
_LAST_STEP = 1e-7
_SAME_COST = 1e-6
_NO_HULL = (
    "The solver could not find the convex hull of the quadratic costs, so these are priced as "
    "under --pricing relaxed, and the uplift may be above the least. Look for numbers of very "
    "different sizes in the scenario."
)


def relaxed_problem(
    market: MarketProblem,
    within: tuple[Array, Array] | None = None,
    like: CutPool | None = None,
    near: Mapping[str, Array] | None = None,
) -> MarketSolution:
    """Generators may be partly on, or `within` a range.

    `like` has cuts to start with, and `near` has about the duals of each product.
    """
    on, pool = market.commitment, CutPool(market.cuts, like)
    bounds = market.commitment_bounds if within is None else [on >= within[0], on <= within[1]]
    form, guess = market.compiled(bounds).form, None
    if near is not None:
        rows = np.concatenate([form.rows(market.requirements[name]) for name in near], axis=None)
        guess = Guess(rows, np.concatenate(list(near.values()), axis=None))
    optimum = solve_with_cuts(form, pool, "solve the relaxed market", guess)
    return MarketSolution(market, optimum, bounds, pool)


def perspective_problem(
    market: MarketProblem, like: CutPool | None = None, near: Mapping[str, Array] | None = None
) -> MarketSolution:
    """With each quadratic cost q counted as q/u: the hull, if no unit links its periods.

    Cones solve it, but leave duals good to a few digits only. Newton steps from there are quadratic
    programs with the same optimum, whose duals are exact and whose ties are linear.
    """
    perspective = Perspective(market)
    if not perspective.is_needed:
        return relaxed_problem(market, like=like, near=near)
    try:
        return _by_newton(market, perspective, like)
    except SolverError:
        return replace(relaxed_problem(market, like=like), warnings=(_NO_HULL,))


def _by_newton(
    market: MarketProblem, perspective: Perspective, like: CutPool | None
) -> MarketSolution:
    bounds, purpose = market.commitment_bounds, "solve the convex-hull market"
    limits = [*market.constraints, *bounds]
    pool = CutPool(market.cuts, like)

    form = StandardForm.of(perspective.objective, limits + perspective.cones())
    while True:
        conic = solve_convex(form.with_rows(*pool.rows(form)), purpose)
        if not len(pool.broken(form, conic.x, ROUGH)[1]):
            break
    conic.form.assign(market.variables(), conic.x)
    point = perspective.touching_points(conic)
    for _ in range(_NEWTON_STEPS):
        form = StandardForm.of(perspective.expansion(point), limits)
        if pool.families:
            optimum = solve_with_cuts(form, pool, purpose)
        else:
            optimum = solve_convex(form, purpose)
        optimum.form.assign(market.variables(), optimum.x)
        before, point = point, perspective.moved_points(point)
        if np.abs(point - before).max() < _LAST_STEP:
            break
    size = float(np.abs(conic.form.q) @ np.abs(conic.x))
    if abs(optimum.value - conic.value) > _SAME_COST * max(size, 1):
        raise SolverError(f"Clarabel could not {purpose} precisely.")
    return MarketSolution(market, optimum, bounds, pool, in_perspective=True)
