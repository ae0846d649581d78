"""A program restated so that a solver's tolerances mean little. Ordinary data stay as they are."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Mask
from inertia_market.solving.exact.highs import Rows
from inertia_market.solving.exact.outliers import moderated
from inertia_market.solving.exact.program import Program
from inertia_market.solving.exact.scaling import Scaling, scaled_rows
from inertia_market.solving.fast.coefficient_tightening import tightened
from inertia_market.solving.fast.lazy_rows import LazyRows

_USUAL_RATINGS = 0.5, 1e5
_USUAL_DEAREST = 1.0, 1e6


class AssumedTooMuchError(Exception):
    """A limit that was left out needs more of a column than the tightening allowed for."""


class Conditioned:
    """Each commitment costs `scaling.cost` times what it does in the stated program, or less.

    Less only if huge costs were lowered. It gives the lazy rows too, in its scaled units.
    """

    def __init__(self, stated: Program, lazy_rows: LazyRows | None, oversized: float) -> None:
        self._oversized = oversized
        self._stated, self._lazy_rows = stated, lazy_rows
        self._may_assume: Mask = np.ones(len(stated.form.q), dtype=bool)
        # The limits that were left out and are now known, which are given only once.
        self._known: list[Rows] = []

    def restate(self, *, careful: bool, lower_costs: bool) -> None:
        form = self._stated.form
        if self._known:
            matrices, limits = zip(*self._known, strict=True)
            form = form.with_rows(sparse.vstack(matrices, format="csr"), np.concatenate(limits))
        factor = 2 if careful else self._oversized
        tight = tightened(replace(self._stated, form=form), factor, self._may_assume)
        program, form, self._assumed = tight.program, tight.program.form, tight.assumed
        self.cost_taken_off = np.zeros(len(form.q))
        if lower_costs:
            q = moderated(form, (form.q > 0) & (tight.lower > -1e-9))
            self.cost_taken_off, form = form.q - q, replace(form, q=q)
        self.scaling = Scaling(np.ones(len(form.b)), np.ones(len(form.q)), 1.0)
        self._rescaled = careful or not _is_usual(replace(program, form=form))
        if self._rescaled:
            self.scaling = Scaling.of(form, unscaled=program.on.ravel())
            form = self.scaling.apply(form)
        squares, unit = program.squares, self.scaling.columns[program.squares.columns]
        squares = replace(squares, low=squares.low / unit, high=squares.high / unit)
        self.program = replace(program, form=form, squares=squares)

    def passed(self, x: Array, part: float = 1.0) -> Rows:
        assert self._lazy_rows is not None
        matrix, limit = rows = self._lazy_rows.passed(x * self.scaling.columns, part)
        if not len(limit):
            return rows
        self._known.append(rows)
        if self._assumed[helping := matrix.indices[matrix.data < 0]].any():
            self._may_assume[helping] = False
            raise AssumedTooMuchError
        return scaled_rows(rows, self.scaling.columns)[0] if self._rescaled else rows


def _is_usual(program: Program) -> bool:
    form, is_binary = program.form, np.zeros(len(program.form.q), dtype=bool)
    is_binary[program.on] = True
    ratings = np.abs(form.A.data[is_binary[form.A.indices]])
    rating = np.median(ratings[ratings != 1]) if (ratings != 1).any() else 1.0
    dearest = np.abs(form.q).max(initial=0) or 1.0
    return bool(
        _USUAL_RATINGS[0] <= rating <= _USUAL_RATINGS[1]
        and _USUAL_DEAREST[0] <= dearest <= _USUAL_DEAREST[1]
    )
