"""A user's technology, checked line by line as its model is stated."""

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.errors import InputError
from inertia_market.formulation.fleet import COMMITMENT_BOUNDS, Fleet, FleetModel
from inertia_market.formulation.linear import LinearAmount, linear_sides, nonlinear_part
from inertia_market.formulation.messages import COMMITTED
from inertia_market.formulation.period_limits import Limit
from inertia_market.formulation.plugin_statement import Statement
from inertia_market.formulation.quadratic import cost_terms
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.units import Units
from inertia_market.hooks import Technology, plugin_error
from inertia_market.numeric import Array
from inertia_market.products.listed import column_of
from inertia_market.wording import fold, listing, suggestion

# Columns of dispatch.csv that mean the same for every agent.
_TAKEN = ("period", "agent", "kind", "bus", "owner", COMMITTED)


def model_plugin(technology: Technology, fleet: Fleet, rules: MarketRules) -> FleetModel:
    units = _PluginUnits(fleet, rules, technology)
    try:
        state: Any = technology.model
        returned = state(units)
        parts = returned if isinstance(returned, list | tuple) else [returned]
        if any(isinstance(part, cp.Constraint) for part in parts):
            raise InputError("its model returns limits. Give them to units.limit")
        return units.model()
    except Exception as error:
        raise plugin_error(f"The technology '{technology.name}'", error) from error


