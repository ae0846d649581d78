"""Lagrangian relaxation, where very many units share a few rows, the balances.

Those rows make each simplex iteration touch every unit. Once they are dualised, the problem splits
by unit, and the subproblems' optimum is a bound. The next prices come from a restricted market, in
which only the binaries that differ between a few of their solutions are free.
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
    Subproblems,
    each_period_alone,
)
from inertia_market.solving.fast.rens import rens, search_between
from inertia_market.solving.fast.search_state import (
    SearchState,
    rounded_down_and_up,
)


def lagrangian_relaxation(
    search: SearchState, period_of: Indices, dispatch: Callable[[Array], Array]
) -> None:
    """`dispatch` gives the exact x for a commitment."""
    matrix = search.relaxation.simplex.problem.matrix
    many_entries = search.techniques.coupling_fraction * len(search.program.on)
    shared = np.flatnonzero(np.diff(matrix.indptr) > many_entries)
    if not shared.size:
        return
    boxstep = _Boxstep(search, shared, period_of)
    least, most = boxstep.converge()
    on = boxstep.on
    search.relaxed_duals = boxstep.duals()
    with suppress(InfeasibleError, SolverError):
        for rounded in boxstep.roundings():
            with suppress(InfeasibleError, SolverError):
                search.keep(rounded, search.program.form.objective(dispatch(rounded)))
            if search.is_closed:
                return
    del boxstep  # a MILP needs its memory
    rens(search, on)
    if not search.is_closed:
        search_between(search, least, most)


class _Boxstep:
    def __init__(self, search: SearchState, shared: Indices, period_of: Indices) -> None:
        simplex = search.relaxation.simplex
        self.search = search
        self.whole = simplex.problem
        self.shared = shared
        self.techniques = search.techniques
        x, duals = each_period_alone(self.whole, period_of, search.deadline)
        self.subproblems = Subproblems(
            self.whole, shared, search.program.on, simplex.lazy, self.techniques.batch_columns
        )
        # The restricted market's last commitment.
        self.on = x[search.program.on]
        # The best prices so far, the units' responses to them, and the bound that those prove.
        self.prices = duals[shared]
        self.responses = self.on
        self.bound = -inf
        self.box = np.full(len(shared), self.techniques.box_size * np.abs(self.prices).mean())

    def converge(self) -> tuple[Array, Array]:
        """Move the prices until they prove enough. Returns the binaries' last bounds."""
        search = self.search
        prices = self.prices
        cost = inf
        for _ in range(self.techniques.lagrangian_rounds):
            responses = self._responses_towards(prices)
            if cost - search.bound < self.techniques.lagrangian_share * search.gap_allowed:
                break
            # Responses to earlier, wilder prices would only slow the market down.
            down, up = rounded_down_and_up(np.array([self.on, responses, self.responses]))
            least, most = down.min(axis=0), up.max(axis=0)
            prices, cost = self._clear(least, most)
        return least, most

    def duals(self) -> Array:
        """The best prices, by row of the program. Its rows with one entry are bounds here."""
        entries = np.diff(self.search.program.form.A.indptr)
        duals = np.zeros(len(entries))
        duals[np.flatnonzero(entries != 1)[self.shared]] = -self.prices
        return duals

    def roundings(self) -> Iterator[Array]:
        """Commitments that each unit can follow: rounded up at once, and then level by level."""
        least = rounded_down_and_up(self.on)[0]
        deadline = self.search.deadline
        most = self.subproblems.rounded_up(self.on, deadline)
        yield most
        for level in self.techniques.rounding_levels:
            least = np.maximum(least, self.on >= level)
            self._clear(least, most)
        yield self.subproblems.rounded_up(self.on, deadline)

    def _responses_towards(self, prices: Array) -> Array:
        """The responses to these prices. While they lower the bound, the step is halved."""
        for _ in range(1 + self.techniques.lagrangian_halvings):
            responses, bound = self.subproblems.respond(prices, self.search.deadline)
            self.search.prove(bound)
            if bound > self.bound:
                self.prices = prices
                self.responses = responses
                self.bound = bound
                break
            prices = (prices + self.prices) / 2
        return responses

    def _clear(self, least: Array, most: Array) -> tuple[Array, float]:
        """The restricted market's prices and cost. The cost is infinite if the box binds."""
        search = self.search
        binaries = self.search.program.on
        problem = self.whole.narrowed(binaries, least, most)
        problem = _elastic(problem, self.shared, self.prices, self.box)
        restricted = Simplex(problem, lazy=self.subproblems.lazy, watch=search.report)
        restricted.solve(search.deadline, tolerance=inf)
        broken = restricted.x[len(self.whole.cost) :].reshape(2, -1).max(axis=0) > 1e-6
        self.on = restricted.x[binaries]
        self.box[broken] *= self.techniques.box_growth
        return restricted.row_duals[self.shared], inf if broken.any() else restricted.value


def _elastic(problem: Linear, rows: Indices, prices: Array, box: Array) -> Linear:
    """The rows may be broken either way, at a cost that keeps their prices inside the box."""
    count = len(rows)
    breach = sparse.csr_array((np.ones(count), (rows, range(count))), (len(problem.floor), count))
    return replace(
        problem,
        cost=np.concatenate([problem.cost, box + prices, box - prices]),
        matrix=sparse.hstack([problem.matrix, breach, -breach], format="csr"),
        lower=np.append(problem.lower, np.zeros(2 * count)),
        upper=np.append(problem.upper, np.full(2 * count, inf)),
    )
