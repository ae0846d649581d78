"""The formulation as one program of sparse matrices."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.formulation.fleet import FleetModel, commitment_range_of
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import COMMITTED
from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.program import Program, Squares
from inertia_market.solving.exact.standard_form import StandardForm

Compile = Callable[[cp.Expression, list[cp.Constraint]], StandardForm]


def compile_market(
    market: MarketProblem, further: Sequence[cp.Constraint], compile: Compile
) -> Program:
    constraints = [*market.constraints, *further]
    return compile_models(market.models, market.linear_cost(), constraints, compile)


def compile_models(
    models: Sequence[FleetModel],
    linear_cost: cp.Expression,
    constraints: list[cp.Constraint],
    compile: Compile,
) -> Program:
    """Minimise the linear cost and the models' squares, each of which gets a column."""
    paid = [
        (model, square, where, cp.Variable(int(where.sum())))
        for model in models
        for square in model.squares
        if (where := square.weight > 0).any()
    ]
    bases = [column == square.base[where] for _, square, where, column in paid]
    form = compile(linear_cost, [*constraints, *bases])
    curvature = np.zeros(len(form.q))
    parts = []
    for model, square, where, column in paid:
        curvature[form.columns(column)] = 2 * square.weight[where]
        binary = form.columns(model.switch_of(square))[where]
        parts.append((form.columns(column), binary, square.low[where], square.high[where]))
    form = replace(form, P=sparse.diags_array(curvature, format="csc"))
    squares = Squares(*map(np.concatenate, zip(*parts, strict=True))) if parts else Squares.none()
    if committed := [model for model in models if model.commitment is not None]:
        binaries = form.stacked_columns([model.decisions[COMMITTED] for model in committed])
        return Program(form, binaries, *commitment_range_of(committed), squares, _sizes(committed))
    none = np.zeros((0, 0))
    return Program(form, none.astype(np.intp), none, none, squares, none)


def _sizes(models: Sequence[FleetModel]) -> Array:
    """By unit: its rating, and the most that it offers of each product."""
    products = dict.fromkeys(product for model in models for product in model.offered)
    rows = []
    for model in models:
        assert model.ratings is not None
        offered = (model.offered.get(product, model.fleet.spread(0.0)) for product in products)
        rows.append(np.column_stack([model.ratings, *(most.max(axis=1) for most in offered)]))
    return np.vstack(rows)


def column_periods(market: MarketProblem, program: Program) -> Indices:
    form = program.form
    squares = program.squares
    auxiliaries = [extra.variable for model in market.models for extra in model.auxiliaries]
    period_of = np.zeros(len(form.q), dtype=np.intp)
    for variable in (*market.variables(), *auxiliaries):
        period_of[form.columns(variable)] = np.arange(variable.shape[1])
    period_of[squares.columns] = period_of[squares.binaries]
    return period_of
