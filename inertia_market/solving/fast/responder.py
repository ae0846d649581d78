"""A unit's problem as matrices that stay loaded from one quote to the next."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from inertia_market.formulation.messages import Quote, Schedule
from inertia_market.numeric import Array
from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.convex import solve_convex, solve_exactly
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.program import Program
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.exact.standard_form import Optimum
from inertia_market.solving.fast.options import FastOptions
from inertia_market.solving.fast.search import Search
from inertia_market.solving.fast.unit_problem import UnitProblem
from inertia_market.solving.options import SolverOptions
from inertia_market.solving.responder import Responder


class CompiledResponder(Responder):
    def __init__(self, unit: UnitProblem, techniques: FastOptions) -> None:
        self._unit = unit
        self._techniques = techniques
        self.problem = unit.source
        self.decisions = list(unit.decisions)
        self.links_periods = unit.links_periods
        self.least, self.most = unit.program.least.ravel(), unit.program.most.ravel()

    def cost_rate(self, schedule: Schedule) -> Array:
        return self._unit.cost_rate(schedule)

    def with_output(self, period: int, mw: float) -> Self:
        held = type(self)(self._unit.with_output(period, mw), self._techniques)
        return held.with_commitment(self.least, self.most)

    def _best(self, quote: Quote, least: Array, most: Array, paid: bool) -> tuple[Schedule, float]:
        program = self._facing(quote, least, most, paid)
        x = self._solve(program)
        return self._unit.schedule(x), -program.form.objective(x)

    def _best_commitment(self, quote: Quote, tolerance: float, paid: bool) -> Array:
        program = self._facing(quote, self.least, self.most, paid)

        def dispatch(on: Array) -> Optimum:
            return solve_exactly(program.within(on, on), self.purpose, presolve=True)

        search = Search(program, SolverOptions(absolute_gap=tolerance), self._techniques, dispatch)
        return np.asarray(search.run().commitment[0])

    def _facing(self, quote: Quote, least: Array, most: Array, paid: bool) -> Program:
        program = self._unit.facing(quote, paid)
        least, most = (np.reshape(bound, program.on.shape) for bound in (least, most))
        return replace(program, least=least, most=most)

    def _solve(self, program: Program) -> Array:
        if not program.squares.columns.size:
            simplex = self._simplex
            simplex.reprice(program.form.q, program.form.offset)
            simplex.set_bounds(program.on, program.least, program.most)
            with suppress(SolverError):
                simplex.solve()
                return simplex.x
        return solve_convex(program.within(program.least, program.most), self.purpose).x

    @cached_property
    def _simplex(self) -> Simplex:
        simplex = Simplex(Linear.of(self._unit.program.form), tolerance=1e-9)
        simplex.solver.setOptionValue("presolve", "off")  # it would take longer than the solve
        return simplex
