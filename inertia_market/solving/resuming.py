"""A small convex problem solved again with other numbers, if the same limits still bind."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from inertia_market.solving.adapters.interrupts import QUICK_ENTRIES
from inertia_market.solving.fixing import balanced
from inertia_market.solving.outliers import has_outliers
from inertia_market.solving.polish import Conditions, binding_at, polish
from inertia_market.solving.scaling import Scaling
from inertia_market.solving.standard_form import Optimum, StandardForm

# The earlier scaling suits numbers within this factor of the earlier ones.
_LIKE = 16
# If more limits than this have changed sides, further guesses seldom end well.
_FEW = 5


def is_like(form: StandardForm, earlier: StandardForm) -> bool:
    """With the same entries and the same columns squared, and numbers of about the same size."""
    ours, theirs = ((f.A.indptr, f.A.indices, f.P.diagonal() > 0) for f in (form, earlier))
    if form.equalities != earlier.equalities or not all(map(np.array_equal, ours, theirs)):
        return False
    now, before = (
        np.concatenate([f.A.data, f.b, [np.abs(np.append(f.q, f.P.data)).max(initial=0)]])
        for f in (form, earlier)
    )
    now, before = now[differs := now != before], before[differs]
    return bool((_LIKE * now * before > np.maximum(now**2, before**2)).all())


class Resumption:
    """From an optimum whose quadratic cost is a sum of squares. No work is done until asked for."""

    def __init__(self, earlier: Optimum, *, scaled: bool = False) -> None:
        """`scaled` says that the rows and columns are already of natural size."""
        self._earlier, self._scaled = earlier, scaled

    def solve(self, form: StandardForm) -> Optimum | None:
        """For the same entries. None unless a point near the earlier one proves optimal."""
        if self._start is None:
            return None
        scaling, point, conditions = self._start
        if np.array_equal(form.A.data, self._earlier.form.A.data):
            best = polish(replace(point, form=scaling.apply(form, point.form.A)), conditions, _FEW)
        else:
            best = polish(balanced(replace(point, form=scaling.apply(form))), None, _FEW)
        return None if best is None else scaling.undo(form, best)

    @cached_property
    def _start(self) -> tuple[Scaling, Optimum, Conditions] | None:
        form = self._earlier.form
        if form.A.nnz >= QUICK_ENTRIES or has_outliers(form):
            return None
        scaling = Scaling.of_cost(form) if self._scaled else Scaling.of(form)
        point = scaling.applied(self._earlier)
        try:
            return scaling, point, Conditions(point.form, binding_at(point))
        except RuntimeError:  # rounding has left a pivot of zero
            return None
