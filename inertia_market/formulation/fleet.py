"""Units of one technology as arrays, and the optimisation model that a technology makes of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.formulation.messages import COMMITTED, OfferTerms, Schedule, cost_term
from inertia_market.numeric import Array, Indices, Mask, tidy_rows
from inertia_market.products.listed import column_of


@dataclass(frozen=True)
class Fleet:
    """Offers of one technology. With `weights`, a column, each stands for that part of a unit."""

    offers: Sequence[OfferTerms]
    periods: int
    weights: cp.Expression | None = None
    _terms: dict[object, Array] = field(default_factory=dict, repr=False)

    @property
    def kind(self) -> str:
        return self.offers[0].kind

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.offers), self.periods

    def __getitem__(self, term: str) -> Array:
        """One term of the offers, with a row for each unit and a column for each period."""
        if term not in self._terms:
            self._terms[term] = values = np.empty(self.shape)
            for unit, offer in enumerate(self.offers):
                values[unit] = offer.terms[term]
        return self._terms[term]

    def optional(self, term: str) -> Array:
        """A term that is 0 for a unit whose offer does not have it."""
        if (key := (term, "or 0")) not in self._terms:
            self._terms[key] = values = np.zeros(self.shape)
            for unit, offer in enumerate(self.offers):
                if term in offer.terms:
                    values[unit] = offer.terms[term]
        return self._terms[key]

    def ragged(self, term: str) -> tuple[Indices, Array]:
        """A term of which each unit has any number: every value's unit, and the values."""
        lists = [np.asarray(offer.terms[term]) for offer in self.offers]
        return np.arange(len(lists)).repeat(list(map(len, lists))), np.concatenate(lists)

    def only(self, units: Indices) -> "Fleet":
        weights = None if self.weights is None else self.weights[units]
        return Fleet([self.offers[unit] for unit in units], self.periods, weights)

    def constant(self, values: Array | float) -> cp.Expression:
        """A constraint's constant term, scaled by the weights where units are parts of one."""
        whole = cp.Constant(self.spread(values))
        return whole if self.weights is None else cp.multiply(whole, self.weights)

    def spread(self, values: Array | float) -> Array:
        """The same values for every unit."""
        return np.full(self.shape, values, dtype=float)

    def variable(self, name: str) -> cp.Variable:
        return cp.Variable(self.shape, name=f"{self.kind}.{name}")

    def always_on(self) -> cp.Variable:
        """Stands in for the commitment where a cost is paid on or off. Its model fixes it."""
        return cp.Variable(self.shape, name=f"{self.kind}.{ALWAYS_ON}", value=self.spread(1.0))


@dataclass(frozen=True)
class Square:
    """A cost rate of weight·base². While the unit is on, the base is about `low` to `high`."""

    weight: Array
    base: cp.Expression
    low: Array
    high: Array
    # Whether the unit has a commitment, and the base is 0 while it is off.
    is_switched: bool = True


@dataclass(frozen=True)
class MarginalVariable:
    """A decision by which a unit sells more of a product, and the constraints that bound it."""

    product: str
    decision: str
    bounds: tuple[str, ...]


@dataclass(frozen=True)
class Auxiliary:
    """A variable that follows from the decisions, such as a start; and the unit of each row."""

    variable: cp.Variable
    units: Indices


# Constraints, under the names that an explanation of a price gives them.
Constraints = dict[str, list[cp.Constraint]]
# The name of whatever fixes or bounds the commitment.
COMMITMENT_BOUNDS = "commitment"
ALWAYS_ON = "always on"
ROOM_FOR_RESERVE = "room for reserve"


