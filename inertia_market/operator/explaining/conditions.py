"""A pricing problem's optimal point, read in the market's own terms."""

from collections.abc import Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.formulation.fleet import (
    COMMITMENT_BOUNDS,
    Constraints,
    FleetModel,
    gather,
    value_of,
)
from inertia_market.formulation.messages import Prices
from inertia_market.numeric import Array, Mask
from inertia_market.solving import Engine, MarketSolution, Ties, choose_schedule

_ZERO = 1e-7
# Amounts that differ by less than this part of their size are the same.
SAME = 1e-6


class Conditions:
    """The posted prices, with one schedule and one set of constraints' duals that go with them."""

    def __init__(self, problem: MarketSolution, posted: Prices | None = None) -> None:
        """The `posted` prices are taken if they are optimal, and otherwise the tie rule's."""
        self.problem = problem
        self.market = problem.market
        self.form = problem.optimum.form
        duals = None if posted is None else _duals_with_prices(problem, posted)
        duals = duals or problem.chosen_duals()
        self.prices = problem.prices(duals.point)
        # Constraints that bind together could share their dual in any way. Share it evenly.
        duals.minimise_squares(np.arange(len(self.form.b)))
        chosen = choose_schedule(problem)
        self.point = replace(chosen, y=duals.point[: len(self.form.b)])

    def price_range(self, product: str, place: int, period: int) -> tuple[float, float]:
        """A price's least and greatest value over all optimal duals. Other prices may move too."""
        entry = self.problem.rows[product][place, period]
        ends = Ties.among_duals(self.problem.optimum).extent(int(entry))
        low, high = sorted(self.market.dual_sign(product) * end for end in ends)
        return low, high

    def value(self, amount: cp.Expression) -> Array:
        self.form.assign(self.market.variables(), self.point.x)
        return value_of(amount)

    def constraints_of(self, model: FleetModel) -> Constraints:
        if model.commitment is None:
            return model.constraints
        return model.constraints | {COMMITMENT_BOUNDS: list(self.problem.commitment_constraints)}

    def pressure(self, constraints: Sequence[cp.Constraint], decision: cp.Variable) -> Array:
        """What these constraints' duals add to the cost of one more of the decision."""
        rows = np.concatenate([self.form.rows(constraint).ravel() for constraint in constraints])
        return np.asarray((self.form.A[rows].T @ self.point.y[rows])[self.form.columns(decision)])

    def quadratic_slope(self, model: FleetModel, decision: cp.Variable, period: int) -> Array:
        """The derivative of the quadratic cost by the decision in one period, as a column."""
        in_perspective = self.problem.in_perspective and model.commitment is not None
        total = np.zeros(model.fleet.shape)
        for square in model.squares:
            switch = model.switch_of(square)
            on = self.value(switch) if in_perspective else np.ones(model.fleet.shape)
            base = np.divide(self.value(square.base), on, np.zeros_like(on), where=on > 1e-9)
            total += 2 * square.weight * base * slope(model, square.base, decision, period)
            if in_perspective and decision is switch:
                total[:, period] -= (square.weight * base**2)[:, period]
        return np.asarray(total.sum(axis=1, keepdims=True))

    def room(self, constraints: Sequence[cp.Constraint], decision: cp.Variable) -> Mask:
        """Whether these constraints let the decision fall, and whether they let it rise."""
        rows = np.concatenate([self.form.rows(constraint).ravel() for constraint in constraints])
        entries = self.form.A[rows].tocoo()
        x = self.point.x
        row, column = rows[entries.row], entries.col
        binds = self.point.slack[row] <= _ZERO * np.maximum(np.abs(x[column]), 1)
        free = np.ones((2, len(x)), dtype=bool)
        for way, pushes in enumerate((entries.data < 0, entries.data > 0)):
            free[way, column[binds & (pushes | (row < self.form.equalities))]] = False
        return free[:, self.form.columns(decision)]


def _duals_with_prices(problem: MarketSolution, posted: Prices) -> Ties | None:
    """The optimal duals that have these prices, if there are any."""
    duals = Ties.among_duals(problem.optimum)
    rows = problem.rows
    target = np.concatenate(list(problem.market.duals_of(posted.by_place).values()), axis=None)
    entries = np.concatenate([at.ravel() for at in rows.values()])
    duals.minimise_squares(entries, target)
    if not np.allclose(duals.point[entries], target, rtol=SAME, atol=SAME):
        return None
    if problem.holds_commitment and posted.commitment is not None:
        held = problem.optimum.form.rows(problem.commitment_constraints[0])
        duals.minimise_squares(held.ravel(), -problem.market.in_order(posted.commitment).ravel())
    return duals


def taking_prices(problem: MarketSolution, posted: Prices, engine: Engine) -> MarketSolution:
    """The problem in which any amount can be traded at these prices, which are then its duals."""
    form = problem.optimum.form
    rows = problem.rows
    at = np.concatenate([product_rows.ravel() for product_rows in rows.values()])
    duals = np.concatenate(list(problem.market.duals_of(posted.by_place).values()), axis=None)
    sellers = np.ones(len(form.q))
    for variable in (
        v for purchase in problem.market.purchases for v in purchase.variables.values()
    ):
        sellers[form.columns(variable)] = 0
    is_balance = np.isin(np.arange(len(form.b)), at)
    matrix = form.A - sparse.diags_array(1.0 * is_balance) @ form.A @ sparse.diags_array(
        1 - sellers
    )
    wide = form.widened(len(at))
    wide = replace(
        wide,
        A=sparse.hstack([matrix, gather(at, len(form.b))], format="csr"),
        q=np.append(form.q, -duals),
    )
    return replace(problem, optimum=engine.solve(wide, "answer the posted prices"))


def slope(
    model: FleetModel, amount: cp.Expression, decision: cp.Variable, period: int | None = None
) -> Array:
    """What one more of the decision, in all periods or in one, adds to an affine amount."""
    for variable in model.decisions.values():
        variable.value = np.zeros(variable.shape)
    before = value_of(amount)
    step = np.zeros(decision.shape)
    step[:, slice(None) if period is None else period] = 1
    decision.value = step
    return value_of(amount) - before
