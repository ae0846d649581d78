"""A convex problem with its cuts, by interior points, and with each curved constraint as a cone.

Prices leave most flows free. A vertex puts those at their bounds, where each round of cuts would
break other constraints, without end. An interior point keeps them in the middle.
"""

from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np
from scipy import sparse

from inertia_market.formulation.lazy import in_periods
from inertia_market.formulation.line_margins import LineMargins
from inertia_market.numeric import Array
from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.convex import Solve, solve_convex
from inertia_market.solving.exact.cut_pool import CutPool, Touching
from inertia_market.solving.exact.fixing import Fixing
from inertia_market.solving.exact.standard_form import StandardForm

# An interior point keeps a constraint only to this fraction of its size.
_TOLERANCE = 1e-9
# A constraint with less slack than this fraction is likely to bind, so its cone is added early.
_NEAR = 0.15


def solve_until(
    enough: float, form: StandardForm, pool: CutPool, purpose: str, solve: Solve
) -> Array:
    """The optimum; or, once the cost reaches `enough`, a point that may still break lazy rows."""
    x = solve(form.with_rows(*pool.rows(form)), purpose).x
    with suppress(SolverError):
        return solve_with_cones(form, pool, x, purpose, enough).x
    return solve(form.with_rows(*pool.rows(form)), purpose, pool.watching(form)).x


def solve_with_cones(
    form: StandardForm, pool: CutPool, x: Array, purpose: str, enough: float = inf
) -> Touching:
    """Starts from `x`, the optimum with the pool's rows, and stops early at a cost of `enough`."""
    curved = pool.curved
    known = set[tuple[float, ...]]()
    found = Touching(x)

    def cones_broken(tolerance: float) -> set[tuple[float, ...]]:
        if curved is None:
            return set()
        keys = curved.broken([found.x[form.columns(v)] for v in curved.variables], tolerance)
        return set(map(tuple, keys[:, :-1].tolist())) - known

    while form.objective(found.x) < enough:
        _, linear = pool.broken(form, found.x, _TOLERANCE, but=curved)
        if not (len(linear) or cones_broken(_TOLERANCE)):
            break
        known |= cones_broken(-_NEAR)
        whole = form.with_rows(*pool.rows(form))
        cone_keys = np.array(sorted(known))
        fixing = Fixing(_with_cones(whole, curved, cone_keys) if curved and known else whole)
        best = fixing.completed(solve_convex(fixing.rest, purpose, exact=False))
        duals = best.y[len(best.y) - 3 * len(known) :: 3]
        found = Touching(best.x[: len(form.q)], cone_keys, duals)
    return found


def _with_cones(form: StandardForm, margins: LineMargins, keys: Array) -> StandardForm:
    """Each margin is a cone of three rows, the first of which has its dual.

    The shares get angles of their own, since shift factors would fill the rows.
    """
    grid = margins.grid
    way, line, period = keys.astype(np.intp).T
    angles, moved = map(form.columns, margins.variables)
    used, place = np.unique(period, return_inverse=True)
    laplacian = grid.incidence[grid.floating] @ grid.admittance
    balances = sparse.kron(sparse.eye_array(len(used)), laplacian)
    share_angles = len(form.q) + np.arange(balances.shape[0])
    form = form.widened(len(share_angles))
    injected = moved[grid.floating][:, used].ravel(order="F")
    rows = balances @ form.picking(share_angles) - form.picking(injected)
    form = form.with_rows(sparse.csr_array(rows), np.zeros(len(share_angles)), equal=True)
    flow = in_periods(grid.admittance[line], place, len(used))
    f = flow @ form.picking(angles[:, used].ravel(order="F"))
    g = flow @ form.picking(share_angles)
    room, a, b, c = margins.cone_terms(keys)
    matrix = [
        f * (1 - 2 * way)[:, None] + g * a[:, None],
        g * b[:, None],
        sparse.csr_array(g.shape),
    ]
    by_cone = np.arange(3 * len(line)).reshape(3, -1).T.ravel()
    return replace(
        form,
        A=sparse.vstack([form.A, sparse.vstack(matrix, format="csr")[by_cone]], format="csr"),
        b=np.append(form.b, np.column_stack([room, 0 * room, c])),
        cones=(*form.cones, *[3] * len(line)),
    )
