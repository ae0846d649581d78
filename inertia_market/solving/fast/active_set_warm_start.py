"""An active-set warm start: a small dispatch is solved from the constraints that bound before.

If the same ones bind, one solve of the optimality conditions proves it. Otherwise Clarabel, which
is still loaded, finds an interior point, and the polish uses the factors' order that it has.
"""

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
from inertia_market.solving.fast.options import FastOptions


class ActiveSetWarmStart:
    """From an optimum whose quadratic cost is a sum of squares. No work is done until asked for."""

    def __init__(self, earlier: Optimum, techniques: FastOptions) -> None:
        self._earlier, self._techniques = earlier, techniques

    def solve(self, form: StandardForm, same_commitment: bool) -> Optimum | None:
        """None unless a point is proven optimal."""
        if not self._suits(form) or self._start is None:
            return None
        scaling, point, conditions = self._start
        scaled, best = self._scaled(form), None
        if same_commitment:
            moved = Optimum(scaled, point.x, point.y, point.slack)
            moved = moved if scaled.A is point.form.A else balanced(moved)
            best = polish(moved, conditions, self._techniques.active_set_changes)
        # Without a quadratic cost, the simplex method is quicker.
        if best is None and form.P.data.any() and (inside := self._clarabel.solve(scaled)):
            best = polish(inside, conditions)
        return None if best is None else scaling.undo(form, best)

    def _suits(self, form: StandardForm) -> bool:
        """Whether it has the same entries and squares, with numbers of about the same size."""
        if _pattern(form) != _pattern(self._earlier.form):
            return False
        now, before = _numbers(form), _numbers(self._earlier.form)
        differs = now != before
        now, before = now[differs], before[differs]
        is_flipped_binary = (now * before == 0) & (now + before == 1)
        is_near = self._techniques.like_numbers * now * before > np.maximum(now**2, before**2)
        return bool((is_flipped_binary | is_near).all())

    def _scaled(self, form: StandardForm) -> StandardForm:
        assert self._start is not None
        scaling, point, _ = self._start
        is_same = form.A.data.tobytes() == self._earlier.form.A.data.tobytes()
        return scaling.apply(form, point.form.A if is_same else None)

    @cached_property
    def _clarabel(self) -> LoadedClarabel:
        return LoadedClarabel(self._scaled(self._earlier.form))

    @cached_property
    def _start(self) -> tuple[Scaling, Optimum, Conditions] | None:
        form = self._earlier.form
        if form.A.nnz >= QUICK_ENTRIES or has_outliers(form):
            return None
        scaling = Scaling.of(form)
        point = scaling.applied(self._earlier)
        every_row = np.ones(len(form.b), dtype=bool)
        try:
            return scaling, point, Conditions(point.form, binding_at(point), every_row)
        except RuntimeError:  # rounding has left a pivot of zero
            return None


def _pattern(form: StandardForm) -> tuple[object, ...]:
    arrays = form.A.indptr, form.A.indices, form.P.indptr, form.P.data > 0
    return form.equalities, *(array.tobytes() for array in arrays)


def _numbers(form: StandardForm) -> Array:
    dearest = np.abs(np.concatenate([form.q, form.P.data])).max(initial=0)
    return np.concatenate([form.A.data, form.b, [dearest]])
