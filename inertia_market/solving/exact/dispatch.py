"""The convex problem that is left once the commitment is fixed (18)."""

from dataclasses import replace

import numpy as np

from inertia_market.formulation.market import MarketProblem
from inertia_market.numeric import Array
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact.compiling import Compile, compile_market
from inertia_market.solving.exact.convex import Solve
from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.exact.newton import solve_with_cuts
from inertia_market.solving.exact.solution import MarketSolution


class Dispatcher:
    """Compiles the market once, and solves it for any commitment."""

    def __init__(self, market: MarketProblem, compile: Compile, solve: Solve) -> None:
        self.market = market
        self._solve = solve
        self.holding = market.holding(np.zeros(market.commitment.shape))
        self.program = compile_market(market, [self.holding], compile)
        self._last: tuple[Array, MarketSolution] | None = None

    def solve(self, commitment: Array) -> MarketSolution:
        if (commitment != commitment.clip(self.program.least, self.program.most)).any():
            raise InfeasibleError("A unit may not be on or off as the commitment has it.")
        if self._last is None or not np.array_equal(self._last[0], commitment):
            form = self.program.form
            b = form.b.copy()
            b[form.rows(self.holding)] = commitment
            # Each solve starts with no lazy rows, so that none depends on the one before.
            pool = CutPool(self.market.lazy)
            optimum = solve_with_cuts(
                replace(form, b=b), pool, "dispatch the committed units", self._solve
            )
            solution = MarketSolution(self.market, optimum, [self.holding], pool, True)
            self._last = commitment, solution
        return self._last[1]
