"""A convex problem with its cuts, by interior points, and with each curved limit as a cone.

Prices leave most flows free. A vertex puts those at their bounds, where each round of cuts would
break other limits, without end. An interior point keeps them in the middle.
"""

from math import inf

import numpy as np

from inertia_market.numeric import Array
from inertia_market.solving.exact.convex import solve_convex
from inertia_market.solving.exact.cut_pool import CutPool, Touching
from inertia_market.solving.exact.fixing import Fixing
from inertia_market.solving.exact.standard_form import StandardForm

# Of a limit's size. An interior point is no more exact; and a limit this near is likely to bind.
_KEPT, _NEAR = 1e-9, 0.15


def solve_with_cones(
    form: StandardForm, pool: CutPool, x: Array, purpose: str, enough: float = inf
) -> Touching:
    """Starts from `x`, the optimum with the pool's rows, and stops early at a cost of `enough`."""
    curved, known, found = pool.curved, set[tuple[float, ...]](), Touching(x)

    def limits_passed(tolerance: float) -> set[tuple[float, ...]]:
        if curved is None:
            return set()
        keys = curved.broken([found.x[form.columns(v)] for v in curved.variables], tolerance)
        return set(map(tuple, keys[:, :-1].tolist())) - known

    while form.objective(found.x) < enough:
        _, straight = pool.broken(form, found.x, _KEPT, but=curved)
        if not (len(straight) or limits_passed(_KEPT)):
            break
        known |= limits_passed(-_NEAR)
        whole, limits = form.with_rows(*pool.rows(form)), np.array(sorted(known))
        fixing = Fixing(curved.with_cones(whole, limits) if curved and known else whole)
        best = fixing.completed(solve_convex(fixing.rest, purpose, exact=False))
        duals = best.y[len(best.y) - 3 * len(known) :: 3]
        found = Touching(best.x[: len(form.q)], limits, duals)
    return found
