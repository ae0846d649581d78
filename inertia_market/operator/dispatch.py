"""The convex problem that is left once the commitment is fixed (18)."""

from dataclasses import replace

import numpy as np

from inertia_market.numeric import Array, tidy
from inertia_market.operator.market import MarketProblem
from inertia_market.resources.fleet import value_of
from inertia_market.resources.messages import Schedule
from inertia_market.solving.convex import solve_convex
from inertia_market.solving.standard_form import Optimum, StandardForm
from inertia_market.solving.ties import Ties


class Dispatcher:
    """Compiles the problem once, and solves it for any commitment."""

    def __init__(self, market: MarketProblem) -> None:
        self.market = market
        held = market.commitment == 0
        self.form = StandardForm.of(market.cost(), [*market.constraints, held])
        self.commitment_rows = self.form.rows(held)

    def solve(self, commitment: Array) -> Optimum:
        """The cheapest dispatch, whose values the market's variables then hold."""
        b = self.form.b.copy()
        b[self.commitment_rows] = commitment
        optimum = solve_convex(replace(self.form, b=b), "dispatch the committed units")
        self.form.assign(self.market.variables(), optimum.x)
        return optimum

    def awards(self, optimum: Optimum) -> tuple[dict[str, Schedule], dict[str, Array]]:
        """Each agent's award, and the flows, of the one schedule chosen among the cheapest.

        First the least of what each technology spares, such as storage's inertia. Then the least
        sum of squares, so that identical units share their work evenly.
        """
        market, columns = self.market, self.form.columns
        ties = Ties.among_solutions(optimum)
        for model in market.models:
            for weights in model.spared:
                spared = np.array([columns(model.decisions[name]) for name in weights])
                ties.minimise(spared, np.array(list(weights.values())))
        decisions = [
            columns(v).ravel() for model in market.models for v in model.decisions.values()
        ]
        ties.minimise_squares(np.concatenate(decisions))
        self.form.assign(market.variables(), ties.point)
        awards: dict[str, Schedule] = {
            offer.name: {name: tidy(values) for name, values in schedule.items()}
            for model in market.models
            for offer, schedule in zip(model.fleet.offers, model.schedules(), strict=True)
        }
        flows = [] if market.flows is None else tidy(value_of(market.flows))
        return awards, dict(zip(market.grid.lines, flows, strict=True))
