"""A small convex problem solved again with other numbers, by what is left of the first solve."""

from functools import cached_property

import numpy as np

from inertia_market.numeric import Array
from inertia_market.solving.exact.convex import LoadedClarabel
from inertia_market.solving.exact.fixing import balanced
from inertia_market.solving.exact.interrupts import QUICK_ENTRIES
from inertia_market.solving.exact.outliers import has_outliers
from inertia_market.solving.exact.polish import Conditions, binding_at, polish
from inertia_market.solving.exact.scaling import Scaling
from inertia_market.solving.exact.standard_form import Optimum, StandardForm

# The earlier scaling suits numbers within this factor of the earlier ones.
_LIKE = 16


def is_like(form: StandardForm, earlier: StandardForm) -> bool:
    """With the same entries and the same columns squared, and numbers of about the same size.

    A switch may have gone from 0 to 1, or back.
    """

    def pattern(f: StandardForm) -> tuple[object, ...]:
        arrays = f.A.indptr, f.A.indices, f.P.indptr, f.P.data > 0
        return f.equalities, *(own.tobytes() for own in arrays)

    def numbers(f: StandardForm) -> Array:
        dearest = np.abs(np.concatenate([f.q, f.P.data])).max(initial=0)
        return np.concatenate([f.A.data, f.b, [dearest]])

    if pattern(form) != pattern(earlier):
        return False
    now, before = numbers(form), numbers(earlier)
    now, before = now[differs := now != before], before[differs]
    is_switch = (now * before == 0) & (now + before == 1)
    return bool((is_switch | (_LIKE * now * before > np.maximum(now**2, before**2))).all())


class ActiveSetWarmStart:
    """From an optimum whose quadratic cost is a sum of squares. No work is done until asked for.

    Each way takes a form with the same entries, and gives None unless it proves a point optimal.
    """

    def __init__(self, earlier: Optimum, *, scaled: bool = False) -> None:
        """`scaled` says that the rows and columns are already of natural size."""
        self._earlier, self._scaled = earlier, scaled

    def nearby(self, form: StandardForm, most_changed: float = np.inf) -> Optimum | None:
        """Where the same limits bind, but for so many."""
        if self._start is None:
            return None
        scaling, point, conditions = self._start
        moved = Optimum(self._in_scale(form), point.x, point.y, point.slack)
        moved = moved if moved.form.A is point.form.A else balanced(moved)
        best = polish(moved, conditions, most_changed)
        return None if best is None else scaling.undo(form, best)

    def anywhere(self, form: StandardForm) -> Optimum | None:
        """Where the cost is quadratic. Otherwise the simplex method is quicker."""
        if self._start is None or not form.P.data.any():
            return None
        scaling, _, conditions = self._start
        inside = self._clarabel.solve(self._in_scale(form))
        best = None if inside is None else polish(inside, conditions)
        return None if best is None else scaling.undo(form, best)

    def _in_scale(self, form: StandardForm) -> StandardForm:
        assert self._start is not None
        scaling, point, _ = self._start
        is_same = form.A.data.tobytes() == self._earlier.form.A.data.tobytes()
        return scaling.apply(form, point.form.A if is_same else None)

    @cached_property
    def _clarabel(self) -> LoadedClarabel:
        return LoadedClarabel(self._in_scale(self._earlier.form))

    @cached_property
    def _start(self) -> tuple[Scaling, Optimum, Conditions] | None:
        form = self._earlier.form
        if form.A.nnz >= QUICK_ENTRIES or has_outliers(form):
            return None
        scaling = Scaling.of_cost(form) if self._scaled else Scaling.of(form)
        point, every = scaling.applied(self._earlier), np.ones(len(form.b), dtype=bool)
        try:
            return scaling, point, Conditions(point.form, binding_at(point), every)
        except RuntimeError:  # rounding has left a pivot of zero
            return None
