"""A solved convex problem of the market, and the one set of its duals that is posted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cvxpy as cp
import numpy as np

from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import Prices
from inertia_market.numeric import Array, Indices, tidy
from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.exact.standard_form import Optimum
from inertia_market.solving.exact.ties import Ties
from inertia_market.solving.exact.ties.sums import Sum


@dataclass(frozen=True)
class MarketSolution:
    market: MarketProblem
    optimum: Optimum
    # The constraints that fix the commitment, or keep it between 0 and 1.
    commitment_constraints: Sequence[cp.Constraint]
    # The lazy rows, which are the last inequalities of the optimum's form.
    pool: CutPool
    holds_commitment: bool = False
    # Whether a quadratic cost q is counted as q/u.
    in_perspective: bool = False
    by_columns: bool = False
    # The pricing rule's true optimum is at most this many $/h below this problem's.
    excess: float = 0.0
    warnings: tuple[str, ...] = ()

    @cached_property
    def posted(self) -> Prices:
        return self.prices(self._chosen.point)

    @property
    def solvers_prices(self) -> Prices:
        """The prices as the solver gave them, with no ties broken."""
        return self.prices(self.optimum.y)

    @property
    def undecided(self) -> bool:
        """Whether a solver failed in choosing among equal prices."""
        return self._chosen.undecided

    @cached_property
    def _chosen(self) -> Ties:
        return self.chosen_duals()

    @property
    def rows(self) -> dict[str, Indices]:
        """For each product that is bought, the rows of its balance, whose duals are its prices."""
        requirements = self.market.balances.items()
        return {product: self.optimum.form.rows(required) for product, required in requirements}

    def chosen_duals(self) -> Ties:
        """The optimal duals, narrowed until every price is unique."""
        duals = Ties.among_duals(self.optimum)
        rows = self.rows
        order = {name: self.market.rules.products[name].tie_order for name in rows}
        ranks = [
            np.concatenate([rows[name].ravel() for name in rows if order[name] == rank])
            for rank in sorted(set(order.values()))
        ]
        duals.minimise(*(Sum(at, absolute=True) for at in ranks), squares=np.concatenate(ranks))
        if self.holds_commitment:
            # A unit that is off stays off under any large enough charge. Post the smallest.
            # Where a unit could not switch at all there is no smallest, so post the nearest zero.
            held = self._commitment_rows
            least, most = self.market.commitment_range
            is_free = (least < most) & ~self.market.linked[:, None]
            duals.minimise(Sum(held[is_free]))
            duals.minimise_magnitudes(held[~is_free])
        return duals

    def nearest_prices(self, prices: Prices) -> Prices:
        """Of all the optimal prices, the nearest to these."""
        duals = Ties.among_duals(self.optimum)
        rows = self.rows
        target = np.concatenate(list(self.market.duals_of(prices.by_place).values()), axis=None)
        duals.minimise_squares(np.concatenate([at.ravel() for at in rows.values()]), target)
        return self.prices(duals.point)

    def prices(self, duals: Array) -> Prices:
        rules = self.market.rules
        rows = self.rows
        kappa = None
        posted = {
            name: tidy(self.market.dual_sign(name) * duals[rows[name]])
            if name in rows
            else np.zeros((len(product.places.names), len(rules.periods)))
            for name, product in rules.products.items()
        }
        if self.holds_commitment:
            payments = tidy(-duals[self._commitment_rows])
            kappa = dict(zip(self.market.committed_names, payments, strict=True))
        return Prices(rules.products, posted, kappa)

    @property
    def _commitment_rows(self) -> Indices:
        return self.optimum.form.rows(self.commitment_constraints[0])
