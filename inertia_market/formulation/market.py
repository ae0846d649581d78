"""The operator's problem: the unit commitment (17), its network form (52), and the dispatch (18).

minimise    the units' expected costs, and the operator's own for links and shortfalls
subject to  each unit's constraints        generators/, storage.py, wind.py, demand.py
            the system's constraints       network.py, frequency.py, floors.py
            one balance for each product, whose dual is its price
"""

from collections.abc import Mapping, Sequence

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import (
    Fleet,
    FleetModel,
    commitment_range_of,
    gather,
    stacked,
    total,
)
from inertia_market.formulation.grid import Grid
from inertia_market.formulation.messages import COMMITTED, OfferTerms
from inertia_market.formulation.network import line_flows
from inertia_market.formulation.purchase import Purchase
from inertia_market.formulation.requirements import requirements_of
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.technologies import fleets_of, model_fleet
from inertia_market.numeric import Array, Mask
from inertia_market.products.listed import Listed


class MarketProblem:
    """Costs are rates in $/h, so that the duals are the prices.

    `constraints` leave the commitment unbounded, for each use to make binary, fix or relax. `lazy`
    are the families of constraints whose rows are added only when a solution breaks them.
    """

    def __init__(self, offers: Sequence[OfferTerms], rules: MarketRules, grid: Grid) -> None:
        self.rules = rules
        self.grid = grid
        # Solvers break ties by position, so give them an order that the files' rows cannot change.
        self.offers = sorted(offers, key=lambda offer: offer.name)
        fleets = fleets_of(self.offers, rules)
        self.models = [model_fleet(self._as_modelled(fleet), rules) for fleet in fleets]
        # The generators, and then any plug-in's units that are on or off.
        self.committed_models = [model for model in self.models if model.commitment is not None]
        self.commitments = [model.decisions[COMMITTED] for model in self.committed_models]
        self.commitment = stacked(self.commitments)
        self.purchases = [requirement.purchase() for requirement in requirements_of(rules, grid)]
        self.lazy = [family for purchase in self.purchases for family in purchase.lazy]

        # By product that is bought, place and period.
        amounts = {name: q for purchase in self.purchases for name, q in purchase.amounts.items()}
        self.demand = {name: amounts[name] for name in rules.products if name in amounts}
        self.supply = {name: self._supply(rules.products[name]) for name in self.demand}
        self.balances = self.balancing(self.supply)

    def unit_commitment(self, lazy_rows: Sequence[cp.Constraint] = ()) -> cp.Problem:
        """(17) and (52). The optimum is the expected cost less demand's value, in $."""
        binary = cp.Variable(self.commitment.shape, name="generator.binary", boolean=True)
        integrality = self.commitment == binary  # (10l)
        return cp.Problem(
            cp.Minimize(self.rules.period_hours * self.cost()),  # (17a)
            [*self.constraints, *self.commitment_bounds(), integrality, *lazy_rows],
        )

    def holding(self, commitment: Array) -> cp.Constraint:
        """(18b). With it, `cost` and `constraints` are the dispatch (18). Its dual is −κ."""
        held: cp.Constraint = self.commitment == commitment
        return held

    def commitment_bounds(self) -> list[cp.Constraint]:
        """0 ≤ u ≤ 1, or narrower where a unit must be on or off."""
        least, most = self.commitment_range
        return [self.commitment >= least, self.commitment <= most]

    def balancing(self, supply: Mapping[str, cp.Expression]) -> dict[str, cp.Constraint]:
        """Energy (10i, 52b) and reserve (11l) are met exactly, and inertia (17g) at least."""
        products = self.rules.products
        return {
            name: supply[name] >= amount if products[name].may_exceed else supply[name] == amount
            for name, amount in self.demand.items()
        }

    def cost(self) -> cp.Expression:
        """C_G + C_ES of (17a), with every other technology's cost and the operator's own."""
        return total([self.linear_cost(), *(model.quadratic_cost() for model in self.models)])

    def linear_cost(self) -> cp.Expression:
        units = [model.total_linear_cost() for model in self.models]
        return total([*units, *(cp.sum(cost) for p in self.purchases for cost in p.costs)])

    @property
    def constraints(self) -> list[cp.Constraint]:
        return [*self.constraints_but_balances, *self.balances.values()]

    @property
    def constraints_but_balances(self) -> list[cp.Constraint]:
        parts: list[FleetModel | Purchase] = [*self.models, *self.purchases]
        return [constraint for part in parts for constraint in part.all_constraints]

    def dual_sign(self, product: str) -> int:
        """The dual of supply ≥ demand is the price, and that of supply = demand its negative."""
        return 1 if self.rules.products[product].may_exceed else -1

    def duals_of(self, prices: Mapping[str, Array]) -> dict[str, Array]:
        """For each balance, the duals that would be posted as these prices by place."""
        return {name: self.dual_sign(name) * prices[name] for name in self.balances}

    def variables(self) -> list[cp.Variable]:
        decisions = [variable for model in self.models for variable in model.decisions.values()]
        decisions += [model.always_on for model in self.models if model.always_on is not None]
        return decisions + [v for purchase in self.purchases for v in purchase.variables.values()]

    @property
    def generators(self) -> FleetModel:
        return self.models[0]

    @property
    def generator_names(self) -> list[str]:
        return [offer.name for offer in self.generators.fleet.offers]

    @property
    def committed_offers(self) -> list[OfferTerms]:
        """One for each row of the `commitment`."""
        return [offer for model in self.committed_models for offer in model.fleet.offers]

    @property
    def committed_names(self) -> list[str]:
        return [offer.name for offer in self.committed_offers]

    @property
    def commitment_range(self) -> tuple[Array, Array]:
        return commitment_range_of(self.committed_models)

    @property
    def linked(self) -> Mask:
        """The committed units that cannot be on or off in one period without regard to the rest."""
        return np.concatenate([m.linked for m in self.committed_models if m.linked is not None])

    @property
    def network(self) -> Purchase:
        return self.purchases[0]

    @property
    def flows(self) -> cp.Expression | None:
        """On the lines."""
        return line_flows(self.grid, self.network.variables["angles"]) if self.grid.lines else None

    def in_order(self, by_unit: Mapping[str, Array]) -> Array:
        return np.array([by_unit[name] for name in self.committed_names], dtype=float)

    def _as_modelled(self, fleet: Fleet) -> Fleet:
        return fleet

    def _supply(self, product: Listed) -> cp.Expression:
        count = len(product.places.names)
        return total(
            [
                gather(np.array([offer.place(product) for offer in model.fleet.offers]), count)
                @ model.sells[product.name]
                for model in self.models
            ]
        )
