"""The convex problem that is left once the commitment is fixed (18)."""

from dataclasses import replace

import numpy as np

from inertia_market.numeric import Array, tidy
from inertia_market.operator.market import MarketProblem
from inertia_market.resources.fleet import value_of
from inertia_market.resources.messages import Schedule
from inertia_market.solving.convex import solve_either
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.standard_form import Optimum
from inertia_market.solving.ties import Ties


class Dispatcher:
    """Compiles the market once, and solves it for any commitment."""

    def __init__(self, market: MarketProblem) -> None:
        self.market = market
        self.held = market.commitment == 0
        self.program = market.compiled([self.held])
        self._solved: tuple[bytes, Optimum] | None = None

    def solve(self, commitment: Array) -> Optimum:
        if (commitment != commitment.clip(self.program.least, self.program.most)).any():
            raise InfeasibleError("A unit may not be on or off as the commitment has it.")
        if self._solved is None or self._solved[0] != commitment.tobytes():
            form = self.program.form
            b = form.b.copy()
            b[form.rows(self.held)] = commitment
            optimum = solve_either(replace(form, b=b), "dispatch the committed units")
            self._solved = commitment.tobytes(), optimum
        return self._solved[1]

    def awards(self, optimum: Optimum) -> tuple[dict[str, Schedule], dict[str, Array]]:
        """Each agent's award, and each line's flow."""
        market = self.market
        optimum.form.assign(market.variables(), choose_schedule(market, optimum).x)
        awards: dict[str, Schedule] = {
            offer.name: {name: tidy(values) for name, values in schedule.items()}
            for model in market.models
            for offer, schedule in zip(model.fleet.offers, model.schedules(), strict=True)
        }
        flows = [] if market.flows is None else tidy(value_of(market.flows))
        return awards, dict(zip(market.grid.lines, flows, strict=True))


def choose_schedule(market: MarketProblem, optimum: Optimum) -> Optimum:
    """One schedule among the cheapest.

    First the least of what each technology spares, such as storage's inertia. Then the least sum
    of squares, so that identical units share their work evenly.
    """
    ties, columns = Ties.among_solutions(optimum), optimum.form.columns
    for model in market.models:
        for weights in model.spared:
            spared = np.array([columns(model.decisions[name]) for name in weights])
            ties.minimise(spared, np.array(list(weights.values())))
    decisions = [columns(v).ravel() for model in market.models for v in model.decisions.values()]
    ties.minimise_squares(np.concatenate(decisions))
    x, slack = np.split(ties.point, [len(optimum.x)])
    return replace(optimum, x=x, slack=slack)
