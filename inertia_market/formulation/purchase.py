"""The operator's side of the market, and the best that it could do at posted prices."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import Constraints, value_of
from inertia_market.formulation.messages import Outcome
from inertia_market.numeric import Array
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.cones import solve_with_cones
from inertia_market.solving.exact.convex import solve_exactly
from inertia_market.solving.exact.cut_pool import CutPool, LazyConstraints
from inertia_market.solving.exact.standard_form import StandardForm

_PURPOSE = "find the best purchase"


@dataclass
class Purchase:
    """What the sellers must supply of each product, by place and period, and what limits that.

    Every variable has a column for each period, and `costs` are rates in $/h by period.
    """

    amounts: dict[str, cp.Expression] = field(default_factory=dict)
    limits: Constraints = field(default_factory=dict)
    variables: dict[str, cp.Variable] = field(default_factory=dict)
    costs: list[cp.Expression] = field(default_factory=list)
    cuts: list[LazyConstraints] = field(default_factory=list)
    # By product: how far it goes short, at its shortfall price.
    short: dict[str, cp.Variable] = field(default_factory=dict)

    @property
    def constraints(self) -> list[cp.Constraint]:
        return [constraint for group in self.limits.values() for constraint in group]

    def variable(self, name: str, shape: tuple[int, ...]) -> cp.Variable:
        self.variables[name] = cp.Variable(shape)
        return self.variables[name]

    def going_short(self, product: str, price: float, most: Array) -> cp.Variable:
        self.short[product] = short = self.variable(f"{product} short", most.shape)
        self.limits[f"{product} shortfall"] = [short >= 0]
        if np.isfinite(most).all():
            self.limits[f"{product} shortfall"].append(short <= most)
        self.costs.append(price * cp.sum(short, axis=0))
        return short


@dataclass(frozen=True)
class Position:
    """An outcome from the operator's side. Amounts are by product, then place and period."""

    outcome: Outcome
    sold: Mapping[str, Array]
    offered: Mapping[str, Array]
    # In $/h by period: what its links and its shortfalls cost the operator itself.
    operator_costs: Mapping[str, Array]
    # A saving below this, in $/h, need not be looked for.
    slight: float


class Requirement(ABC):
    products: list[str]
    # The part of the uplift that it forgoes, and a sentence with {when} and {total} to say so.
    account: str
    complaint: str

    @abstractmethod
    def purchase(self) -> Purchase:
        """With new variables."""

    @abstractmethod
    def reach(self, purchase: Purchase, position: Position) -> list[cp.Constraint]:
        """Bounds of no use to the market, which stop a wrong price from earning without end."""

    def forgone(self, position: Position) -> Array:
        """How much less the best other purchase would cost at the posted prices, in $/h."""
        purchase, prices = self.purchase(), position.outcome.prices.by_place
        paid = sum(
            (prices[name] * position.sold[name]).sum(axis=0) + position.operator_costs.get(name, 0)
            for name in self.products
        )
        payments = [cp.sum(cp.multiply(prices[n], q), axis=0) for n, q in purchase.amounts.items()]
        outlay = sum([*payments[1:], *purchase.costs], payments[0])
        form = StandardForm.of(
            cp.sum(outlay), [*purchase.constraints, *self.reach(purchase, position)]
        )
        pool, enough = CutPool(purchase.cuts), float(np.sum(paid)) - position.slight
        pool.take_those_met(position.outcome.flows, position.sold)

        try:
            x = _cheapest(form, pool, enough)
        except InfeasibleError:  # nothing on offer would do, which the audit reports
            return np.zeros(np.shape(paid))
        form.assign(outlay.variables(), x)
        return np.asarray((paid - value_of(outlay)).clip(min=0) * (form.objective(x) < enough))


def _cheapest(form: StandardForm, pool: CutPool, enough: float) -> Array:
    """Missing rows can only overstate the saving, so at a cost of `enough` no more are needed."""
    x = solve_exactly(form.with_rows(*pool.rows(form)), _PURPOSE).x
    with suppress(SolverError):
        return solve_with_cones(form, pool, x, _PURPOSE, enough).x
    return solve_exactly(form.with_rows(*pool.rows(form)), _PURPOSE, pool.watching(form)).x
