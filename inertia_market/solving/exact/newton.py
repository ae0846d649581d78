"""A convex problem with its cuts, solved until every constraint holds.

Tangents alone close in on a curved constraint by halves, and end so nearly parallel that an
interior point method fails. Cones find the point at once, but leave duals good to a few digits
only. So with quadratic costs each curved constraint gets one tangent at the cones' point, and its
curvature goes into the cost. That is Newton's method (sequential quadratic programming), and at
convergence the curvature's term is zero.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from inertia_market.formulation.line_margins import Curvature
from inertia_market.numeric import Array
from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.cones import solve_with_cones
from inertia_market.solving.exact.convex import Solve
from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.exact.standard_form import Optimum, StandardForm

_MOST_STEPS = 12
# The method has converged once no tangent point moves by more radians than this.
_LAST_STEP = 1e-5


def solve_with_cuts(form: StandardForm, pool: CutPool, purpose: str, solve: Solve) -> Optimum:
    """The optimum's form ends with the pool's rows."""
    curvature: Curvature | None = None
    for step in range(_MOST_STEPS if form.P.data.any() and pool.curved else 0):
        optimum = _newton_step(form, pool, curvature, purpose, solve)
        is_kept = not len(CutPool(pool.families, like=pool).broken(form, optimum.x)[1])
        if is_kept and (curvature is None or _has_converged(curvature, optimum.x)):
            # The tie-break could slide along a single tangent, and so violate the constraint.
            return optimum.with_idle_rows(*pool.flank(form, optimum))
        touching = pool.binding(optimum)
        if not step:
            with suppress(SolverError):
                touching = solve_with_cones(form, pool, optimum.x, purpose)
        curvature = pool.recentre(form, touching)
        if touching.x is optimum.x:
            pool.broken(form, optimum.x)
    return solve(form.with_rows(*pool.rows(form)), purpose, pool.watching(form))


def _has_converged(curvature: Curvature, x: Array) -> bool:
    step = np.abs(curvature.matrix @ x - curvature.centre)
    return bool((step <= _LAST_STEP * curvature.unit).all())


def _newton_step(
    form: StandardForm, pool: CutPool, curvature: Curvature | None, purpose: str, solve: Solve
) -> Optimum:
    """Each second-order term gets a column, which the answer leaves out."""
    whole = form.with_rows(*pool.rows(form))
    if curvature is None:
        return solve(whole, purpose)
    count = len(curvature.weight)
    rows = sparse.hstack([curvature.matrix, -sparse.eye_array(count)], format="csr")
    wide = replace(
        whole.widened(count).with_rows(rows, np.zeros(count), equal=True),
        P=sparse.diags_array(np.append(form.P.diagonal(), curvature.weight), format="csc"),
        q=np.append(form.q, -curvature.weight * curvature.centre),
    )
    best = solve(wide, purpose)
    return Optimum(whole, best.x[:-count], best.y[count:], best.slack[count:])
