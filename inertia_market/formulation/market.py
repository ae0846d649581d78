"""The operator's problem (17, 52): every offer's model, tied together by the requirements."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Self

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import Fleet, FleetModel, gather
from inertia_market.formulation.grid import Grid
from inertia_market.formulation.messages import COMMITTED, Offer, Prices
from inertia_market.formulation.network import line_flows
from inertia_market.formulation.purchase import Purchase
from inertia_market.formulation.requirements import requirements_of
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.technologies import model_fleet, model_fleets, restated
from inertia_market.numeric import Array, Mask
from inertia_market.products.listed import Listed
from inertia_market.solving.exact.compiling import compile_models
from inertia_market.solving.exact.program import Program


class MarketProblem:
    """The parts of the problem. Costs are rates in $/h, so that the duals are the prices.

    The commitment is left unbounded, for each use to fix, relax or make binary. A generator that
    has `patterns` of commitment is a mix of copies of itself, one following each.
    """

    def __init__(
        self,
        offers: Sequence[Offer],
        rules: MarketRules,
        grid: Grid,
        patterns: Mapping[str, Sequence[Array]] | None = None,
    ) -> None:
        self.rules, self.grid, self._patterns = rules, grid, patterns or {}
        # Solvers break ties by position, so give them an order that the files' rows cannot change.
        self.offers = sorted(offers, key=lambda offer: offer.name)
        others = [offer for offer in self.offers if offer.kind != "generator"]
        self.models = [model_fleet(self._generator_fleet(), rules), *model_fleets(others, rules)]
        self.purchases = [requirement.purchase() for requirement in requirements_of(rules, grid)]
        amounts = {name: q for purchase in self.purchases for name, q in purchase.amounts.items()}
        # By product that is bought, place and period.
        self.demand = {name: amounts[name] for name in rules.products if name in amounts}
        self.cuts = [family for purchase in self.purchases for family in purchase.cuts]
        self.operator_costs = [
            cp.sum(cost) for purchase in self.purchases for cost in purchase.costs
        ]
        self._tie_together()

    def _tie_together(self) -> None:
        self.supply = {name: self._supply(self.rules.products[name]) for name in self.demand}
        self.requirements = self.require(self.supply)

    def reoffered(self, offers: Sequence[Offer], rules: MarketRules) -> Self | None:
        """For the same agents' other offers. Only a fleet that cannot be restated is built anew."""
        named = {offer.name: offer for offer in offers}
        if rules is not self.rules or named.keys() != {offer.name for offer in self.offers}:
            return None
        market = copy(self)
        market.offers, market.models = [named[offer.name] for offer in self.offers], []
        for model in self.models:
            fleet = Fleet([named[offer.name] for offer in model.fleet.offers], model.fleet.periods)
            market.models.append(restated(model, fleet) or model_fleet(fleet, rules))
        if any(a.sells is not b.sells for a, b in zip(market.models, self.models, strict=True)):
            market._tie_together()
        return market

    @property
    def generators(self) -> FleetModel:
        return self.models[0]

    @property
    def commitment(self) -> cp.Variable:
        return self.generators.decisions[COMMITTED]

    def require(self, supply: Mapping[str, cp.Expression]) -> dict[str, cp.Constraint]:
        """One constraint for each product that is bought. Its duals are the prices."""
        products = self.rules.products
        return {
            name: supply[name] >= amount if products[name].may_exceed else supply[name] == amount
            for name, amount in self.demand.items()
        }

    def dual_sign(self, product: str) -> int:
        """The dual of supply ≥ demand is the price, and that of supply = demand its negative."""
        return 1 if self.rules.products[product].may_exceed else -1

    def duals_of(self, prices: Prices) -> dict[str, Array]:
        """By requirement, the duals that would be posted as these prices."""
        return {name: self.dual_sign(name) * prices.by_place[name] for name in self.requirements}

    @property
    def transport(self) -> Purchase:
        return self.purchases[0]

    @property
    def flows(self) -> cp.Expression | None:
        """On the lines."""
        return (
            line_flows(self.grid, self.transport.variables["angles"]) if self.grid.lines else None
        )

    @property
    def limits(self) -> list[cp.Constraint]:
        parts: list[FleetModel | Purchase] = [*self.models, *self.purchases]
        return [limit for part in parts for limit in part.constraints]

    @property
    def constraints(self) -> list[cp.Constraint]:
        return [*self.limits, *self.requirements.values()]

    def compiled(self, commitment_constraints: Sequence[cp.Constraint]) -> Program:
        return compile_models(
            self.models, [*self.constraints, *commitment_constraints], self.operator_costs
        )

    @property
    def commitment_range(self) -> tuple[Array, Array]:
        assert self.generators.commitment_range is not None
        return self.generators.commitment_range

    @property
    def commitment_bounds(self) -> list[cp.Constraint]:
        (least, most), on = self.commitment_range, self.commitment
        if not self._patterns:
            return [on >= least, on <= most]
        copied = np.isin(self.generator_names, list(self._patterns))
        names, unit = np.unique(np.array(self.generator_names)[copied], return_inverse=True)
        followed = np.concatenate([self._patterns[name] for name in names])
        return [
            *(
                []
                if copied.all()
                else [on[~copied] >= least[~copied], on[~copied] <= most[~copied]]
            ),
            on[copied] == cp.multiply(followed, self._mix),
            self._mix >= 0,
            gather(unit, len(names)) @ self._mix == 1,
        ]

    @property
    def generator_names(self) -> list[str]:
        return [offer.name for offer in self.generators.fleet.offers]

    @property
    def linked(self) -> Mask:
        assert self.generators.linked is not None
        return self.generators.linked

    def linear_cost(self) -> cp.Expression:
        return _add([*(model.total_linear_cost() for model in self.models), *self.operator_costs])

    def variables(self) -> list[cp.Variable]:
        decisions = [variable for model in self.models for variable in model.decisions.values()]
        return decisions + [v for purchase in self.purchases for v in purchase.variables.values()]

    def in_order(self, commitment: Mapping[str, Array]) -> Array:
        return np.array([commitment[name] for name in self.generator_names], dtype=float)

    def _generator_fleet(self) -> Fleet:
        periods, patterns = len(self.rules.periods), self._patterns
        offers = [
            offer
            for offer in self.offers
            if offer.kind == "generator"
            for _ in patterns.get(offer.name, [None])
        ]
        if not patterns:
            return Fleet(offers, periods)
        copied = np.array([offer.name in patterns for offer in offers])
        self._mix = cp.Variable((int(copied.sum()), 1))
        weights = gather(np.flatnonzero(copied), len(offers)) @ self._mix + 1.0 * ~copied[:, None]
        return Fleet(offers, periods, weights)

    def _supply(self, product: Listed) -> cp.Expression:
        count = len(product.places.names)
        return _add(
            [
                gather(np.array([offer.place(product) for offer in model.fleet.offers]), count)
                @ model.sells[product.name]
                for model in self.models
            ]
        )


def _add(terms: list[cp.Expression]) -> cp.Expression:
    return sum(terms[1:], terms[0])
