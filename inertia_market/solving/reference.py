"""The reference engine: each problem goes to CVXPY as it stands.

It has no search, presolve, compiler or reuse of ours, so it can check the fast engine. The duals of
the dispatch are then made exact, and ties are broken, as for any engine.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from math import inf
from typing import Self

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import value_of
from inertia_market.formulation.lazy import ROUGH
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import Quote, Schedule
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.numeric import Array
from inertia_market.progress import Progress
from inertia_market.solving.cvxpy_solvers import objective_of, solve_in_cvxpy, solver_for
from inertia_market.solving.engine import Commitment, Engine
from inertia_market.solving.errors import (
    InfeasibleError,
    OutOfTimeError,
    SolverError,
    no_schedule_in_time,
)
from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.responder import Responder

# The exact dispatch may cost a little more than the solver's, so the solver gets most of the gap.
_SOLVERS_SHARE = 0.9
_FINEST_GAP = 1e-8


class ReferenceEngine(Engine):
    def commit(self, market: MarketProblem) -> Commitment:
        """Solve, add the lazy rows that are broken, and solve again: outer approximation."""
        options = self.options
        pool = CutPool(market.lazy)
        deadline = time.monotonic() + options.seconds
        solvers_gap = _SOLVERS_SHARE * options.gap
        best = None
        bound, cost = -inf, inf
        timed_out = False
        while not timed_out:
            options.report(Progress("choosing the commitment"))
            rows = len(pool)
            problem = market.unit_commitment(pool.constraints())
            solver = solver_for(problem, options.solver)
            try:
                proven, timed_out = solve_in_cvxpy(
                    problem, solver, solvers_gap, deadline - time.monotonic()
                )
            except OutOfTimeError:
                timed_out = True
                break
            bound = max(bound, proven / market.rules.period_hours)
            on = value_of(market.commitment).round() + 0.0
            pool.take_broken(value_of, ROUGH)
            with suppress(InfeasibleError):  # a row that was missing rules this commitment out
                dispatch = self.dispatch(market, on)
                pool.take_all(dispatch.pool)
                if dispatch.optimum.value < cost:
                    best, cost = on, dispatch.optimum.value
            if best is not None and cost - bound <= options.allowance(cost):
                break
            if len(pool) == rows:
                if best is None or bound == -inf or not solvers_gap:
                    break
                # A solver's gap is relative to an objective that lacks the cost's constant.
                solvers_gap = solvers_gap / 100 if solvers_gap > _FINEST_GAP else 0.0
        if best is None and timed_out:
            raise no_schedule_in_time(options.seconds)
        if best is None:
            raise SolverError(
                f"The commitment that {solver} found does not keep its constraints exactly. Look "
                "for a limit that is barely met, or use --engine fast."
            )
        return Commitment(best, min(bound, cost), timed_out, pool)

    def responders(self, problems: Sequence[ProfitProblem]) -> Callable[[str], Responder]:
        by_name = {problem.offer.name: problem for problem in problems}
        return lambda name: ReferenceResponder(by_name[name], self.options.solver)


class ReferenceResponder(Responder):
    def __init__(self, problem: ProfitProblem, solver: str) -> None:
        self.problem = problem
        self._model = problem.model
        self._solver = solver
        self.decisions = list(self._model.decisions)
        self.links_periods = self._model.linked is not None and bool(self._model.linked[0])
        self.least, self.most = map(np.ravel, self._model.commitment_range or np.zeros((2, 0)))
        self._held_outputs: list[cp.Constraint] = []

    def cost_rate(self, schedule: Schedule) -> Array:
        return np.asarray(self._model.cost_rates([schedule])[0])

    def with_output(self, period: int, mw: float) -> Self:
        held = copy(self)
        held._held_outputs = [*self._held_outputs, self._model.sells["energy"][0, period] == mw]
        return held

    def _best(self, quote: Quote, least: Array, most: Array, paid: bool) -> tuple[Schedule, float]:
        profit = self._maximise(quote, self.problem.commitment_between(least, most), paid)
        return self._model.schedules()[0], profit

    def _best_commitment(self, quote: Quote, tolerance: float, paid: bool) -> Array:
        bounds = self.problem.commitment_between(self.least, self.most)
        self._maximise(quote, [*bounds, self.problem.integrality()], paid)
        assert self._model.commitment is not None
        return np.asarray(value_of(self._model.commitment)[0].round() + 0.0)

    def _maximise(self, quote: Quote, further: list[cp.Constraint], paid: bool) -> float:
        problem = self.problem.maximising(quote, [*further, *self._held_outputs], paid)
        solve_in_cvxpy(problem, solver_for(problem, self._solver))
        return objective_of(problem)
