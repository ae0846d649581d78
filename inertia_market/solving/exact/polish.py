"""Turn a nearly optimal point into one that is exact to rounding.

An interior point leaves a small slack on each binding constraint, and a small dual on every other.
Choosing among prices needs the active set. So guess it, solve the optimality (KKT) conditions with
those constraints as equalities, and keep the answer only if it proves optimal.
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
# A constraint that does not bind has this pivot, which keeps its dual at zero.
_UNBOUND = 1e30
_TOLERANCE = 1e-10
# Where the cost is almost flat, refinement stalls. This is still as close as Clarabel promises.
_STATIONARY = 1e-8


class Conditions:
    """The optimality conditions, with any of these `rows` as equations.

    The ordering for the factorisation, which is most of the work on a small problem, is found once
    and reused for each guess at the active set.
    Raises RuntimeError if rounding leaves a pivot of zero.
    """

    def __init__(self, form: StandardForm, binding: Mask, rows: Mask) -> None:
        self.rows = rows
        self._size = (size := len(form.q))
        self.magnitude = with_entries(form.A, np.abs(form.A.data))
        self._constraints = form.A if rows.all() else form.A[rows]
        self._transposed = self._constraints.T
        self._transposed_magnitude = with_entries(self._transposed, np.abs(self._constraints.data))
        # Build the upper triangle from bare arrays, since SciPy's overhead would dominate.
        squares = form.P
        constraints = self._constraints
        column = np.arange(size).repeat(np.diff(squares.indptr))
        above = squares.indices < column
        counts = np.append(np.bincount(column[above], minlength=size), np.diff(constraints.indptr))
        starts = np.append(0, np.cumsum(counts + 1))
        self._diagonal = starts[1:] - 1
        is_off = np.ones(starts[-1], dtype=bool)
        is_off[self._diagonal] = False
        row = np.arange(len(counts)).repeat(counts + 1)
        values = np.empty(starts[-1])
        row[is_off] = np.append(squares.indices[above], constraints.indices)
        values[is_off] = np.append(squares.data[above], constraints.data)
        values[self._diagonal] = self._pivots(form, binding)
        self._upper = sparse.csc_matrix((values, row, starts), (len(counts),) * 2)
        self._factors = qdldl.Solver(self._upper, upper=True)
        self._factored = values.tobytes()

    def solve(self, point: Optimum, binding: Mask) -> tuple[Array, Array]:
        """Regularised steps from the point itself, so that whatever is not unique stays put."""
        form = point.form
        size = self._size
        previous = np.inf
        held = binding[self.rows]
        self._factor(form, binding)
        q = form.q
        b = form.b[self.rows]
        constraints = self._constraints
        transposed = self._transposed
        unknowns = np.concatenate([point.x, point.y[self.rows] * held])
        x, duals = unknowns[:size], unknowns[size:]
        for _ in range(_REFINEMENTS):
            gradient = form.P @ x + transposed @ duals + q
            excess = np.concatenate([gradient, (constraints @ x - b) * held])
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

    def _factor(self, form: StandardForm, binding: Mask) -> None:
        values = self._upper.data
        values[self._diagonal] = self._pivots(form, binding)
        if (numbers := values.tobytes()) != self._factored:
            self._factored = b""  # in case the update raises
            self._factors.update(self._upper, upper=True)
            self._factored = numbers

    def _pivots(self, form: StandardForm, binding: Mask) -> Array:
        of_rows = np.where(binding[self.rows], -_REGULARISATION, -_UNBOUND)
        return np.concatenate([form.P.diagonal() + _REGULARISATION, of_rows])


def binding_at(point: Optimum) -> Mask:
    return (np.arange(len(point.y)) < point.form.equalities) | (point.y > point.slack)


@np.errstate(over="ignore", invalid="ignore")  # a point that has diverged just fails the checks
def polish(point: Optimum, conditions: Conditions | None = None) -> Optimum | None:
    """The exact optimum near `point`, where each constraint has a zero slack or a zero dual."""
    form = point.form
    if not (np.isfinite(point.x).all() and np.isfinite(point.y).all()):
        return None
    inequality = np.arange(len(form.b)) >= form.equalities
    binding = binding_at(point)
    fewest_wrong = len(form.b)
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
        wrong_sign = binding & inequality & (y < -_TOLERANCE)
        if wrong := int(np.count_nonzero(broken | wrong_sign)):
            if wrong > 2 * fewest_wrong + _FEW:
                return None  # the guesses diverge
            fewest_wrong = min(wrong, fewest_wrong)
            binding = (binding | broken) & ~wrong_sign
            continue
        is_met = (np.abs(slack) <= slack_error)[binding].all()
        if not (is_met and conditions.is_stationary(form, x, y)):
            return None
        y[inequality & (y < _TOLERANCE)] = 0.0
        return Optimum(form, x, y, np.where(slack > slack_error, slack, 0.0))
    return None
