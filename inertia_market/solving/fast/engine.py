"""Choosing the commitment: the market as the search sees it."""

from dataclasses import dataclass, replace

import numpy as np

from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.outages import Outages
from inertia_market.numeric import Array, Indices
from inertia_market.operator.shortages.outages import unavoidable_overloads
from inertia_market.progress import Progress
from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.exact.dispatch import Dispatcher
from inertia_market.solving.exact.line_limits import SearchRows
from inertia_market.solving.exact.program import Program
from inertia_market.solving.exact.standard_form import Optimum
from inertia_market.solving.fast.mip_warm_start import MipWarmStart
from inertia_market.solving.fast.search import Search
from inertia_market.solving.fast.search_state import Relaxed, SolverOptions


@dataclass(frozen=True)
class Scheduled:
    """The best commitment found, its dispatch, and a bound on the cost rate of any other."""

    commitment: Array
    dispatch: Optimum
    bound: float
    timed_out: bool = False
    # Its duals are by the rows of the dispatcher's program.
    relaxed: Relaxed | None = None
    warm_start: MipWarmStart | None = None
    # What the bound is for, if a search proved it and the program states every limit.
    program: Program | None = None

    def rough_duals(self, market: MarketProblem) -> dict[str, Array]:
        """By product, the best guess at those of the market with its generators partly on."""
        duals, form = (self.relaxed.duals if self.relaxed else self.dispatch.y), self.dispatch.form
        return {name: duals[form.rows(own)] for name, own in market.requirements.items()}

    def stands_in(self, program: Program, limits: SolverOptions) -> bool:
        """Whether it is still the answer, since only limits that it keeps have tightened."""
        was, cost = self.program, self.dispatch.value
        if was is None or cost - self.bound > limits.allowance(cost):
            return False
        ours, theirs = ((f.q, f.P.diagonal(), f.offset) for f in (program.form, was.form))
        rows = program.tighter_rows(was) if all(map(np.array_equal, ours, theirs)) else None
        return rows is not None and program.keeps(self.dispatch.x, rows)


def outage_shortage(dispatcher: Dispatcher) -> str | None:
    """Why no commitment can withstand the outages, if that is quickly shown."""
    market, program = dispatcher.market, dispatcher.program
    for family in market.cuts:
        if isinstance(family, Outages):
            free = replace(program, form=program.form.without(program.form.rows(dispatcher.held)))
            return unavoidable_overloads(free, family, _periods(dispatcher), market.rules.periods)
    return None


def schedule(dispatcher: Dispatcher, limits: SolverOptions, earlier: Scheduled | None) -> Scheduled:
    """The search starts from what it found for the same units' `earlier` offers."""
    if earlier and earlier.stands_in(dispatcher.program, limits):
        return Scheduled(earlier.commitment, dispatcher.solve(earlier.commitment), earlier.bound)
    program, lines = dispatcher.program, dispatcher.line_limits()
    held = program.form.rows(dispatcher.held)
    form = program.form.without(held) if lines is None else lines.copper_plate(held)
    cuts = dispatcher.market.cuts
    lazy_rows = SearchRows(lines, CutPool(cuts, sparing=True), program.form)
    program = replace(program, form=form.with_rows(*lazy_rows.first()))
    hint, warm_start = (earlier.commitment, earlier.warm_start) if earlier else (None, None)
    missing, periods = lazy_rows if lines or cuts else None, _periods(dispatcher)
    found = Search(program, limits, dispatcher.solve, missing, periods, warm_start).run(hint)
    limits.report(Progress("dispatching the units"))
    dispatch = dispatcher.solve(found.commitment)
    bound = min(found.bound, dispatch.value)
    whole = None if cuts else dispatcher.program
    if relaxed := found.relaxed:
        relaxed = relaxed._replace(duals=np.insert(relaxed.duals, held.min(), np.zeros(held.size)))
    return Scheduled(
        found.commitment, dispatch, bound, found.timed_out, relaxed, found.warm_start, whole
    )


def _periods(dispatcher: Dispatcher) -> Indices:
    """Each column's period."""
    market, form, squares = dispatcher.market, dispatcher.program.form, dispatcher.program.squares
    period_of = np.zeros(len(form.q), dtype=np.intp)
    for variable in (
        *market.variables(),
        *(a.variable for model in market.models for a in model.auxiliaries),
    ):
        period_of[form.columns(variable)] = np.arange(variable.shape[1])
    period_of[squares.columns] = period_of[squares.switches]
    return period_of
