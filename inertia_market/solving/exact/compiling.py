"""Fleet models as one program of sparse matrices. CVXPY is asked once; the rest is slicing."""

from collections.abc import Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.formulation.fleet import FleetModel
from inertia_market.numeric import Array
from inertia_market.solving.exact.program import Program, Squares
from inertia_market.solving.exact.standard_form import StandardForm, with_entries


def compile_models(
    models: Sequence[FleetModel],
    constraints: list[cp.Constraint],
    other_costs: Sequence[cp.Expression] = (),
) -> Program:
    """Minimise the models' cost. Each squared term gets a column of its own."""
    paid = [
        (model, square, where, cp.Variable(int(where.sum())))
        for model in models
        for square in model.squares
        if (where := square.weight > 0).any()
    ]
    bases = [column == square.base[where] for _, square, where, column in paid]
    cost = cp.sum([*(model.total_linear_cost() for model in models), *other_costs])
    form = StandardForm.of(cost, [*constraints, *bases])
    curvature, parts = np.zeros(len(form.q)), []
    for model, square, where, column in paid:
        on = model.always_on if model.commitment is None else model.commitment
        assert on is not None
        curvature[form.columns(column)] = 2 * square.weight[where]
        switch = form.columns(on)[where]
        parts.append((form.columns(column), switch, square.low[where], square.high[where]))
    form = replace(form, P=sparse.diags_array(curvature, format="csc"))
    squares = Squares(*map(np.concatenate, zip(*parts, strict=True))) if parts else Squares.none()
    for model in models:
        if model.commitment is not None and model.commitment_range is not None:
            sizes = np.max([model.fleet["most_mw"], *model.offered.values()], axis=2).T
            switches = form.columns(model.commitment)
            return Program(form, switches, *model.commitment_range, squares, sizes)
    none = np.zeros((0, 0))
    return Program(form, none.astype(np.intp), none, none, squares, none)


class Recompiler:
    """For models that are `restated` from a program's own. Raises UnknownAtomError."""

    def __init__(
        self, program: Program, models: Sequence[FleetModel], other_costs: Sequence[cp.Expression]
    ) -> None:
        self._program, self._models, form = program, models, program.form
        given = [cp.sum(model.given_cost) for model in models if model.given_cost is not None]
        further = [cost for model in models for cost in model.further_costs]
        charges = [(*model.charges, *model.own_prices) for model in models]
        self._terms = [[term for term, _ in own] for own in charges]
        amounts = [amount for own in charges for _, amount in own]
        rest = [*given, *further, *other_costs]
        matrix, self._constants = form.reading([*amounts, *rest])
        self._amounts, self._ones = matrix.T.tocsr(), np.ones(len(rest))
        self._first_prices = self._prices(models)

    def program(self, models: Sequence[FleetModel]) -> Program:
        program, form, squares = self._program, self._program.form, self._program.squares
        prices, curvature = self._prices(models), np.zeros(len(form.q))
        if (prices != self._first_prices).any():  # or rounding would hide that costs are the same
            form = replace(form, q=self._amounts @ prices, offset=float(self._constants @ prices))
        paid = [(own, own.weight > 0) for model in models for own in model.squares]
        weight, low, high = (
            np.concatenate([getattr(own, part)[where] for own, where in paid])
            for part in ("weight", "low", "high")
        )
        curvature[squares.columns] = 2 * weight
        form = replace(form, P=with_entries(form.P, curvature[form.P.indices]))
        for now, before in zip(models, self._models, strict=True):
            if now.limits is not before.limits:
                pairs = zip(before.constraints, now.constraints, strict=True)
                form = form.restated([(old, new) for old, new in pairs if old is not new])
        least, most = next(own.commitment_range for own in models if own.commitment_range)
        squares = Squares(squares.columns, squares.switches, low, high)
        return Program(form, program.on, least, most, squares, program.sizes)

    def _prices(self, models: Sequence[FleetModel]) -> Array:
        prices = [
            model.fleet.optional(term).ravel(order="F")
            for model, terms in zip(models, self._terms, strict=True)
            for term in terms
        ]
        return np.concatenate([*prices, self._ones])
