"""An agent's profit maximisation, compiled once to answer one set of prices after another."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from inertia_market.resources.fleet import FleetModel, value_of
from inertia_market.resources.messages import Answer, Quote
from inertia_market.resources.rules import MarketRules
from inertia_market.solving.convex import solve_convex
from inertia_market.solving.standard_form import StandardForm


class PriceTaker:
    def __init__(
        self,
        problem: FleetModel,
        rules: MarketRules,
        independent: bool,
        limits: list[cp.Constraint],
    ) -> None:
        self.problem, self.hours, self.independent = problem, rules.period_hours, independent
        sold = {product: problem.fleet.variable() for product in problem.sells}
        ties = [sold[product] == amount for product, amount in problem.sells.items()]
        self.form = StandardForm.of(problem.cost(), [*problem.constraints, *limits, *ties])
        self.columns = {product: self.form.columns(amount)[0] for product, amount in sold.items()}

    def answer(self, quote: Quote) -> Answer:
        q, problem = self.form.q.copy(), self.problem
        for product, columns in self.columns.items():
            q[columns] = -quote.products[product]
        purpose = f"find the best response of {problem.fleet.offers[0].name}"
        x = solve_convex(replace(self.form, q=q), purpose).x
        self.form.assign(list(problem.decisions.values()), x)
        decided = {name: value_of(variable)[0] for name, variable in problem.decisions.items()}
        sold = {product: x[columns] for product, columns in self.columns.items()}
        revenue = np.sum([quote.products[product] * sold[product] for product in sold], axis=0)
        profit = self.hours * (revenue - problem.cost_rates([decided])[0])
        return Answer(sold, profit, self.independent)
