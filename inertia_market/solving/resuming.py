"""A small convex problem solved again with other numbers, if the same limits still bind."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from inertia_market.solving.adapters.interrupts import QUICK_ENTRIES
from inertia_market.solving.outliers import has_outliers
from inertia_market.solving.polish import Conditions, binding_at, polish
from inertia_market.solving.scaling import Scaling
from inertia_market.solving.standard_form import Optimum, StandardForm

# The earlier scaling suits costs within this factor of the earlier ones.
_LIKE = 16


def differs_in_cost_only(form: StandardForm, earlier: StandardForm) -> bool:
    """With the same columns squared, and costs of about the same size."""
    ours, theirs = (
        (f.b, f.A.indptr, f.A.indices, f.A.data, f.P.diagonal() > 0) for f in (form, earlier)
    )
    if form.equalities != earlier.equalities or not all(map(np.array_equal, ours, theirs)):
        return False
    now, before = (np.abs(np.append(f.q, f.P.data)).max(initial=0) for f in (form, earlier))
    return bool(before / _LIKE <= now <= before * _LIKE)


class Resumption:
    """From an optimum whose quadratic cost is a sum of squares. No work is done until asked for."""

    def __init__(self, earlier: Optimum, *, scaled: bool = False) -> None:
        """`scaled` says that the rows and columns are already of natural size."""
        self._earlier, self._scaled = earlier, scaled

    def suits(self, form: StandardForm) -> bool:
        return differs_in_cost_only(form, self._earlier.form)

    def solve(self, form: StandardForm) -> Optimum | None:
        """For the same matrix. None unless a point near the earlier one proves optimal."""
        if self._start is None:
            return None
        scaling, point, conditions = self._start
        problem = scaling.apply(form, point.form.A)
        best = polish(replace(point, form=problem), conditions)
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
