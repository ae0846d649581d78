"""A generator that maximises the mean profit of its worst days, its CVaR.

    inertia-market run illustrative --plugin examples/cvar_generator.py

It offers the truth, so prices and awards stay as they were. Only its regret changes: a share of
the wind's error is now a risk, for which the price of reserve pays nothing.
"""

import cvxpy as cp
import numpy as np

import inertia_market as im


class WorstDays(im.GeneratorAgent):
    worst_part = 0.1
    days = 100

    def objective(self, plan: im.Plan) -> cp.Expression:
        # A fixed seed gives the same days each time, so that `verify` finds the same regret.
        rng = np.random.default_rng(1)
        draws = rng.standard_normal((self.days, len(plan.error.std)))
        draws = (draws - draws.mean(axis=0)) / draws.std(axis=0)
        losses = -plan.profit_if(plan.error.mean + plan.error.std * draws)
        return -cp.cvar(losses, 1 - self.worst_part)


agent_classes = {"G1": WorstDays}
