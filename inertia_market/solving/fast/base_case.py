"""Incumbent reuse: a market that only tightens the base case may need no search.

A study of offers clears many like markets. Each starts from the base case and from no other, so no
result depends on the order in which they are cleared.
"""

import numpy as np

from inertia_market.numeric import Array, Indices
from inertia_market.solving.engine import Commitment
from inertia_market.solving.exact.dispatch import Dispatcher
from inertia_market.solving.exact.program import Program
from inertia_market.solving.options import SolverOptions

_ROUNDING = 1e-11


class BaseCase:
    def __init__(self, dispatcher: Dispatcher, searched: Commitment | None) -> None:
        """From the dispatcher's last solution, and the search that led to it if there was one."""
        assert dispatcher.last is not None
        self.on, solution = dispatcher.last
        self.optimum = solution.optimum
        self._program = dispatcher.program
        # A bound that rests on lazy rows says nothing of a market whose rows are other ones.
        self._searched = None if dispatcher.market.lazy else searched

    def still_optimal(self, dispatcher: Dispatcher, options: SolverOptions) -> Commitment | None:
        """If costs are the same, and the schedule keeps every constraint that has tightened."""
        searched = self._searched
        cost = self.optimum.value
        program = dispatcher.program
        if searched is None or cost - searched.bound > options.allowance(cost):
            return None
        rows = _tightened_rows(program, self._program)
        if rows is None or not _keeps(program, self.optimum.x, rows):
            return None
        return Commitment(self.on, searched.bound)


def _tightened_rows(now: Program, before: Program) -> Indices | None:
    """None if the costs or the shapes differ, or if anything may be allowed that was not."""
    ours, theirs = (
        (p.on, p.form.A.shape, p.form.equalities, p.form.q, p.form.P.diagonal(), p.form.offset)
        for p in (now, before)
    )
    if not all(map(np.array_equal, ours, theirs)):
        return None
    rise = (now.form.A - before.form.A).tocoo()
    fall = before.form.b - now.form.b
    rows: Indices = np.union1d(rise.row, np.flatnonzero(fall))
    is_tighter = (
        (rise.data > 0) & np.isin(rise.col, now.on),
        fall >= 0,
        rows >= now.form.equalities,
        (before.least <= now.least) & (now.most <= before.most),
    )
    return rows if all(map(np.all, is_tighter)) else None


def _keeps(program: Program, x: Array, rows: Indices) -> bool:
    on = x[program.on].round()
    excess = (program.form.A @ x - program.form.b)[rows]
    return bool(
        (excess <= _ROUNDING).all() and ((program.least <= on) & (on <= program.most)).all()
    )
