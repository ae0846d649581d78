"""Numbers far larger than the rest, such as a placeholder of 1e9, which drown a solver's tolerance.

Each is taken out in a way whose answer can be checked against the problem as it was stated.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from inertia_market.numeric import Array, Mask
from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.scaling import Scaling, far_above
from inertia_market.solving.exact.standard_form import Optimum, StandardForm
from inertia_market.solving.exact.vertex import solve_scaled

_Solve = Callable[[StandardForm], Optimum]
# A huge cost is lowered to this many times the dearest of the others.
_DEAR_ENOUGH = 64
_SAME = 1e-9


def has_outliers(form: StandardForm) -> bool:
    sizes = np.append(form.b, form.A.data)
    return bool(far_above(np.abs(sizes)).any() or far_above(np.abs(form.q)).any())


def solve_without_outliers(form: StandardForm, solve: _Solve) -> Optimum:
    for way in (_recentred, _with_lazy_far_rows, _with_lower_costs):
        with suppress(SolverError):
            if (optimum := way(form, solve)) is not None:
                return optimum
    return solve(form)


def moderated(form: StandardForm, eligible: Mask | bool = True) -> Array:
    """The linear costs, with the huge ones lowered in proportion. They stay the dearest."""
    q = form.q
    if not far_above(np.abs(q)).any():
        return q
    # A cost is huge only beside the others for a typical amount of each column.
    columns = Scaling.of(form).columns
    sizes = np.abs(q) * columns + form.P.diagonal() * columns**2
    while (huge := far_above(sizes) & eligible & (np.abs(q) * columns > sizes / 2)).any():
        factor = _DEAR_ENOUGH * sizes[sizes < sizes[huge].min()].max() / sizes[huge].min()
        if factor > 0.5:
            break
        q = np.where(huge, q * factor, q)
        sizes = np.where(huge, sizes * factor, sizes)
    return q


def _recentred(form: StandardForm, solve: _Solve) -> Optimum | None:
    """Where an equation holds a huge amount, such as a reservoir's, solve for the change in it."""
    huge = far_above(np.abs(form.b))[: form.equalities]
    if not huge.any():
        return None
    x = solve_scaled(form.linear_part(np.zeros(len(form.q)))).x
    in_equation = np.bincount(form.A[: form.equalities].indices, minlength=len(x)) > 0
    centre = np.where(far_above(np.abs(x)) & in_equation & (form.P.diagonal() == 0), x, 0)
    moved = replace(form, b=form.b - form.A @ centre, offset=form.offset + float(form.q @ centre))
    if far_above(np.abs(moved.b))[: form.equalities].sum() >= huge.sum():
        return None
    step = solve_without_outliers(moved, solve)
    return Optimum(form, centre + step.x, step.y, step.slack)


def _with_lazy_far_rows(form: StandardForm, solve: _Solve) -> Optimum | None:
    """Rows with a huge constant or rating are lazy: they are added once a solution breaks them."""
    row = np.arange(len(form.b))
    far = far_above(np.abs(form.b)) & (form.b > 0)
    rated = far_above(np.abs(form.A.data)) & (form.A.data < 0)
    far[row.repeat(np.diff(form.A.indptr))[rated]] = True
    far &= (row >= form.equalities) & (row < form.equalities + form.inequalities)
    while far.any():
        left = form.inequalities - int(far.sum())
        near = replace(form, A=form.A[~far], b=form.b[~far], inequalities=left)
        rest = _with_lower_costs(near, solve) or solve(near)
        y, slack = np.zeros(len(far)), form.b - form.A @ rest.x
        y[~far] = rest.y
        slack[~far] = rest.slack
        if (slack[far] >= 0).all():
            return Optimum(form, rest.x, y, slack)
        far &= slack >= 0
    return None


def _with_lower_costs(form: StandardForm, solve: _Solve) -> Optimum | None:
    """Split the cost into a moderate part and the remainder. A point best for both is optimal."""
    q = moderated(form)
    if q is form.q:
        return None
    best = solve(replace(form, q=q))
    rest = solve_without_outliers(form.linear_part(form.q - q), solve_scaled)
    paid = rest.form.q @ (best.x - rest.x)
    if paid > _SAME * np.abs(rest.form.q) @ (np.abs(rest.x) + Scaling.of(form).columns):
        return None
    # Rounding in a column would cost dear, so take the vertex's value where the two agree.
    agree = (form.q != q) & np.isclose(best.x, rest.x, _SAME, _SAME)
    y = best.y + np.pad(rest.y, (0, len(best.y) - len(rest.y)))
    return Optimum(form, np.where(agree, rest.x, best.x), y, best.slack)
