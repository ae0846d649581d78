"""Turn a nearly optimal point into one that is exact to rounding.

An interior point never quite reaches a limit, and leaves a small dual on every other one. Choosing
among prices needs to know which limits bind, so guess them, solve the optimality conditions with
those limits as equalities, and keep the answer only if it proves optimal.
"""

import numpy as np
import qdldl
from scipy import sparse

from inertia_market.numeric import Array, Mask
from inertia_market.solving.exact.interrupts import QUICK_ENTRIES
from inertia_market.solving.exact.standard_form import Optimum, StandardForm, with_entries

_GUESSES = 6
_FEW = 50
_REFINEMENTS = 25
_REGULARISATION = 1e-6
# A limit that does not bind has this pivot, which keeps its dual at zero.
_UNBOUND = 1e30
_TOLERANCE = 1e-10
# Where the cost is almost flat, refinement stalls. This is still as close as Clarabel promises.
_STATIONARY = 1e-8


class Conditions:
    """The optimality conditions, with any of these `rows` as equations.

    They are ordered for factoring once, which is most of the work on a small problem, and then
    serve any form with the same entries. Raises RuntimeError if rounding leaves a pivot of zero.
    """

    def __init__(self, form: StandardForm, binding: Mask, rows: Mask) -> None:
        self.rows, self._size = rows, (size := len(form.q))
        self._take(form.A)
        # The upper half, from bare arrays: SciPy's overhead would be most of an agent's time.
        squares, limits = form.P, self._limits
        column = np.arange(size).repeat(np.diff(squares.indptr))
        above = squares.indices < column
        counts = np.append(np.bincount(column[above], minlength=size), np.diff(limits.indptr))
        starts = np.append(0, np.cumsum(counts + 1))
        self._diagonal, is_off = starts[1:] - 1, np.ones(starts[-1], dtype=bool)
        is_off[self._diagonal] = False
        row, values = np.arange(len(counts)).repeat(counts + 1), np.empty(starts[-1])
        row[is_off] = np.append(squares.indices[above], limits.indices)
        values[is_off] = np.append(squares.data[above], limits.data)
        values[self._diagonal] = self._pivots(form, binding)
        self._of_limits = np.flatnonzero(is_off)[above.sum() :]
        self._upper = sparse.csc_matrix((values, row, starts), (len(counts),) * 2)
        self._factors, self._factored = qdldl.Solver(self._upper, upper=True), values.tobytes()

    def solve(self, point: Optimum, binding: Mask) -> tuple[Array, Array]:
        """Regularised steps from the point itself, so that whatever is not unique stays put."""
        form, size, previous, held = point.form, self._size, np.inf, binding[self.rows]
        self._factor(form, binding)
        q, b, limits, transposed = form.q, form.b[self.rows], self._limits, self._transposed
        unknowns = np.concatenate([point.x, point.y[self.rows] * held])
        x, duals = unknowns[:size], unknowns[size:]
        for _ in range(_REFINEMENTS):
            gradient = form.P @ x + transposed @ duals + q
            excess = np.concatenate([gradient, (limits @ x - b) * held])
            if not (error := np.sqrt(excess @ excess)) < 0.9 * previous:
                break
            previous = error
            unknowns -= self._factors.solve(excess)
        y = np.zeros(len(form.b))
        y[self.rows] = duals * held
        return x, y

    def is_stationary(self, form: StandardForm, x: Array, y: Array) -> bool:
        gradient = form.P @ x + form.q + self._transposed @ (duals := y[self.rows])
        terms = self._transposed_magnitude @ np.abs(duals)
        return bool((np.abs(gradient) <= _STATIONARY * (1 + terms)).all())

    def _take(self, matrix: sparse.csr_array) -> None:
        self._matrix, self.magnitude = matrix, with_entries(matrix, np.abs(matrix.data))
        self._limits = matrix if self.rows.all() else matrix[self.rows]
        self._transposed = self._limits.T
        self._transposed_magnitude = with_entries(self._transposed, np.abs(self._limits.data))

    def _factor(self, form: StandardForm, binding: Mask) -> None:
        values = self._upper.data
        if form.A is not self._matrix:
            self._take(form.A)
            values[self._of_limits] = self._limits.data
        values[self._diagonal] = self._pivots(form, binding)
        if (numbers := values.tobytes()) != self._factored:
            self._factored = b""  # until the factors are whole again
            self._factors.update(self._upper, upper=True)
            self._factored = numbers

    def _pivots(self, form: StandardForm, binding: Mask) -> Array:
        of_rows = np.where(binding[self.rows], -_REGULARISATION, -_UNBOUND)
        return np.concatenate([form.P.diagonal() + _REGULARISATION, of_rows])


def binding_at(point: Optimum) -> Mask:
    return (np.arange(len(point.y)) < point.form.equalities) | (point.y > point.slack)


@np.errstate(over="ignore", invalid="ignore")  # a point that has run away only fails the checks
def polish(
    point: Optimum, conditions: Conditions | None = None, most_wrong: float = np.inf
) -> Optimum | None:
    """The exact optimum near `point`, in which each limit has a zero slack or a zero dual.

    It gives up at a guess that is wrong about more than `most_wrong` limits.
    """
    form = point.form
    if not (np.isfinite(point.x).all() and np.isfinite(point.y).all()):
        return None
    inequality = np.arange(len(form.b)) >= form.equalities
    binding, fewest_wrong = binding_at(point), len(form.b)
    for guess in range(_GUESSES):
        try:
            if conditions is None or (binding & ~conditions.rows).any():
                is_small = guess > 0 and form.A.nnz < QUICK_ENTRIES
                conditions = Conditions(form, binding, binding | is_small)
            x, y = conditions.solve(point, binding)
        except RuntimeError:  # rounding has left a pivot of zero
            return None
        slack = form.b - form.A @ x
        slack_error = _TOLERANCE * (1 + conditions.magnitude @ np.abs(x))
        broken = ~binding & (slack < -slack_error)
        pulling = binding & inequality & (y < -_TOLERANCE)
        if wrong := int(np.count_nonzero(broken | pulling)):
            if wrong > min(2 * fewest_wrong + _FEW, most_wrong):
                return None  # the guesses are running away
            fewest_wrong = min(wrong, fewest_wrong)
            binding = (binding | broken) & ~pulling
            continue
        is_met = (np.abs(slack) <= slack_error)[binding].all()
        if not (is_met and conditions.is_stationary(form, x, y)):
            return None
        y[inequality & (y < _TOLERANCE)] = 0.0
        return Optimum(form, x, y, np.where(slack > slack_error, slack, 0.0))
    return None
