"""An agent's problem: (42) for a generator, (43) for storage, and the same for any other unit.

maximise    price × quantity of each product that it sells, less its expected cost
subject to  the same constraints that it has in the operator's problem
"""

from collections.abc import Sequence
from functools import cached_property

import cvxpy as cp

from inertia_market.formulation.fleet import Fleet, FleetModel, total
from inertia_market.formulation.messages import OfferTerms, Quote
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.technologies import model_fleet
from inertia_market.numeric import Array


class ProfitProblem:
    """It holds one unit's data and the public rules, and nothing of any other unit.

    Every amount has one row, and a column for each period. Money is a sum of rates in $/h.
    """

    def __init__(self, offer: OfferTerms, rules: MarketRules) -> None:
        self.offer = offer
        self.rules = rules

    @cached_property
    def model(self) -> FleetModel:
        return model_fleet(Fleet([self.offer], len(self.rules.periods)), self.rules)

    def maximising(
        self, quote: Quote, further: Sequence[cp.Constraint] = (), paid: bool = False
    ) -> cp.Problem:
        """(42) and (43). A unit that has a commitment needs `further` constraints on it."""
        constraints = [*self.model.all_constraints, *further]
        return cp.Problem(cp.Maximize(self.profit(quote, paid)), constraints)  # (42a), (43a)

    def profit(self, quote: Quote, paid: bool = False) -> cp.Expression:
        """(39) to (41). If the unit is `paid` the commitment price, κ·u counts too."""
        model = self.model
        # (36) to (38), with each quantity as it is sold.
        revenue = [model.sells[name] @ price for name, price in quote.products.items()]
        if paid and quote.commitment is not None and model.commitment is not None:
            revenue.append(model.commitment @ quote.commitment)
        profit: cp.Expression = (
            cp.sum(total(revenue)) - model.total_linear_cost() - model.quadratic_cost()
        )
        return profit

    def commitment_between(self, least: Array, most: Array) -> list[cp.Constraint]:
        """With both the same, this is (18b): the unit is held on or off as the operator has it."""
        on = self.model.commitment
        return [] if on is None else [on[0] >= least, on[0] <= most]

    def integrality(self) -> cp.Constraint:
        """(10l), for a unit that is free to switch."""
        assert self.model.commitment is not None
        binary = cp.Variable(self.model.fleet.shape, boolean=True)
        integral: cp.Constraint = self.model.commitment == binary
        return integral
