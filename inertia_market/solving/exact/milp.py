"""A linear problem with binary variables and lazy constraints, solved by HiGHS as it stands."""

import time
from collections.abc import Sequence
from math import inf

import cvxpy as cp

from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.mip import MipAnswer, MipRequest, solve_on_highs
from inertia_market.solving.exact.standard_form import StandardForm

__all__ = ["MipAnswer", "solve_milp"]


def solve_milp(
    cost: cp.Expression,
    constraints: Sequence[cp.Constraint],
    binaries: list[cp.Variable],
    pool: CutPool,
    *,
    gap: float,
    deadline: float,
    lazy_tolerance: float = inf,
    enough: float = inf,
) -> MipAnswer:
    """If there is a solution, every variable is given its value.

    Lazy rows that are broken by the tolerance are added to the pool, and the problem is solved
    again. The solver may stop once its bound reaches `enough`.
    """
    form = StandardForm.of(cost, [*constraints])
    while True:
        problem = Linear.of(form).with_rows(pool.rows(form))
        seconds = deadline - time.monotonic()
        request = MipRequest(problem, form.stacked_columns(binaries), gap, seconds, enough=enough)
        if (answer := solve_on_highs(request)).x is None:
            return answer
        if lazy_tolerance == inf or not len(pool.broken(form, answer.x, lazy_tolerance)[1]):
            form.assign(cp.Problem(cp.Minimize(cost), [*constraints]).variables(), answer.x)
            return answer
