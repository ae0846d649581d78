"""Turn an interior-point answer into one that is exact to rounding.

An interior point never quite reaches a limit, and leaves a small dual on every other one. Choosing
among prices needs to know which limits bind, so guess them, solve the optimality conditions with
those limits as equalities, and keep the answer only if it proves optimal.
"""

import numpy as np
import qdldl
from scipy import sparse

from inertia_market.numeric import Array, Mask
from inertia_market.solving.standard_form import Optimum, StandardForm

_GUESSES = 6
_FEW = 50
_REFINEMENTS = 25
_REGULARISATION = 1e-6
_TOLERANCE = 1e-10
# Where the cost is almost flat, refinement stalls. This is still as close as Clarabel promises.
_STATIONARY = 1e-8


class Conditions:
    """The optimality conditions with the `binding` limits as equations, factored.

    Raises RuntimeError if rounding leaves a pivot of zero.
    """

    def __init__(self, form: StandardForm, binding: Mask) -> None:
        self.binding, self.magnitude = binding, abs(form.A)
        self._limits = limits = form.A[binding]
        self._transposed, self._size = limits.T, len(form.q)
        # The upper half, from bare arrays: SciPy's overhead would be most of an agent's time.
        size, squares = self._size, form.P
        diagonal = np.arange(size + limits.shape[0])
        column = diagonal.repeat(np.append(np.diff(squares.indptr), np.diff(limits.indptr)))
        row, values = (
            np.append(squares.indices, limits.indices),
            np.append(squares.data, limits.data),
        )
        above, shift = row <= column, _REGULARISATION * np.where(diagonal < size, 1.0, -1.0)
        where = np.append(row[above], diagonal), np.append(column[above], diagonal)
        self._upper = sparse.csc_matrix((np.append(values[above], shift), where))
        self._factors, self._curvature = qdldl.Solver(self._upper, upper=True), squares.diagonal()

    def solve(self, point: Optimum) -> tuple[Array, Array]:
        """Regularised steps from the point itself, so that whatever is not unique stays put.

        Its form may differ from the one factored in q, in b and along the diagonal of P.
        """
        form, size, previous = point.form, self._size, np.inf
        if not np.array_equal(curvature := form.P.diagonal(), self._curvature):
            self._upper.data[self._upper.indptr[1 : size + 1] - 1] = curvature + _REGULARISATION
            self._curvature = np.full(size, np.nan)  # until the factors are whole again
            self._factors.update(self._upper, upper=True)
            self._curvature = curvature
        target = np.append(-form.q, form.b[self.binding])
        unknowns = np.append(point.x, point.y[self.binding])
        x, duals = unknowns[:size], unknowns[size:]
        for _ in range(_REFINEMENTS):
            residual = target - np.append(form.P @ x + self._transposed @ duals, self._limits @ x)
            error = float(np.linalg.norm(residual))
            if not error < 0.9 * previous:
                break
            previous = error
            unknowns += self._factors.solve(residual)
        y = np.zeros(len(form.b))
        y[self.binding] = duals
        return x, y


def binding_at(point: Optimum) -> Mask:
    return (np.arange(len(point.y)) < point.form.equalities) | (point.y > point.slack)


@np.errstate(over="ignore", invalid="ignore")  # a point that has run away only fails the checks
def polish(
    point: Optimum, guess: Conditions | None = None, most_wrong: float = np.inf
) -> Optimum | None:
    """The exact optimum near `point`, in which each limit has a zero slack or a zero dual.

    It gives up at a guess that is wrong about more than `most_wrong` limits.
    """
    form = point.form
    if not (np.isfinite(point.x).all() and np.isfinite(point.y).all()):
        return None
    inequality = np.arange(len(form.b)) >= form.equalities
    binding, fewest_wrong = guess.binding if guess else binding_at(point), len(form.b)
    for _ in range(_GUESSES):
        try:
            conditions, guess = guess or Conditions(form, binding), None
            x, y = conditions.solve(point)
        except RuntimeError:  # rounding has left a pivot of zero
            return None
        slack, magnitude = form.b - form.A @ x, conditions.magnitude
        slack_error = _TOLERANCE * (1 + magnitude @ np.abs(x))
        broken = ~binding & (slack < -slack_error)
        pulling = binding & inequality & (y < -_TOLERANCE)
        if wrong := int((broken | pulling).sum()):
            if wrong > min(2 * fewest_wrong + _FEW, most_wrong):
                return None  # the guesses are running away
            fewest_wrong = min(wrong, fewest_wrong)
            binding = (binding | broken) & ~pulling
            continue
        gradient = form.P @ x + form.q + form.A.T @ y
        stationary = np.abs(gradient) <= _STATIONARY * (1 + magnitude.T @ np.abs(y))
        if not (stationary.all() and (np.abs(slack) <= slack_error)[binding].all()):
            return None
        y[inequality & (y < _TOLERANCE)] = 0.0
        return Optimum(form, x, y, np.where(slack > slack_error, slack, 0.0))
    return None
