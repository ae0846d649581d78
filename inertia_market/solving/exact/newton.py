"""A convex problem with its cuts, solved until every limit is kept.

Tangents alone close in on a curved limit by halves, and end so nearly parallel that an interior
point method fails. Cones find the point at once, but leave duals good to a few digits only. So with
quadratic costs each curved limit gets one tangent at the cones' point, and its bend goes into the
cost. That is Newton's method, and at its end the bend adds nothing.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.cones import solve_with_cones
from inertia_market.solving.exact.convex import solve_exactly
from inertia_market.solving.exact.cut_pool import Curvature, CutPool
from inertia_market.solving.exact.standard_form import Optimum, StandardForm
from inertia_market.solving.fast.crash_basis import Guess

_MOST_STEPS = 12


def solve_with_cuts(
    form: StandardForm, pool: CutPool, purpose: str, guess: Guess | None = None
) -> Optimum:
    """The optimum's form ends with the pool's rows."""
    curvature: Curvature | None = None
    for step in range(_MOST_STEPS if form.P.data.any() and pool.curved else 0):
        optimum = _bent(form, pool, curvature, purpose)
        is_kept = not len(CutPool(pool.families, like=pool).broken(form, optimum.x)[1])
        if is_kept and (curvature is None or curvature.is_reached(optimum.x)):
            # Ties could slide along a single tangent, and off the limit.
            matrix, limit = pool.flank(form, optimum)
            y, slack = np.append(optimum.y, 0 * limit), (limit - matrix @ optimum.x).clip(min=0)
            whole = optimum.form.with_rows(matrix, limit)
            return Optimum(whole, optimum.x, y, np.append(optimum.slack, slack))
        touching = pool.binding(optimum)
        if not step:
            with suppress(SolverError):
                touching = solve_with_cones(form, pool, optimum.x, purpose)
        curvature = pool.recentre(form, touching)
        if touching.x is optimum.x:
            pool.broken(form, optimum.x)
    return solve_exactly(form.with_rows(*pool.rows(form)), purpose, pool.watching(form), guess)


def _bent(form: StandardForm, pool: CutPool, curvature: Curvature | None, purpose: str) -> Optimum:
    """Each bend gets a column of its own, which the answer leaves out."""
    whole = form.with_rows(*pool.rows(form))
    if curvature is None:
        return solve_exactly(whole, purpose)
    count = len(curvature.weight)
    rows = sparse.hstack([curvature.matrix, -sparse.eye_array(count)], format="csr")
    wide = replace(
        whole.widened(count).with_rows(rows, np.zeros(count), equal=True),
        P=sparse.diags_array(np.append(form.P.diagonal(), curvature.weight), format="csc"),
        q=np.append(form.q, -curvature.weight * curvature.centre),
    )
    best = solve_exactly(wide, purpose)
    return Optimum(whole, best.x[:-count], best.y[count:], best.slack[count:])