class _PluginUnits(Units):
    def __init__(self, fleet: Fleet, rules: MarketRules, technology: Technology) -> None:
        super().__init__(fleet, rules)
        self._columns = list(technology.columns)
        self._limits: list[Limit] = []
        self._sales: dict[str, LinearAmount] = {}
        self._rate = LinearAmount.of(self._cost)
        self._squares: list[tuple[Array, LinearAmount]] = []
        self._margins: list[tuple[Array, Array]] = []
        self._reads_the_error = False
        self._is_endless = False

    def __getitem__(self, column: str) -> Array:
        if column not in self._fleet.offers[0].terms:
            cure = suggestion(str(column), self._columns)
            raise InputError(f"'{column}' is not among its columns of numbers. {cure}")
        return super().__getitem__(column).copy()

    def decision(self, name: str, least: Any, most: Any, words: str = "") -> cp.Variable:
        # A saved column is found whatever its case and spaces.
        sold = [column for column in map(column_of, self._rules.products) if column != name]
        taken = map(fold, (*_TAKEN, *self._decisions, *sold, ""))
        if not isinstance(name, str) or fold(name) in taken:
            cure = "Call units.commitment()" if name == COMMITTED else "Rename it"
            raise InputError(f"a decision cannot be called {name!r}, which is taken. {cure}")
        if any(end is None or isinstance(end, cp.Expression) for end in (least, most)):
            raise InputError(
                f"the range of '{name}' must be numbers, with np.inf for no end. Give a bound that "
                "depends on a decision to units.limit"
            )
        self._is_endless |= bool(np.isinf([*map(self._fleet.spread, (least, most))]).any())
        return super().decision(name, least, most, words)

    def commitment(self, least: Any = 0, most: Any = 1) -> cp.Variable:
        if COMMITTED in self._decisions:
            raise InputError("a unit has one commitment. Call units.commitment once")
        for end in (least, most):
            if isinstance(end, cp.Expression) or not np.isin(self._fleet.spread(end), (0, 1)).all():
                raise InputError("the least and the most of its commitment must each be 0 or 1")
        return super().commitment(least, most)

    def reserve_margins(self, risk: Any = None) -> tuple[Array, Array]:
        risks = self._fleet.spread(self._rules.risk if risk is None else risk)
        if not ((risks > 0) & (risks <= 0.5)).all():
            raise InputError("the risk of its reserve margins must be above 0 and at most 0.5")
        up, down = super().reserve_margins(risks)
        self._margins.append((up.copy(), down.copy()))
        return up, down

    def wind_error(self) -> tuple[Array, Array]:
        self._reads_the_error = True
        return super().wind_error()

    def limit(self, words: str, *constraints: cp.Constraint) -> None:
        if not isinstance(words, str):
            raise InputError('a limit needs words first, as in units.limit("rating", x <= 5)')
        subject = f"the limit '{words}'"
        for amount, is_equation in (side for c in constraints for side in linear_sides(c)):
            if not amount.size:
                continue
            linear = self._linear(amount, subject)
            if not is_equation:
                linear = _without_endless_rows(linear)
            self._check_numbers(subject, linear.constants, linear.matrix.data)
            rows, unit, _ = linear.entries(self._fleet.shape)
            self._check_apart(unit[linear.matrix.indptr[rows]], unit, subject)
            self._limits.append(Limit(words, linear, is_equation))

    def sell(self, product: str, amount: Any) -> None:
        # Spinning reserve is listed only where some is required.
        if product not in (*self.products, "spinning"):
            meant = [name for name in self.products if column_of(name) == product]
            names = listing([f"'{name}'" for name in self.products], len(self.products))
            raise InputError(
                f"'{product}' is a column of dispatch.csv. The product is '{meant[0]}'"
                if meant
                else f"this market has no product '{product}'. It has {names}. To sell one only "
                "where it exists, look for it in units.products"
            )
        sold = self._by_unit(self._amount(amount), f"what it sells of {product}")
        self._sales[product] = self._sales[product].plus(sold) if product in self._sales else sold

    def pay(self, rate: Any) -> None:
        rate, subject = self._amount(rate), "its cost"
        self._check_parts(rate, subject)
        self._check_shape(rate, subject)
        ones = self._fleet.spread(1.0)
        for weight, amount, is_squared in cost_terms(rate, ones):
            self._check_numbers(subject, weight)
            linear = self._by_unit(cp.multiply(ones, amount), subject)
            if not is_squared:
                self._rate = self._rate.plus(linear.times(weight))
                continue
            if (weight < 0).any():
                name = self._fleet.offers[int((weight < 0).any(axis=1).argmax())].name
                raise InputError(
                    f"its cost has a square with a negative weight for {name}, and must be convex. "
                    "Give each square a weight of 0 or more"
                )
            # w·(x + c)² is w·x² + 2wc·x + wc², and x may be 0 where x + c is not.
            shift = linear.constants.reshape(linear.shape, order="F")
            base = replace(linear, constants=0 * linear.constants)
            self._rate = self._rate.plus(base.times(2 * weight * shift)).plus(weight * shift**2)
            self._squares.append((weight, base))

    def model(self) -> FleetModel:
        if not self._decisions:
            raise InputError("its model needs a decision. Call units.decision")
        for product in self._rules.products:
            if (column := column_of(product)) in self._decisions:
                sold = self._sales.get(product, self._fleet.spread(0.0))
                miss = LinearAmount.of(-self._decisions[column]).plus(sold)
                if miss.matrix.count_nonzero() or miss.constants.any():
                    raise InputError(
                        f"the decision '{column}' has the name of what a unit sells of {product}. "
                        "Sell exactly that, or rename it"
                    )
        statement = Statement(
            self._fleet,
            self._decisions,
            self._commitment_range,
            self._limits,
            self._sales,
            self._rate,
            self._squares,
        )
        if COMMITTED in self._decisions:
            self._check_commitment(statement)
        if self._is_endless:
            statement.check_bounded()
        statement.narrow_commitment()
        if self._rules.exposure(self._fleet.offers).required.any():
            up, down = np.min(self._margins or [super().reserve_margins()], axis=0).clip(min=0)
            statement.hold_room_for_reserve(up, down)
        model = statement.model(self._bounds)
        return replace(model, daily=self._daily, reads_the_error=self._reads_the_error)

    def _check_commitment(self, statement: Statement) -> None:
        if not statement.uses(self._decisions[COMMITTED]):
            raise InputError(
                "its commitment is in no limit, sale or cost. Tie the unit to it, as in "
                'units.limit("rating", x <= cp.multiply(units["max_mw"], on))'
            )
        if any(limit.words == COMMITMENT_BOUNDS for limit in self._limits):
            raise InputError(f"a limit cannot be called '{COMMITMENT_BOUNDS}'. Rename it")

    def _by_unit(self, amount: cp.Expression, subject: str) -> LinearAmount:
        self._check_shape(amount, subject)
        linear = self._linear(amount, subject)
        self._check_numbers(subject, linear.constants, linear.matrix.data)
        rows, unit, _ = linear.entries(self._fleet.shape)
        self._check_apart(rows % len(self._fleet.offers), unit, subject)
        return linear

    def _linear(self, amount: cp.Expression, subject: str) -> LinearAmount:
        self._check_parts(amount, subject)
        if not amount.is_affine():
            squares = ", but for squares such as cp.multiply(c, x**2)" * (subject == "its cost")
            raise InputError(
                f"{subject} uses {nonlinear_part(amount)}, and must be linear{squares}. To pay for "
                "or cap |x|, or the largest of several amounts, put a decision y in its place, "
                "with limits such as y >= x and y >= -x"
            )
        return LinearAmount.of(amount)

    def _check_shape(self, amount: cp.Expression, subject: str) -> None:
        if amount.shape != self._fleet.shape:
            raise InputError(
                f"{subject} has the shape {amount.shape}. Give it a row for each unit and a column "
                f"for each period, {self._fleet.shape}, and multiply by cp.multiply"
            )

    def _check_parts(self, amount: cp.Expression, subject: str) -> None:
        decisions = {decision.id for decision in self._decisions.values()}
        if any(variable.id not in decisions for variable in amount.variables()):
            raise InputError(
                f"{subject} has a cp.Variable of your own. Make it by units.decision, "
                "units.daily_decision or units.commitment"
            )
        if any(parameter.value is None for parameter in amount.parameters()):
            raise InputError(f"{subject} has a cp.Parameter with no value. Use a number")

    def _check_numbers(self, subject: str, *numbers: Array) -> None:
        if not all(np.isfinite(values).all() for values in numbers):
            raise InputError(
                f"{subject} has a number that is missing or infinite. Look for a blank cell in "
                "its table, or a division by 0"
            )

    def _check_apart(self, owners: Any, units: Any, subject: str) -> None:
        if (mixed := np.flatnonzero(owners != units)).size:
            first, second = (self._fleet.offers[side[mixed[0]]].name for side in (owners, units))
            raise InputError(
                f"{subject} links {first} to {second}, but each unit answers prices alone. Sum "
                "over periods with axis=1, and register a limit across units as a Constraint"
            )


def _without_endless_rows(linear: LinearAmount) -> LinearAmount:
    """A row whose bound is infinite becomes 0 ≤ 1."""
    endless = np.isneginf(linear.constants)
    if not endless.any():
        return linear
    matrix = sparse.csr_array(sparse.diags_array(1.0 * ~endless) @ linear.matrix)
    matrix.eliminate_zeros()
    return replace(linear, matrix=matrix, constants=np.where(endless, -1, linear.constants))
