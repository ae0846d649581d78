"""Tightening and scaling a program, so that a solver's tolerances cannot change its answer.

A program with numbers of ordinary size stays as it is.
"""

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
from inertia_market.solving.fast.options import FastOptions


class AssumedTooMuchError(Exception):
    """A lazy row needs more of a column than the tightening allowed for."""


class Conditioned:
    """Each commitment costs `scaling.cost` times what it does in the stated program, or less.

    It is less only where huge costs were lowered. This is also the scaled program's `LazyRows`.
    """

    def __init__(
        self, stated: Program, lazy_rows: LazyRows | None, techniques: FastOptions
    ) -> None:
        self._techniques = techniques
        self._stated = stated
        self._lazy_rows = lazy_rows
        self._may_assume: Mask = np.ones(len(stated.form.q), dtype=bool)
        # The lazy rows found so far. Each is handed out only once, so a later pass needs them here.
        self._known: list[Rows] = []

    def prepare(self, *, careful: bool, lower_costs: bool) -> None:
        form = self._stated.form
        if self._known:
            matrices, limits = zip(*self._known, strict=True)
            form = form.with_rows(sparse.vstack(matrices, format="csr"), np.concatenate(limits))
        techniques = self._techniques
        factor = techniques.oversized_if_careful if careful else techniques.oversized
        rounds = techniques.propagation_rounds
        tight = tightened(replace(self._stated, form=form), factor, rounds, self._may_assume)
        program = tight.program
        form = tight.program.form
        self._assumed = tight.assumed
        self.cost_taken_off = np.zeros(len(form.q))
        if lower_costs:
            q = moderated(form, (form.q > 0) & (tight.lower > -1e-9))
            self.cost_taken_off = form.q - q
            form = replace(form, q=q)
        self.scaling = Scaling(np.ones(len(form.b)), np.ones(len(form.q)), 1.0)
        self._rescaled = careful or not _is_usual(replace(program, form=form), techniques)
        if self._rescaled:
            self.scaling = Scaling.of(form, unscaled=program.on.ravel())
            form = self.scaling.apply(form)
        squares = program.squares
        unit = self.scaling.columns[program.squares.columns]
        squares = replace(squares, low=squares.low / unit, high=squares.high / unit)
        self.program = replace(program, form=form, squares=squares)

    def violated(self, x: Array, part: float = 1.0) -> Rows:
        assert self._lazy_rows is not None
        matrix, limit = rows = self._lazy_rows.violated(x * self.scaling.columns, part)
        if not len(limit):
            return rows
        self._known.append(rows)
        if self._assumed[helping := matrix.indices[matrix.data < 0]].any():
            self._may_assume[helping] = False
            raise AssumedTooMuchError
        return scaled_rows(rows, self.scaling.columns)[0] if self._rescaled else rows


def _is_usual(program: Program, techniques: FastOptions) -> bool:
    form = program.form
    is_binary = np.zeros(len(program.form.q), dtype=bool)
    is_binary[program.on] = True
    ratings = np.abs(form.A.data[is_binary[form.A.indices]])
    rating = np.median(ratings[ratings != 1]) if (ratings != 1).any() else 1.0
    largest_cost = np.abs(form.q).max(initial=0) or 1.0
    return bool(
        techniques.usual_ratings[0] <= rating <= techniques.usual_ratings[1]
        and techniques.usual_largest_cost[0] <= largest_cost <= techniques.usual_largest_cost[1]
    )
