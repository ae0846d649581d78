"""A user's technology, checked line by line as its model is stated."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality
from scipy import sparse

from inertia_market.errors import InputError
from inertia_market.formulation.fleet import Fleet, FleetModel, flattened, value_of
from inertia_market.formulation.linear import LinearAmount, linear_sides, nonlinear_part
from inertia_market.formulation.messages import COMMITTED
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.units import BuiltInUnits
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


class _PluginUnits(BuiltInUnits):
    def __init__(self, fleet: Fleet, rules: MarketRules, technology: Technology) -> None:
        super().__init__(fleet, rules)
        self._columns = list(technology.columns)
        self._is_endless = False

    def __getitem__(self, column: str) -> Array:
        if column not in self.fleet.offers[0].terms:
            cure = suggestion(str(column), self._columns)
            raise InputError(f"'{column}' is not among its columns of numbers. {cure}")
        return super().__getitem__(column).copy()

    def decision(self, name: str, least: Any, most: Any, words: str = "") -> cp.Variable:
        # A saved column is found whatever its case and spaces.
        sold = [column for column in map(column_of, self.rules.products) if column != name]
        taken = map(fold, (*_TAKEN, *self._decisions, *sold, ""))
        if not isinstance(name, str) or fold(name) in taken:
            raise InputError(f"a decision cannot be called {name!r}, which is taken. Rename it")
        if any(end is None or isinstance(end, cp.Expression) for end in (least, most)):
            raise InputError(
                f"the range of '{name}' must be numbers, with np.inf for no end. Give a bound that "
                "depends on a decision to units.limit"
            )
        self._is_endless |= bool(np.isinf([*map(self.fleet.spread, (least, most))]).any())
        return super().decision(name, least, most, words)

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
            self._check_numbers(linear, subject)
            rows, unit, _ = linear.entries(self.fleet.shape)
            self._check_apart(unit[linear.matrix.indptr[rows]], unit, subject)
            side = linear.expression()
            super().limit(words, side == 0 if is_equation else side <= 0)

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
        sold = self._by_unit(amount, f"what it sells of {product}")
        super().sell(product, self._sells[product] + sold if product in self._sells else sold)

    def pay(self, rate: Any) -> None:
        super().pay(self._by_unit(rate, "its cost"))

    def model(self) -> FleetModel:
        if not self._decisions:
            raise InputError("its model needs a decision. Call units.decision")
        for product in self.rules.products:
            if (column := column_of(product)) in self._decisions:
                sold = self._sells.get(product, 0)
                miss = LinearAmount.of(self._decisions[column] - sold)
                if miss.matrix.count_nonzero() or miss.constants.any():
                    raise InputError(
                        f"the decision '{column}' has the name of what a unit sells of {product}. "
                        "Sell exactly that, or rename it"
                    )
        if self._is_endless:
            self._check_bounded()
        self._hold_room_for_reserve()
        return super().model()

    def _by_unit(self, amount: Any, subject: str) -> cp.Expression:
        if not isinstance(amount, cp.Expression):
            amount = cp.Constant(self.fleet.spread(amount))
        if amount.shape != self.fleet.shape:
            raise InputError(
                f"{subject} has the shape {amount.shape}. Give it a row for each unit and a column "
                f"for each period, {self.fleet.shape}, and multiply by cp.multiply"
            )
        linear = self._linear(amount, subject)
        self._check_numbers(linear, subject)
        rows, unit, _ = linear.entries(self.fleet.shape)
        self._check_apart(rows % len(self.fleet.offers), unit, subject)
        return linear.expression()

    def _linear(self, amount: cp.Expression, subject: str) -> LinearAmount:
        decisions = {decision.id for decision in self._decisions.values()}
        if any(variable.id not in decisions for variable in amount.variables()):
            raise InputError(f"{subject} has a cp.Variable of your own. Make it by units.decision")
        if any(parameter.value is None for parameter in amount.parameters()):
            raise InputError(f"{subject} has a cp.Parameter with no value. Use a number")
        if not amount.is_affine():
            raise InputError(
                f"{subject} uses {nonlinear_part(amount)}, and must be linear. To pay for or "
                "cap |x|, or the largest of several amounts, put a decision y in its place, with "
                "limits such as y >= x and y >= -x"
            )
        return LinearAmount.of(amount)

    def _check_numbers(self, linear: LinearAmount, subject: str) -> None:
        if not (np.isfinite(linear.constants).all() and np.isfinite(linear.matrix.data).all()):
            raise InputError(
                f"{subject} has a number that is missing or infinite. Look for a blank cell in "
                "its table, or a division by 0"
            )

    def _check_apart(self, owners: Any, units: Any, subject: str) -> None:
        if (mixed := np.flatnonzero(owners != units)).size:
            first, second = (self.fleet.offers[side[mixed[0]]].name for side in (owners, units))
            raise InputError(
                f"{subject} links {first} to {second}, but each unit answers prices alone. Sum "
                "over periods with axis=1, and register a limit across units as a Constraint"
            )

    def _check_bounded(self) -> None:
        """The market bounds the energy that a unit trades, and nothing else that it does."""
        idle = [self._sells["energy"] == 0] if "energy" in self._sells else []
        if _status(cp.sum(self._cost), [*flattened(self._constraints), *idle]) == cp.UNBOUNDED:
            raise InputError("its cost can fall without end. Give its decisions a range")

    def _hold_room_for_reserve(self) -> None:
        """Keep the MW for its share free. A plug-in cannot, since it is not told the error."""
        exposure = self.rules.exposure(self.fleet.offers)
        share = self._sells.get("reserve")
        if share is None or share.is_zero() or not exposure.required.any():
            return
        energy = self._sells.get("energy", cp.Constant(self.fleet.spread(0.0)))
        if (energy_range := self._energy_range(energy)) is None:
            return  # the clearing will name the unit that cannot keep its limits
        least, most = energy_range
        up, down = exposure.margins(self.fleet.spread(self.rules.risk))
        for moved in (energy + cp.multiply(up, share), energy - cp.multiply(down, share)):
            self.limit("room for reserve", moved <= most, moved >= least)

    def _energy_range(self, energy: cp.Expression) -> list[Array] | None:
        """The least and the most that the constraints within each period allow, if feasible."""
        no_room = InputError(
            "it sells reserve, but does not say what room holds it. Sell energy too, from "
            "decisions of the same period that have a finite range"
        )
        rows, _, period = LinearAmount.of(energy).entries(self.fleet.shape)
        if energy.is_constant() or (rows // len(self.fleet.offers) != period).any():
            raise no_room
        ends = []
        constraints = list(self._within_periods())
        for sign in (1, -1):
            status = _status(sign * cp.sum(energy), constraints)
            if status == cp.INFEASIBLE:
                return None
            if status != cp.OPTIMAL:
                raise no_room
            ends.append(value_of(energy))
        return ends

    def _within_periods(self) -> Iterator[cp.Constraint]:
        """The constraints, without their rows that link one period to another."""
        for constraint in flattened(self._constraints):
            linear = LinearAmount.of(constraint.expr)
            rows, _, period = linear.entries(self.fleet.shape)
            linking = rows[period != period[linear.matrix.indptr[rows]]]
            if (kept := np.setdiff1d(rows, linking)).size:
                side = linear.only(kept).expression()
                yield side == 0 if isinstance(constraint, Equality) else side <= 0


def _status(cost: cp.Expression, constraints: list[cp.Constraint]) -> str:
    """Of a small linear problem. Without presolve, infeasible and unbounded are told apart."""
    problem = cp.Problem(cp.Minimize(cost), constraints)
    problem.solve(cp.SCIPY, scipy_options={"method": "highs-ds", "presolve": False})
    return str(problem.status)


def _without_endless_rows(linear: LinearAmount) -> LinearAmount:
    """A row whose bound is infinite becomes 0 ≤ 1."""
    endless = np.isneginf(linear.constants)
    if not endless.any():
        return linear
    matrix = sparse.csr_array(sparse.diags_array(1.0 * ~endless) @ linear.matrix)
    matrix.eliminate_zeros()
    return replace(linear, matrix=matrix, constants=np.where(endless, -1, linear.constants))
