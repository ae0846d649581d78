"""The search where very many units share a few rows, the balances.

Those rows make each simplex iteration touch every unit. At given prices they can be left out: the
units then answer one by one, and their answers are a bound. The next prices come from the market
in which only the switches that differ between a few answers are free, which is small.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.fast.lagrangian_subproblems import (
    PricedUnits,
    each_period_alone,
)
from inertia_market.solving.fast.rens import rens
from inertia_market.solving.fast.search_state import Relaxed, SearchState, rounded_down_and_up

_MOST_ROUNDS = 12
_MOST_HALVINGS = 2
# Of the mean price: how far a price may move at first. And how much further once it has.
_FIRST_REACH, _GROWTH = 0.2, 5
# Of the gap. Prices that could raise the bound by no more than this are good enough.
_SETTLED = 0.4
# In a second rounding, switches that are on by at least these parts are set on, in turn.
_WAVES = 0.6, 0.3


def lagrangian_relaxation(
    search: SearchState, period_of: Indices, dispatch: Callable[[Array], Array]
) -> None:
    """`dispatch` gives the exact x for a commitment."""
    matrix = search.relaxation.simplex.problem.matrix
    shared = np.flatnonzero(np.diff(matrix.indptr) > len(search.program.on) / 2)
    if not shared.size:
        return
    market = _Market(search, shared, period_of)
    least, most = market.settle()
    on, search.relaxed = market.on, market.relaxed()
    with suppress(InfeasibleError, SolverError):
        for rounded in market.roundings():
            with suppress(InfeasibleError, SolverError):
                search.keep(rounded, search.program.form.objective(dispatch(rounded)))
            if search.is_closed:
                return
    del market  # a MILP needs its memory
    rens(search, *rounded_down_and_up(on))
    if not search.is_closed:
        rens(search, least, most)


class _Market:
    def __init__(self, search: SearchState, shared: Indices, period_of: Indices) -> None:
        simplex = search.relaxation.simplex
        self.search, self.whole, self.shared = search, simplex.problem, shared
        x, duals = each_period_alone(self.whole, period_of, search.deadline)
        self.units = PricedUnits(self.whole, shared, search.program.on, simplex.lazy)
        # The last solution of the narrow market; and the best prices, with their answers and bound.
        self.on, self.prices = x[search.program.on], duals[shared]
        self.answers, self.bound = self.on, -inf
        self.reach = np.full(len(shared), _FIRST_REACH * np.abs(self.prices).mean())

    def settle(self) -> tuple[Array, Array]:
        """Move the prices until they prove enough. Returns the range of the last narrow market."""
        search, prices, cost = self.search, self.prices, inf
        for _ in range(_MOST_ROUNDS):
            answers = self._answers_towards(prices)
            if cost - search.bound < _SETTLED * search.limits.allowance(search.bound):
                break
            # Answers to earlier, wilder prices would only slow the market down.
            down, up = rounded_down_and_up(np.array([self.on, answers, self.answers]))
            least, most = down.min(axis=0), up.max(axis=0)
            prices, cost = self._clear(least, most)
        return least, most

    def relaxed(self) -> Relaxed:
        entries = np.diff(self.search.program.form.A.indptr)
        duals = np.zeros(len(entries))
        duals[np.flatnonzero(entries != 1)[self.shared]] = -self.prices
        return Relaxed((self.on + self.answers) / 2, duals)

    def roundings(self) -> Iterator[Array]:
        """Commitments that each unit can follow: at once, and after clearing again in waves."""
        least, deadline = rounded_down_and_up(self.on)[0], self.search.deadline
        most = self.units.rounded_up(self.on, deadline)
        yield most
        for part in _WAVES:
            least = np.maximum(least, self.on >= part)
            self._clear(least, most)
        yield self.units.rounded_up(self.on, deadline)

    def _answers_towards(self, prices: Array) -> Array:
        """At these prices; or, if they prove less than the best, at some nearer to those."""
        for _ in range(1 + _MOST_HALVINGS):
            answers, bound = self.units.answer(prices, self.search.deadline)
            self.search.prove(bound)
            if bound > self.bound:
                self.prices, self.answers, self.bound = prices, answers, bound
                break
            prices = (prices + self.prices) / 2
        return answers

    def _clear(self, least: Array, most: Array) -> tuple[Array, float]:
        """The prices with the switches between these; and the cost, if the prices were in reach."""
        search, switches = self.search, self.search.program.on
        problem = self.whole.narrowed(switches, least, most)
        problem = _elastic(problem, self.shared, self.prices, self.reach)
        narrow = Simplex(problem, lazy=self.units.lazy, watch=search.report)
        narrow.solve(search.deadline, slight=inf)
        broken = narrow.x[len(self.whole.cost) :].reshape(2, -1).max(axis=0) > 1e-6
        self.on = narrow.x[switches]
        self.reach[broken] *= _GROWTH
        return narrow.row_duals[self.shared], inf if broken.any() else narrow.value


def _elastic(problem: Linear, rows: Indices, prices: Array, reach: Array) -> Linear:
    """The rows may be broken either way, at a cost that keeps their prices within reach."""
    count = len(rows)
    breach = sparse.csr_array((np.ones(count), (rows, range(count))), (len(problem.floor), count))
    return replace(
        problem,
        cost=np.concatenate([problem.cost, reach + prices, reach - prices]),
        matrix=sparse.hstack([problem.matrix, breach, -breach], format="csr"),
        lower=np.append(problem.lower, np.zeros(2 * count)),
        upper=np.append(problem.upper, np.full(2 * count, inf)),
    )
