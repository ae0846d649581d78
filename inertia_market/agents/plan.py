"""A unit's own decisions at the posted prices, as its `objective` sees them."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from inertia_market.agents.forecast_error import ForecastError
from inertia_market.errors import InputError
from inertia_market.formulation.fleet import total
from inertia_market.formulation.messages import COMMITTED, OfferTerms, Quote
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array
from inertia_market.products.listed import column_of
from inertia_market.wording import suggestion

_CURVE = ("curve_intercepts", "curve_slopes")
# By kind: each share of the error, and the cost of the energy that it moves.
_COST_OF_SHARE = {
    "generator": {"reserve_share": "linear_cost"},
    "storage": {"discharge_share": "discharge_cost", "charge_share": "charge_cost"},
}


class Plan:
    """An agent's own decisions and profit, from which it builds its objective.

    The market gives one to `ResourceAgent.objective`. `plan[column]` is a decision by period, as a
    CVXPY expression, under its name in dispatch.csv or "committed".

    Attributes
    ----------
    profit
        The agent's expected profit over the day, in $, as a CVXPY expression.
    prices
        The posted price of each product, as an array by period.

    Examples
    --------
    >>> import cvxpy as cp
    >>> import inertia_market as im
    >>> class Cautious(im.GeneratorAgent):
    ...     def objective(self, plan):
    ...         return cp.min(plan.profit_if([[-2.0], [2.0]]))  # the worse of two days
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour, agent_classes={"G2": Cautious})
    >>> round(result.agents.loc["G2", "regret_free_commitment"])
    50
    """

    def __init__(self, truth: OfferTerms, rules: MarketRules, quote: Quote) -> None:
        self.prices = {product: np.array(price) for product, price in quote.products.items()}
        self._truth = truth
        self._hours = rules.period_hours
        area = rules.area_of[truth.bus]
        self._mean = rules.error.mean[area]
        self.error = ForecastError(self._mean.copy(), rules.error.std[area].copy())
        # A cost curve is stated here, since `profit_if` needs it at other outputs too.
        without_curve = {term: np.zeros(0) for term in _CURVE if term in truth.terms}
        self._problem = ProfitProblem(replace(truth, terms={**truth.terms, **without_curve}), rules)
        model = self._problem.model
        sold = {column_of(product): amount for product, amount in model.sells.items()}
        self._columns = {name: rows[0] for name, rows in {**sold, **model.decisions}.items()}
        # The cost of starts and stops, in $/h. As a variable, it can be given the award's value.
        self._switching_cost = cp.Variable(name="switching cost")
        revenue = total([self[column_of(name)] @ price for name, price in self.prices.items()])
        self._linear_profit = revenue - cp.sum(model.linear_cost)
        if model.further_costs:
            self._linear_profit -= self._switching_cost
        rate = self._linear_profit - model.quadratic_cost()
        if np.size(truth.terms.get("curve_slopes", ())):
            rate -= cp.sum(self._curve_cost(self._output_at(self._mean[None])))
        self._expected_profit = self._hours * rate
        self.profit: cp.Expression = self._expected_profit

    def __getitem__(self, column: str) -> cp.Expression:
        if column not in self._columns:
            cure = suggestion(str(column), self._columns)
            raise InputError(f"the plan of {self._truth.name} has no column '{column}'. {cure}")
        decision: cp.Expression = self._columns[column]
        return decision

    def profit_if(self, errors: ArrayLike) -> cp.Expression:
        """State the agent's profit on each of several days of wind.

        The profit is the day-ahead revenue less the true cost of the output p + αΩ: the schedule
        plus the agent's share of the error. That output is not held to the unit's limits, and the
        energy that balances the error is not paid for.

        Parameters
        ----------
        errors
            The system's error Ω, in MW, with a row for each day and a column for each period.

        Returns
        -------
        cvxpy.Expression
            A concave vector, with each day's profit in $.

        Raises
        ------
        InputError
            If `errors` has another shape, or a value that is not finite.
        """
        days = self._checked(errors)
        if self._truth.kind not in _COST_OF_SHARE:
            constant: cp.Expression = self._expected_profit * np.ones(len(days))
            return constant
        terms = self._truth.terms
        rates = self._linear_profit
        for share, cost in _COST_OF_SHARE[self._truth.kind].items():
            rates = rates - ((days - self._mean) * terms[cost]) @ self[share]
        if np.any(weight := terms.get("quadratic_cost", 0)):
            # This makes one cone for each day. Squaring each entry would make one for each period.
            roots = np.broadcast_to(np.sqrt(weight), days.shape)
            rates = rates - cp.sum_squares(cp.multiply(roots, self._output_at(days)), axis=1)
        if np.size(terms.get("curve_slopes", ())):
            rates = rates - cp.sum(self._curve_cost(self._output_at(days)), axis=1)
        profits: cp.Expression = self._hours * rates
        return profits

    def _output_at(self, errors: Array) -> cp.Expression:
        """p + αΩ, by day and period."""
        output, share = (self._each_day(c, len(errors)) for c in ("energy_mw", "reserve_share"))
        moved: cp.Expression = output + cp.multiply(errors, share)
        return moved

    def _curve_cost(self, output: cp.Expression) -> cp.Expression:
        """What the later segments of a cost curve add, in $/h."""
        on = self._each_day(COMMITTED, output.shape[0])
        segments = zip(*(np.asarray(self._truth.terms[term]) for term in _CURVE), strict=True)
        return cp.maximum(0, *(intercept * on + slope * output for intercept, slope in segments))

    def _each_day(self, column: str, days: int) -> cp.Expression:
        rows: cp.Expression = cp.outer(np.ones(days), self[column])
        return rows

    def _checked(self, errors: ArrayLike) -> Array:
        periods = len(self._mean)
        try:
            days = np.asarray(errors, dtype=float)
        except (TypeError, ValueError):
            days = np.zeros(0)
        if (
            days.ndim != 2
            or days.shape[1] != periods
            or not (len(days) and np.isfinite(days).all())
        ):
            raise InputError(
                f"profit_if takes finite errors in MW, with a row for each day and {periods} "
                f"column{'s' * (periods > 1)}, one for each period. These have the shape "
                f"{days.shape}."
            )
        return days


class OwnProblem:
    """An objective of a plan's decisions, with the unit's true limits."""

    def __init__(self, plan: Plan, objective: cp.Expression) -> None:
        self.objective = objective
        self.unit = plan._problem
        self.profit = plan._expected_profit
        self.switching_cost = plan._switching_cost
        costs = self.unit.model.further_costs
        self.constraints = self.unit.model.all_constraints
        if costs:
            self.constraints.append(self.switching_cost == total(costs))
