"""Which projects can do no harm: a further copy could sell nothing, at no cost."""

import cvxpy as cp
import numpy as np

from inertia_market.formulation.profit import ProfitProblem
from inertia_market.numeric import Mask
from inertia_market.simulator.day_market import DayMarket
from inertia_market.solving import Engine, InfeasibleError, solve_convex
from inertia_market.studies.investment.day import Markets
from inertia_market.studies.investment.year import Weights

# In $/h.
_NO_COST = 1e-7


def can_stand_idle(markets: Markets, days: Weights) -> Mask:
    """By project. With fewer such copies, a fleet costs no less to run, and clears no more days."""
    idle = np.full(len(markets.projects.units), True)
    for day in days:
        market = DayMarket(markets.calendar.market_on(day), markets.options)
        for project in np.flatnonzero(idle):
            problem = ProfitProblem(market.truths[markets.projects.units[project]], market.rules)
            idle[project] = _idles_for_free(problem, market.engine)
    return idle


def _idles_for_free(problem: ProfitProblem, engine: Engine) -> bool:
    model = problem.model
    constraints = [*model.all_constraints]
    for sold in model.sells.values():
        if sold.variables():
            constraints.append(sold == 0)
        elif np.any(sold.value):
            return False
    if model.commitment is not None and model.commitment_range is not None:
        constraints.append(model.commitment == model.commitment_range[0])
    cost: cp.Expression = model.total_linear_cost() + model.quadratic_cost()
    try:
        return solve_convex(engine.compile(cost, constraints), "let a unit idle").value <= _NO_COST
    except InfeasibleError:
        return False
