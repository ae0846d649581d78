"""Fleet models as one program of sparse matrices. CVXPY is asked once; the rest is slicing."""

from collections.abc import Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.resources.fleet import FleetModel
from inertia_market.solving.program import Program, Squares
from inertia_market.solving.standard_form import StandardForm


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
    form = StandardForm.of(_linear_cost(models, other_costs), [*constraints, *bases])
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


def recosted(
    program: Program, models: Sequence[FleetModel], other_costs: Sequence[cp.Expression]
) -> Program:
    """For models that are `repriced` from the program's own. Raises UnknownAtomError."""
    form = program.form.with_cost(_linear_cost(models, other_costs))
    weights = [square.weight[square.weight > 0] for model in models for square in model.squares]
    curvature, squares = np.zeros(len(form.q)), form.P
    curvature[program.squares.columns] = 2 * np.concatenate(weights)
    arrays = curvature[squares.indices], squares.indices, squares.indptr
    return replace(program, form=replace(form, P=sparse.csc_array(arrays, squares.shape)))


def _linear_cost(
    models: Sequence[FleetModel], other_costs: Sequence[cp.Expression]
) -> cp.Expression:
    cost: cp.Expression = cp.sum([*(model.total_linear_cost() for model in models), *other_costs])
    return cost
