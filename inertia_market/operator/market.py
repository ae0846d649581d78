"""The operator's problem (17, 52): every offer's model, tied together by the requirements."""

from collections.abc import Mapping, Sequence

import cvxpy as cp
import numpy as np

from inertia_market.numeric import Array
from inertia_market.operator.network import Grid
from inertia_market.resources.fleet import FleetModel
from inertia_market.resources.messages import Offer
from inertia_market.resources.rules import MarketRules
from inertia_market.resources.technologies import model_fleets


class MarketProblem:
    """The parts of the problem. Costs are rates in $/h, so that the duals are the prices.

    The commitment is left unbounded, for each use to fix, relax or make binary.
    """

    def __init__(self, offers: Sequence[Offer], rules: MarketRules, grid: Grid) -> None:
        self.rules, self.grid = rules, grid
        # Solvers break ties by position, so give them an order that the files' rows cannot change.
        self.models = model_fleets(sorted(offers, key=lambda offer: offer.name), rules)
        self.generators, self.commitment = next(
            (model, model.commitment) for model in self.models if model.commitment is not None
        )
        self.limits = [limit for model in self.models for limit in model.constraints]
        self.supply = {
            "energy": _add([self._injections(model) for model in self.models]),
            "reserve": self._total("reserve"),
            "inertia": self._total("inertia"),
        }
        self.flows: cp.Expression | None = None
        self.line_limits: list[cp.Constraint] = []
        if grid.lines:
            self.flows, self.line_limits = grid.model_flows(grid.limit)
            self.limits += self.line_limits
            self.supply["energy"] -= grid.incidence @ self.flows
        self.requirements = self.require(self.supply)

    def require(self, supply: Mapping[str, cp.Expression]) -> dict[str, cp.Constraint]:
        """One constraint for each product that is bought."""
        requirements = {"energy": supply["energy"] == self.grid.load}
        if self.rules.reserve_requirement.any():
            requirements["reserve"] = supply["reserve"] == self.rules.reserve_requirement
        if self.rules.buys_inertia:
            requirements["inertia"] = supply["inertia"] >= self.rules.inertia_requirement
        return requirements

    @property
    def constraints(self) -> list[cp.Constraint]:
        return [*self.limits, *self.requirements.values()]

    @property
    def commitment_bounds(self) -> list[cp.Constraint]:
        return [self.commitment >= self.generators.fleet["must_run"], self.commitment <= 1]

    @property
    def generator_names(self) -> list[str]:
        return [offer.name for offer in self.generators.fleet.offers]

    def cost(self) -> cp.Expression:
        return _add([model.cost() for model in self.models])

    def linear_cost(self) -> cp.Expression:
        return _add([cp.sum(model.linear_cost) for model in self.models])

    def variables(self) -> list[cp.Variable]:
        decisions = [variable for model in self.models for variable in model.decisions.values()]
        return decisions + (self.flows.variables() if self.flows is not None else [])

    def in_order(self, commitment: Mapping[str, Array]) -> Array:
        return np.array([commitment[name] for name in self.generator_names], dtype=float)

    def _injections(self, model: FleetModel) -> cp.Expression:
        placement = self.grid.placement([offer.bus for offer in model.fleet.offers])
        injections: cp.Expression = placement @ model.sells["energy"]
        return injections

    def _total(self, product: str) -> cp.Expression:
        return _add([cp.sum(model.sells[product], axis=0) for model in self.models])


def _add(terms: list[cp.Expression]) -> cp.Expression:
    return sum(terms[1:], terms[0])
