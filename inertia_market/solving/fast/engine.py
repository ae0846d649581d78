"""The fast engine: our own search for the commitment, and its shortcuts for convex problems."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import cvxpy as cp
import numpy as np

from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.numeric import Array
from inertia_market.progress import Progress
from inertia_market.solving.engine import Commitment, Engine
from inertia_market.solving.exact.compiling import column_periods
from inertia_market.solving.exact.convex import Solve, solve_exactly
from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.exact.highs import Rows
from inertia_market.solving.exact.line_limits import LineLimits
from inertia_market.solving.exact.standard_form import Optimum, StandardForm
from inertia_market.solving.fast.affine import UnknownAtomError, read_form
from inertia_market.solving.fast.crash_basis import crash_from_prices
from inertia_market.solving.fast.lazy_rows import MarketRows
from inertia_market.solving.fast.options import FastOptions
from inertia_market.solving.fast.responder import CompiledResponder
from inertia_market.solving.fast.search import Search
from inertia_market.solving.fast.unit_problem import unit_problems
from inertia_market.solving.options import SolverOptions
from inertia_market.solving.responder import Responder


class FastEngine(Engine):
    def __init__(self, options: SolverOptions) -> None:
        super().__init__(options)
        self.techniques = FastOptions.in_force()

    def commit(self, market: MarketProblem) -> Commitment:
        dispatcher = self._dispatcher(market)
        program = dispatcher.program
        holding = program.form.rows(dispatcher.holding)
        lines = self.line_limits(market, program.form)
        form = program.form.without(holding) if lines is None else lines.copper_plate(holding)
        pool = CutPool(market.lazy, urgent_only=True)
        found = Search(
            replace(program, form=form.with_rows(*pool.rows(program.form))),
            self.options,
            self.techniques,
            lambda on: dispatcher.solve(on).optimum,
            MarketRows(lines, pool, program.form) if lines or market.lazy else None,
            column_periods(market, program),
        ).run()
        self.options.report(Progress("dispatching the units"))
        cost = dispatcher.solve(found.commitment).optimum.value
        commitment = Commitment(found.commitment, min(found.bound, cost), found.timed_out, pool)
        if found.relaxed_duals is None:
            return commitment
        duals = np.insert(found.relaxed_duals, holding.min(), np.zeros(holding.size))
        prices = {
            name: market.dual_sign(name) * duals[program.form.rows(balance)]
            for name, balance in market.balances.items()
        }
        return replace(commitment, relaxed_prices=prices)

    def responders(self, problems: Sequence[ProfitProblem]) -> Callable[[str], Responder]:
        compiled = cache(lambda: unit_problems(problems, self.compile))
        return lambda name: CompiledResponder(compiled()[name], self.techniques)

    def compile(self, cost: cp.Expression, constraints: list[cp.Constraint]) -> StandardForm:
        if self.techniques.direct_compilation:
            with suppress(UnknownAtomError):
                return read_form(cost, constraints)
        return StandardForm.of(cost, constraints)

    def solve(
        self, form: StandardForm, purpose: str, broken: Callable[[Array], Rows] | None = None
    ) -> Optimum:
        return solve_exactly(form, purpose, broken, presolve=self.techniques.presolve)

    def line_limits(self, market: MarketProblem, form: StandardForm) -> LineLimits | None:
        usable = market.grid.lines and market.grid.has_shift_factors
        return LineLimits(market, form) if usable and self.techniques.lazy_line_limits else None

    def _solving_from(
        self, market: MarketProblem, form: StandardForm, prices: Mapping[str, Array] | None
    ) -> Solve:
        techniques = self.techniques
        if prices is None or not techniques.crash_basis or form.A.nnz <= techniques.crash_entries:
            return self.solve
        duals = market.duals_of(prices)
        rows = np.concatenate([form.rows(market.balances[name]) for name in duals], axis=None)
        guess = np.concatenate(list(duals.values()), axis=None)
        crash = partial(crash_from_prices, rows, guess, techniques.batch_columns)
        return partial(solve_exactly, presolve=techniques.presolve, start=crash)