@dataclass(frozen=True)
class FleetModel:
    """A fleet's decisions and constraints, its cost rate in $/h, and what it sells of each product.

    The commitment, where there is one, has no bounds here: whoever solves the model fixes it,
    relaxes it or makes it binary.
    """

    fleet: Fleet
    decisions: Mapping[str, cp.Variable]
    constraints: Constraints
    sells: Mapping[str, cp.Expression]
    # The linear part, by unit and period, without the offers' prices for products.
    running_cost: cp.Expression
    marginal_variables: Sequence[MarginalVariable]
    squares: Sequence[Square] = ()
    # Weighted sums of decisions to minimise, in this order, among schedules of equal cost.
    secondary_objectives: Sequence[Mapping[str, Array]] = ()
    # The least and the most that the commitment may be, and the units whose periods are linked.
    commitment_range: tuple[Array, Array] | None = None
    linked: Mask | None = None
    # About the most MW of each unit that has a commitment. The search takes large units first.
    ratings: Array | None = None
    # Costs that need auxiliary variables; and what they come to in one unit's schedule.
    auxiliaries: Sequence[Auxiliary] = ()
    further_costs: Sequence[cp.Expression] = ()
    further_rates: Callable[[OfferTerms, Schedule], Array] | None = None
    # What an offer's price for a product applies to, where that is not the quantity sold.
    priced: Mapping[str, cp.Expression] = field(default_factory=dict)
    # The most of a product that each unit could sell, where it offers a definite amount.
    offered: Mapping[str, Array] = field(default_factory=dict)
    # Stands in for the commitment of units that have squared costs and are never off.
    always_on: cp.Variable | None = None
    # A plug-in's decisions for the whole day, and whether its model counts on the error's moments.
    daily: Sequence[str] = ()
    reads_the_error: bool = False

    @property
    def commitment(self) -> cp.Variable | None:
        return self.decisions.get(COMMITTED)

    def switch_of(self, square: Square) -> cp.Variable:
        """The u by which the square is divided in perspective form."""
        switch = self.commitment if square.is_switched else self.always_on
        assert switch is not None
        return switch

    @property
    def all_constraints(self) -> list[cp.Constraint]:
        return flattened(self.constraints)

    @cached_property
    def linear_cost(self) -> cp.Expression:
        """By unit and period: the running cost, and what the offers ask for each product."""
        costs = [self.running_cost]
        for product, sold in self.sells.items():
            if (price := self.fleet.optional(cost_term(product))).any():
                costs.append(cp.multiply(price, self.priced.get(product, sold)))
        return total(costs)

    def total_linear_cost(self) -> cp.Expression:
        """The cost rate but for its squares, summed over units and periods."""
        return total([cp.sum(self.linear_cost), *self.further_costs])

    def quadratic_cost(self) -> cp.Expression:
        """The squares, summed over units and periods."""
        terms = [
            square.weight[costs] @ cp.square(square.base[costs])
            for square in self.squares
            if (costs := square.weight > 0).any()
        ]
        return total(terms or [cp.Constant(0.0)])

    def cost_rates(self, schedules: Sequence[Schedule]) -> Array:
        """The cost rate of each unit and period under given schedules, feasible or not."""
        for name, variable in self.decisions.items():
            variable.save_value(np.array([schedule[name] for schedule in schedules], dtype=float))
        rates = value_of(self.linear_cost)
        rates += sum(square.weight * value_of(square.base) ** 2 for square in self.squares)
        if self.further_rates:
            rates += list(map(self.further_rates, self.fleet.offers, schedules))
        return rates

    def schedules(self, rounded: bool = False) -> list[Schedule]:
        """Each unit's schedule, at the decisions' present values."""
        sold = {column_of(product): amount for product, amount in self.sells.items()}
        amounts = {**sold, **self.decisions}
        by_unit = np.stack(list(map(value_of, amounts.values())), axis=1)
        by_unit = tidy_rows(by_unit) if rounded else by_unit
        return [dict(zip(amounts, rows, strict=True)) for rows in by_unit]


def commitment_range_of(models: Sequence[FleetModel]) -> tuple[Array, Array]:
    """With a row for each unit that has a commitment."""
    least, most = np.concatenate([m.commitment_range for m in models if m.commitment_range], axis=1)
    return least, most


def flattened(constraints: Constraints) -> list[cp.Constraint]:
    return [constraint for group in constraints.values() for constraint in group]


def total(terms: Sequence[cp.Expression]) -> cp.Expression:
    return sum(terms[1:], terms[0])


def stacked(amounts: Sequence[cp.Expression]) -> cp.Expression:
    return amounts[0] if len(amounts) == 1 else cp.vstack(list(amounts))


def gather(rows: Indices, count: int) -> sparse.csr_array:
    """The matrix that adds each row of an amount to the one of `count` rows that `rows` names."""
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (count, len(rows)))


def value_of(expression: cp.Expression) -> Array:
    return np.array(expression.value, dtype=float)


def between(low: Array | float, amount: cp.Expression, high: Array) -> list[cp.Constraint]:
    """low ≤ amount ≤ high; an equality where there is no choice, which solvers find easier."""
    return [amount == high] if np.all(low == high) else [amount >= low, amount <= high]
