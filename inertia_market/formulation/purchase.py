"""The operator's side of the market: what it must buy, and what it may choose in buying it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import Constraints, flattened
from inertia_market.formulation.lazy import LazyConstraints
from inertia_market.formulation.messages import Outcome
from inertia_market.numeric import Array


@dataclass
class Purchase:
    """What the sellers must supply of each product, by place and period, and its constraints.

    Every variable has a column for each period, and `costs` are rates in $/h by period.
    """

    amounts: dict[str, cp.Expression] = field(default_factory=dict)
    constraints: Constraints = field(default_factory=dict)
    variables: dict[str, cp.Variable] = field(default_factory=dict)
    costs: list[cp.Expression] = field(default_factory=list)
    lazy: list[LazyConstraints] = field(default_factory=list)
    # By product: how far it goes short, at its shortfall price.
    short: dict[str, cp.Variable] = field(default_factory=dict)

    @property
    def all_constraints(self) -> list[cp.Constraint]:
        return flattened(self.constraints)

    def variable(self, name: str, shape: tuple[int, ...]) -> cp.Variable:
        self.variables[name] = cp.Variable(shape, name=f"system.{name}")
        return self.variables[name]

    def going_short(self, product: str, price: float, most: Array) -> cp.Variable:
        self.short[product] = short = self.variable(f"{product} short", most.shape)
        self.constraints[f"{product} shortfall"] = [short >= 0]
        if np.isfinite(most).all():
            self.constraints[f"{product} shortfall"].append(short <= most)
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


class Requirement(ABC):
    products: list[str]
    # If another purchase would be better at the posted prices, the difference is uplift. These are
    # its key in the settlement, and a sentence with {when} and {total} that reports it.
    account: str
    complaint: str

    @abstractmethod
    def purchase(self) -> Purchase:
        """Its part of the operator's problem, with new variables at each call."""

    @abstractmethod
    def safety_bounds(self, purchase: Purchase, position: Position) -> list[cp.Constraint]:
        """Bounds that never bind in the market. They keep the best purchase finite at any price."""
