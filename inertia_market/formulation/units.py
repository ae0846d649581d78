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
    """All the units of a plug-in's technology, on which its `model` states what they can do.

    Every amount has a row for each unit and a column for each period. `units["max_mw"]` is a column
    of the technology's table, or its series by period where there is one. Limits and sales are
    linear. They may link a unit's periods, but not one unit to another.

    Attributes
    ----------
    period_hours
        The length of a period, in hours.
    products
        The names of what can be sold in this market.

    Examples
    --------
    >>> import cvxpy as cp
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> def engine(units):
    ...     on = units.commitment()
    ...     hired = units.daily_decision("hired_mw", 0, units["max_mw"])
    ...     output = units.decision("output_mw", 0, units["max_mw"])
    ...     share = units.decision("share", 0, 1)
    ...     up, down = units.reserve_margins()
    ...     mean, std = units.wind_error()
    ...     highest = output + cp.multiply(up, share)
    ...     units.limit("size", highest <= hired, highest <= cp.multiply(units["max_mw"], on))
    ...     units.limit("room below", output >= cp.multiply(down, share))
    ...     units.limit("ramp", output - units.previous(output) <= 3)
    ...     units.sell("energy", output)
    ...     units.sell("reserve", share)
    ...     units.pay(5 * on + hired + 2 * (output + cp.multiply(mean, share)))
    >>> plugin = im.Technology("engine", {"max_mw": None}, engine)
    >>> table = pd.DataFrame([{"name": "E", "bus": 1, "max_mw": 4}])
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour.with_tables(engine=table, plugins=[plugin]))
    >>> round(result.dispatch.set_index("agent").loc["E", "output_mw"])
    3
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
        """Add something that each unit chooses in each period. It becomes a column of dispatch.csv.

        Parameters
        ----------
        name
            The name of the column.
        least, most
            Its range: numbers, or arrays such as `units["max_mw"]`. An end may be infinite.
        words
            What `explain` calls the range. By default it is the name, followed by "limits".

        Returns
        -------
        cvxpy.Variable
            The decision, by unit and period.
        """
        self._decisions[name] = chosen = self._fleet.variable(name)
        self._bounds[name] = [words or f"{name} limits"]
        low, high = self._fleet.spread(least), self._fleet.spread(most)
        self.limit(self._bounds[name][0], *between(low, chosen, high))
        return chosen

    def daily_decision(self, name: str, least: Any, most: Any, words: str = "") -> cp.Variable:
        """Add a decision that each unit makes once for the whole day. Real time keeps it.

        Parameters
        ----------
        name
            The name of its column in dispatch.csv.
        least, most
            Its range, as in `decision`.
        words
            What `explain` calls the range.

        Returns
        -------
        cvxpy.Variable
            The decision, by unit and period, with the same value in every period.
        """
        chosen = self.decision(name, least, most, words)
        if self._fleet.periods > 1:
            self.limit(f"one {name} for the day", chosen[:, 1:] == chosen[:, :-1])
        self._daily.append(name)
        return chosen

    def commitment(self, least: Any = 0, most: Any = 1) -> cp.Variable:
        """Let each unit be on or off. The model's own limits say what being off means.

        Parameters
        ----------
        least
            1 where a unit must be on.
        most
            0 where a unit must be off.

        Returns
        -------
        cvxpy.Variable
            1 while a unit is on and 0 while it is off, by unit and period.
        """
        self._decisions[COMMITTED] = on = self._fleet.variable(COMMITTED)
        self._commitment_range = self._fleet.spread(least), self._fleet.spread(most)
        return on

    def reserve_margins(self, risk: Any = None) -> tuple[Array, Array]:
        """Give the room that a unit would need to cover the whole of the wind's error.

        Parameters
        ----------
        risk
            The chance that the error is beyond a margin. By default it is the scenario's.

        Returns
        -------
        tuple of numpy.ndarray
            The MW to keep free above the schedule, and the MW below it. Multiply each by the unit's
            share of reserve.
        """
        risks = self._fleet.spread(self._rules.risk if risk is None else risk)
        return self._rules.exposure(self._fleet.offers).margins(risks)

    def wind_error(self) -> tuple[Array, Array]:
        """Give the wind's error in which the units may share, for stating an expected cost.

        Returns
        -------
        tuple of numpy.ndarray
            Its mean and its standard deviation, in MW.
        """
        exposure = self._rules.exposure(self._fleet.offers)
        return exposure.mean, exposure.std

    def limit(self, words: str, *constraints: cp.Constraint) -> None:
        """Add limits on the units' decisions.

        Parameters
        ----------
        words
            What `explain` calls these limits.
        *constraints
            Linear CVXPY constraints. Each row may concern only one unit.
        """
        self._constraints.setdefault(words, []).extend(constraints)

    def sell(self, product: str, amount: Any) -> None:
        """Say what the units sell of a product.

        Parameters
        ----------
        product
            One of `products`. "reserve" is sold as a share of the wind's error, not in MW, and is
            held within the range of the unit's energy.
        amount
            A linear expression or a number. It is negative for a purchase. Two sales of one product
            add up.
        """
        self._sells[product] = self._amount(amount)

    def pay(self, rate: Any) -> None:
        """Add a cost, or with a minus sign a benefit.

        Parameters
        ----------
        rate
            The cost in $/h: a linear expression, to which weighted squares may be added. For a sum
            that is paid once, divide by `period_hours`.
        """
        self._cost = self._cost + self._amount(rate)

    def previous(self, amount: cp.Expression, first: Any = 0.0) -> cp.Expression:
        """Give an amount as it was one period earlier, for stating a ramp or a level.

        Parameters
        ----------
        amount
            An expression by unit and period.
        first
            What it was before the first period.

        Returns
        -------
        cvxpy.Expression
            The amount, moved one period later.
        """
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
