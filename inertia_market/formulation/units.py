"""The units of one technology, on which its model is stated."""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import (
    ALWAYS_ON,
    Auxiliary,
    Constraints,
    Fleet,
    FleetModel,
    MarginalVariable,
    Square,
    between,
)
from inertia_market.formulation.lags import previous
from inertia_market.formulation.messages import COMMITTED, most_term
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array
from inertia_market.products.listed import column_of


class Units:
    """Every amount has a row for each unit and a column for each period.

    `units["max_mw"]` is a column of the technology's table, or its series by period where there is
    one. Limits and sales are linear, and may link a unit's periods, but not one unit to another.
    `period_hours` is the length of a period, and `products` names what can be sold in this market.
    """

    def __init__(self, fleet: Fleet, rules: MarketRules) -> None:
        self._fleet = fleet
        self._rules = rules
        self.period_hours = rules.period_hours
        self.products = tuple(name for name, listed in rules.products.items() if not listed.of)
        self._decisions: dict[str, cp.Variable] = {}
        self._constraints: Constraints = {}
        self._bounds: dict[str, list[str]] = {}
        self._commitment_range: tuple[Array, Array] | None = None
        self._daily: list[str] = []
        self._sells: dict[str, cp.Expression] = {}
        self._cost: cp.Expression = cp.Constant(fleet.spread(0.0))

    def __getitem__(self, column: str) -> Array:
        return self._fleet[column]

    def decision(self, name: str, least: Any, most: Any, words: str = "") -> cp.Variable:
        """Something that each unit chooses, within a range. It becomes a column of the dispatch."""
        self._decisions[name] = chosen = self._fleet.variable(name)
        self._bounds[name] = [words or f"{name} limits"]
        low, high = self._fleet.spread(least), self._fleet.spread(most)
        self.limit(self._bounds[name][0], *between(low, chosen, high))
        return chosen

    def daily_decision(self, name: str, least: Any, most: Any, words: str = "") -> cp.Variable:
        """A decision that each unit makes once, and that is the same in every period."""
        chosen = self.decision(name, least, most, words)
        if self._fleet.periods > 1:
            self.limit(f"one {name} for the day", chosen[:, 1:] == chosen[:, :-1])
        self._daily.append(name)
        return chosen

    def commitment(self, least: Any = 0, most: Any = 1) -> cp.Variable:
        """1 while a unit is on and 0 while it is off. The model's limits say what that changes.

        It must be on where `least` is 1, and off where `most` is 0.
        """
        self._decisions[COMMITTED] = on = self._fleet.variable(COMMITTED)
        self._commitment_range = self._fleet.spread(least), self._fleet.spread(most)
        return on

    def reserve_margins(self, risk: Any = None) -> tuple[Array, Array]:
        """The MW to keep free above and below the schedule, for the whole of the wind's error.

        The `risk` is the scenario's, unless it is given.
        """
        risks = self._fleet.spread(self._rules.risk if risk is None else risk)
        return self._rules.exposure(self._fleet.offers).margins(risks)

    def wind_error(self) -> tuple[Array, Array]:
        """The mean and the standard deviation, in MW, of the error in which the units may share."""
        exposure = self._rules.exposure(self._fleet.offers)
        return exposure.mean, exposure.std

    def limit(self, words: str, *constraints: cp.Constraint) -> None:
        """CVXPY constraints, under the name that an explanation of a price gives them."""
        self._constraints.setdefault(words, []).extend(constraints)

    def sell(self, product: str, amount: Any) -> None:
        """Negative to buy. Reserve is a share of the error, held in the range of its energy."""
        self._sells[product] = self._amount(amount)

    def pay(self, rate: Any) -> None:
        """Add a cost in $/h, or with a minus sign a benefit. It may have weighted squares."""
        self._cost = self._cost + self._amount(rate)

    def previous(self, amount: cp.Expression, first: Any = 0.0) -> cp.Expression:
        """The amount one period earlier, which in the first period is `first`."""
        start = self._fleet.spread(first) * (np.arange(self._fleet.periods) == 0)
        earlier: cp.Expression = previous(amount) + start
        return earlier

    def _amount(self, amount: Any) -> cp.Expression:
        if isinstance(amount, cp.Expression):
            return amount
        return cp.Constant(self._fleet.spread(amount))


class BuiltInUnits(Units):
    """`Units`, with further members for the built-in technologies. These are not public."""

    def __init__(self, fleet: Fleet, rules: MarketRules) -> None:
        super().__init__(fleet, rules)
        self.fleet = fleet
        self.rules = rules
        self.offered: dict[str, Array] = {}
        self.squares: list[Square] = []
        # Whether each unit's periods are linked. Saying so of one that is not costs only time.
        self.linked = np.ones(len(fleet.offers), dtype=bool)

    def sell_responses(self) -> cp.Expression | None:
        """The sum of those that the units offer, if any do."""
        held = []
        for name, most in offered_responses(self.fleet, self.rules).items():
            held.append(self.decision(column_of(name), 0, most, f"{name} offer"))
            self._sells[name] = held[-1]
            self.offered[name] = most
        return sum(held[1:], held[0]) if held else None

    def bound(self, name: str, words: str, *constraints: cp.Constraint) -> None:
        """A limit that counts as part of this decision's range, when a price is explained."""
        self.limit(words, *constraints)
        self._bounds[name].append(words)

    def model(self) -> FleetModel:
        fleet = self.fleet
        on = fleet.always_on() if self.squares else None
        if on is not None:
            self.limit(ALWAYS_ON, on == 1)
        return FleetModel(
            fleet,
            self._decisions,
            self._constraints,
            self._sells,
            marginal_variables=[
                MarginalVariable(product, name, tuple(self._bounds[name]))
                for product, amount in self._sells.items()
                for name, decision in self._decisions.items()
                if decision.id in {variable.id for variable in amount.variables()}
            ],
            running_cost=self._cost,
            squares=self.squares,
            linked=self.linked,
            auxiliaries=[] if on is None else [Auxiliary(on, np.arange(len(fleet.offers)))],
            offered=self.offered,
            always_on=on,
        )


def stated(model: Callable[[BuiltInUnits], None]) -> Callable[[Fleet, MarketRules], FleetModel]:
    def build(fleet: Fleet, rules: MarketRules) -> FleetModel:
        model(units := BuiltInUnits(fleet, rules))
        return units.model()

    return build


def offered_responses(fleet: Fleet, rules: MarketRules) -> dict[str, Array]:
    """The most of each response that each unit offers, where any does."""
    offers = {name: fleet.optional(most_term(name)) for name in rules.responses}
    return {name: most for name, most in offers.items() if most.any()}
