"""Units of one technology as arrays, and the optimisation model that a technology makes of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from inertia_market.numeric import Array
from inertia_market.resources.messages import COMMITTED, PRODUCTS, Offer, Schedule


@dataclass(frozen=True)
class Fleet:
    """The operator's fleet holds every offer of a technology; an agent's holds only its own."""

    offers: Sequence[Offer]
    periods: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.offers), self.periods

    def __getitem__(self, term: str) -> Array:
        """One term of the offers, with a row for each unit and a column for each period."""
        return np.array([np.broadcast_to(offer.terms[term], self.periods) for offer in self.offers])

    def spread(self, values: Array | float) -> Array:
        """The same values for every unit."""
        return np.broadcast_to(values, self.shape).astype(float)

    def variable(self) -> cp.Variable:
        return cp.Variable(self.shape)


@dataclass(frozen=True)
class Square:
    """A cost rate of weight·base². While the unit is on, the base is about `low` to `high`."""

    weight: Array
    base: cp.Expression
    low: Array
    high: Array


@dataclass(frozen=True)
class Lever:
    """A decision by which a unit sells more of a product, and the limits that stop it outright."""

    product: str
    decision: str
    stops: tuple[str, ...]


# Constraints, under the names that an explanation of a price gives them.
Limits = dict[str, list[cp.Constraint]]
# The name of whatever fixes or bounds the commitment.
COMMITMENT_LIMITS = "commitment"


@dataclass(frozen=True)
class FleetModel:
    """A fleet's decisions, limits, cost rate in $/h, and the quantity it sells of each product.

    The commitment, where there is one, has no bounds here: whoever solves the model fixes it,
    relaxes it or makes it binary.
    """

    fleet: Fleet
    decisions: Mapping[str, cp.Variable]
    limits: Limits
    sells: Mapping[str, cp.Expression]
    levers: Sequence[Lever]
    linear_cost: cp.Expression
    squares: Sequence[Square] = ()
    # Weighted sums of decisions to keep small, in this order, among schedules of equal cost.
    spared: Sequence[Mapping[str, Array]] = ()

    @property
    def commitment(self) -> cp.Variable | None:
        return self.decisions.get(COMMITTED)

    @property
    def constraints(self) -> list[cp.Constraint]:
        return [constraint for group in self.limits.values() for constraint in group]

    def cost(self) -> cp.Expression:
        """The cost rate, summed over units and periods."""
        total: cp.Expression = cp.sum(self.linear_cost)
        for square in self.squares:
            if (paid := square.weight > 0).any():
                total += cp.sum_squares(cp.multiply(np.sqrt(square.weight), square.base)[paid])
        return total

    def cost_rates(self, schedules: Sequence[Schedule]) -> Array:
        """The cost rate of each unit and period under given schedules, feasible or not."""
        for name, variable in self.decisions.items():
            variable.value = np.array([schedule[name] for schedule in schedules])
        squares = sum(square.weight * value_of(square.base) ** 2 for square in self.squares)
        return value_of(self.linear_cost) + squares

    def schedules(self) -> list[Schedule]:
        """Each unit's schedule, at the decisions' present values."""
        sold = {PRODUCTS[product]: amount for product, amount in self.sells.items()}
        values = {name: value_of(amount) for name, amount in {**sold, **self.decisions}.items()}
        units = range(len(self.fleet.offers))
        return [{name: rows[unit] for name, rows in values.items()} for unit in units]


def value_of(expression: cp.Expression) -> Array:
    return np.array(expression.value, dtype=float)


def between(low: Array | float, amount: cp.Expression, high: Array) -> list[cp.Constraint]:
    """low ≤ amount ≤ high; an equality where there is no choice, which solvers find easier."""
    return [amount == high] if np.all(low == high) else [amount >= low, amount <= high]
