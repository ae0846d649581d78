"""Turn an interior-point answer into one that is exact to rounding.

An interior point never quite reaches a limit, and leaves a small dual on every other one. Choosing
among prices needs to know which limits bind, so guess them, solve the optimality conditions with
those limits as equalities, and keep the answer only if it proves optimal.
"""

import numpy as np
import qdldl
from scipy import sparse

from inertia_market.numeric import Array, Mask
from inertia_market.solving.standard_form import Optimum

_GUESSES = 6
_REFINEMENTS = 25
_REGULARISATION = 1e-6
_TOLERANCE = 1e-10
# Where the cost is almost flat, refinement stalls. This is still as close as Clarabel promises.
_STATIONARY = 1e-8


def polish(point: Optimum) -> Optimum | None:
    """The exact optimum near `point`, in which each limit has a zero slack or a zero dual."""
    form = point.form
    if not (np.isfinite(point.x).all() and np.isfinite(point.y).all()):
        return None
    inequality = np.arange(len(form.b)) >= form.equalities
    binding = ~inequality | (point.y > point.slack)
    magnitude = abs(form.A)
    for _ in range(_GUESSES):
        x, y = _solve_conditions(point, binding)
        slack = form.b - form.A @ x
        slack_error = _TOLERANCE * (1 + magnitude @ np.abs(x))
        broken = ~binding & (slack < -slack_error)
        pulling = binding & inequality & (y < -_TOLERANCE)
        if broken.any() or pulling.any():
            binding = (binding | broken) & ~pulling
            continue
        gradient = form.P @ x + form.q + form.A.T @ y
        stationary = np.abs(gradient) <= _STATIONARY * (1 + magnitude.T @ np.abs(y))
        if not (stationary.all() and (np.abs(slack) <= slack_error)[binding].all()):
            return None
        y[inequality & (y < _TOLERANCE)] = 0.0
        return Optimum(form, x, y, np.where(slack > slack_error, slack, 0.0))
    return None


def _solve_conditions(point: Optimum, binding: Mask) -> tuple[Array, Array]:
    """Regularised steps from the point itself, so that whatever is not unique stays put."""
    form = point.form
    size = len(point.x)
    limits = form.A[binding]
    conditions = sparse.block_array([[form.P, limits.T], [limits, None]], format="csc")
    shift = _REGULARISATION * np.repeat([1.0, -1.0], [size, limits.shape[0]])
    factors = qdldl.Solver(sparse.csc_matrix(conditions + sparse.diags_array(shift)))
    target = np.concatenate([-form.q, form.b[binding]])
    unknowns = np.concatenate([point.x, point.y[binding]])
    previous = np.inf
    for _ in range(_REFINEMENTS):
        residual = target - conditions @ unknowns
        error = float(np.linalg.norm(residual))
        if not error < 0.9 * previous:
            break
        previous = error
        unknowns += factors.solve(residual)
    y = np.zeros(len(form.b))
    y[binding] = unknowns[size:]
    return unknowns[:size], y
