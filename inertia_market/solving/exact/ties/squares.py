"""A criterion that has one answer: the least sum of squares."""

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array
from inertia_market.solving.exact.convex import solve_convex
from inertia_market.solving.exact.interrupts import QUICK_ENTRIES
from inertia_market.solving.exact.polish import Conditions, binding_at, polish
from inertia_market.solving.exact.scaling import Scaling
from inertia_market.solving.exact.standard_form import Optimum, StandardForm

# The polish alone would stall on a smaller curvature.
_CURVED = 1e-5


def squares_form(
    curvature: Array, offset: Array, matrix: sparse.csr_array, floor: Array
) -> StandardForm:
    """The least Σ curvature·(offset + δ)² with matrix·δ = 0 and δ ≥ floor."""
    signed = np.flatnonzero(np.isfinite(floor))
    rows = matrix.shape[0]
    squared = np.flatnonzero(curvature)
    width = len(floor)
    entries = (
        np.append(matrix.data, -np.ones(len(signed))),
        np.append(matrix.indices, signed),
        np.append(matrix.indptr, matrix.nnz + np.arange(1, len(signed) + 1)),
    )
    squares = curvature[squared], squared, np.append(0, np.cumsum(curvature != 0))
    return StandardForm(
        P=sparse.csc_array(squares, (width, width)),
        q=curvature * offset,
        A=sparse.csr_array(entries, (rows + len(signed), width)),
        b=np.append(np.zeros(rows), -floor[signed]),
        equalities=rows,
        inequalities=len(signed),
    )


def least_squares(form: StandardForm) -> Optimum:
    """In a small problem, a few guesses at the floors that bind are quicker than Clarabel."""
    scaling = Scaling.of_cost(form)
    none = np.zeros(len(form.b))
    if form.A.nnz < QUICK_ENTRIES and (scaling.cost * form.P.data > _CURVED).all():
        start = Optimum(scaling.apply(form, form.A), np.zeros(len(form.q)), none, none)
        if best := polish(start, Conditions(start.form, binding_at(start), none == 0)):
            return scaling.undo(form, best)
    return solve_convex(form, "choose among equal solutions", scaled=True)
